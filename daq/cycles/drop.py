"""Telling a failure from a fall in the load's range or in the specimen's stiffness."""

import statistics
from typing import Literal

from daq.cycles.state import DropState, FailureSign
from drivers import Block, Quality

# The level to fall from is the highest median of so many cycles.
_LEVEL_CYCLES = 10
# One odd cycle is no failure.
_LOW_CYCLES = 5
# Stiffness is poorly known at a small load, and while the load is being raised.
_LEAST_LOAD, _LOAD_RISE = 0.5, 1.05


class _Fall:
    def __init__(
        self, state: DropState, key: Literal["load_level", "stiffness_level"], per_cent: float | None
    ) -> None:
        self._state, self._key, self._per_cent = state, key, per_cent
        state[key] = state.get(key, 0.0)
        self._recent: list[float] = []
        self._low_times: list[int] = []
        # After a stop, the load must first come back to its level.
        self.is_armed = False

    @property
    def level(self) -> float:
        return float(self._state[self._key])

    def is_low(self, value: float) -> bool:
        return self._per_cent is not None and value < self.level * (1 - self._per_cent / 100)

    def forget(self) -> None:
        self._state[self._key] = 0.0
        self._recent, self._low_times = [], []

    def take(self, time: int, value: float) -> int | None:
        """The time of the first low cycle, once enough have followed it."""
        self._recent.append(value)
        if len(self._recent) == _LEVEL_CYCLES:
            self._state[self._key] = max(self.level, statistics.median(self._recent))
            self._recent = []
        self.is_armed |= self.level > 0 and not self.is_low(value)
        if self.is_armed and self.is_low(value):
            self._low_times = [*self._low_times, time]
        else:
            self._low_times = []
        return self._low_times[0] if len(self._low_times) >= _LOW_CYCLES else None


class DropWatch:
    """Its methods return the time and the sign of a failure."""

    def __init__(self, state: DropState, load_drop: float | None, stiffness_drop: float | None) -> None:
        self._load = _Fall(state, "load_level", load_drop)
        self._stiffness = _Fall(state, "stiffness_level", stiffness_drop)
        self._load_at_stiffness = self._load.level
        self._last_cycle_at = 0

    def disarm(self) -> None:
        self._load.is_armed = False

    def feed(self, cycles: Block) -> tuple[int, FailureSign] | None:
        figures = cycles.select([name for name in ("load_amplitude", "stiffness") if name in cycles.names])
        good = figures.rows((figures.quality == Quality.GOOD).all(axis=1))
        for time, (amplitude, *stiffness) in zip(good.times.tolist(), good.values.tolist(), strict=True):
            self._last_cycle_at = time
            if fell_at := self._load.take(time, amplitude):
                return fell_at, FailureSign.LOAD_DROP
            if self._load.level > _LOAD_RISE * self._load_at_stiffness:
                self._load_at_stiffness = self._load.level
                self._stiffness.forget()
            if stiffness and amplitude >= _LEAST_LOAD * self._load.level:
                self._stiffness.is_armed = True
                if fell_at := self._stiffness.take(time, stiffness[0]):
                    return fell_at, FailureSign.STIFFNESS_DROP
        return None

    def at_rest(self, amplitude: float) -> tuple[int, FailureSign] | None:
        """The load is being read, and no longer cycles."""
        has_fallen = self._load.is_armed and self._load.is_low(amplitude)
        return (self._last_cycle_at, FailureSign.LOAD_DROP) if has_fallen else None
