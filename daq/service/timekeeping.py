"""When the service's clock follows the PC's: never under a running test, and soon without one."""

from config.i18n import Message, say
from daq.journal import EventKind, Journal
from daq.journal.doubts import add_doubt
from daq.service.clock_record import (
    CLOCK_FACT,
    DAY,
    ClockRecord,
    Jump,
    boot_id,
    time_by_steady_clock,
    time_by_system_clock,
)
from daq.service.logbook import Logbook
from daq.times import utc_text
from drivers.core.clock import SECOND, Clock, Pause, TimeSource, steady_ns, system_ns

# A new date must hold for so long before it is taken up, or raises an alarm.
_HOLDS = 5 * SECOND
# A busy PC may stand still for a second or two.
_SHORTEST_PAUSE_S = 3.0
_SAVE_EVERY = 10 * SECOND
# Longer than a long weekend. Retention takes a longer downtime across a reboot for a jump of the date.
_USUAL_DOWNTIME = 4 * DAY
_MOST_JUMPS = 200


class ResumedClock(Clock):
    """A clock with what `starting_clock` has found out for the Timekeeper."""

    record: ClockRecord
    last_test_id: int
    # How far the system clock was ahead of it when the service last ran.
    was_behind: int


def starting_clock(
    journal: Journal, system: TimeSource = system_ns, steady: TimeSource = steady_ns, boot: str | None = None
) -> Clock:
    """The clock for a service that is starting. `boot` names this boot of the PC, by default as it does.

    With a running test, the clock goes on in its earlier course. Without one it shows the system's time.
    """
    boot, last_time = boot or boot_id(), journal.last_time()
    is_testing = bool(journal.running_tests())
    last_test_id = max((test.id for test in journal.tests()), default=0)
    saved: ClockRecord | None = journal.fact(CLOCK_FACT)
    then = last_time or system()
    record = saved or _first_record(then, then)

    start, is_sure = time_by_steady_clock(record, steady(), boot), True
    if start is None:
        if is_testing and saved:
            start, is_sure = time_by_system_clock(record, system(), last_time)
        else:
            start = max(system(), last_time) if is_testing else system()
            is_sure = system() >= record["system"] - Clock.STEP
        if not -Clock.STEP <= start - record["own"] <= _USUAL_DOWNTIME:
            _add_jump(record, start - record["own"])
    if not is_testing and abs(system() - start) <= Clock.STEP:
        start = system()

    avoids_overlap = is_testing or last_time - start <= Clock.STEP
    clock = ResumedClock(last_time + 1 if avoids_overlap else 0, system=system, steady=steady, start=start)
    if not is_testing and abs(system() - start) > Clock.STEP:
        _add_jump(record, clock.follow_system())
        is_sure = False
    if not is_sure:
        record["unsure_up_to"] = last_test_id
    clock.was_behind = record["system"] - record["own"] if is_testing else 0
    clock.record, clock.last_test_id = _brought_up_to_date(record, clock), last_test_id
    clock.record["boot"] = boot
    if not saved:  # Retention goes by the saved record, so there must be one before it begins.
        journal.keep_fact(CLOCK_FACT, clock.record)
    return clock


def _first_record(own: int, system: int) -> ClockRecord:
    return ClockRecord(own=own, system=system, steady=0, boot=None, running=0, jumps=[], unsure_up_to=0)


def _brought_up_to_date(record: ClockRecord, clock: Clock) -> ClockRecord:
    """A copy with the present times."""
    record = record.copy()
    record["own"], record["steady"] = clock.now(), clock.steady()
    record["system"] = record["own"] + clock.behind_system()
    return record


def _add_jump(record: ClockRecord, size: int) -> None:
    record["jumps"] = [*record["jumps"], Jump(size=size, running=record["running"])][-_MOST_JUMPS:]


class Timekeeper:
    """Tells of steps of the system clock and of pauses, and has the clock follow when no test runs.

    Attributes:
        alarm: By how much the PC's clock differs, while a test keeps ours from following it.
    """

    def __init__(self, clock: Clock, logbook: Logbook, shortest_pause_s: float = _SHORTEST_PAUSE_S) -> None:
        """`clock` comes from `starting_clock`. Looks must be closer together than `shortest_pause_s`."""
        self.alarm: str | None = None
        self._clock, self._logbook = clock, logbook
        self._shortest_pause = round(shortest_pause_s * SECOND)
        if isinstance(clock, ResumedClock):
            self._record, self._last_test_id = clock.record, clock.last_test_id
            self._behind = clock.was_behind
        else:
            self._record = _brought_up_to_date(_first_record(0, 0), clock)
            self._last_test_id = self._behind = 0
        # Both by the steady clock.
        self._stepped_at = self._tested_at = clock.steady()
        self._has_looked = self._alarm_is_noted = False
        self._pause: Pause | None = None

    def look(self) -> None:
        """Call it ten times a second, under the lock that keeps tests from starting."""
        if not self._has_looked:
            self._begin()
        self._note_pause()
        self._note_step()
        steady, tests = self._clock.steady(), self._logbook.live.running_tests()
        for test in tests:
            self._tested_at = steady
            self._last_test_id = max(self._last_test_id, test.id)
            if test.id <= self._record["unsure_up_to"] and add_doubt(test.state, say("doubt.time_unsure")):
                text = say("test.about", specimen=test.specimen, text=say("doubt.time_unsure"))
                self._logbook.note(EventKind.ALARM, text, test)

        differs = abs(self._behind) > Clock.STEP
        if differs and tests:
            self._raise_alarm(has_held=steady - self._stepped_at >= _HOLDS)
        else:
            self.alarm, self._alarm_is_noted = None, False
        if differs and steady - max(self._stepped_at, self._tested_at) >= _HOLDS:
            self._follow_system()
        if steady - self._record["steady"] >= _SAVE_EVERY:
            self._save()

    def finish(self) -> None:
        """Call it before the last commit."""
        self._save()

    def _begin(self) -> None:
        # Not sooner, since nobody asks the time while the service's parts are being made.
        self._clock.watch_for_pauses(self._shortest_pause)
        self._has_looked = True
        if self._clock.shift:
            self._note_jump(self._clock.shift)
        self._save()

    def _note_pause(self) -> None:
        pause = self._clock.last_pause()
        if pause and pause != self._pause:
            self._pause = pause
            text = say("clock.paused", span=_span(pause.until - pause.since), since=utc_text(pause.since))
            self._logbook.note(EventKind.GAP, text)

    def _note_step(self) -> None:
        behind = self._clock.behind_system()
        step, self._behind = behind - self._behind, behind
        if abs(step) > Clock.STEP:
            self._stepped_at, self._alarm_is_noted = self._clock.steady(), False
            code = "clock.set_forward" if step > 0 else "clock.set_back"
            self._logbook.note(EventKind.CLOCK_STEPPED, say(code, span=_span(step)))
            self._save()

    def _raise_alarm(self, has_held: bool) -> None:
        self.alarm = say("clock.ahead" if self._behind > 0 else "clock.behind", span=_span(self._behind))
        if has_held and not self._alarm_is_noted:
            self._alarm_is_noted = True
            self._logbook.note(EventKind.ALARM, self.alarm)

    def _follow_system(self) -> None:
        jump = self._clock.follow_system()
        self._behind = 0
        _add_jump(self._record, jump)
        # Should one of them be reopened, its times would span the jump.
        self._record["unsure_up_to"] = self._last_test_id
        self._note_jump(jump)
        self._save()

    def _note_jump(self, jump: int) -> None:
        code = "clock.followed_forward" if jump > 0 else "clock.followed_back"
        self._logbook.note(EventKind.CLOCK_STEPPED, say(code, span=_span(jump)))

    def _save(self) -> None:
        record = _brought_up_to_date(self._record, self._clock)
        record["running"] += record["steady"] - self._record["steady"]
        self._record = record
        self._logbook.remember(CLOCK_FACT, record.copy())


def _span(nanoseconds: int) -> Message:
    """Its size in a handy unit, without the sign."""
    seconds = abs(nanoseconds) / SECOND
    if seconds < 120:
        return say("clock.seconds", count=seconds)
    if seconds < 2 * 3600:
        return say("clock.minutes", count=seconds / 60)
    if seconds < 3 * 86_400:
        return say("clock.hours", count=seconds / 3600)
    return say("clock.days", count=round(seconds / 86_400))
