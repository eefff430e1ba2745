"""Whether a specimen ran at one amplitude, and at which. docs/cycles.md has the thresholds."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from config.arrays import Floats
from daq.rigs.base import Series

# Amplitudes are compared by their logarithms, so a difference of 0.01 is about 1 %.
_MOST_SAMPLED = 100_000
_BIN = 0.002
_SMOOTHED_CYCLES = 21
# So small a share of the cycles, at either extreme, may be at any level.
_STRAY_SHARE = 0.05
# The others span this much in a steady drift of 10 %.
_MOST_SPREAD = 0.09
# Scatter from one cycle to the next is noise up to this standard deviation. 90 % of it span so many of those.
_MOST_NOISE, _NOISE_SPREAD = 0.04, 3.3
# A ramp ends this near to the level, and reaches at least this far under it.
_NEAR_LEVEL, _RAMP_DEPTH = 0.03, 0.1
# A ramp may take the first share of any test, or the second if that is no more than so many cycles.
_RAMP_SHARE, _SHORT_RAMP_SHARE, _SHORT_RAMP_CYCLES = 0.15, 0.35, 3000
# A load is held, and so is no ramp, if so many cycles lie this near to one another.
_HELD_CYCLES, _HELD_WITHIN = 25, 0.015
# A load is raised in steps, but does not fall in them. So fewer cycles make a level at the very end.
_HELD_CYCLES_AT_END = 10
# An overload is so far over the level, and so many standard deviations of the noise.
_OVERLOAD, _OVERLOAD_NOISES = 0.1, 5
# So few may be spikes of the signal.
_FEW_CYCLES = 5
# Overloads matter from this share of the damage, on an S-N curve with a slope that is usual for metals.
_REAL_DAMAGE, _SLOPE = 0.1, 8
_MOST_LEVELS, _LEAST_LEVEL_SHARE = 8, 0.02


@dataclass(frozen=True)
class Level:
    amplitude: float
    # Of the cycles.
    share: float


@dataclass(frozen=True)
class Overloads:
    count: int
    # Of the cycles, and of the damage.
    share: float
    damage: float
    greatest: float

    @property
    def may_be_spikes(self) -> bool:
        return self.count <= _FEW_CYCLES


@dataclass(frozen=True)
class AppliedLoad:
    """In the unit of the amplitudes that it was found from."""

    # Ramps are left out of it.
    median: float
    # Nine cycles in ten lie between these.
    low: float
    high: float
    # Whether those are too far apart for one level.
    is_spread: bool
    # If so: the levels of its blocks in rising order, or none if the amplitudes fall into no groups.
    levels: list[Level] = field(default_factory=list)
    # Only if they do a real share of the damage.
    overloads: Overloads | None = None

    @property
    def varies(self) -> bool:
        return self.is_spread or (self.overloads is not None and not self.overloads.may_be_spikes)


class _Tally:
    """A record of any length in bounded memory: a histogram of all its cycles, and a sample in order."""

    def __init__(self, stop_ns: float) -> None:
        self._stop_ns = stop_ns
        # At random, since every nth cycle could fall in step with a programme of blocks.
        self._random = np.random.default_rng(0)
        self._sampled_share = 1.0
        self._last_time, self._last_log, self._stops = 0, np.nan, 0
        self.count = 0
        self.histogram: dict[int, int] = {}
        # The columns: a lot for the thinning, the logarithm, its step from the cycle before, stops so far.
        self._rows: list[Floats] = []
        self._sampled = 0

    def add(self, times: NDArray[np.int64], amplitudes: Floats) -> None:
        logs = np.log(amplitudes)
        bins, counts = np.unique(np.rint(logs / _BIN).astype(np.int64), return_counts=True)
        for at, count in zip(bins.tolist(), counts.tolist(), strict=True):
            self.histogram[at] = self.histogram.get(at, 0) + count
        stops = self._stops + np.cumsum(np.diff(times, prepend=self._last_time) > self._stop_ns)
        steps = np.diff(logs, prepend=self._last_log)
        self._last_time, self._last_log, self._stops = int(times[-1]), logs[-1], int(stops[-1])
        self.count += len(logs)
        rows = np.column_stack([self._random.random(len(logs)), logs, steps, stops])
        self._keep(rows)
        while self._sampled > _MOST_SAMPLED:
            rows = np.concatenate(self._rows)
            self._rows, self._sampled = [], 0
            self._sampled_share /= 2
            self._keep(rows)

    def _keep(self, rows: Floats) -> None:
        kept = rows[rows[:, 0] < self._sampled_share]
        if len(kept):
            self._rows.append(kept)
            self._sampled += len(kept)

    def sample(self) -> tuple[Floats, Floats, Floats]:
        """The logarithms, their steps from the cycle before, and the number of stops before each."""
        rows = np.concatenate(self._rows)
        return rows[:, 1], rows[:, 2], rows[:, 3]


def applied_load(amplitudes: Iterable[Series], stop_ns: float) -> AppliedLoad | None:
    """Sum up a test's amplitudes.

    Args:
        amplitudes: The time and the amplitude of each cycle, in pieces.
        stop_ns: The machine has stopped between two cycles that are further apart.

    Returns:
        None if there are no cycles.
    """
    tally = _Tally(stop_ns)
    for times, values in amplitudes:
        is_cycle = np.isfinite(values) & (values > 0)
        if is_cycle.any():
            tally.add(times[is_cycle], values[is_cycle])
    if not tally.count:
        return None
    logs, steps, stops = tally.sample()
    is_kept = ~_in_ramps(logs, stops, tally.count)
    logs, steps = logs[is_kept], steps[is_kept]
    noise = min(_noise(steps), _MOST_NOISE)
    median = float(np.median(logs))
    low, high = _bulk(logs)
    smooth_low, smooth_high = _bulk(_smoothed(logs))
    # Smoothing shows a small drift under noise, but hides short blocks and random amplitudes.
    spread = max(smooth_high - smooth_low, high - low - _NOISE_SPREAD * noise)
    is_spread = spread > _MOST_SPREAD and len(logs) > 2 * _FEW_CYCLES
    return AppliedLoad(
        median=float(np.exp(median)),
        low=float(np.exp(low)),
        high=float(np.exp(high)),
        is_spread=is_spread,
        levels=_levels(logs, steps) if is_spread else [],
        overloads=_overloads(tally, median, noise),
    )


def _noise(steps: Floats) -> float:
    """The standard deviation of an amplitude, from the steps between neighbours. Blocks add nothing to it."""
    steps = steps[np.isfinite(steps)]
    # For normal noise, the median step is 0.954 standard deviations.
    return float(np.median(np.abs(steps))) / 0.954 if len(steps) else 0.0


def _bulk(logs: Floats) -> tuple[float, float]:
    """The least and the greatest, without the stray ones."""
    ordered = np.sort(logs)
    strays = min(max(int(_STRAY_SHARE * len(logs)), _FEW_CYCLES), (len(logs) - 1) // 2)
    return float(ordered[strays]), float(ordered[-1 - strays])


def _smoothed(logs: Floats) -> Floats:
    padded = np.pad(logs, _SMOOTHED_CYCLES // 2, mode="reflect")
    return np.asarray(np.median(sliding_window_view(padded, _SMOOTHED_CYCLES), axis=1))


def _in_ramps(logs: Floats, stops: Floats, cycles: int) -> NDArray[np.bool_]:
    """Which of a sample of so many cycles ran while the load was raised or fell, next to a stop or an end."""
    level, smooth = np.median(logs), _smoothed(logs)
    is_low = np.minimum(logs, smooth) < level - _NEAR_LEVEL
    starts, ends = np.flatnonzero(np.diff(is_low, prepend=False, append=False)).reshape(-1, 2).T
    # The two ends of the record count as stops.
    stops = np.concatenate([[-1], stops, [np.inf]])
    is_at_stop = stops[starts] != stops[ends + 1]
    longest = len(logs) * max(_RAMP_SHARE, min(_SHORT_RAMP_SHARE, _SHORT_RAMP_CYCLES / cycles))
    in_ramp = np.zeros(len(logs), bool)
    for start, end in zip(starts[is_at_stop], ends[is_at_stop], strict=True):
        # Noise must not make a ramp of the low end of a drift.
        lowest = (smooth if end - start > _SMOOTHED_CYCLES else logs)[start:end].min()
        in_ramp[start:end] = end - start <= longest and lowest < level - _RAMP_DEPTH
    # A block at a lower level may lie next to a stop too.
    deep = np.flatnonzero(in_ramp & (smooth < level - _MOST_SPREAD))
    last_fall = starts[-1] if is_low[-1] else len(logs)
    fewest = np.where(deep >= last_fall, _HELD_CYCLES_AT_END, _HELD_CYCLES)
    is_held = _neighbours(smooth[deep], _HELD_WITHIN) > np.maximum(fewest, _STRAY_SHARE * len(logs))
    in_ramp[deep[is_held]] = False
    if in_ramp.all():
        return ~in_ramp
    return in_ramp


def _neighbours(values: Floats, within: float) -> NDArray[np.intp]:
    """For each value, how many lie this near to it."""
    ordered = np.sort(values)
    return np.searchsorted(ordered, values + within, "right") - np.searchsorted(ordered, values - within)


def _levels(logs: Floats, steps: Floats) -> list[Level]:
    """The tight groups, if nearly all cycles are in them."""
    noise = _noise(steps)
    # Where the amplitude itself changes with every cycle, the steps tell nothing of the noise.
    is_noise = noise <= _MOST_NOISE
    within = max(_NEAR_LEVEL, 4 * noise) if is_noise else _NEAR_LEVEL
    found: list[Level] = []
    left = logs
    while len(left) and len(found) < _MOST_LEVELS:
        is_near = np.abs(left - left[_neighbours(left, within / 2).argmax()]) <= within
        lower, middle, upper = np.quantile(left[is_near], [0.25, 0.5, 0.75])
        # A slice of a drift or of random amplitudes is wider than its noise explains.
        widest = _HELD_WITHIN + (1.5 * _noise(steps[is_near]) if is_noise else 0.0)
        share = int(is_near.sum()) / len(logs)
        if share < _LEAST_LEVEL_SHARE or upper - lower > widest:
            break
        found.append(Level(float(np.exp(middle)), share))
        left, steps = left[~is_near], steps[~is_near]
    if len(found) < 2 or sum(level.share for level in found) < 1 - 2 * _STRAY_SHARE:
        return []
    return sorted(found, key=lambda level: level.amplitude)


def _overloads(tally: _Tally, median: float, noise: float) -> Overloads | None:
    """From the histogram, since the sample may hold none of them."""
    above = np.array(list(tally.histogram)) * _BIN - median
    counts = np.array(list(tally.histogram.values()))
    is_over = above > max(_OVERLOAD, _OVERLOAD_NOISES * noise)
    damages = counts * np.exp(np.minimum(_SLOPE * above, 100))
    count, damage = int(counts[is_over].sum()), float(damages[is_over].sum())
    # They would have done some damage at the level too.
    if damage - count < _REAL_DAMAGE * damages.sum():
        return None
    greatest = float(np.exp(median + above.max()))
    return Overloads(count, count / tally.count, damage / float(damages.sum()), greatest)
