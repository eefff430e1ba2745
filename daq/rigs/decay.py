"""Leakage from the fall of pressure in a shut volume."""

from dataclasses import dataclass

import numpy as np

from daq.rigs.base import Series
from daq.rigs.steady import noise

_FEWEST_READINGS = 8
# The leak depends on the pressure, so one point may lose no more than this share of it.
_GREATEST_FALL = 0.1
_SAME_SLOPE = 0.05
# A fall of fewer standard errors is under the floor.
_SEEN = 10


@dataclass(frozen=True)
class Fall:
    """`rate` is the pressure lost per nanosecond, or with a `side` a bound on it."""

    start: int
    end: int
    rate: float
    side: int = 0


def slope(series: Series) -> tuple[float, float]:
    """Per nanosecond, and its standard error."""
    times, values = series[0] - series[0].mean(), series[1]
    return float(times @ values / (times @ times)), noise(values) / float(np.sqrt(times @ times))


def find_fall(gauge: Series, window_ns: int, longest_ns: int, least_rate: float) -> Fall | None:
    """Given the pressure since the volume was shut. None means "wait"."""
    times, values = gauge
    if len(times) < 2:
        return None
    lost = np.flatnonzero(values < (1 - _GREATEST_FALL) * values[0])
    if lost.size and lost[0] < _FEWEST_READINGS:
        rate = _GREATEST_FALL * values[0] / float(times[lost[0]] - times[0])
        return Fall(int(times[0]) - 1, int(times[0]), rate, 1)
    waited = int(times[-1] - times[0])
    # Gas that cools also loses pressure, but ever more slowly, so the early part is left behind.
    kept = (values <= values[-1] / (1 - _GREATEST_FALL)) & (times >= times[-1] - max(waited // 2, window_ns))
    if kept.sum() < _FEWEST_READINGS or (waited < window_ns and not lost.size):
        return None
    times, values = times[kept], values[kept]
    rate, error = slope((times, -values))
    if rate < max(_SEEN * error, least_rate):
        is_over = waited >= longest_ns or abs(rate) + 3 * error < least_rate
        floor = max(_SEEN * error, least_rate, -rate)
        return Fall(int(times[0]), int(times[-1]), floor, -1) if is_over and floor else None
    (early, early_error), (late, late_error) = (
        slope((times[half], -values[half])) for half in np.array_split(np.arange(len(times)), 2)
    )
    allowed = (_SAME_SLOPE + 1 - values[-1] / values[0]) * rate
    doubt = float(np.hypot(early_error, late_error))
    is_even = abs(early - late) <= allowed + 2 * doubt and (
        doubt <= allowed or waited >= longest_ns or lost.size
    )
    return Fall(int(times[0]), int(times[-1]), rate) if is_even else None
