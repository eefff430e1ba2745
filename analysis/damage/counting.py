"""Rainflow counting by ASTM E1049, exact and unbinned."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis import arrays
from analysis.results import Floats
from config import InputError

if TYPE_CHECKING:
    import pandas as pd

Indices = NDArray[np.int64]

# Small enough for the processor's cache.
_PIECE = 100_000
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
        self._numbers: Indices = np.arange(len(self.reversals))

    def feed(self, piece: ArrayLike) -> Counted:
        """The cycles and half cycles that this piece closes."""
        signal = arrays.finite("signal", piece)
        if signal.ndim != 1:
            raise InputError("signal must be one column of numbers.")
        found: list[Counted] = []
        for at in range(0, len(signal), _PIECE):
            self._extend(signal[at : at + _PIECE])
            found += self._close()
        return joined(found)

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
        points = points.compress(turns)
        settled = min(len(self.reversals), kept + 1)
        numbers = (self._numbers[-1] if settled else 0) + np.arange(len(points) - (settled - kept))
        self._numbers = np.concatenate([self._numbers[:settled], numbers + (len(self.reversals) == 1)])
        self.reversals = np.concatenate([self.reversals[:kept], points])

    def _close(self) -> Iterator[Counted]:
        """A range closes when it is under the one before and not over the one after."""
        points, numbers = self.reversals, self._numbers
        while len(points) >= 4:
            ranges = np.abs(points[1:] - points[:-1])
            falls = ranges[1:] < ranges[:-1]
            if not len(closing := np.flatnonzero(falls[:-1] > falls[1:]) + 1):
                break
            if len(closing) < _LEAST_YIELD * len(points) or len(points) < _FEW:
                closing, partners = _closing_by_stack(points)
            else:
                partners = closing + 1
            yield Counted(numbers[closing], points[closing], points[partners], np.ones(len(closing)))
            stays = np.ones(len(points), bool)
            stays[closing] = stays[partners] = False
            points, numbers = points.compress(stays), numbers.compress(stays)
        self.reversals, self._numbers = points, numbers
        # The ranges before the greatest each hold the starting point in turn, and can never close.
        ranges = np.abs(np.diff(points))
        if passed := len(ranges) and len(ranges) - 1 - int(ranges[::-1].argmax()):
            yield self._halves(passed)
            self.reversals, self._numbers = points[passed:], numbers[passed:]

    def _halves(self, count: int) -> Counted:
        count = max(count, 0)
        return Counted(
            self._numbers[:count], self.reversals[:count], self.reversals[1 : count + 1], np.full(count, 0.5)
        )


def _closing_by_stack(points: Floats) -> tuple[Indices, Indices]:
    """In one sweep, for signals on which each pass would close only a few cycles."""
    values: list[float] = points.tolist()
    stack: list[int] = []
    closed: list[int] = []
    for at, value in enumerate(values):
        while len(stack) >= 3:
            last, before = values[stack[-1]], values[stack[-2]]
            if not abs(before - values[stack[-3]]) > abs(last - before) <= abs(value - last):
                break
            closed += stack[-2:]
            del stack[-2:]
        stack.append(at)
    return np.array(closed[::2], np.int64), np.array(closed[1::2], np.int64)


def joined(parts: list[Counted]) -> Counted:
    first = np.concatenate([np.empty(0, np.int64), *(part.first for part in parts)])
    rest = (
        np.concatenate([np.empty(0), *(getattr(part, name) for part in parts)])
        for name in ("start", "end", "count")
    )
    return Counted(first, *rest)


def rainflow(signal: ArrayLike | Iterable[ArrayLike]) -> "pd.DataFrame":
    """A row of `range`, `mean` and `count` (1 or 0.5) for each cycle, in the order in which they begin.

    The signal may also be a list or an iterator of its pieces.
    """
    import pandas as pd

    counter = RainflowCounter()
    is_pieces = isinstance(signal, Iterator) or (
        isinstance(signal, list | tuple) and signal and np.ndim(signal[0])
    )
    pieces: Iterable[ArrayLike] = signal if is_pieces else [signal]  # type: ignore[assignment,list-item]
    cycles = joined([*map(counter.feed, pieces), counter.residue()])
    places = np.full(cycles.first.max(initial=-1) + 1, -1)
    places[cycles.first] = np.arange(len(cycles.first))
    order = places[places >= 0]
    return pd.DataFrame(
        {name: getattr(cycles, name)[order] for name in ("range", "mean", "count")}, copy=False
    )
