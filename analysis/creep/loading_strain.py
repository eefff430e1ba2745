"""The strain of loading, for records that do not state it.

A first row of zero was read either before the load, or after it on a gauge that was then set to zero.
Tracing the curve back to time 0 tells which.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.creep.power_of_time import fit_power_of_time, start_that_follows_a_power, tangents
from analysis.creep.regression import fit_linear
from analysis.results import FitError
from config.arrays import Floats

# An estimate is sure at so many standard errors; one specimen overrules the others only at the second.
_SURE, _SURE_ALONE = 3.0, 6.0
# As shares of the first reading: a strain of loading too small to matter, and an error too large to
# call it nil.
_NEGLIGIBLE = 0.03
_TOO_UNSURE = 0.1
# A first reading of so many times the next decade's creep holds more than creep.
_JUMP = 2.0


@dataclass(frozen=True)
class TracedStart:
    """The strain at time 0, found by extrapolating a creep curve back.

    Attributes:
        first: The curve's first point after loading, in mm/mm.
        share: The strain at time 0, as a share of `first`.
        error: The standard error of `share`.
    """

    first: float
    share: float
    error: float


def trace_back(time: Floats, rise: Floats, noise: float) -> TracedStart | None:
    """Extrapolate a creep curve back to time 0.

    Args:
        time: Hours since loading, above 0 and in equal steps of log time.
        rise: The strain then, less the reading at time 0 if there is one.
        noise: The standard deviation of one reading of strain.

    Returns:
        The start, or None if the points cannot be traced back.
    """
    if len(time) < 2 or rise[0] <= _SURE * noise:
        return None
    first = float(rise[0])
    count = start_that_follows_a_power(time, rise)
    try:
        found = fit_power_of_time("", time[:count], rise[:count], np.ones((count, 1)))
    except FitError:
        return _trace_back_a_logarithm(time, rise)
    line = fit_linear(tangents(time[:count], found.n)[:-1], rise[:count])
    error = float(line.unit_errors[0]) * max(line.scatter, noise)
    offset = float(found.offsets[0])
    is_lost = count < len(time) and (offset < 0 or error > _TOO_UNSURE * first)
    if is_lost or offset < -_SURE * error:
        return _trace_back_a_logarithm(time, rise)
    return TracedStart(first, min(offset / first, 1.0), error / first)


def _trace_back_a_logarithm(time: Floats, rise: Floats) -> TracedStart | None:
    """Trace back by one decade only: a curve that slows more than any power has no start."""
    decades = np.log10(time / time[0])
    span = min(float(decades[-1]), 1.0)
    in_a_decade = float(np.interp(span, decades, rise) - rise[0]) / span
    if in_a_decade <= 0 or rise[0] < _JUMP * in_a_decade:
        return None
    share = in_a_decade / float(rise[0])
    return TracedStart(float(rise[0]), 1 - share, share / 2)


def loading_strains(starts: Sequence[TracedStart | None]) -> list[float]:
    """Return each specimen's strain of loading in mm/mm, or 0 where its readings hold none.

    A campaign's gauges are set to zero in one way, so the `starts` of its specimens are judged together.
    """
    traced = [start for start in starts if start]
    if not traced:
        return [0.0] * len(starts)
    weights = np.array([start.error**-2 for start in traced])
    share = float(np.average([start.share for start in traced], weights=weights))
    error = float(weights.sum() ** -0.5)
    is_in_all = share > _NEGLIGIBLE and (share > _SURE * error or error > _TOO_UNSURE)
    strains = []
    for start in starts:
        if start and start.share > _NEGLIGIBLE and (is_in_all or start.share > _SURE_ALONE * start.error):
            strains.append(start.share * start.first)
        else:
            strains.append(0.0)
    return strains
