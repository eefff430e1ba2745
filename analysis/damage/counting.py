"""Rainflow counting by ASTM E1049, exact and unbinned."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis import arrays
from config import InputError
from config.arrays import Floats, Indices

Element = TypeVar("Element", np.int64, np.float64)

# Small enough for the processor's cache.
_PIECE = 150_000
# A pass that closes under this share of the reversals is slower than a loop over them all.
_LEAST_YIELD = 0.01
_FEW = 64


@dataclass(frozen=True)
class Counted:
    """`first` numbers the reversal at which each cycle begins."""

    first: Indices
    start: Floats
    end: Floats
    count: Floats

    def __getitem__(self, rows: slice | Indices) -> "Counted":
        return Counted(self.first[rows], self.start[rows], self.end[rows], self.count[rows])

    @property
    def range(self) -> Floats:
        return np.abs(self.end - self.start)

    @property
    def mean(self) -> Floats:
        return 0.5 * (self.start + self.end)


class RainflowCounter:
    """Takes a signal in pieces. `reversals` are those still open, and are all that it must remember."""

    def __init__(self, reversals: ArrayLike = ()) -> None:
        self.reversals: Floats = np.array(reversals, np.float64)
        # Of the first reversals. The others' numbers run on from these.
        self._numbers: Indices = np.zeros(1, np.int64)

    def feed(self, piece: ArrayLike) -> Counted:
        """The cycles and half cycles that this piece closes."""
        return joined(list(self.parts(piece)))

    def parts(self, piece: ArrayLike) -> Iterator[Counted]:
        """The same in small parts: whole cycles or halves, in the order in which they begin."""
        signal = arrays.finite("signal", piece)
        if signal.ndim != 1:
            raise InputError("signal must be one column of numbers.")
        while len(signal):
            # Every piece goes over all open reversals again, so pieces grow with them.
            size = max(_PIECE, len(self.reversals))
            self._extend(signal[:size])
            signal = signal[size:]
            yield from self._close()

    def residue(self) -> Counted:
        """What is still open, as half cycles."""
        return self._halves(len(self.reversals) - 1)

    def _extend(self, signal: Floats) -> None:
        # The last point so far is a reversal only if the signal now turns.
        kept = max(len(self.reversals) - 2, 0)
        points = np.concatenate([self.reversals[kept:], signal])
        if (is_flat := points[1:] == points[:-1]).any():
            points = points[np.concatenate([[True], ~is_flat])]
        rising = points[1:] > points[:-1]
        turns = np.ones(len(points), bool)
        np.not_equal(rising[1:], rising[:-1], out=turns[1:-1])
        places = turns.nonzero()[0]
        settled, self.reversals = self.reversals[:kept], np.empty(kept + len(places))
        self.reversals[:kept] = settled
        points.take(places, out=self.reversals[kept:], mode="clip")

    def _numbers_at(self, places: Indices) -> Indices:
        known = int(places.searchsorted(len(self._numbers)))
        numbers = places + (int(self._numbers[-1]) + 1 - len(self._numbers))
        numbers[:known] = self._numbers[places[:known]]
        return numbers

    def _close(self) -> Iterator[Counted]:
        points = self.reversals
        begins, ends, left = _closed(points)
        first = begins.nonzero()[0]
        yield Counted(
            self._numbers_at(first), _at(points, first), _at(ends, first), np.broadcast_to(1.0, len(first))
        )
        self.reversals, self._numbers = points[left], self._numbers_at(left)
        # The ranges before the greatest each hold the starting point in turn, and can never close.
        ranges = np.abs(np.diff(self.reversals))
        if passed := len(ranges) and len(ranges) - 1 - int(ranges[::-1].argmax()):
            yield self._halves(passed)
            self.reversals, self._numbers = self.reversals[passed:], self._numbers[passed:]

    def _halves(self, count: int) -> Counted:
        first = np.arange(max(count, 0))
        return Counted(
            self._numbers_at(first),
            self.reversals[first],
            self.reversals[first + 1],
            np.full(len(first), 0.5),
        )


def _at(values: NDArray[Element], places: Indices) -> NDArray[Element]:
    """Quicker than indexing, as it checks no bounds."""
    return values.take(places, mode="clip")


def _closed(points: Floats) -> tuple[NDArray[np.bool_], Floats, Indices]:
    """Whether a whole cycle begins at each reversal, the value at which it ends, and the reversals left open.

    A range closes when it is under the one before and not over the one after. Each pass closes all such.
    """
    begins, ends = np.zeros(len(points), bool), points[1:].copy()
    places: Indices | None = None  # In the first pass, every point is still in its own.
    while len(points) >= _FEW:
        ranges = points[1:] - points[:-1]
        np.abs(ranges, out=ranges)
        falls = ranges[1:] < ranges[:-1]
        closes = falls[:-1] > falls[1:]
        if not (count := np.count_nonzero(closes)):
            return begins, ends, np.arange(len(points)) if places is None else places
        if count < _LEAST_YIELD * len(points):
            break
        if places is None:
            begins[1:-2] = closes
        else:
            closing = closes.nonzero()[0]
            first = _at(places[1:], closing)
            begins[first], ends[first] = True, _at(points[2:], closing)
        stays = np.ones(len(points), bool)
        np.logical_not(closes, out=stays[1:-2])
        stays[2:-1] &= ~closes
        kept = stays.nonzero()[0]
        points, places = _at(points, kept), kept if places is None else _at(places, kept)
    places = np.arange(len(points)) if places is None else places
    closing, partners, left = _closed_by_stack(points)
    begins[places[closing]], ends[places[closing]] = True, points[partners]
    return begins, ends, places[left]


def _closed_by_stack(points: Floats) -> tuple[Indices, Indices, Indices]:
    """In one sweep, for signals on which each pass would close only a few cycles."""
    values: list[float] = points.tolist()
    stack: list[int] = []
    closed: list[int] = []
    for at, value in enumerate(values):
        while len(stack) >= 3:
            last, before = values[stack[-1]], values[stack[-2]]
            if not abs(value - last) >= abs(last - before) < abs(before - values[stack[-3]]):
                break
            closed += stack.pop(), stack.pop()
        stack.append(at)
    partners, closing = np.array(closed, np.int64).reshape(-1, 2).T
    return closing, partners, np.array(stack, np.int64)


def joined(parts: list[Counted]) -> Counted:
    first = np.concatenate([np.empty(0, np.int64), *(part.first for part in parts)])
    rest = (
        np.concatenate([np.empty(0), *(getattr(part, name) for part in parts)])
        for name in ("start", "end", "count")
    )
    return Counted(first, *rest)
