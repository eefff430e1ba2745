"""Which specimen is in which rig: starting, following and ending tests."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from config import InputError, require_choice
from config.i18n import say
from config.lab import Lab
from config.lab.conditions import parse_conditions, parse_label
from config.lab.procedure import PROCEDURE, load_procedure
from daq.campaigns.names import checked_name, refuse_campaign_clash
from daq.cycles.filer import CycleFiler
from daq.journal import JournalWriter, RigTest, Stream
from daq.journal.feeds import Feeds
from daq.journal.streams import LOAD
from daq.procedures.controls import Controls
from daq.procedures.plan import Step, plan, values_of
from daq.procedures.runner import Runner
from daq.rigs import RIG_KINDS
from daq.rigs.base import INVALID, Ending, Monitor, RigNow
from daq.times import utc_day
from drivers import Block, Clock

_log = logging.getLogger(__name__)


class Supervisor:
    """For one thread at a time, like the journal it writes to."""

    def __init__(
        self,
        lab: Lab,
        journal: JournalWriter,
        clock: Clock,
        note: Callable[[str, str, RigTest], None],
        feeds: Feeds | None = None,
    ) -> None:
        self._lab, self._journal, self._clock, self._note = lab, journal, clock, note
        self._feeds = feeds or Feeds(lab, journal, clock)
        self._monitors: dict[str, Monitor] = {}
        self._filers: dict[str, CycleFiler] = {}
        self._runners: dict[str, Runner] = {}
        self._failed: set[int] = set()
        # Set by the service, for rigs with a stop relay.
        self.stop_machine: Callable[[str, str], None] = lambda _rig, _reason: None
        self.is_machine_stopped: Callable[[str], bool] = lambda _rig: False
        # Also set by the service, for rigs with controllers.
        self.controls: dict[str, Controls] = {}
        for test in journal.running_tests():
            rig = lab.rigs.get(test.rig)
            if rig is None or rig.kind != test.kind:
                raise InputError(
                    f"{lab.path}: specimen {test.specimen} is still under test in the {test.kind} "
                    f'rig "{test.rig}", '
                    "which this file no longer has. Put the rig back, and stop that test first."
                )
            monitor = RIG_KINDS[test.kind].follow(test, rig)
            monitor.resume()
            self._follow(monitor)
            if monitor.has_procedure:
                self._run(monitor, [Step(**step) for step in journal.fact(_steps_fact(test))]).after_restart()
            note("test_resumed", f"Specimen {test.specimen}: the test goes on after a restart.", test)

    def running(self, rig: str) -> RigTest | None:
        """Any thread may ask."""
        monitor = self._monitors.get(rig)
        return monitor.test if monitor else None

    def running_tests(self) -> list[RigTest]:
        return [monitor.test for monitor in list(self._monitors.values())]

    def stream_rates(self, rig: str) -> dict[str, float]:
        """Of the channels that are streamed."""
        lab = self._lab
        instruments = {name: lab.instruments[c.instrument] for name, c in lab.rigs[rig].channels.items()}
        return {name: i.rate_hz for name, i in instruments.items() if lab.instrument_types[i.driver].streams}

    def _follow(self, monitor: Monitor) -> None:
        rig = monitor.test.rig
        if (rate_hz := self.stream_rates(rig).get(LOAD)) and (plan := monitor.capture_plan(rate_hz)):
            self._filers[rig] = CycleFiler(self._journal, self._feeds.stream(rig, LOAD), monitor.test, plan)
        self._monitors[rig] = monitor

    def _run(self, monitor: Monitor, steps: list[Step]) -> Runner:
        rig = monitor.test.rig
        self._runners[rig] = Runner(
            steps, monitor, lambda: self.controls.get(rig), lambda: self.is_machine_stopped(rig)
        )
        return self._runners[rig]

    def describe(self, rig: str) -> dict[str, Any] | None:
        monitor, runner = self._monitors.get(rig), self._runners.get(rig)
        step = runner.describe(self._clock.now()) if runner else {}
        return monitor.test.summary() | monitor.progress() | step if monitor else None

    def command(self, rig: str, action: str, step: int | None) -> dict[str, Any]:
        """For the rig's procedure."""
        if rig not in self._runners:
            raise InputError(f'No procedure is running in "{rig}". Start a test with procedure=NAME.')
        self._runners[rig].command(action, step, self._clock.now())
        described = self.describe(rig) or {}
        self._settle(self._monitors[rig], None)
        return described

    def start(
        self, rig: str, campaign: str, specimen: str, given: Mapping[str, object], now: RigNow
    ) -> RigTest:
        settings = self._lab.rigs[rig]
        kind = RIG_KINDS[settings.kind]
        if running := self.running(rig):
            raise InputError(
                f'Specimen {running.specimen} is still under test in "{rig}". Stop that test first.'
            )
        chosen = str({**settings.defaults, **given}.get(PROCEDURE, "")).strip()
        procedure = load_procedure(self._lab.path, chosen) if chosen else None
        names = {*kind.conditions, *kind.labels, *(procedure.values if procedure else ())}
        given = {name: value for name, value in settings.defaults.items() if name in names} | dict(given)
        given.pop(PROCEDURE, None)
        values = {name: given.pop(name) for name in names - {*kind.conditions, *kind.labels} if name in given}
        labels = {
            name: parse_label(name, given.pop(name), kind.labels) for name in kind.labels if name in given
        } | {PROCEDURE: chosen, **{name: str(text) for name, text in sorted(values.items())}}
        test = RigTest(
            id=0,
            rig=rig,
            kind=settings.kind,
            campaign=checked_name("campaign", campaign),
            specimen=checked_name("specimen", specimen),
            conditions=parse_conditions(given, kind.conditions),
            settings=settings.model_dump()
            | {
                "labels": {name: text for name, text in labels.items() if text},
                "instruments": self._instruments(rig),
            },
            simulated=self._lab.general.simulated,
            started_ns=self._clock.now(),
        )
        self._refuse_clash_with_campaign(test)
        for name in kind.missing_channels(settings):
            raise InputError(f'The rig has no channel "{name}", which a test needs. Add it to the lab file.')
        for name, role in kind.roles.items():
            if role.required and name in settings.channels and name not in now.values:
                raise InputError(f'Channel "{name}" gives no good reading. `rigdaq status` shows why.')
        monitor = kind.follow(test, settings)
        monitor.begin(now)
        steps = procedure and plan(
            procedure, values_of(procedure, values, test.conditions, kind.conditions), monitor
        )
        if rig in self.controls:
            self.controls[rig].refuse_while_making_safe()
        test.id = self._journal.next_test_id()
        if steps:
            self._journal.save_fact(_steps_fact(test), [asdict(step) for step in steps])
            self._run(monitor, steps)
        self._follow(monitor)
        self._journal.save_test(test)
        self._note("test_started", f"Specimen {test.specimen} of campaign {test.campaign} started.", test)
        for text in self._feeds.expired(rig, utc_day(test.started_ns)):
            self._note("alarm", text, test)
        return test

    def _instruments(self, rig: str) -> dict[str, dict[str, str | None]]:
        names = dict.fromkeys(source.rpartition(".")[0] for source in self._lab.rigs[rig].sources)
        return {
            name: {
                "driver": self._lab.instruments[name].driver,
                "serial": (self._journal.fact(f"instrument {name}") or {}).get("serial"),
            }
            for name in names
        }

    def _refuse_clash_with_campaign(self, test: RigTest) -> None:
        refuse_campaign_clash(self._journal, test.campaign, test.kind)
        shared = [name for name, spec in RIG_KINDS[test.kind].conditions.items() if spec.same_in_campaign]
        for earlier in (entry for entry in self._journal.tests(test.campaign) if entry.outcome != INVALID):
            if earlier.specimen == test.specimen:
                raise InputError(f"Specimen {test.specimen} is in this campaign already. Use another name.")
            for name in (
                name for name in shared if earlier.conditions.get(name) not in (None, test.conditions[name])
            ):
                raise InputError(
                    f"This campaign runs at {name}={earlier.conditions[name]:g}. "
                    "Use that, or start another campaign."
                )

    def stop(self, rig: str, outcome: str | None, reason: str, test_id: int | None = None) -> RigTest:
        if (test := self.running(rig)) is None:
            raise InputError(f'No test is running in "{rig}". `rigdaq tests` lists the finished ones.')
        if test_id not in (None, test.id):
            raise InputError(f"That test has ended, and specimen {test.specimen} is under test now.")
        usual = RIG_KINDS[test.kind].outcomes
        outcomes = (*usual, INVALID)
        if outcome is None and len(usual) > 1:
            raise InputError(f"Say how the test ended, with --outcome {' or '.join(outcomes)}.")
        if outcome is not None:
            require_choice(say("what.outcome"), outcome, outcomes)
        if outcome == INVALID and not reason.strip():
            raise InputError(
                "An invalid test is left out of the fit, so the report must say why. Add --reason."
            )
        self._end(test, Ending(outcome or usual[0], " ".join(reason.split()) or "stopped by hand"))
        return test

    def file(self, stream: Stream, raw: Block, block: Block) -> None:
        """Put raw readings in the journal, and show the calibrated ones to the rig's test."""
        monitor, filer = self._monitors.get(stream.rig), self._filers.get(stream.rig)
        if not (monitor and filer and filer.stream.id == stream.id):
            self._journal.add_block(stream, monitor.test.id if monitor else None, raw)
            self.feed(stream, block)
            return
        cycles = None
        with self._surviving(monitor.test):
            cycles = filer.file(raw)
        if cycles is None:  # From now on every reading is kept.
            self._filers.pop(stream.rig).keep_last_seconds()
        self.feed(stream, block)
        if cycles is not None and stream.rig in self._monitors:
            if is_stopped := self.is_machine_stopped(stream.rig):
                filer.keep_last_seconds()
            with self._surviving(monitor.test):
                monitor.feed_cycles(cycles, filer.is_cycling, is_stopped)

    def feed(self, stream: Stream, block: Block) -> None:
        if (monitor := self._monitors.get(stream.rig)) is None:
            return
        test, ending = monitor.test, None
        with self._surviving(test):
            ending = monitor.feed(block := stream.in_units(block, monitor.role_units))
            if runner := self._runners.get(stream.rig):
                runner.feed(block, self._clock.now())
        self._settle(monitor, ending)

    def _settle(self, monitor: Monitor, ending: Ending | None) -> None:
        test, runner = monitor.test, self._runners.get(monitor.test.rig)
        if runner and runner.is_done:
            ending = ending or Ending(RIG_KINDS[test.kind].after_procedure, "its procedure is done")
        for kind, texts in (("test_note", monitor.notes), ("alarm", monitor.alarms)):
            while texts:
                self._note(kind, f"Specimen {test.specimen}: {texts.pop(0)}", test)
        self._journal.save_test(test)
        if ending:
            self._end(test, ending)

    @contextmanager
    def _surviving(self, test: RigTest) -> Iterator[None]:
        """The readings must reach the journal whatever a monitor does."""
        try:
            yield
        except Exception as error:
            if test.id not in self._failed:
                self._failed.add(test.id)
                _log.debug("The monitor failed", exc_info=True)
                self._note("alarm", f"The test cannot be followed: {error!r}. Recording goes on.", test)

    def keep_last_seconds(self) -> None:
        for filer in self._filers.values():
            filer.keep_last_seconds()

    def _end(self, test: RigTest, ending: Ending) -> None:
        said = f"{ending.outcome} ({ending.reason})"
        self.stop_machine(test.rig, f"the test ended: {said}")
        if runner := self._runners.pop(test.rig, None):
            runner.make_safe()
        test.ended_ns, test.outcome, test.reason = self._clock.now(), ending.outcome, ending.reason
        with self._surviving(test):
            self._monitors.pop(test.rig).end()
        if filer := self._filers.pop(test.rig, None):
            filer.keep_last_seconds()
        self._journal.save_test(test)
        self._note("test_ended", f"Specimen {test.specimen} ended: {said}.", test)


def _steps_fact(test: RigTest) -> str:
    return f"procedure {test.id}"
