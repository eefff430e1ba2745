"""The load as a witness of the count: its cycles, their numbers, and when it was being read."""

import math
from collections import deque

import numpy as np

from daq.cycles.capture import Cycles
from daq.cycles.state import CrossCheckState
from daq.cycles.total import CycleTotal
from drivers import Block
from drivers.core.clock import SECOND

# The two instruments' times agree about this well.
SKEW_S = 0.3
_FRESH_S = 3.0
# Counter readings are judged some seconds late, so the times of so many of the last cycles are kept.
_KEPT_CYCLES = 5000


class CrossCheck:
    def __init__(
        self, state: CrossCheckState, total: CycleTotal, frequency: float, is_comparable: bool
    ) -> None:
        """`is_comparable` says that the load has one cycle for each that the counter counts."""
        self._state, self._total, self._is_comparable = state, total, is_comparable
        self._frequency = frequency
        self.slack = 2 + SKEW_S * frequency
        state.setdefault("captured", 0)
        state.setdefault("numbered", 0)
        state.setdefault("captured_at_reading", 0)
        state.setdefault("differs", None)
        self._needs_renumbering = False
        self._times: deque[int] = deque(maxlen=_KEPT_CYCLES)
        # The load has been read without a gap from the one time to the other, and looked for up to the third.
        self._read_since: int | None = None
        self._read_until = 0
        self.looked_until = 0
        self._marked_at = 0
        self.notes: list[str] = []

    def see(self, load: Block, longest_gap_ns: float) -> list[tuple[int, int]]:
        """Take the load's readings. Returns the gaps that they end, each as its start and its end."""
        self.looked_until = int(load.times[-1])
        times = load.times[np.isfinite(load.values[:, 0])]
        if not len(times):
            return []
        earlier = np.append(self._read_until, times[:-1])
        gaps = [(int(earlier[at]), int(times[at])) for at in np.flatnonzero(times - earlier > longest_gap_ns)]
        if gaps:
            self._read_since = gaps[-1][1]
        self._read_until = int(times[-1])
        return gaps

    def has_seen(self, since: int, until: int) -> bool:
        """Whether the load was read all that time, and has shown that it can tell cycles."""
        was_read = self._read_since is not None and self._read_since <= since + SKEW_S * SECOND
        is_fresh = self._read_until >= until - SKEW_S * SECOND
        return self._is_comparable and self._state["captured"] > 0 and was_read and is_fresh

    def captured_at(self, time: int) -> int:
        """The cycles that the load had shown by then."""
        later = 0
        for cycle_at in reversed(self._times):
            if cycle_at <= time:
                break
            later += 1
        return self._state["captured"] - later

    def since_mark(self, time: int) -> tuple[float, float]:
        """Bounds of the cycles from the last mark to this time."""
        if not self._is_comparable or self._state["differs"]:
            return 0.0, math.inf
        seen = self.captured_at(time) - self._state["captured_at_reading"]
        least = max(math.floor(seen - self.slack), 0)
        return least, math.ceil(seen + self.slack) if self.has_seen(self._marked_at, time) else math.inf

    def mark(self, time: int) -> None:
        self._state["captured_at_reading"], self._marked_at = self.captured_at(time), time

    def witnessed(self, time: int) -> tuple[float, float]:
        """Bounds of the cycles since the last call."""
        bounds = self.since_mark(time)
        self.mark(time)
        return bounds

    def number(self, cycles: Cycles) -> int:
        """Counts them in, and gives the number of the first. After a gap, numbers follow the counter."""
        state, count, time = self._state, len(cycles.times), int(cycles.times[-1])
        self._needs_renumbering |= cycles.follows_break
        state["captured"] += count
        self._times.extend(cycles.times.tolist())
        ahead_s = (time - (state["read_at"] or 0)) / SECOND
        if self._needs_renumbering and self._is_comparable and abs(ahead_s) < _FRESH_S:
            counted = state["cycles"] + ahead_s / float(np.median(cycles.periods))
            if counted - state["numbered"] - count > self.slack:
                state["numbered"] = round(counted) - count
            self._needs_renumbering = False
        state["numbered"] += count
        return int(state["numbered"] - count + 1)
