"""Finding the peaks and valleys of a noisy signal that arrives in pieces."""

from collections import deque

import numpy as np

from config.arrays import Floats

# The sample numbers of a cycle's two reversals, in their order. None marks where cycling stopped.
Pair = tuple[int, int] | None

# Noise alone spans under 10 standard deviations, even in a million samples.
_NOISE_GATE = 12.0
# Ripple and ringing smaller than this share of recent swings make no cycle.
_SWING_GATE = 0.25
# Sixth differences hold next to nothing of a sine with five or more samples a cycle.
_ORDER, _ORDER_GAIN = 6, 924
_NOISE_MEMORY = 2000


class NoiseGate:
    """The least swing that noise cannot make."""

    def __init__(self) -> None:
        self._tail = np.empty(0)
        self._variance = 0.0
        self._weight = 0

    def update(self, values: Floats) -> float:
        values = np.concatenate([self._tail, values])
        self._tail = values[-_ORDER:]
        if count := len(differences := np.diff(values, _ORDER)):
            squares = float(differences @ differences) / _ORDER_GAIN
            self._variance = (self._variance * self._weight + squares) / (self._weight + count)
            self._weight = min(self._weight + count, _NOISE_MEMORY)
        return float(_NOISE_GATE * self._variance**0.5)


class Reversals:
    """An extreme counts once the signal has come back from it by the gate."""

    def __init__(self, stall_samples: int) -> None:
        self._stall = stall_samples
        self.seen = 0
        self._rest(None, 0)

    def _rest(self, value: float | None, at: int) -> None:
        self._direction = 0
        # Before it first moves, these are the least and the greatest value so far.
        self._origin, self._extreme, self._extreme_at = value, value or 0.0, at
        self._first_at: int | None = None
        self._moved_at = at
        self._swings: deque[float] = deque(maxlen=8)
        self._swing_gate = 0.0

    def feed(self, values: Floats, least_gate: float) -> list[Pair]:
        rising = np.diff(values) > 0
        turns = np.concatenate([[0], np.flatnonzero(rising[1:] != rising[:-1]) + 1, [len(values) - 1]])
        pairs: list[Pair] = []
        for at, value in zip((turns + self.seen).tolist(), values[turns].tolist(), strict=True):
            retreat = (self._extreme - value) * self._direction
            if not self._direction:
                self._wait(at, value, least_gate)
            elif retreat < 0:
                self._extreme, self._extreme_at = value, at
            elif retreat > least_gate and retreat > self._swing_gate:
                pairs += self._reverse(at, value)
            if at - self._moved_at > self._stall:
                pairs += self.finish()
                self._rest(value, at)
        self.seen += len(values)
        return pairs

    def _wait(self, at: int, value: float, gate: float) -> None:
        if self._origin is None:
            self._origin = self._extreme = value
        low, high = min(self._origin, value), max(self._extreme, value)
        self._origin, self._extreme = low, high
        if high - low > gate:
            self._direction, self._origin = (1, low) if value == high else (-1, high)
            self._extreme, self._extreme_at, self._moved_at = value, at, at

    def _reverse(self, at: int, value: float) -> list[Pair]:
        self._swings.append(abs(self._extreme - (self._origin or 0.0)))
        # A median, so that one overload does not hide the cycles after it.
        self._swing_gate = _SWING_GATE * sorted(self._swings)[len(self._swings) // 2]
        first_at, turned_at = self._first_at, self._extreme_at
        self._first_at = turned_at if first_at is None else None
        self._origin, self._direction = self._extreme, -self._direction
        self._extreme, self._extreme_at, self._moved_at = value, at, at
        return [] if first_at is None else [(first_at, turned_at)]

    def finish(self) -> list[Pair]:
        """A load that ends at its valley never comes back from it, yet the cycle is whole."""
        return [None] if self._first_at is None else [(self._first_at, self._extreme_at), None]
