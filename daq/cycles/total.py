"""A test's cycle total from a hardware counter that can wrap, be reset, or lose power."""

import math
from typing import Any

from drivers.core.clock import SECOND

# A machine may run this much faster than stated.
_SPEED_MARGIN = 1.05
# A reading's time is that of its answer, which can be this much later than its count.
_LATE_S = 0.5
_WRAP_MARGIN = 0.01

RESTARTED, REPLACED = "restarted", "replaced"


class CycleTotal:
    """`cycles` in the state is the least that the total can be, and `unknown` how many more it may be."""

    def __init__(self, state: dict[str, Any], cycles_per_s: float) -> None:
        self._state, self._speed = state, cycles_per_s
        for key, value in {"unknown": 0.0, "read_at": None, "upset": None, "wraps_at": 2**32}.items():
            state.setdefault(key, value)
        # Counts the steps that were not exact.
        self.upsets = 0

    @property
    def bounds(self) -> tuple[float, float]:
        return self._state["cycles"], self._state["cycles"] + self._state["unknown"]

    def most_in(self, nanoseconds: int) -> int:
        return math.ceil((nanoseconds / SECOND + _LATE_S) * self._speed * _SPEED_MARGIN)

    def take(self, time: int, reading: float, witnessed: tuple[float, float]) -> str | None:
        """`witnessed` bounds the cycles since the last reading, as the load showed them. Returns a note."""
        state = self._state
        last, upset = state["reading"], state["upset"]
        most = self.most_in(time - (state["read_at"] or time))
        state.update(reading=reading, read_at=time, upset=None)
        least, greatest, cause = self._step(last, reading, upset, most)
        if cause:
            least = max(least, min(witnessed[0], greatest))
            greatest = max(least, min(greatest, witnessed[1]))
            state["count_unsure"] = True
            self.upsets += 1
        state["cycles"] += least
        state["unknown"] += greatest - least
        return cause and f"{cause} Cycles run meanwhile: {least:.0f} to {greatest:.0f}. The least is counted."

    def _step(
        self, last: float, reading: float, upset: str | None, most: float
    ) -> tuple[float, float, str | None]:
        """Bounds of the cycles between two readings, and why they are not exact."""
        if upset == REPLACED:
            return 0.0, most, "The counter or its channel was changed."
        counter = self._state["counter"]
        step, size = reading - last, self._state["wraps_at"] * abs(counter["scale"])
        if not upset and (step >= 0 or (size and 0 <= step + size <= max(most, _WRAP_MARGIN * size))):
            step = step if step >= 0 else step + size
            if not size or (turns := max(most - step, 0) // size) == 0:
                return step, step, None
            return step, step + turns * size, "The counter was unread for so long that it may have wrapped."
        since_zero, keeps_counts = reading - counter["offset"], self._state.get("keeps_counts")
        # A large reading may be an older count restored, and adding it would overrate the life.
        is_from_zero = (upset and keeps_counts is False) or since_zero < (last - counter["offset"]) / 2
        least = max(since_zero if is_from_zero else step, 0.0)
        cause = "The counter lost power." if upset else f"The counter fell from {last:.0f} to {reading:.0f}."
        return least, max(least, most), cause
