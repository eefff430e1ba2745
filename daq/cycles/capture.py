"""From a stream's raw blocks to a row for each load cycle. docs/cycles.md has the method."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from config.arrays import Floats, Indices
from daq.cycles.corners import CornerGate
from daq.cycles.peaks import Peaks
from daq.cycles.reversals import NoiseGate, Pair, Reversals
from drivers import Block
from drivers.core.clock import SECOND

_NOISE_SAMPLES = 32
_PIECE = 4096


@dataclass(frozen=True)
class Cycles:
    """Cycles that follow one another. A row of `highs`, `lows` and `quality` has every channel."""

    times: Indices  # Of each cycle's second reversal.
    periods: Floats  # Seconds.
    highs: Floats
    lows: Floats
    quality: NDArray[np.uint8]
    # Whether the load was at rest, or unread, before the first.
    follows_break: bool


def stall_s(frequency: float) -> float:
    """How long a load must not reverse to count as at rest."""
    return max(1.0, 4 / frequency)


def longest_gap_ns(frequency: float, rate_hz: float) -> float:
    """Across a longer gap between two readings, a peak could have gone unseen."""
    return max(0.25 / frequency, 1.5 / rate_hz) * SECOND


class CycleCapture:
    def __init__(self, load_column: int, rate_hz: float, frequency: float, least_swing: float = 0.0) -> None:
        self._load, self._least_swing = load_column, least_swing
        self._stall = round(stall_s(frequency) * rate_hz)
        self._longest_gap = longest_gap_ns(frequency, rate_hz)
        self._frequency, self._rate_hz = frequency, rate_hz
        self._peaks = Peaks()
        self._last_time = 0
        self._lost_cause = 0
        self._restart()

    def _restart(self) -> None:
        self._noise, self._reversals = NoiseGate(), Reversals(self._stall)
        self._corners = CornerGate(self._frequency, self._rate_hz)
        self._pieces: list[Block] = []
        self._first_kept = 0
        self._unsearched: Floats = np.empty(0)
        # Where the last cycle ended, and when it crossed its mean.
        self._edge: int | None = None
        self._crossed_at = 0

    @property
    def is_cycling(self) -> bool:
        return self._edge is not None

    def feed(self, block: Block) -> list[Cycles]:
        block, found = self._without_lost_rows(block), []
        gaps = np.flatnonzero(np.diff(block.times, prepend=self._last_time) > self._longest_gap).tolist()
        for start, end in itertools.pairwise(sorted({*gaps, *range(0, len(block), _PIECE), len(block)})):
            if start in gaps:
                self._restart()
            found += self._take(block.rows(slice(start, end)))
            self._last_time = int(block.times[end - 1])
        return found

    def _without_lost_rows(self, block: Block) -> Block:
        """The next row inherits their cause, and so does its cycle."""
        is_read = np.isfinite(block.values[:, self._load])
        if is_read.all() and not self._lost_cause:
            return block
        causes = np.concatenate([[self._lost_cause], np.where(is_read, 0, block.quality[:, self._load])])
        self._lost_cause = int(causes[-1])
        quality = np.maximum(block.quality, causes[:-1, None].astype(np.uint8))
        return Block(block.names, block.times, block.values, quality).rows(is_read)

    def _take(self, piece: Block) -> list[Cycles]:
        self._pieces.append(piece)
        self._corners.add(piece.times, piece.values[:, self._load])
        loads = np.concatenate([self._unsearched, piece.values[:, self._load]], dtype=np.float64)
        if self._reversals.seen + len(loads) < _NOISE_SAMPLES:
            self._unsearched = loads
            return []
        self._unsearched = np.empty(0)
        gate = self._noise.update(loads)
        if gate > self._least_swing:
            gate = self._corners.lowered(gate)
        found = self._measure_runs(self._reversals.feed(loads, max(gate, self._least_swing)))
        needed_from = self._reversals.seen - 3 * self._stall if self._edge is None else self._edge - 1
        while self._first_kept + len(self._pieces[0]) <= needed_from:
            self._first_kept += len(self._pieces.pop(0))
        return found

    def _measure_runs(self, pairs: list[Pair]) -> list[Cycles]:
        found = []
        for is_rest, run in itertools.groupby(pairs, lambda pair: pair is None):
            if is_rest:
                self._edge = None
            else:
                found.append(self._measure(Block.join(self._pieces), np.array(list(run)) - self._first_kept))
        return found

    def _measure(self, kept: Block, pairs: Indices) -> Cycles:
        first, second = pairs.T
        values, half = kept.values.astype(np.float64), second - first
        # A cycle's window ends a little after its second reversal, so that it holds a lagging channel's too.
        start = first[0] - half[0] * 3 // 4 if self._edge is None else self._edge - self._first_kept
        ends = np.minimum(second + np.maximum(half // 4, 1) + 1, np.append(first[1:], len(kept)))
        edges = np.concatenate([[np.clip(start, 0, first[0])], ends])
        tops, bottoms = _greatest(values, edges), _greatest(-values, edges)
        load = values[:, self._load]
        is_falling = load[first] > load[second]
        tops[:, self._load], bottoms[:, self._load] = np.where(is_falling, [first, second], [second, first])

        step_ns = (kept.times[second] - kept.times[first]) / half
        crossings = kept.times[first] + np.rint(_to_crossing(load, first, second) * step_ns).astype(np.int64)
        periods = np.diff(crossings, prepend=self._crossed_at).astype(np.float64)
        if follows_break := self._edge is None:
            shifts = [_vertex(load, at[0]) for at in (first, second)]
            periods[0] = 2 * max(half[0] + shifts[1] - shifts[0], 1) * step_ns[0]
        self._edge, self._crossed_at = int(ends[-1]) + self._first_kept, int(crossings[-1])

        turn = np.minimum(2 * np.pi * step_ns / periods, np.pi / 2)[:, None]
        highs, lows = self._peaks.measure(values, tops, bottoms, turn, follows_break)
        quality = np.maximum.reduceat(kept.quality[: edges[-1]], edges[:-1])
        return Cycles(kept.times[second], periods / SECOND, highs, lows, quality, follows_break)


def _greatest(values: Floats, edges: Indices) -> Indices:
    """For each window and column, the row of its greatest value."""
    inside, starts = values[edges[0] : edges[-1]], edges[:-1] - edges[0]
    greatest = np.repeat(np.fmax.reduceat(inside, starts), np.diff(edges), axis=0)
    rows = np.arange(edges[0], edges[-1])[:, None]
    return np.asarray(np.maximum.reduceat(np.where(inside == greatest, rows, edges[0]), starts))


def _vertex(load: Floats, at: int) -> float:
    """How far from this sample the parabola through it and its neighbours turns."""
    before, top, after = load[np.clip([at - 1, at, at + 1], 0, len(load) - 1)]
    bend = 2 * top - before - after
    return float(np.clip((after - before) / (2 * bend), -0.5, 0.5)) if bend else 0.0


def _to_crossing(load: Floats, first: Indices, second: Indices) -> Floats:
    """Samples from each first reversal to the crossing of the cycle's mean, which noise shifts least."""
    middle, sign = (load[first] + load[second]) / 2, np.sign(load[first] - load[second])
    lengths = second - first
    starts = np.cumsum(lengths) - lengths
    rows = np.arange(lengths.sum()) + np.repeat(first - starts, lengths)
    is_before = (load[rows] - np.repeat(middle, lengths)) * np.repeat(sign, lengths) > 0
    whole = np.add.reduceat(is_before.astype(np.int64), starts) - 1
    above, below = (load[first + whole] - middle) * sign, (middle - load[first + whole + 1]) * sign
    return np.asarray(whole + np.clip(above / np.maximum(above + below, 1e-300), 0, 1))
