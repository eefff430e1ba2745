"""Rainflow counting by ASTM E1049, exact and unbinned."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis import arrays
from config import InputError
from config.arrays import Floats, Indices
from config.i18n import say

Element = TypeVar("Element", np.int64, np.float64)

# Small enough for the processor's cache.
_PIECE = 150_000
# A pass that closes under this share of the reversals is slower than a loop over them all.
_LEAST_YIELD = 0.01
_FEW = 64


@dataclass(frozen=True)
class Counted:
    """Rainflow cycles, with an entry in each array for each.

    Attributes:
        first: The number of the reversal at which it begins, from 0.
        start: The signal there.
        end: The signal at its other extreme.
        count: 1 for a whole cycle, 0.5 for a half.
    """

    first: Indices
    start: Floats
    end: Floats
    count: Floats

    def __getitem__(self, rows: slice | Indices) -> "Counted":
        return Counted(self.first[rows], self.start[rows], self.end[rows], self.count[rows])

    @property
    def range(self) -> Floats:
        """Each cycle's range, in the signal's unit."""
        return np.abs(self.end - self.start)

    @property
    def mean(self) -> Floats:
        """Each cycle's mean, in the signal's unit."""
        return 0.5 * (self.start + self.end)


class RainflowCounter:
    """Counts the cycles of a signal that comes in pieces, with the same result however it is cut.

    Its `reversals` are those that are still open, and all that it needs to remember. Pass them to a new
    counter to go on counting.
    """

    def __init__(self, reversals: ArrayLike = ()) -> None:
        self.reversals: Floats = np.array(reversals, np.float64)
        # The numbers of the first open reversals in the whole signal. The others' run on from these.
        self._numbers: Indices = np.zeros(1, np.int64)

    def feed(self, piece: ArrayLike) -> Counted:
        """Take the signal's next readings, and return the cycles and half cycles that they close.

        Raises:
            InputError: The piece is not one column of finite numbers.
        """
        return joined(list(self.parts(piece)))

    def parts(self, piece: ArrayLike) -> Iterator[Counted]:
        """Do as `feed`, but yield the cycles in small parts. The piece is counted only as they are taken.

        A part has only whole cycles or only halves, in the order in which they begin.
        """
        signal = arrays.finite("signal", piece)
        if signal.ndim != 1:
            raise InputError(say("array.not_one_column", name="signal"))
        while len(signal):
            # Every piece goes over all open reversals again, so pieces grow with them.
            size = max(_PIECE, len(self.reversals))
            self._extend(signal[:size])
            signal = signal[size:]
            yield from self._close()

    def residue(self) -> Counted:
        """Give what is still open as half cycles. Counting can go on afterwards."""
        return self._halves(len(self.reversals) - 1)

    def _extend(self, signal: Floats) -> None:
        """Append the signal's turning points, and its last point, to the open reversals."""
        # The last point so far is a reversal only if the signal now turns.
        kept = max(len(self.reversals) - 2, 0)
        points = np.concatenate([self.reversals[kept:], signal])
        is_flat = points[1:] == points[:-1]
        if is_flat.any():
            points = points[np.concatenate([[True], ~is_flat])]
        rising = points[1:] > points[:-1]
        turns = np.ones(len(points), bool)
        np.not_equal(rising[1:], rising[:-1], out=turns[1:-1])
        places = turns.nonzero()[0]
        settled = self.reversals[:kept]
        self.reversals = np.empty(kept + len(places))
        self.reversals[:kept] = settled
        points.take(places, out=self.reversals[kept:], mode="clip")

    def _numbers_at(self, places: Indices) -> Indices:
        known = int(places.searchsorted(len(self._numbers)))
        numbers = places + (int(self._numbers[-1]) + 1 - len(self._numbers))
        numbers[:known] = self._numbers[places[:known]]
        return numbers

    def _close(self) -> Iterator[Counted]:
        """Take out of the open reversals the whole cycles, and then the halves, that can be counted."""
        points = self.reversals
        begins, ends, left = _closed(points)
        first = begins.nonzero()[0]
        yield Counted(
            self._numbers_at(first), _at(points, first), _at(ends, first), np.broadcast_to(1.0, len(first))
        )
        self.reversals, self._numbers = points[left], self._numbers_at(left)
        # The ranges before the greatest each hold the starting point in turn, and can never close.
        ranges = np.abs(np.diff(self.reversals))
        if not len(ranges):
            return
        passed = len(ranges) - 1 - int(ranges[::-1].argmax())
        if passed:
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
    """Take values by index. It is quicker than indexing, as it checks no bounds."""
    return values.take(places, mode="clip")


def _closed(points: Floats) -> tuple[NDArray[np.bool_], Floats, Indices]:
    """Whether a whole cycle begins at each reversal, the value at which it ends, and the reversals left open.

    A range closes when it is under the one before and not over the one after. Each pass closes all such.
    """
    begins = np.zeros(len(points), bool)
    ends = points[1:].copy()
    # The original index of each point that is left. None in the first pass, where none has moved.
    places: Indices | None = None
    while len(points) >= _FEW:
        ranges = points[1:] - points[:-1]
        np.abs(ranges, out=ranges)
        falls = ranges[1:] < ranges[:-1]
        closes = falls[:-1] > falls[1:]  # True and then False, in one pass over the array.
        count = np.count_nonzero(closes)
        if not count:
            return begins, ends, np.arange(len(points)) if places is None else places
        if count < _LEAST_YIELD * len(points):
            break
        if places is None:
            begins[1:-2] = closes
        else:
            closing = closes.nonzero()[0]
            first = _at(places[1:], closing)
            begins[first] = True
            ends[first] = _at(points[2:], closing)
        stays = np.ones(len(points), bool)
        np.logical_not(closes, out=stays[1:-2])
        stays[2:-1] &= ~closes
        kept = stays.nonzero()[0]
        points = _at(points, kept)
        places = kept if places is None else _at(places, kept)
    if places is None:
        places = np.arange(len(points))
    closing, partners, left = _closed_by_stack(points)
    begins[places[closing]] = True
    ends[places[closing]] = points[partners]
    return begins, ends, places[left]


def _closed_by_stack(points: Floats) -> tuple[Indices, Indices, Indices]:
    """Close cycles in one sweep, for signals on which each pass would close only a few.

    Returns:
        The indices at which the cycles begin, those at which they end, and those left open.
    """
    values: list[float] = points.tolist()
    stack: list[int] = []
    closed: list[int] = []
    for at, value in enumerate(values):
        while len(stack) >= 3:
            last, before = values[stack[-1]], values[stack[-2]]
            inner = abs(last - before)
            if inner > abs(value - last) or inner >= abs(before - values[stack[-3]]):
                break
            closed += stack.pop(), stack.pop()
        stack.append(at)
    partners, closing = np.array(closed, np.int64).reshape(-1, 2).T
    return closing, partners, np.array(stack, np.int64)


def joined(parts: list[Counted]) -> Counted:
    """Concatenate counted cycles, in the order given."""
    first = np.concatenate([np.empty(0, np.int64), *(part.first for part in parts)])
    rest = (
        np.concatenate([np.empty(0), *(getattr(part, name) for part in parts)])
        for name in ("start", "end", "count")
    )
    return Counted(first, *rest)
