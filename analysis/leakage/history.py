"""What each gasket had been through before each point, if the rows are in the order of the test."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.leakage.points import Points
from analysis.stats.levels import SAME_LEVEL
from config.arrays import Floats

# A new gasket's leak falls as q rises about as much as the last one's did, and a reloaded one's far less.
# These shares of that fall make it a new one: where rows name no gasket, and where they name the same.
_FRESH_UNNAMED, _FRESH_NAMED = 0.7, 0.9


@dataclass(frozen=True)
class History:
    """For each row, the number of its gasket, and of its series: one gasket at one pressure."""

    gasket: NDArray[np.intp]
    series: NDArray[np.intp]
    # Counts the gaskets that follow one another under one name or none, from 0.
    run: NDArray[np.intp]


def history_of(points: Points) -> History:
    """Work out each row's gasket, from its name, batch and width, and from fresh starts of the curve."""
    labels: list[np.ndarray] = [column for column in (points.specimen, points.batch) if column is not None]
    if points.b is not None:
        labels.append(setting_numbers(points.b))
    named = _numbered(np.zeros(len(points)), *labels)
    pressure = setting_numbers(points.p)
    fresh = _FRESH_UNNAMED if points.specimen is None else _FRESH_NAMED
    run = np.zeros(len(points), np.intp)
    is_usable = points.side == 0
    if points.unloading is not None:
        is_usable &= ~points.unloading
    for rows in groups_of(_numbered(named, pressure)):
        run[rows] = _runs(points.q[rows], np.log(points.leak[rows]), is_usable[rows], fresh)
    return History(_numbered(named, run), _numbered(named, run, pressure), run)


def highest_so_far(q: Floats, groups: NDArray[np.intp]) -> Floats:
    """Return for each row the highest stress of its group, up to and including that row."""
    return np.array(pd.Series(q).groupby(groups).cummax(), float)


def is_below(q: Floats, peak: Floats | float) -> NDArray[np.bool_]:
    """Mark the stresses that are below the peak by more than the values at one setting differ."""
    return q * SAME_LEVEL < peak


def setting_numbers(values: Floats) -> NDArray[np.intp]:
    """Number the settings from 0 upwards, and return the number of each positive measured value."""
    numbers = np.zeros(len(values), np.intp)
    number = -1
    lowest = 0.0  # Of the current setting.
    for row in np.argsort(values):
        if values[row] > SAME_LEVEL * lowest:
            number += 1
            lowest = values[row]
        numbers[row] = number
    return numbers


def groups_of(numbers: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Return the row indices of each group, with the groups in the order of their first rows."""
    return [np.flatnonzero(numbers == number) for number in pd.unique(numbers)]


def _numbered(*labels: np.ndarray) -> NDArray[np.intp]:
    """Give each combination of labels a number, and return that of each row."""
    return np.asarray(pd.MultiIndex.from_arrays(labels).factorize()[0], np.intp)


def _runs(q: Floats, log_leak: Floats, is_usable: NDArray[np.bool_], fresh: float) -> NDArray[np.intp]:
    """Count for each row at one pressure how often q has risen anew with an unused gasket's leak.

    Only usable rows are evidence: those that were measured, and are not known to be unloading.
    """
    runs = np.zeros(len(q), np.intp)
    loaded = [0]  # The rows at which the current gasket reached a new peak.
    for index in range(1, len(q)):
        peak = q[loaded[-1]]
        if q[index] > peak:
            loaded.append(index)
        elif q[index] * SAME_LEVEL < peak:
            first = [row for row in loaded if is_usable[row]]
            again = [row for row in _rise_from(index, q, SAME_LEVEL * peak) if is_usable[row]]
            if _share_of_fall(q, log_leak, first, again) >= fresh:
                runs[index:] += 1
                loaded = [index]
    return runs


def _rise_from(start: int, q: Floats, highest: float) -> list[int]:
    """Return the rows from `start` on in which q keeps rising, up to `highest`."""
    rows = [start]
    while rows[-1] + 1 < len(q) and SAME_LEVEL * q[rows[-1]] < q[rows[-1] + 1] <= highest:
        rows.append(rows[-1] + 1)
    return rows


def _share_of_fall(q: Floats, log_leak: Floats, first: list[int], again: list[int]) -> float:
    """Return the slope of the rows `again` over that of `first` at the same stresses; 0 if unknown."""
    if len(first) < 2 or len(again) < 2:
        return 0.0
    ends = [again[0], again[-1]]
    shared = np.log(q[ends].clip(q[first[0]], q[first[-1]]))
    fall = np.diff(np.interp(shared, np.log(q[first]), log_leak[first]))[0]
    if fall >= 0:
        return 0.0
    slope_again = np.diff(log_leak[ends])[0] / np.diff(np.log(q[ends]))[0]
    return float(slope_again * np.diff(shared)[0] / fall)
