"""The recent past of a rig's channels, and whether one has come to rest."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.rigs.base import Series
from drivers import Block, Quality

FEWEST_READINGS = 5
_BINS_PER_WINDOW, _WINDOWS_KEPT = 30, 100
_LEAST_COVER = 0.7
# How far ahead a drift that does not slow down is carried, in windows.
_HORIZON = 10


@dataclass
class Flag:
    """An unbroken run of readings of one quality, with the least value kept beside them."""

    quality: Quality
    since: int
    count: int = 0
    least: float = math.inf


class History:
    """Readings are averaged in bins, so a fast stream costs no more than a slow poll."""

    def __init__(self, window_ns: int) -> None:
        self.window_ns, self._bin_ns = max(window_ns, 1), max(window_ns // _BINS_PER_WINDOW, 1)
        # A bin is its number, its count of readings, and the sums of their times and of their values.
        self._bins: dict[str, deque[list[float]]] = defaultdict(
            lambda: deque(maxlen=_BINS_PER_WINDOW * _WINDOWS_KEPT)
        )
        self._flags: dict[str, Flag] = {}
        self._last_good: dict[str, int] = {}
        self.began = self.now = 0

    def add(self, block: Block) -> None:
        self.began, self.now = self.began or int(block.times[0]), max(self.now, int(block.times[-1]))
        for column, name in enumerate(block.names):
            self._note_flags(name, block.times, block.quality[:, column], block.values[:, column])
            times, values = block.good(name)
            self._last_good[name] = int(times.max(initial=self._last_good.get(name, 0)))
            numbers, index = np.unique((times - self.began) // self._bin_ns, return_inverse=True)
            sums = (np.bincount(index, weights) for weights in (None, times - self.began, values))
            bins = self._bins[name]
            for number, *totals in zip(numbers.tolist(), *(row.tolist() for row in sums), strict=True):
                if bins and bins[-1][0] == number:
                    totals = [old + new for old, new in zip(bins.pop()[1:], totals, strict=True)]
                bins.append([number, *totals])

    def _note_flags(
        self, name: str, times: NDArray[np.int64], quality: NDArray[np.uint8], values: NDArray[np.floating]
    ) -> None:
        start = int(np.flatnonzero(quality != quality[-1]).max(initial=-1)) + 1
        if start or name not in self._flags or self._flags[name].quality != quality[-1]:
            self._flags[name] = Flag(Quality(quality[-1]), int(times[start]))
        flag = self._flags[name]
        flag.count += len(times) - start
        flag.least = float(np.fmin.reduce(values[start:], initial=math.inf))

    def flag(self, name: str) -> Flag | None:
        """If it has lasted for the whole window."""
        flag = self._flags.get(name)
        if flag and flag.count >= FEWEST_READINGS and self.now - flag.since >= self.window_ns:
            return flag
        return None

    def latest(self, name: str) -> float | None:
        """The mean of the last bin, unless the last reading is bad."""
        if name not in self._flags or self._flags[name].quality is not Quality.GOOD:
            return None
        _, count, _, total = self._bins[name][-1]
        return total / count

    def series(self, name: str, since: int) -> Series:
        _, counts, times, values = np.reshape(self._bins.get(name, ()), (-1, 4)).T
        moments = self.began + (times / counts).astype(np.int64)
        return moments[moments > since], (values / counts)[moments > since]

    def steady(self, name: str, share: float, least_allowance: float) -> float | None:
        """The channel's mean over the last window, if it neither drifts nor jumps there."""
        times, values = self.series(name, self.now - self.window_ns)
        position = (times - self.now) / self.window_ns
        if (
            self.now - self.began < self.window_ns
            or len(values) < FEWEST_READINGS
            or np.ptp(position) < _LEAST_COVER
        ):
            return None
        mean = float(values.mean())
        allowance = max(share * abs(mean), least_allowance)
        is_steady = abs(np.polyfit(position, values, 1)[0]) <= allowance and values.std() <= 2 * allowance
        return mean if is_steady else None

    def judged_span(self, name: str) -> list[int]:
        """The times of the readings behind `steady`: after the first, and up to the second."""
        first = int(self.series(name, self.now - self.window_ns)[0][0])
        return [first - (first - self.began) % self._bin_ns - 1, self._last_good[name]]

    def unmoved_since(self, name: str, mean: float, allowance: float) -> int:
        times, values = self.series(name, 0)
        away = np.abs(values - mean) > max(allowance, 5 * noise(values[-_BINS_PER_WINDOW:]))
        return int(times[away].max(initial=self.began))

    def has_settled(self, name: str, allowance: float, wander: float, since: int) -> bool:
        """Whether the change still to come is within the allowance. A slow one passes a test of drift.

        The later half of the time `since` is cut in three, and the two steps between their means are
        carried on as a geometric series. The sensor itself may `wander` by so much over the horizon.
        """
        times, values = self.series(name, min((since + self.now) // 2, self.now - self.window_ns))
        if len(values) < FEWEST_READINGS:
            return False
        windows = (times[-1] - times[0]) / self.window_ns / 3
        thirds = [part.mean() for part in np.array_split(values, 3)]
        first, second = np.diff(thirds)
        doubt = 3 * noise(values) * math.sqrt(6 / len(values))
        if abs(first + second) <= doubt:  # No drift shows; but the noise may hide one.
            return bool(doubt / (2 * windows) <= allowance / 2)
        ahead = max(abs(second), abs(first + second) / 2) * _HORIZON / windows
        ahead = max(ahead - wander, ahead / _HORIZON)
        if first * second > 0 and (ratio := (abs(second) + doubt) / max(abs(first) - doubt, 1e-300)) < 1:
            ahead = min(ahead, (abs(second) + doubt) * ratio / (1 - ratio))
        # What is recorded is the mean of the last window, which may lie further back than the last third.
        behind = abs(values[times > self.now - self.window_ns].mean() - thirds[-1]) if windows < 1 else 0.0
        return bool(ahead + behind <= allowance)


def noise(values: NDArray[np.float64]) -> float:
    """The standard deviation from one value to the next, whatever the trend."""
    return float(np.sqrt(np.mean(np.diff(values, 2) ** 2) / 6)) if len(values) > 2 else 0.0
