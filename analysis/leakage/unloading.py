"""Telling the points of unloading in a table that does not mark them.

A gasket that has been pressed harder stays tighter, so such points would flatten the law. But q also falls
from row to row in a table that was sorted, or laid out as a matrix. The order of the rows only nominates
points. Unless it is plainly that of a test, their leaks must show that the gasket remembers its peak.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from analysis.leakage.history import History, groups_of, highest_so_far, history_of, is_below, setting_numbers
from analysis.leakage.points import Points
from analysis.results import WARNING_LEVEL, Parameter, warning
from analysis.stats.levels import SAME_LEVEL, varies
from config.arrays import Floats
from config.i18n import Message

Rows = NDArray[np.bool_]

# Memory is the share of the tightness gained up to the peak that is kept below it: 0 on the loading curve,
# 1 if the leak stays as it was at the peak. Less than this is of no account.
_SLIGHT_MEMORY = 0.1
# This much is no difference between the curves of two pressures or two gaskets.
_STRONG_MEMORY = 0.5
# Repeated points that differ by these factors are no repeats: of one gasket, and of gaskets without names.
_APART_NAMED, _APART_UNNAMED = 3.0, 10.0


@dataclass(frozen=True)
class Inferred:
    """Which rows were taken as `unloading`, and what the user must be told about it."""

    unloading: Rows
    # Warnings that bear on every number of the fit.
    warnings: tuple[Message, ...] = ()
    # What was decided without doubt, and changes no number.
    notes: tuple[Message, ...] = ()


def infer_unloading(points: Points) -> Inferred:
    """Infer which points are of unloading. `points` must be in the order of the table's rows."""
    if not len(points):
        return Inferred(np.zeros(0, bool))
    history = history_of(points)
    unloading = _at_one_pressure(points, history)
    warnings, notes = [], []

    # What is left below a peak: a second pass at another pressure, or rows that were sorted or shuffled.
    peak = highest_so_far(points.q, history.gasket)
    below = is_below(points.q, peak) & ~unloading
    if below.any():
        used = ~unloading & (points.side == 0)
        memory = _memory(points.rows(used), np.where(below, peak, points.q)[used], history.gasket[used])
        if _exceeds(memory, _STRONG_MEMORY):
            unloading = unloading | below
        elif memory is None or _exceeds(memory, _SLIGHT_MEMORY) or (memory.high or 0) > _STRONG_MEMORY:
            warnings.append(warning("unloading_unsure", count=int(below.sum())))
        else:
            notes.append(Message("leak.no_memory"))
    if not warnings and has_unlike_repeats(points.rows(~unloading), history.series[~unloading]):
        warnings.append(warning("leak_unlike_repeats"))
    if unloading.any():
        warnings.insert(0, warning("unloading_inferred", count=int(unloading.sum()), points=len(points)))
    if history.run.any():
        notes = [Message("leak.fresh_starts")]
    return Inferred(unloading, tuple(warnings), tuple(notes))


def _at_one_pressure(points: Points, history: History) -> Rows:
    """Mark the unloading that follows a loading of the same gasket at the same pressure."""
    peak = highest_so_far(points.q, history.series)
    below = is_below(points.q, peak)
    has_curve = np.zeros(len(points), bool)
    for rows in groups_of(history.series):
        has_curve[rows] = varies(points.q[rows][~below[rows]])
    nominated = below & has_curve
    if not nominated.any():
        return nominated
    if all(_is_test_order(points.q[rows]) for rows in groups_of(history.series) if below[rows].any()):
        return nominated
    # A reading under the floor counts at the floor here: that it stays there below the peak is evidence.
    peaks = np.where(nominated, peak, points.q)[has_curve]
    memory = _memory(points.rows(has_curve), peaks, history.series[has_curve])
    return nominated & _exceeds(memory, _SLIGHT_MEMORY)


def _is_test_order(q: Floats) -> bool:
    """Whether q first rises through three settings, and below a peak only falls until it passes that peak."""
    below = is_below(q, np.maximum.accumulate(q))
    if setting_numbers(q[: below.argmax()]).max() < 2:
        return False
    rises_again = below[1:] & (q[1:] > SAME_LEVEL * q[:-1])
    return not rises_again.any()


def _exceeds(memory: Parameter | None, share: float) -> bool:
    """Whether the memory's whole interval lies above this share."""
    return memory is not None and (memory.low or 0.0) > share


def _memory(points: Points, peak: Floats, groups: NDArray[np.intp]) -> Parameter | None:
    """Estimate the memory with its 99 % interval, or return None if the points cannot show it.

    lg w is fitted with a level for each group, a curve in q and p, and a term in lg(peak/q).
    """
    if not len(points) or not varies(points.q):
        return None
    log_q, log_p = np.log(points.q) - np.log(points.q).mean(), np.log(points.p)
    terms = [np.log(peak / points.q), log_q]
    pressures = setting_numbers(points.p).max() + 1
    if setting_numbers(points.q).max() >= 2:
        terms.append(log_q**2)
    if pressures >= 2:
        terms.append(log_p)
    if pressures >= 3:  # In some laws the slope changes smoothly with p, which is no memory.
        terms.append((log_p - log_p.mean()) * log_q)
    columns = pd.DataFrame(np.column_stack([np.log(points.leak), *terms]))
    within = (columns - columns.groupby(groups).transform("mean")).to_numpy()
    response, depth, curve = within[:, 0], within[:, 1], within[:, 2:]

    # Only the part of the depth that the curve cannot mimic is evidence.
    mimicked, _, rank, _ = np.linalg.lstsq(curve, depth, rcond=1e-8)
    unexplained_squares = float(np.sum((depth - curve @ mimicked) ** 2))
    dof = len(points) - len(np.unique(groups)) - rank - 1
    if dof < 1 or unexplained_squares <= 1e-3 * (depth @ depth):
        return None
    coefficients = np.linalg.lstsq(within[:, 1:], response, rcond=1e-8)[0]
    tighter, slope = coefficients[:2]
    if slope >= 0:
        return None
    scatter = np.sqrt(np.sum((response - within[:, 1:] @ coefficients) ** 2) / dof)
    half = special.stdtrit(dof, 1 - WARNING_LEVEL / 2) * scatter / np.sqrt(unexplained_squares) / -slope
    return Parameter(float(tighter / slope), float(tighter / slope - half), float(tighter / slope + half))


def has_unlike_repeats(points: Points, series: NDArray[np.intp]) -> bool:
    """Whether repeated points of one series and stress typically leak very differently.

    They do when the points of loading and unloading were sorted by q, so that their order is lost.
    """
    repeats = pd.Series(points.leak).groupby([series, setting_numbers(points.q)])
    ratios = (repeats.max() / repeats.min())[repeats.size() > 1]
    limit = _APART_UNNAMED if points.specimen is None else _APART_NAMED
    return len(ratios) > 0 and bool(ratios.median() > limit)
