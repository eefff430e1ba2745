"""Telling a failure from a fall in the load's range or in the specimen's stiffness."""

import math
import statistics
from collections import deque
from typing import Literal

from daq.cycles.state import DropState, FailureSign
from drivers import Block, Quality
from drivers.core.clock import SECOND

# The level to fall from is the highest median of so many cycles.
_LEVEL_CYCLES = 10
# One odd cycle is no failure.
_LOW_CYCLES = 5
# Stiffness is poorly known at a small load, and while the load is being raised.
_LEAST_LOAD, _LOAD_RISE = 0.5, 1.05
# A block is so many medians within this share of one another.
_BLOCK_MEDIANS, _BLOCK_SHARE = 5, 0.01
_AT_BLOCK = 0.93
# For so long a load may stay low without rising: after a gap, and after we have stopped the machine.
_GRACE_AFTER_GAP_S, _GRACE_AFTER_STOP_S = 5.0, 60.0
_RISING = 1.02


class _Fall:
    def __init__(
        self, state: DropState, key: Literal["load_level", "stiffness_level"], per_cent: float | None
    ) -> None:
        self._state, self._key, self._per_cent = state, key, per_cent
        state[key] = state.get(key, 0.0)
        self._recent: list[float] = []
        self.low_times: list[int] = []
        # After a stop, the load must first come back to its level.
        self.is_armed = False
        # Set by `take` once in `_LEVEL_CYCLES`.
        self.median: float | None = None

    @property
    def level(self) -> float:
        return float(self._state[self._key])

    @property
    def is_watched(self) -> bool:
        return self._per_cent is not None

    def is_low(self, value: float) -> bool:
        return self._per_cent is not None and value < self.level * (1 - self._per_cent / 100)

    def forget(self) -> None:
        self._state[self._key] = 0.0
        self._recent, self.low_times = [], []

    def take(self, time: int, value: float) -> int | None:
        """The time of the first low cycle, once enough have followed it."""
        self._recent.append(value)
        self.median = None
        if len(self._recent) == _LEVEL_CYCLES:
            self.median = statistics.median(self._recent)
            self._state[self._key] = max(self.level, self.median)
            self._recent = []
        self.is_armed |= self.level > 0 and not self.is_low(value)
        if self.is_armed and self.is_low(value):
            self.low_times = [*self.low_times[:_LOW_CYCLES], time]
        else:
            self.low_times = []
        return self.low_times[0] if len(self.low_times) >= _LOW_CYCLES else None


class DropWatch:
    """Its methods return the time and the sign of a failure."""

    def __init__(self, state: DropState, load_drop: float | None, stiffness_drop: float | None) -> None:
        self._state = state
        state.setdefault("low_block", 0.0)
        # A specimen that carries no load has no stiffness to judge.
        self._load = _Fall(state, "load_level", load_drop or 100 * (1 - _LEAST_LOAD))
        self._stiffness = _Fall(state, "stiffness_level", stiffness_drop)
        self._load_at_stiffness = self._load.level
        self._last_times: deque[int] = deque(maxlen=3)
        # The time of the last cycle that showed the specimen to be whole.
        self.intact_at = 0
        # Whether the load has fallen to a level that it had held before, and so was no failure.
        self.has_returned_to_block = False
        self._block: list[float] = []
        self.grace_ns = _GRACE_AFTER_GAP_S * SECOND
        # While the watch is not armed: when the load was first seen low, when it last rose, and to what.
        self._low_since: int | None = None
        self._rose_at, self._rose_to = 0, 0.0

    @property
    def is_armed(self) -> bool:
        return self._load.is_armed

    def disarm(self, is_stopped: bool = False) -> None:
        """The load was unread, or we have stopped the machine. Its next cycles may be low without harm."""
        if is_stopped or self._load.is_armed:
            self.grace_ns = (_GRACE_AFTER_STOP_S if is_stopped else _GRACE_AFTER_GAP_S) * SECOND
        self._load.is_armed = False
        self._low_since = None

    def feed(self, cycles: Block) -> tuple[int, FailureSign] | None:
        figures = cycles.select([name for name in ("load_amplitude", "stiffness") if name in cycles.names])
        good = figures.rows(figures.quality[:, 0] == Quality.GOOD)
        has_stiffness = (good.quality[:, 1:] == Quality.GOOD).any(axis=1).tolist()
        for time, values, is_known in zip(
            good.times.tolist(), good.values.tolist(), has_stiffness, strict=True
        ):
            self._last_times.append(time)
            if fell_at := self._load_fell_at(time, values[0]):
                return fell_at, FailureSign.LOAD_DROP
            if self._load.level > _LOAD_RISE * self._load_at_stiffness:
                self._load_at_stiffness = self._load.level
                self._stiffness.forget()
            if is_known and values[0] >= _LEAST_LOAD * self._load.level:
                self._stiffness.is_armed = True
                if fell_at := self._stiffness.take(time, values[1]):
                    return fell_at, FailureSign.STIFFNESS_DROP
            is_whole = not self._load.is_low(values[0]) or self._is_at_block(values[0])
            if is_whole and not self._stiffness.low_times and (is_known or not self._stiffness.is_watched):
                self.intact_at = time
        return None

    def _load_fell_at(self, time: int, amplitude: float) -> int | None:
        fell_at = self._load.take(time, amplitude)
        if self._load.median is not None:
            self._learn_blocks(self._load.median)
        if self._is_at_block(amplitude) and self._load.is_low(amplitude):
            self.has_returned_to_block |= fell_at is not None
            self._load.is_armed = True
            if fell_at:
                self._load.low_times = []
            return None
        if self._load.is_armed or not self._load.level:
            self._low_since = None
            return fell_at
        return self._stays_low_since(time)

    def _is_at_block(self, amplitude: float) -> bool:
        return 0 < _AT_BLOCK * self._state["low_block"] <= amplitude

    def _learn_blocks(self, median: float) -> None:
        if self._block and abs(median / self._block[0] - 1) <= _BLOCK_SHARE:
            self._block = [*self._block[:_BLOCK_MEDIANS], median]
            return
        if len(self._block) >= _BLOCK_MEDIANS and median > self._block[0]:
            self._state["low_block"] = min(self._state["low_block"] or math.inf, self._block[0])
        self._block = [median] if median else []

    def _stays_low_since(self, time: int) -> int | None:
        """A load that is being brought back rises. One that stays low fell while nobody was watching."""
        if self._low_since is None:
            self._low_since = self._rose_at = time
            self._rose_to = 0.0
        median = self._load.median
        if median is None:
            return None
        if median > _RISING * self._rose_to:
            self._rose_at, self._rose_to = time, median
        return self._low_since if time - self._rose_at >= self.grace_ns else None

    def at_rest(self, amplitude: float) -> tuple[int, FailureSign] | None:
        """The load is being read, and no longer cycles."""
        if not (self._load.is_armed and self._load.is_low(amplitude)):
            return None
        fell_at = self._last_times[-1]
        if len(self._last_times) == 3:  # The last cycle may end at any noise in the rest that follows it.
            fell_at = min(fell_at, 2 * self._last_times[1] - self._last_times[0])
        return fell_at, FailureSign.LOAD_DROP
