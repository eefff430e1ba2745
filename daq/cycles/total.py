"""A test's cycle total from a hardware counter that can wrap, be reset, or lose power."""

import math

from config.i18n import say
from daq.cycles.state import CountState, Upset
from drivers.core.clock import SECOND

# A machine may run this much faster than stated.
_SPEED_MARGIN = 1.05
# A reading's time is that of its answer, which can be this much later than its count.
_LATE_S = 0.5
_WRAP_MARGIN = 0.01

RESTARTED, REPLACED = Upset  # The released names.


class CycleTotal:
    """Adds up the steps between readings, as bounds where a step cannot be known exactly."""

    def __init__(self, state: CountState, cycles_per_s: float) -> None:
        self._state, self._speed = state, cycles_per_s
        # A test that began under journal format 1 lacks these.
        state.setdefault("unknown", 0.0)
        state.setdefault("read_at", None)
        state.setdefault("upset", None)
        state.setdefault("wraps_at", 2**32)
        # Counts the steps that were not exact.
        self.upsets = 0

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest that the total can be."""
        return self._state["cycles"], self._state["cycles"] + self._state["unknown"]

    def most_in(self, nanoseconds: int) -> int:
        """The most cycles that the machine can have run in this time."""
        return math.ceil((nanoseconds / SECOND + _LATE_S) * self._speed * _SPEED_MARGIN)

    def take(self, time: int, reading: float, witnessed: tuple[float, float]) -> str | None:
        """Add the step to this reading. Returns an alarm if it is not exact.

        `witnessed` bounds the cycles since the last reading, as the load showed them.
        """
        state = self._state
        most = self.most_in(time - (state["read_at"] or time))
        least, greatest, cause = self._step(state["reading"], reading, state["upset"], most)
        state.update({"reading": reading, "read_at": time, "upset": None})
        if cause:
            least = max(least, min(witnessed[0], greatest))
            greatest = max(least, min(greatest, witnessed[1]))
            state["count_unsure"] = True
            self.upsets += 1
        state["cycles"] += least
        state["unknown"] += greatest - least
        if cause is None:
            return None
        return say("counter.meanwhile", cause=cause, least=least, greatest=greatest)

    def _step(
        self, last: float, reading: float, upset: Upset | None, most: float
    ) -> tuple[float, float, str | None]:
        """Bounds of the cycles between two readings, and why they are not exact."""
        if upset == Upset.REPLACED:
            return 0.0, most, say("counter.changed")
        counter = self._state["counter"]
        step = reading - last
        turn = self._state["wraps_at"] * abs(counter["scale"])
        has_wrapped = step < 0 and turn > 0 and 0 <= step + turn <= max(most, _WRAP_MARGIN * turn)
        if not upset and (step >= 0 or has_wrapped):
            if has_wrapped:
                step += turn
            unseen_turns = max(most - step, 0) // turn if turn else 0
            if not unseen_turns:
                return step, step, None
            return step, step + unseen_turns * turn, say("counter.may_have_wrapped")
        since_zero = reading - counter["offset"]
        has_lost_its_count = upset and self._state.get("keeps_counts") is False
        # A large reading may be an older count restored, and adding it would overrate the life.
        is_from_zero = has_lost_its_count or since_zero < (last - counter["offset"]) / 2
        least = max(since_zero if is_from_zero else step, 0.0)
        cause = say("counter.lost_power") if upset else say("counter.fell", last=last, reading=reading)
        return least, max(least, most), cause
