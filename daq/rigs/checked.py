"""A test's record without its spikes, and with the sudden steps of each channel."""

from collections.abc import Iterator

import numpy as np

from analysis.stats.jumps import Jumps, find_jumps, is_outside
from config.arrays import Floats
from config.physics.units import convert
from daq.journal import RigTest
from daq.rigs.base import Record, Result, Series
from drivers.core.clock import SECOND

HOUR = 3600 * SECOND
# A channel with no more readings than this is kept in memory, as a result goes over it many times.
_MOST_KEPT = 200_000


def hours_of(test: RigTest, times: np.ndarray | int) -> Floats:
    """The specimen's own time since the test began, from nanoseconds."""
    return np.asarray(times - test.started_ns).astype(np.float64) * (test.time_scale / HOUR)


class CheckedRecord:
    """A Record. The first use of a channel searches it, and puts a warning of its spikes in the result."""

    def __init__(self, test: RigTest, record: Record, result: Result) -> None:
        self._test, self._record, self._result = test, record, result
        self._jumps: dict[str, Jumps] = {}
        self._kept: dict[str, list[Series]] = {}

    def __call__(self, channel: str) -> Iterator[Series]:
        spikes = self.jumps(channel).spikes
        for times, values in self._kept[channel] if channel in self._kept else self._record(channel):
            is_sound = is_outside(hours_of(self._test, times), spikes) if spikes else slice(None)
            if len(times[is_sound]):
                yield times[is_sound], values[is_sound]

    def jumps(self, channel: str) -> Jumps:
        """Their times are hours of the test."""
        if channel not in self._jumps:
            self._jumps[channel] = find_jumps(self._first_pass(channel))
            if spikes := self._jumps[channel].spikes:
                worst = max(spikes, key=lambda spike: abs(spike.size))
                values = {"channel": channel, "count": len(spikes), "hours": (worst.start + worst.end) / 2}
                self._result.warnings.append(("spikes_dropped", values | self._sized(channel, worst.size)))
        return self._jumps[channel]

    def _sized(self, channel: str, size: float) -> dict[str, object]:
        """A change of a channel in its own unit, for a message."""
        from daq.rigs import RIG_KINDS  # Which imports this module.

        role_unit = RIG_KINDS[self._test.kind].role_units[channel]
        unit = self._test.settings["channels"].get(channel, {}).get("unit") or role_unit
        return {"size": convert(size, role_unit, unit) - convert(0.0, role_unit, unit), "unit": unit}

    def _first_pass(self, channel: str) -> Iterator[tuple[Floats, Floats]]:
        pieces, count = [], 0
        for times, values in self._record(channel):
            count += len(times)
            if count <= _MOST_KEPT:
                pieces.append((times, values))
            yield hours_of(self._test, times), values
        if count <= _MOST_KEPT:
            self._kept[channel] = pieces

    def between(self, channel: str, start: float, end: float) -> Floats:
        """The readings from the last one before `start` to the first one after `end`, which are hours."""
        found = np.empty(0)
        for times, values in self(channel):
            first, last = np.searchsorted(hours_of(self._test, times), [start, end], "right")
            found = values[first - 1 : last + 1] if first else np.concatenate([found, values[: last + 1]])
            if last < len(times):
                break
        return found
