"""A record's least creep rate, and the stage of creep in which it ended. No law is assumed."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from analysis.creep.noise import reading_noise, rounding_error
from config.arrays import Floats

Stage = Literal["primary", "steady", "tertiary"]

# A dense record is first averaged in so many equal steps of time.
_STEPS = 200
# The chord spans the first of these shares of the record with which its error is small enough.
_SPANS = (0.1, 0.2, 0.35, 0.5)
_GOOD_ERROR = 0.05
# Two rates differ if they lie so many standard errors apart.
_SURE = 4.0
# Tertiary creep is so much faster than the least rate, and adds at least this share to the creep.
_SPEED_UP = 1.15
_LEAST_EXCESS = 0.01
# The rate is steady if it fell by less than 15 % as the time doubled.
_STEADY_SLOPE = math.log2(0.85)


@dataclass(frozen=True)
class LeastRate:
    """A record's least creep rate.

    Attributes:
        rate: In 1/h.
        time: The middle of the chord that gave it, in hours since loading.
        stage: The stage of creep in which the record ended. In "primary" it was still slowing, so its rate is
            only an upper bound.
    """

    rate: float
    time: float
    stage: Stage


@dataclass(frozen=True)
class _Chords:
    """Chords of a creep curve: their slopes and standard errors (1/h), middles and lengths (h)."""

    rates: Floats
    errors: Floats
    middles: Floats
    lengths: Floats


def least_rate(
    time: Floats, creep: Floats, noise: float, stretch: NDArray[np.intp] | None = None
) -> LeastRate | None:
    """Find the least slope of a chord over a tenth of the record, or over more if it is noisy.

    Args:
        time: Hours since loading, in rising order.
        creep: The strain at each time, in mm/mm.
        noise: The standard deviation of one reading.
        stretch: For each reading, how many temperature excursions came before. No chord spans an excursion.

    Returns:
        The least rate, or None if noise hides it.
    """
    if stretch is None:
        stretch = np.zeros(len(time), np.intp)
    step = np.ceil(time / time[-1] * _STEPS).astype(np.intp) + stretch * (_STEPS + 1)
    counts = np.bincount(step)
    is_filled = counts > 0
    counts = counts[is_filled]
    mean_times, means, stretches = (
        np.bincount(step, values)[is_filled] / counts for values in (time, creep, stretch)
    )
    # Noise averages out, but neither rounding nor drift does. Drift shows in the means' own scatter.
    errors = np.maximum(noise / np.sqrt(counts), rounding_error(creep))
    if counts.max() > 2:
        errors = np.maximum(errors, reading_noise(mean_times, means))

    chords = None
    for span in _SPANS:
        longer = _chords(mean_times, means, errors, stretches, span * time[-1])
        if len(longer.rates):
            chords = longer
            slowest = int(np.argmin(chords.rates))
            if chords.errors[slowest] <= _GOOD_ERROR * chords.rates[slowest]:
                break
    if chords is None or chords.rates[slowest] <= chords.errors[slowest]:
        return None
    stage = _stage(chords, slowest, float(means[-1] - means[0]))
    return LeastRate(float(chords.rates[slowest]), float(chords.middles[slowest]), stage)


def _chords(time: Floats, creep: Floats, errors: Floats, stretches: Floats, span: float) -> _Chords:
    """Draw a chord to each point from the last one that lies at least `span` hours before it."""
    starts = np.searchsorted(time, time - span * (1 - 1e-9), side="right") - 1
    ends = np.flatnonzero((starts >= 0) & (stretches[starts] == stretches))
    starts = starts[ends]
    lengths = time[ends] - time[starts]
    return _Chords(
        rates=(creep[ends] - creep[starts]) / lengths,
        errors=np.hypot(errors[ends], errors[starts]) / lengths,
        middles=(time[ends] + time[starts]) / 2,
        lengths=lengths,
    )


def _stage(chords: _Chords, slowest: int, whole_creep: float) -> Stage:
    """Tell the stage in which the record ended. `slowest` is the index of the least rate's chord."""
    rates, errors, middles = chords.rates, chords.errors, chords.middles
    least = rates[slowest]
    later = slice(slowest, None)
    # The creep beyond that at the least rate: up to the last chord's middle, and over its second half.
    excess = np.trapezoid(rates[later] - least, middles[later])
    excess += (rates[-1] - least) * chords.lengths[-1] / 2
    # A jolt or a wave speeds a record up for a while only, so it is the last chord that must be faster.
    is_faster = rates[-1] > _SPEED_UP * least + _SURE * np.hypot(errors[-1], errors[slowest])
    if is_faster and excess > _LEAST_EXCESS * whole_creep:
        return "tertiary"
    earlier = max(int(np.searchsorted(middles, middles[-1] / 2, side="right")) - 1, 0)
    if earlier == len(rates) - 1:
        return "primary"
    is_steady = rates[-1] >= rates[earlier] * (middles[-1] / middles[earlier]) ** _STEADY_SLOPE
    return "steady" if is_steady else "primary"
