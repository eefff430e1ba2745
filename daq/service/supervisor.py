"""Which specimen is in which rig: starting, following and ending tests."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict

from config import InputError, require_choice
from config.i18n import catalogue, joined, say
from config.lab import Lab
from daq.cycles.filer import CycleFiler
from daq.journal import EventKind, JournalWriter, Note, Outcome, RigTest, Stream
from daq.journal.alarms import TEST_ENDED
from daq.journal.feeds import Feeds
from daq.journal.streams import LOAD
from daq.procedures.plan import Step
from daq.procedures.runner import Runner
from daq.rigs import RIG_KINDS
from daq.rigs.base import Ending, Monitor, RigNow
from daq.service.live import Live
from daq.service.machines import Machines
from daq.service.starting import prepare_test
from daq.status import RunningTest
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
        note: Callable[[EventKind, str, RigTest], None],
        feeds: Feeds | None = None,
        machines: Machines | None = None,
        live: Live | None = None,
    ) -> None:
        """Takes up the journal's running tests, and keeps `live` informed of them.

        Without `machines`, the end of a test in a rig that has a stop relay raises an alarm.
        """
        self._lab, self._journal, self._clock, self._note = lab, journal, clock, note
        self._feeds = feeds or Feeds(lab, journal, clock)
        self._live = live or Live()
        # All three by rig.
        self._monitors: dict[str, Monitor] = {}
        self._filers: dict[str, CycleFiler] = {}
        self._runners: dict[str, Runner] = {}
        # The tests whose monitor has failed, so that each raises one alarm only.
        self._failed: set[int] = set()
        self.stop_machine: Callable[[str, str], None] = machines.stop if machines else self._cannot_stop
        machines = machines or Machines({}, {})
        self.is_machine_stopped: Callable[[str], bool] = machines.is_stopped
        self.controls = machines.controls
        for test in journal.running_tests():
            self._resume(test)

    def _resume(self, test: RigTest) -> None:
        rig = self._lab.rigs.get(test.rig)
        if rig is None or rig.kind != test.kind:
            raise InputError(
                say(
                    "test.rig_gone", path=self._lab.path, specimen=test.specimen, kind=test.kind, rig=test.rig
                )
            )
        monitor = RIG_KINDS[test.kind].follow(test, rig)
        monitor.resume()
        self._follow(monitor)
        if monitor.has_procedure:
            steps = [Step(**step) for step in self._journal.fact(_steps_fact(test))]
            self._run(monitor, steps).after_restart()
        self._note(EventKind.TEST_RESUMED, say("test.resumed", specimen=test.specimen), test)

    def _cannot_stop(self, rig: str, _reason: str) -> None:
        if self._lab.rigs[rig].stop_relay:
            self._note(EventKind.ALARM, say("machine.not_connected").at(rig), self._monitors[rig].test)

    def running(self, rig: str) -> RigTest | None:
        """Any thread may ask."""
        return self._live.tests.get(rig)

    def running_tests(self) -> list[RigTest]:
        return self._live.running_tests()

    def stream_rates(self, rig: str) -> dict[str, float]:
        """Of the channels that are streamed."""
        lab = self._lab
        instruments = {name: lab.instruments[c.instrument] for name, c in lab.rigs[rig].channels.items()}
        return {name: i.rate_hz for name, i in instruments.items() if lab.instrument_types[i.driver].streams}

    def _follow(self, monitor: Monitor) -> None:
        rig = monitor.test.rig
        rate_hz = self.stream_rates(rig).get(LOAD)
        plan = monitor.capture_plan(rate_hz) if rate_hz else None
        if plan:
            self._filers[rig] = CycleFiler(self._journal, self._feeds.stream(rig, LOAD), monitor.test, plan)
        self._monitors[rig] = monitor
        self._live.tests[rig] = monitor.test

    def _run(self, monitor: Monitor, steps: list[Step]) -> Runner:
        rig = monitor.test.rig
        self._runners[rig] = Runner(
            steps, monitor, lambda: self.controls.get(rig), lambda: self.is_machine_stopped(rig)
        )
        return self._runners[rig]

    def describe(self, rig: str) -> RunningTest | None:
        """For the status. None if no test is running there."""
        return self._described(self._monitors[rig]) if rig in self._monitors else None

    def _described(self, monitor: Monitor) -> RunningTest:
        progress = monitor.progress()
        if runner := self._runners.get(monitor.test.rig):
            progress |= runner.describe(self._clock.now())
        return {**monitor.test.summary(), **progress}

    def command(self, rig: str, action: str, step: int | None) -> RunningTest:
        """Steer the rig's procedure."""
        if rig not in self._runners:
            raise InputError(say("procedure.none", rig=rig))
        self._runners[rig].command(action, step, self._clock.now())
        described = self._described(self._monitors[rig])
        self._settle(self._monitors[rig], None)
        return described

    def start(
        self, rig: str, campaign: str, specimen: str, given: Mapping[str, object], now: RigNow
    ) -> RigTest:
        """Raises InputError if the test cannot start, and then nothing has changed."""
        if running := self.running(rig):
            raise InputError(say("test.rig_busy", specimen=running.specimen, rig=rig))
        monitor, steps = prepare_test(
            self._lab, self._journal, rig, campaign, specimen, given, now, self._clock.now()
        )
        test = monitor.test
        if rig in self.controls:
            self.controls[rig].refuse_while_making_safe()
        test.id = self._journal.next_test_id()
        if steps:
            self._journal.save_fact(_steps_fact(test), [asdict(step) for step in steps])
            self._run(monitor, steps)
        self._follow(monitor)
        self._journal.save_test(test)
        self._note(
            EventKind.TEST_STARTED, say("test.started", specimen=test.specimen, campaign=test.campaign), test
        )
        for text in self._feeds.expired(rig, utc_day(test.started_ns)):
            self._note(EventKind.ALARM, text, test)
        return test

    def stop(self, rig: str, outcome: str | None, reason: str, test_id: int | None = None) -> RigTest:
        """End the rig's test by hand. With `test_id`, a second click cannot end the next test."""
        test = self.running(rig)
        if test is None:
            raise InputError(say("test.none_running", rig=rig))
        if test_id not in (None, test.id):
            raise InputError(say("test.other_running", specimen=test.specimen))
        usual = RIG_KINDS[test.kind].outcomes
        outcomes = (*usual, Outcome.INVALID)
        if outcome is None and len(usual) > 1:
            raise InputError(say("test.needs_outcome", outcomes=joined(outcomes, say("conjunction.or"))))
        if outcome is not None:
            require_choice(say("what.outcome"), outcome, outcomes)
        if outcome == Outcome.INVALID and not reason.strip():
            raise InputError(say("test.invalid_needs_reason"))
        self._end(test, Ending(outcome or usual[0], " ".join(reason.split()) or say("ending.by_hand")))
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
            is_stopped = self.is_machine_stopped(stream.rig)
            if is_stopped:
                filer.keep_last_seconds()
            with self._surviving(monitor.test):
                monitor.feed_cycles(cycles, filer.is_cycling, is_stopped)

    def feed(self, stream: Stream, block: Block) -> None:
        """Show calibrated readings to the rig's test and its procedure."""
        monitor = self._monitors.get(stream.rig)
        if monitor is None:
            return
        test, ending = monitor.test, None
        with self._surviving(test):
            block = stream.in_units(block, monitor.role_units)
            ending = monitor.feed(block)
            if runner := self._runners.get(stream.rig):
                runner.feed(block, self._clock.now())
        self._settle(monitor, ending)

    def _settle(self, monitor: Monitor, ending: Ending | None) -> None:
        """Log what the monitor has to say, save its state, and end the test if that is due."""
        test, runner = monitor.test, self._runners.get(monitor.test.rig)
        if runner and runner.is_done:
            ending = ending or Ending(RIG_KINDS[test.kind].after_procedure, say("ending.procedure_done"))
        for kind, texts in ((EventKind.TEST_NOTE, monitor.notes), (EventKind.ALARM, monitor.alarms)):
            while texts:
                self._note(kind, say("test.about", specimen=test.specimen, text=texts.pop(0)), test)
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
                self._note(EventKind.ALARM, say("test.monitor_failed", error=repr(error)), test)

    def keep_last_seconds(self) -> None:
        for filer in self._filers.values():
            filer.keep_last_seconds()

    def _end(self, test: RigTest, ending: Ending) -> None:
        how = say("ending.how", outcome=_outcome_word(ending.outcome), reason=ending.reason)
        self.stop_machine(test.rig, say(TEST_ENDED, how=how))
        if runner := self._runners.pop(test.rig, None):
            runner.make_safe()
        test.ended_ns, test.outcome, test.reason = self._clock.now(), ending.outcome, ending.reason
        del self._live.tests[test.rig]
        with self._surviving(test):
            self._monitors.pop(test.rig).end()
        if filer := self._filers.pop(test.rig, None):
            filer.keep_last_seconds()
        self._journal.save_test(test)
        self._note(EventKind.TEST_ENDED, say("test.ended", specimen=test.specimen, how=how), test)


def _outcome_word(outcome: str) -> str:
    """As it stands inside a sentence. A lab's own outcome may have no word."""
    return say(f"ended.{outcome}") if f"ended.{outcome}" in catalogue("en") else outcome


def _steps_fact(test: RigTest) -> str:
    return f"procedure {test.id}"
