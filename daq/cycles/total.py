"""A test's cycle total from a hardware counter that can wrap, be reset, or lose power."""

import math
from typing import NamedTuple

from config.i18n import Message, say
from daq.cycles.state import CountState, Upset
from drivers.core.clock import SECOND

# Against the stated or measured speed: the fastest for a bound, and the fastest that is possible at all.
_SPEED_MARGIN, _IMPOSSIBLE_SPEED = 1.05, 1.25
# A reading's time is that of its answer, which can be this much later than its count.
_LATE_S = 0.5
_WRAP_MARGIN = 0.01
# A counter that is updated in batches catches up to within this share of the time that it stood.
_CATCH_UP_MARGIN = 0.1
# For so long after a reset or a jump, the counter may yet come back to its old count.
_UNDO_S = 120

RESTARTED, REPLACED = Upset  # The released names.
JUMPED = "counter.jumped"


class _Step(NamedTuple):
    least: float
    greatest: float
    # Why it is not exact.
    cause: Message | None = None


class _Mark(NamedTuple):
    reading: float
    time: int
    cycles: float
    unknown: float
    leaps: float


class CycleTotal:
    """Adds up the steps between readings, as bounds where a step cannot be known exactly."""

    def __init__(self, state: CountState, cycles_per_s: float) -> None:
        self._state, self._stated_speed = state, cycles_per_s
        # A test that began under an earlier journal format lacks these.
        state.setdefault("unknown", 0.0)
        state.setdefault("leaps", 0.0)
        state.setdefault("read_at", None)
        state.setdefault("changed_at", state["read_at"])
        state.setdefault("upset", None)
        state.setdefault("wraps_at", 2**32)
        state.setdefault("fastest", 0.0)
        # Counts the steps that were not exact.
        self.upsets = 0
        # Why the last step was not exact.
        self.cause: Message | None = None
        # The state before the last step that was not exact.
        self._before_upset: _Mark | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest that the total can be."""
        return self._state["cycles"], self._state["cycles"] + self._state["unknown"]

    @property
    def speed(self) -> float:
        """In cycles a second: as stated, or as measured if that is faster."""
        return max(self._stated_speed, self._state["fastest"])

    @property
    def quantum(self) -> float:
        """The cycles in one count."""
        return abs(self._state["counter"]["scale"])

    def most_in(self, nanoseconds: int) -> int:
        """The most cycles that the machine can have run in this time."""
        return math.ceil((nanoseconds / SECOND + _LATE_S) * self.speed * _SPEED_MARGIN)

    def step_between(self, earlier: float, later: float, nanoseconds: int) -> float | None:
        """The cycles between two readings, through a wrap if need be. None if they are impossible."""
        most = (nanoseconds / SECOND + _LATE_S) * self.speed * _IMPOSSIBLE_SPEED + self.quantum
        step = later - earlier
        if step < 0:
            step += self._state["wraps_at"] * self.quantum
        return step if 0 <= step <= most else None

    def take(self, time: int, reading: float, witnessed: tuple[float, float]) -> str | None:
        """Add the step to a reading that is no passing glitch. Returns an alarm if the step is not exact.

        `witnessed` bounds the cycles since the counter last moved, as the load showed them.
        """
        state = self._state
        self._undo_false_step(time, reading)
        mark = _Mark(
            state["reading"], state["read_at"] or time, state["cycles"], state["unknown"], state["leaps"]
        )
        least, greatest, self.cause = self._step(time, reading, witnessed)
        if reading != state["reading"] or self.cause:
            state["changed_at"] = time
        state.update({"reading": reading, "read_at": time, "upset": None})
        if self.cause:
            has_leapt = self.cause.key == JUMPED
            least = max(least, min(witnessed[0], greatest))
            greatest = max(least, min(greatest, witnessed[1]))
            state["leaps"] += greatest - least if has_leapt else 0.0
            state["count_unsure"] |= not has_leapt
            self.upsets += 1
            self._before_upset = mark
        state["cycles"] += least
        state["unknown"] += greatest - least
        if self.cause is None:
            return None
        return say("counter.meanwhile", cause=self.cause, least=least, greatest=greatest)

    def _undo_false_step(self, time: int, reading: float) -> None:
        """If this reading follows an earlier one and not the last, then those between were false."""
        state = self._state
        if (
            state["upset"]
            or self.step_between(state["reading"], reading, time - (state["read_at"] or time)) is not None
        ):
            return
        fall = state["reading"] - reading
        if 0 < fall <= min(self.most_in(0) + self.quantum, state["cycles"]):  # They were a little too high.
            state["cycles"] -= fall
            state["reading"] = reading
            return
        mark = self._before_upset
        is_recent = mark is not None and time - mark.time < _UNDO_S * SECOND
        if mark and is_recent and self.step_between(mark.reading, reading, time - mark.time) is not None:
            self._go_back_to(mark)

    def _go_back_to(self, mark: _Mark) -> None:
        self._state.update(
            {
                "reading": mark.reading,
                "read_at": mark.time,
                "cycles": mark.cycles,
                "unknown": mark.unknown,
                "leaps": mark.leaps,
            }
        )
        self._before_upset = None

    def _step(self, time: int, reading: float, witnessed: tuple[float, float]) -> _Step:
        state = self._state
        last, upset = state["reading"], state["upset"]
        # Journal format 1 kept no time, and then any rise is taken as it is.
        elapsed = time - (state["read_at"] or time)
        most = self.most_in(elapsed)
        if upset == Upset.REPLACED:
            return _Step(0.0, most, say("counter.changed"))
        if upset:
            return self._after_reset(reading, most, say("counter.lost_power"))
        turn = state["wraps_at"] * self.quantum
        step = self.step_between(last, reading, elapsed)
        if step is None and reading > last:
            if state["read_at"] is None or self._has_caught_up(reading - last, time, witnessed):
                return _Step(reading - last, reading - last)
            return _Step(0.0, reading - last, say(JUMPED, last=last, reading=reading))
        if step is None and state["read_at"] is None and 0 <= reading - last + turn <= _WRAP_MARGIN * turn:
            step = reading - last + turn
        if step is None:
            return self._after_reset(reading, most, say("counter.fell", last=last, reading=reading))
        unseen_turns = max(most - step, 0) // turn if turn else 0
        if unseen_turns:
            return _Step(step, step + unseen_turns * turn, say("counter.may_have_wrapped"))
        return _Step(step, step)

    def _has_caught_up(self, step: float, time: int, witnessed: tuple[float, float]) -> bool:
        """Whether the counter only showed an old count for a while, as a gateway or a PLC may."""
        if math.isfinite(witnessed[1]):
            return witnessed[0] <= step <= witnessed[1]
        pace = (time - (self._state["changed_at"] or time)) / SECOND * self._stated_speed
        return abs(step - pace) <= _CATCH_UP_MARGIN * pace + self.most_in(0)

    def _after_reset(self, reading: float, most: float, cause: Message) -> _Step:
        state = self._state
        last, offset = state["reading"], state["counter"]["offset"]
        has_lost_its_count = state["upset"] and state.get("keeps_counts") is False
        # A large reading may be an older count restored, and adding it would overrate the life.
        is_from_zero = has_lost_its_count or reading - offset < (last - offset) / 2
        least = max(reading - offset if is_from_zero else reading - last, 0.0)
        # What no machine could have run since was not counted from there.
        is_possible = least <= most * _IMPOSSIBLE_SPEED + self.quantum or state["read_at"] is None
        return _Step(least, max(least, most), cause) if is_possible else _Step(0.0, most, cause)
