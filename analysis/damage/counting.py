"""Rainflow counting by ASTM E1049, exact and unbinned."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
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
        self._numbers: Indices = np.arange(len(self.reversals))

    def feed(self, piece: ArrayLike) -> Counted:
        """The cycles and half cycles that this piece closes."""
        return joined(list(self.parts(piece)))

    def parts(self, piece: ArrayLike) -> Iterator[Counted]:
        """The same in small parts, each in the order in which its cycles begin."""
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
        points = points.compress(turns)
        settled = min(len(self.reversals), kept + 1)
        numbers = (self._numbers[-1] if settled else 0) + np.arange(len(points) - (settled - kept))
        self._numbers = np.concatenate([self._numbers[:settled], numbers + (len(self.reversals) == 1)])
        self.reversals = np.concatenate([self.reversals[:kept], points])

    def _close(self) -> Iterator[Counted]:
        """A range closes when it is under the one before and not over the one after."""
        points, places = self.reversals, np.arange(len(self.reversals))
        ends = np.full(len(points), np.nan)
        while len(points) >= 4:
            ranges = points[1:] - points[:-1]
            np.abs(ranges, out=ranges)
            falls = ranges[1:] < ranges[:-1]
            closes = falls[:-1] > falls[1:]
            if not len(closing := closes.nonzero()[0]):
                break
            stays = np.ones(len(points), bool)
            if len(closing) < _LEAST_YIELD * len(points) or len(points) < _FEW:
                closing, partners = _closing_by_stack(points)
                ends[places[closing]] = points[partners]
                stays[closing] = stays[partners] = False
            else:
                ends[places[1:].take(closing)] = points[2:].take(closing)
                np.logical_not(closes, out=stays[1:-2])
                stays[2:-1] &= ~closes
            kept = stays.nonzero()[0]
            points, places = points.take(kept), places.take(kept)
        first = (~np.isnan(ends)).nonzero()[0]
        whole = np.broadcast_to(1.0, len(first))
        yield Counted(self._numbers.take(first), self.reversals.take(first), ends.take(first), whole)
        numbers = self._numbers[places]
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
    parts = chain.from_iterable(map(counter.parts, pieces))
    return pd.DataFrame(_in_order(parts, counter).T, columns=["range", "mean", "count"], copy=False)


def _in_order(parts: Iterable[Counted], counter: RainflowCounter) -> Floats:
    """Few cycles close later than others that began after them, and only those few are sorted."""
    timely, late, latest = [], [], -1
    for part in parts:
        at = int(part.first.searchsorted(latest))
        late.append(part[:at])
        if at < len(part.first):
            timely.append(part[at:])
            latest = int(part.first[-1])
    rest = joined([*late, counter.residue()])
    rest = rest[rest.first.argsort()]
    table = np.empty((3, sum(len(part.first) for part in (*timely, rest))))
    done = 0
    for part in timely:
        before = int(rest.first.searchsorted(part.first[-1]))
        places, own = part.first.searchsorted(rest.first[:before]), rest[:before]
        for row, name in zip(table, ("range", "mean", "count"), strict=True):
            row[done : done + len(part.first) + before] = np.insert(
                getattr(part, name), places, getattr(own, name)
            )
        done, rest = done + len(part.first) + before, rest[before:]
    table[:, done:] = rest.range, rest.mean, rest.count
    return table
