"""Which specimen is in which rig: starting, following and ending tests."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict

from config import InputError, require_choice
from config.i18n import catalogue, joined, say, text_of
from config.lab import Lab
from daq.cycles.filer import CycleFiler
from daq.journal import Amendment, EventKind, JournalWriter, Outcome, RigTest, Stream
from daq.journal.alarms import TEST_ENDED
from daq.journal.doubts import add_doubt
from daq.journal.feeds import Feeds
from daq.journal.records import REOPENED
from daq.journal.streams import LOAD
from daq.procedures.plan import Step
from daq.procedures.runner import Phase, Runner
from daq.rigs import RIG_KINDS
from daq.rigs.base import Ending, Monitor, RigKind, RigNow
from daq.rigs.changes import as_begun, changes_under, first_calibrations, present_rig, rig_as_begun
from daq.service.live import Live
from daq.service.machines import Machines
from daq.service.starting import prepare_test
from daq.service.watchers import Watchers
from daq.status import RunningTest
from daq.times import utc_day
from drivers import Block, Clock
from drivers.core.clock import SECOND

_log = logging.getLogger(__name__)

# A block that was filed just after a test had ended may begin so much before that.
_IN_FLIGHT_NS = 2 * SECOND


class Supervisor:
    """For one thread at a time, like the journal it writes to."""

    def __init__(
        self,
        lab: Lab,
        journal: JournalWriter,
        clock: Clock,
        note: Callable[[EventKind, str, RigTest | None], None],
        feeds: Feeds | None = None,
        machines: Machines | None = None,
        live: Live | None = None,
        watchers: Watchers | None = None,
    ) -> None:
        """Takes up the journal's running tests, and keeps `live` informed of them.

        Without `machines`, the end of a test in a rig that has a stop relay raises an alarm.
        """
        self._lab, self._journal, self._clock, self._note = lab, journal, clock, note
        self._feeds = feeds or Feeds(lab, journal, clock)
        self._live = live or Live()
        self._watchers = watchers
        # All four by rig. The first holds running tests that cannot be followed, as when their rig is gone.
        self.stranded: dict[str, RigTest] = {}
        self._monitors: dict[str, Monitor] = {}
        self._filers: dict[str, CycleFiler] = {}
        self._runners: dict[str, Runner] = {}
        # By stream, how its test reads it, where the lab file has changed since the test began.
        self._as_begun: dict[int, Stream] = {}
        # The tests whose monitor has failed, so that each raises one alarm only.
        self._failed: set[int] = set()
        self.stop_machine: Callable[[str, str], None] = machines.stop if machines else self._cannot_stop
        machines = machines or Machines({}, {})
        self.is_machine_stopped: Callable[[str], bool] = machines.is_stopped
        self.controls = machines.controls
        for test in journal.running_tests():
            try:
                self._resume(test)
            except Exception as error:  # One rig's trouble must not keep the others from being recorded.
                _log.debug("The test could not be resumed", exc_info=True)
                self._strand(test, str(error) if isinstance(error, InputError) else repr(error))

    def _strand(self, test: RigTest, cause: str) -> None:
        self._forget(test.rig)
        self.stranded[test.rig] = test
        doubt = say("doubt.not_followed", cause=cause)
        add_doubt(test.state, doubt)
        self._journal.save_test(test)
        # A rig that is gone has no card to show its alarm, so that is the lab's own.
        owner = test if test.rig in self._lab.rigs else None
        self._note(EventKind.ALARM, say("test.about", specimen=test.specimen, text=doubt), owner)

    def _resume(self, test: RigTest) -> None:
        self._take_up(self._monitor_as_begun(test))
        self._note(EventKind.TEST_RESUMED, say("test.resumed", specimen=test.specimen), test)

    def _monitor_as_begun(self, test: RigTest) -> Monitor:
        """For a test that was not followed for a while, in which the lab file may have been changed."""
        changes = changes_under(self._lab, self._journal, test)
        name = present_rig(
            self._lab, test, {other.rig for other in self._journal.running_tests()} | {*self._monitors}
        )
        if name is None:
            raise InputError(joined([*(change.text for change in changes), say("changed.put_back")]))
        test.rig = name
        monitor = RIG_KINDS[test.kind].follow(test, rig_as_begun(self._lab.rigs[name], test))
        texts = joined(change.text for change in changes)
        if any(change.may_spoil_the_result for change in changes):
            monitor.doubt(say("doubt.lab_changed", changes=texts))
        elif changes:
            monitor.notes.append(say("changed.under_test", changes=texts))
        return monitor

    def _take_up(self, monitor: Monitor) -> None:
        test = monitor.test
        first, controlled = first_calibrations(self._journal, test), self._lab.rigs[test.rig].controls
        for stream in self._feeds.streams():
            if stream.rig == test.rig:
                self._as_begun[stream.id] = as_begun(stream, first, RIG_KINDS[test.kind], controlled)
        monitor.resume()
        self._follow(monitor)
        if monitor.has_procedure:
            steps = [Step(**step) for step in self._journal.fact(_steps_fact(test))]
            self._run(monitor, steps).after_restart()
        self._log_news(monitor)

    def reopen(self, test: RigTest, reason: str, now: RigNow) -> RigTest:
        """Go on with a rig's last test, which has ended by mistake. Raises InputError if it cannot."""
        last = self._journal.last_test(test.rig)
        if test.ended_ns is None or last is None or last.id != test.id:
            raise InputError(say("reopen.not_last", specimen=test.specimen))
        if test.state.get("procedure", {}).get("state") in (Phase.DONE, Phase.ABORTED):
            raise InputError(say("reopen.procedure_over"))
        if any(
            other.specimen == test.specimen and other.id > test.id
            for other in self._journal.tests(test.campaign)
        ):
            raise InputError(say("test.specimen_taken", specimen=test.specimen))
        monitor = self._monitor_as_begun(test)
        monitor.reopen(now)
        ending = {
            "outcome": test.outcome,
            "reason": text_of(test.reason or "").to_json(),
            "ended_ns": test.ended_ns,
        }
        self._journal.add_amendment(Amendment(test.id, self._clock.now(), REOPENED, reason, ending))
        self._journal.give_blocks_to(test, test.ended_ns - _IN_FLIGHT_NS)
        test.ended_ns = test.outcome = test.reason = test.result = None
        self._note(EventKind.TEST_REOPENED, say("reopen.done", specimen=test.specimen, reason=reason), test)
        self._take_up(monitor)
        return test

    def _cannot_stop(self, rig: str, _reason: str) -> None:
        if self._lab.rigs[rig].stop_relay and rig in self._monitors:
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
        for stream in self._feeds.streams():
            stream = self._as_begun.get(stream.id, stream)
            if stream.rig == rig and LOAD in stream.channels:
                plan = monitor.capture_plan(self._lab.instruments[stream.instrument].rate_hz)
                if plan:
                    self._filers[rig] = CycleFiler(self._journal, stream, monitor.test, plan)
        self._monitors[rig] = monitor
        self._live.tests[rig] = monitor.test
        if self._watchers:
            self._watchers.follow(monitor.test)

    def _forget(self, rig: str) -> None:
        for by_rig in (self._monitors, self._filers, self._runners, self._live.tests, self.stranded):
            by_rig.pop(rig, None)
        self._as_begun = {number: stream for number, stream in self._as_begun.items() if stream.rig != rig}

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
        if running := self.running(rig) or self.stranded.get(rig):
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
        self._log_news(monitor)
        return test

    def stop(self, rig: str, outcome: str | None, reason: str, test_id: int | None = None) -> RigTest:
        """End the rig's test by hand. With `test_id`, a second click cannot end the next test."""
        test = self.running(rig) or self.stranded.get(rig)
        if test is None:
            raise InputError(say("test.none_running", rig=rig))
        if test_id not in (None, test.id):
            raise InputError(say("test.other_running", specimen=test.specimen))
        usual = RIG_KINDS.get(test.kind, RigKind()).outcomes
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
        if self._watchers:
            self._watchers.feed(stream.rig, block, self.is_machine_stopped(stream.rig))
        if self._as_begun.get(stream.id, stream) != stream:
            stream = self._as_begun[stream.id]
            block = stream.calibrate(raw)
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
            ending = None
            with self._surviving(monitor.test):
                ending = monitor.feed_cycles(cycles, filer.is_cycling, is_stopped)
            self._settle(monitor, ending)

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
        """Act on what the monitor has found, and end the test if that is due."""
        test, runner = monitor.test, self._runners.get(monitor.test.rig)
        if runner and runner.is_done:
            ending = ending or Ending(RIG_KINDS[test.kind].after_procedure, say("ending.procedure_done"))
        if monitor.stop_reason and not ending:
            self.stop_machine(test.rig, monitor.stop_reason)
        monitor.stop_reason = None
        self._log_news(monitor)
        if ending:
            self._end(test, ending)

    def _log_news(self, monitor: Monitor) -> None:
        """Log what it has to say, and save its state."""
        test = monitor.test
        for kind, texts in ((EventKind.TEST_NOTE, monitor.notes), (EventKind.ALARM, monitor.alarms)):
            while texts:
                self._note(kind, say("test.about", specimen=test.specimen, text=texts.pop(0)), test)
        self._journal.save_test(test)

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
                add_doubt(test.state, say("doubt.not_followed", cause=repr(error)))

    def keep_last_seconds(self) -> None:
        for filer in self._filers.values():
            filer.keep_last_seconds()

    def _end(self, test: RigTest, ending: Ending) -> None:
        how = say("ending.how", outcome=_outcome_word(ending.outcome), reason=ending.reason)
        if test.rig in self._lab.rigs:
            self.stop_machine(test.rig, say(TEST_ENDED, how=how))
        if runner := self._runners.get(test.rig):
            runner.make_safe()
        test.ended_ns, test.outcome, test.reason = self._clock.now(), ending.outcome, ending.reason
        if monitor := self._monitors.get(test.rig):
            with self._surviving(test):
                monitor.end()
            self._log_news(monitor)
        if filer := self._filers.get(test.rig):
            filer.keep_last_seconds()
        self._forget(test.rig)
        self._journal.save_test(test)
        self._note(EventKind.TEST_ENDED, say("test.ended", specimen=test.specimen, how=how), test)


def _outcome_word(outcome: str) -> str:
    """As it stands inside a sentence. A lab's own outcome may have no word."""
    return say(f"ended.{outcome}") if f"ended.{outcome}" in catalogue("en") else outcome


def _steps_fact(test: RigTest) -> str:
    return f"procedure {test.id}"
