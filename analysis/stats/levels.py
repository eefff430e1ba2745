"""Telling the settings of a campaign from the values measured at them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.results import three_digits
from config.arrays import Floats

# Measured values of one setting differ a little; those within this ratio are one level.
SAME_LEVEL = 1.05


def varies(values: Floats) -> bool:
    """Whether positive values span more than one level."""
    return bool(len(values) and values.max() / values.min() > SAME_LEVEL)


_MOST_LEVELS = 6


def levels(values: Floats) -> list[float]:
    """Find the settings at which positive values were measured, in rising order and to three digits.

    If there are more than six, or the values do not fall into groups, four that span them are given.
    """
    ordered = np.sort(values)
    groups = np.split(ordered, np.flatnonzero(ordered[1:] / ordered[:-1] > SAME_LEVEL) + 1)
    found = np.array([np.median(group) for group in groups])
    if len(found) > _MOST_LEVELS or any(group[-1] / group[0] > SAME_LEVEL**2 for group in groups):
        found = np.geomspace(ordered[0], ordered[-1], _MOST_LEVELS - 2)
    return [three_digits(level) for level in found]


def nearest_level(values: Floats) -> NDArray[np.intp]:
    """Give each positive value's index in `levels(values)`: that of the nearest on a log scale."""
    return np.asarray(np.abs(np.log(values[:, None] / np.array(levels(values)))).argmin(axis=1))


_SAME_TEMPERATURE = 2.0  # °C


def by_temperature(temperatures: Sequence[float]) -> list[list[int]]:
    """Group the indices of temperatures in °C, coolest first. A group spans 2 °C at most."""
    groups: list[list[int]] = []
    for at in sorted(range(len(temperatures)), key=temperatures.__getitem__):
        if not groups or temperatures[at] - temperatures[groups[-1][0]] > _SAME_TEMPERATURE:
            groups.append([])
        groups[-1].append(at)
    return groups


def held_value(loads: Floats) -> float:
    """Find the load that was held, from magnitudes that may include times at rest.

    It is the median of those that reach half of the 99th percentile.
    """
    return float(np.median(loads[loads >= np.quantile(loads, 0.99) / 2]))
