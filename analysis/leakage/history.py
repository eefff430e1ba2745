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
    """An entry for each row. A series is one gasket at one pressure."""

    gasket: NDArray[np.intp]
    series: NDArray[np.intp]
    # Counts the gaskets that follow one another under one name or none, from 0.
    run: NDArray[np.intp]


def history_of(points: Points) -> History:
    """A gasket is known by its name, batch and width, and by a fresh start of its curve."""
    labels: list[np.ndarray] = [own for own in (points.specimen, points.batch) if own is not None]
    if points.b is not None:
        labels.append(setting_numbers(points.b))
    named = _numbered(np.zeros(len(points)), *labels)
    pressure = setting_numbers(points.p)
    fresh = _FRESH_UNNAMED if points.specimen is None else _FRESH_NAMED
    run, is_usable = np.zeros(len(points), np.intp), points.side == 0
    if points.unloading is not None:
        is_usable &= ~points.unloading
    for rows in groups_of(_numbered(named, pressure)):
        run[rows] = _runs(points.q[rows], np.log(points.leak[rows]), is_usable[rows], fresh)
    return History(_numbered(named, run), _numbered(named, run, pressure), run)


def highest_so_far(q: Floats, groups: NDArray[np.intp]) -> Floats:
    """Within each group, up to and including each row."""
    return np.array(pd.Series(q).groupby(groups).cummax(), float)


def is_below(q: Floats, peak: Floats | float) -> NDArray[np.bool_]:
    return q * SAME_LEVEL < peak


def setting_numbers(values: Floats) -> NDArray[np.intp]:
    """One number for the values that were measured at one setting, rising with the setting."""
    numbers, number, lowest = np.zeros(len(values), np.intp), -1, 0.0
    for at in np.argsort(values):
        if values[at] > SAME_LEVEL * lowest:
            number, lowest = number + 1, values[at]
        numbers[at] = number
    return numbers


def groups_of(numbers: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """The rows of each group, with the groups in the order of their first rows."""
    return [np.flatnonzero(numbers == number) for number in pd.unique(numbers)]


def _numbered(*labels: np.ndarray) -> NDArray[np.intp]:
    return np.asarray(pd.MultiIndex.from_arrays(labels).factorize()[0], np.intp)


def _runs(q: Floats, log_leak: Floats, is_usable: NDArray[np.bool_], fresh: float) -> NDArray[np.intp]:
    """For rows at one pressure: how often q has begun to rise anew with the leak of an unused gasket.

    Only usable rows are evidence: those that were measured, and are not known to be unloading.
    """
    runs, loaded = np.zeros(len(q), np.intp), [0]
    for at in range(1, len(q)):
        peak = q[loaded[-1]]
        if q[at] > peak:
            loaded.append(at)
        elif q[at] * SAME_LEVEL < peak:
            first = [row for row in loaded if is_usable[row]]
            again = [row for row in _rise_from(at, q, SAME_LEVEL * peak) if is_usable[row]]
            if _share_of_fall(q, log_leak, first, again) >= fresh:
                runs[at:] += 1
                loaded = [at]
    return runs


def _rise_from(start: int, q: Floats, highest: float) -> list[int]:
    rows = [start]
    while rows[-1] + 1 < len(q) and SAME_LEVEL * q[rows[-1]] < q[rows[-1] + 1] <= highest:
        rows.append(rows[-1] + 1)
    return rows


def _share_of_fall(q: Floats, log_leak: Floats, first: list[int], again: list[int]) -> float:
    """The slope of the rows `again` over that of the rows `first` at the same stresses; 0 if unknown."""
    if len(first) < 2 or len(again) < 2:
        return 0.0
    ends = [again[0], again[-1]]
    shared = np.log(q[ends].clip(q[first[0]], q[first[-1]]))
    fall = np.diff(np.interp(shared, np.log(q[first]), log_leak[first]))[0]
    if fall >= 0:
        return 0.0
    slope_again = np.diff(log_leak[ends])[0] / np.diff(np.log(q[ends]))[0]
    return float(slope_again * np.diff(shared)[0] / fall)
