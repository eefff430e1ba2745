"""The cycles seen in the load, numbered and checked against the hardware counter."""

import math

import numpy as np

from config.i18n import say
from daq.cycles.capture import Cycles
from daq.cycles.state import CrossCheckState
from daq.cycles.total import CycleTotal
from drivers.core.clock import SECOND

# The two instruments' times agree about this well.
_SKEW_S = 0.3
_FRESH_S = 3.0
# A late answer makes them differ for a moment only.
_LASTING_S = 2.0
_ALLOWED_SHARE = 1e-4


class CrossCheck:
    def __init__(
        self, state: CrossCheckState, total: CycleTotal, frequency: float, is_comparable: bool
    ) -> None:
        self._state, self._total, self._is_comparable = state, total, is_comparable
        self._slack = 2 + _SKEW_S * frequency
        state.setdefault("captured", 0)
        state.setdefault("numbered", 0)
        state.setdefault("captured_at_reading", 0)
        state.setdefault("differs", None)
        # Counted, captured, and the counter's upsets, where an unbroken stretch of both began.
        self._start: tuple[float, int, int] | None = None
        self._differs_since: int | None = None
        self._needs_renumbering = False
        self._is_unbroken = False
        self._last_cycle_at = 0
        self._frequency = frequency
        self.notes: list[str] = []

    def witnessed(self, time: int) -> tuple[float, float]:
        """Called at each counter reading: bounds of the cycles since the one before."""
        state = self._state
        seen = state["captured"] - state["captured_at_reading"]
        state["captured_at_reading"] = state["captured"]
        is_watched = abs(time - self._last_cycle_at) < (_SKEW_S + 1 / self._frequency) * SECOND
        is_complete = self._is_unbroken and is_watched
        self._is_unbroken = is_watched
        if not self._is_comparable or state["differs"]:
            return 0.0, math.inf
        least = max(math.floor(seen - self._slack), 0)
        return least, math.ceil(seen + self._slack) if is_complete else math.inf

    def number(self, cycles: Cycles) -> int:
        """Counts them in, and gives the number of the first."""
        state, count, time = self._state, len(cycles.times), int(cycles.times[-1])
        if cycles.follows_break:
            self._start = None
            self._is_unbroken = False
            self._needs_renumbering = True
        state["captured"] += count
        self._last_cycle_at = time
        ahead_s = (time - (state["read_at"] or 0)) / SECOND
        if self._is_comparable and abs(ahead_s) < _FRESH_S:
            counted = state["cycles"] + ahead_s / float(np.median(cycles.periods))
            if self._needs_renumbering and counted - state["numbered"] - count > self._slack:
                state["numbered"] = round(counted) - count
            self._needs_renumbering = False
            self._compare(counted, time)
        state["numbered"] += count
        return int(state["numbered"] - count + 1)

    def _compare(self, counted: float, time: int) -> None:
        state = self._state
        if self._start is None or self._start[2] != self._total.upsets:
            self._start, self._differs_since = (counted, state["captured"], self._total.upsets), None
        counted, captured = counted - self._start[0], state["captured"] - self._start[1]
        if abs(counted - captured) <= self._slack + _ALLOWED_SHARE * captured:
            self._differs_since = None
            return
        self._differs_since = self._differs_since or time
        if time - self._differs_since >= _LASTING_S * SECOND:
            if not state["differs"]:
                self.notes.append(say("counter.differs", counted=counted, captured=captured))
            state["differs"] = {"counted": float(round(counted)), "captured": float(captured)}
