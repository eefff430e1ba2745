"""Finding where a creep or relaxation record leaves its smooth curve, and whether its rate changed there.

The record is averaged in cells of about 1 % of the time since loading, so a step shows whether it took one
reading or a thousand. No law is assumed: only that the curve is smooth in log time.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.creep.record import Pieces
from analysis.stats.jumps import flicker, scatter_of_changes
from config.arrays import Floats

_CELLS_A_DECADE = 200
# Towards the record's end the cells shrink again, so that a late step still has cells after it.
_CELLS_A_DECADE_TO_THE_END = 10
# A change is clear at so many standard deviations, and two rates differ at so many.
_CLEAR, _DIFFERENT = 6, 4
# A step is at least so many times the growth that was due then, and this share of the whole curve's growth.
_SUDDEN, _LEAST_STEP = 2, 0.005
# In cells on either side: those that give the usual rate, and the usual scatter about it.
_RATE_CELLS, _SCATTER_CELLS = 5, 15
# Fewer calm cells than this do not part two steps, nor show the curve beside one.
_FEWEST_CALM = 3
# A cell that begins this long after the one before, in ln(time), follows a gap.
_GAP = 0.03
# A step in this last share of the time may be a rupture that the load has yet to show.
_VERY_END = 0.005
# The growth across a gap is known to this share.
_ACROSS_A_GAP = 0.25
# The curve is fitted this far on either side of a step, in ln(time), and over at least so many cells.
_REACH, _FEWEST_FITTED = 0.7, 8
# Rates or scales within this share are the same.
_SAME = 0.02


@dataclass(frozen=True)
class Step:
    """A place where the record left its curve. The readings between `start` and `end` are on neither side.

    Attributes:
        start: The last reading before it, in the record's hours.
        end: The first reading after it.
        before: The reading before it.
        size: How far the curve after it lies from the one before. It is 0 if the readings came back.
        size_error: Its standard error.
        rate_ratio: The rate after it over the rate before, or NaN if that cannot be told.
        ratio_error: The standard error of that ratio.
        is_in_gap: Whether readings are missing there.
        creeps_on: Whether any later reading is further on in the direction of creep.
        is_first: Whether too few readings precede it to show a curve.
        is_last: Whether too few follow it.
        is_backward: For a first or last step, whether it goes against the creep.
        follows_tertiary: For a last step, whether it is the end of creep that was speeding up.
    """

    start: float
    end: float
    before: float
    size: float
    size_error: float = 0.0
    rate_ratio: float = np.nan
    ratio_error: float = np.inf
    is_in_gap: bool = False
    creeps_on: bool = False
    is_first: bool = False
    is_last: bool = False
    is_backward: bool = False
    follows_tertiary: bool = False

    @property
    def scale(self) -> float:
        """The factor by which the gauge's scale would have changed, to give this step."""
        return 1 + self.size / self.before if self.before else np.inf

    def allows_ratio(self, ratio: float) -> bool:
        """Whether the rate may have changed by this factor."""
        return not abs(self.rate_ratio - ratio) > _DIFFERENT * self.ratio_error + _SAME

    @property
    def is_shift(self) -> bool:
        """Whether only the gauge's zero moved: the rate is the same, and no other scale would explain it."""
        is_rate_known = _DIFFERENT * self.ratio_error < 0.5
        may_be_scale = abs(self.scale - 1) > _SAME and self.allows_ratio(self.scale)
        return is_rate_known and self.allows_ratio(1) and not may_be_scale

    @property
    def is_new_scale(self) -> bool:
        """Whether the rate changed just as the reading did."""
        is_alike = abs(self.rate_ratio - self.scale) < abs(self.scale - 1) / 4
        return is_alike and not self.allows_ratio(1)

    @property
    def stops_the_creep(self) -> bool:
        """Whether the readings stand still or go back after it, as after a rupture or an unloading."""
        return not self.creeps_on and self.rate_ratio < 0.5 and not self.allows_ratio(1)


@dataclass(frozen=True)
class _Cells:
    """For each cell: its first and last time, its count of readings, and its mean ln(time) and value."""

    first: Floats
    last: Floats
    count: Floats
    log_time: Floats
    value: Floats
    # Of one reading: its standard deviation, and how far a coarse gauge may move by itself.
    noise: float
    flicker: float
    # The usual hours between two readings.
    interval: float


def find_steps(record: Pieces, origin: float, start: float, end: float) -> list[Step]:
    """Find the steps in a record, in the order of time.

    Args:
        record: The gauge's readings, without their spikes.
        origin: The moment of loading, in the record's hours.
        start: The readings after this time are searched. It is not before `origin`.
        end: And those up to this one.
    """
    cells = _cells(record, origin, start, end)
    if cells is None:
        return []
    least = max(_LEAST_STEP * abs(_growth(cells)), cells.flicker)
    sudden = _sudden_changes(cells, least)
    is_sudden = sudden != 0
    silences = cells.first[1:] - cells.last[:-1]
    is_gap = silences > 4 * cells.interval
    is_long_gap = is_gap & (silences > _GAP * (cells.last[:-1] - origin))
    spans = _spans(np.flatnonzero(is_sudden | is_long_gap))
    steps = []
    for before, after in spans:
        step = _measured(cells, spans, before, after, least, bool(is_gap[before:after].any()))
        seen = sudden[before:after][~is_gap[before:after]]
        net = float(seen.sum())
        is_fit_unsure = step.is_in_gap or _CLEAR * step.size_error > abs(net) / 2
        if not step.size and is_fit_unsure and abs(net) > np.abs(seen).max(initial=0) / 2:
            # The fit cannot tell, but the readings themselves did not come back.
            step = replace(step, size=net, rate_ratio=np.nan, ratio_error=np.inf)
        is_only_a_gap = not is_sudden[before:after].any()
        if not (is_only_a_gap and (step.is_first or step.is_last or not step.size)):
            steps.append(step)
    return steps


def _cells(record: Pieces, origin: float, start: float, end: float) -> _Cells | None:
    parts, samples = [], []
    for times, values in record():
        is_inside = (times > start) & (times <= end)
        times, values = times[is_inside], values[is_inside]
        if not len(times):
            continue
        to_the_end = np.log10(end - times + 1e-9 * (end - origin))
        keys = np.floor(_CELLS_A_DECADE * np.log10(times - origin) - _CELLS_A_DECADE_TO_THE_END * to_the_end)
        parts.append(
            _merged(np.array([keys, times, times, np.ones(len(times)), np.log(times - origin), values]))
        )
        samples.append(np.diff([times[-2000:], values[-2000:]]))
        if len(samples) > 100:
            samples = samples[::2]
    if not parts:
        return None
    _, first, last, count, log_times, totals = _merged(np.concatenate(parts, axis=1))
    intervals, changes = np.concatenate(samples, axis=1)
    if len(count) <= _SCATTER_CELLS + 1 or not len(changes):
        return None
    noise, interval = scatter_of_changes(changes) / 2**0.5, float(np.median(intervals))
    return _Cells(first, last, count, log_times / count, totals / count, noise, flicker(changes), interval)


def _merged(columns: Floats) -> Floats:
    """Join the columns with the same key. The rows are the key, the first and last time, and then sums."""
    starts = np.flatnonzero(np.diff(columns[0], prepend=-np.inf))
    lasts = np.append(starts[1:], columns.shape[1]) - 1
    return np.vstack([columns[:2, starts], columns[2, lasts], np.add.reduceat(columns[3:], starts, axis=1)])


def _running_median(values: Floats, reach: int) -> Floats:
    return np.asarray(np.median(sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1), axis=1))


def _growth(cells: _Cells) -> float:
    """How far the curve moves in all, without its few greatest changes."""
    changes = np.diff(cells.value)
    greatest = np.sort(np.abs(changes))[-_SCATTER_CELLS]
    return float(np.clip(changes, -greatest, greatest).sum())


def _speeds_up(cells: _Cells, last: int) -> bool:
    """Whether the tenth of the time up to this cell brought twice the growth of the middle tenth."""
    log_times = cells.log_time[last] + np.log([0.45, 0.55, 0.9, 1])
    middle, _, late = np.abs(np.diff(np.interp(log_times, cells.log_time, cells.value)))
    return bool(late > 2 * middle)


def _sudden_changes(cells: _Cells, least: float) -> Floats:
    """How far each change from a cell to the next is off the usual rate, or 0 where noise explains that."""
    changes, widths = np.diff(cells.value), np.diff(cells.log_time)
    rates = _running_median(changes / widths, _RATE_CELLS)
    off = changes - rates * widths
    noise = cells.noise * np.sqrt(1 / cells.count[1:] + 1 / cells.count[:-1])
    scatter = np.maximum(noise, 1.5 * _running_median(np.abs(off), _SCATTER_CELLS))
    # The rate is itself noisy, which tells where a cell is far from the one before.
    scatter *= np.maximum(widths / _running_median(widths, _RATE_CELLS) / 2, 1)
    limits = np.maximum(_CLEAR * scatter + _SUDDEN * np.abs(rates) * widths, least)
    return np.where(np.abs(off) > limits, off, 0.0)


def _spans(places: np.ndarray) -> list[tuple[int, int]]:
    """The cells before and after each group of changes. A neighbour may hold a little of the step."""
    groups = np.split(places, np.flatnonzero(np.diff(places) > _FEWEST_CALM + 2) + 1)
    return [(int(group[0]), int(group[-1]) + 1) for group in groups if len(group)]


def _measured(
    cells: _Cells, spans: list[tuple[int, int]], before: int, after: int, least: float, is_in_gap: bool
) -> Step:
    """Fit one smooth curve to both sides of a span, with an offset for it and for each other span nearby."""
    count, number = len(cells.value), spans.index((before, after))
    is_first = before < _FEWEST_CALM
    is_last = after >= count - _FEWEST_CALM or cells.log_time[-1] - cells.log_time[before] < _VERY_END
    level = float(cells.value[before])
    if is_first or is_last:
        step = Step(float(cells.last[before]), float(cells.first[after]), level, cells.value[after] - level)
        is_backward = step.size * _growth(cells) < 0
        return replace(
            step,
            is_first=is_first,
            is_last=is_last,
            is_backward=is_backward,
            follows_tertiary=not is_backward and _speeds_up(cells, before),
        )
    # A cell of several readings beside the span may hold the step's first or last few.
    before -= int(cells.count[before] > 1)
    after += int(cells.count[after] > 1)
    index, log_time = np.arange(count), cells.log_time
    is_near = (log_time > log_time[before] - _REACH) & (log_time < log_time[after] + _REACH)
    is_near |= (index > before - _FEWEST_FITTED) & (index < after + _FEWEST_FITTED)
    # Beyond another step the curve may be another one.
    is_near &= index > (spans[number - 1][1] if number else -1)
    is_near &= index < (spans[number + 1][0] if number + 1 < len(spans) else count)
    is_near &= (index <= before) | (index >= after)
    is_near[[before, after]] = True

    x = log_time[is_near] - (log_time[before] + log_time[after]) / 2
    is_after = (index[is_near] >= after).astype(float)
    terms = np.column_stack([is_after, x, np.ones(len(x)), x**2, x**3, x * is_after])
    plain, plain_errors = _fitted(cells, is_near, terms[:, :-1])
    kinked, errors = _fitted(cells, is_near, terms)
    size, rate = float(plain[0]), float(kinked[1])
    due = abs(plain[1]) * (log_time[after] - log_time[before])
    if abs(size) < max(least, _CLEAR * plain_errors[0], _ACROSS_A_GAP * due):
        size = 0.0
    if is_in_gap and _bridges_the_gap(cells, is_near, before, after):
        size = 0.0
    ratio, error = np.nan, np.inf
    if abs(rate) > _DIFFERENT * errors[1]:
        ratio, error = 1 + kinked[-1] / rate, errors[-1] / abs(rate)
    start, end = float(cells.last[before]), float(cells.first[after])
    gains = (cells.value[after:] - cells.value[after]) * np.sign(_growth(cells))
    creeps_on = bool(gains.max() > max(least, 2 * _CLEAR * cells.noise))
    return Step(
        start, end, level, size, float(plain_errors[0]), float(ratio), float(error), is_in_gap, creeps_on
    )


def _bridges_the_gap(cells: _Cells, is_near: np.ndarray, before: int, after: int) -> bool:
    """Whether a rate between those on its two sides gives the growth across it, as in the tertiary stage."""
    rates = []
    for side in (np.arange(before + 1)[-_SCATTER_CELLS:], np.arange(after, len(is_near))[:_SCATTER_CELLS]):
        rows = side[is_near[side]]
        x = cells.log_time[rows] - cells.log_time[before]
        (rate, _), (error, _) = _fitted(cells, rows, np.column_stack([x, np.ones(len(x))]))
        rates += [rate - error, rate + error]
    across = (cells.value[after] - cells.value[before]) / (cells.log_time[after] - cells.log_time[before])
    return bool(min(rates) <= across <= max(rates))


def _fitted(cells: _Cells, rows: np.ndarray, terms: Floats) -> tuple[Floats, Floats]:
    """The coefficients of these terms by least squares, and their standard errors."""
    weights = np.sqrt(cells.count[rows])
    design, values = terms * weights[:, None], cells.value[rows] * weights
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ values
    misfit = np.sqrt(np.sum((values - design @ coefficients) ** 2) / max(len(values) - terms.shape[1], 1))
    return coefficients, max(misfit, cells.noise) * np.linalg.norm(inverse, axis=1)
