"""A staircase whose outcomes are two bare marks, such as x and o. Labs use them either way round."""

import numpy as np
import pandas as pd

from analysis.fatigue.outcomes import OUTCOME_COLUMNS, runouts
from analysis.results import FitError, warning
from config import InputError
from config.i18n import Message

# One mark gets typed in several ways, in Russian letters among them.
_LOOK_ALIKES = str.maketrans("х×✕✗о○◯0–—−", "xxxxoooo---")
# So many steps must speak for one sense, and at least this share of them all.
_FEWEST_STEPS, _LEAST_AGREEMENT = 3, 0.85
# A measured stress that moves by less than this share has stayed on its level.
_NO_STEP = 0.005


def read_marks(table: pd.DataFrame, runout_mark: str | None) -> tuple[pd.DataFrame, list[Message]]:
    """Replace a staircase's two bare marks by the words "runout" and "failure".

    Args:
        table: The specimens, in test order.
        runout_mark: The mark of a run-out, if the user named it. Otherwise the steps tell.

    Returns:
        The table, unchanged if it has no such marks; and a warning if the steps settled their sense.

    Raises:
        FitError: The steps do not tell, or `runout_mark` is neither of the two.
    """
    column = _column_of_marks(table, is_named=runout_mark is not None)
    if column is None:
        return table, []
    marks = np.array([_plain(cell) for cell in table[column]])
    typed = dict(zip(marks.tolist(), table[column].tolist(), strict=True))
    first, second = typed.values()
    if runout_mark is None:
        survivor = _mark_before_steps_up(marks, table["stress"].to_numpy(float))
    else:
        survivor = _plain(runout_mark)
    if survivor is None or survivor not in typed:
        raise FitError("staircase_marks", first=first, second=second)
    words = np.where(marks == survivor, "runout", "failure")
    if runout_mark is not None:
        return table.assign(**{column: words}), []
    return table.assign(**{column: words}), [warning("marks_read", mark=typed[survivor])]


def _plain(cell: str) -> str:
    return cell.strip().casefold().translate(_LOOK_ALIKES)


def _column_of_marks(table: pd.DataFrame, is_named: bool) -> str | None:
    """The column of outcomes that holds two marks which say nothing by themselves."""
    for name in OUTCOME_COLUMNS:
        if name in table and table[name].map(_plain).nunique() == 2:
            try:
                runouts(table[[name]])
            except InputError:
                return name
            if is_named:
                return name
    return None


def _mark_before_steps_up(marks: np.ndarray, stress: np.ndarray) -> str | None:
    """A staircase goes up after a run-out and down after a failure. None if these steps do not."""
    moves = np.diff(np.log(stress))
    is_step = np.abs(moves) > _NO_STEP
    # Rows that were sorted by stress go only one way, and tell nothing.
    if not (moves.min() < -_NO_STEP and moves.max() > _NO_STEP):
        return None
    for mark in set(marks.tolist()):
        is_marked = marks == mark
        agreeing = (is_step & (is_marked[:-1] == (moves > 0))).sum()
        is_lower = stress[is_marked].mean() < stress[~is_marked].mean()
        if is_lower and agreeing >= max(_FEWEST_STEPS, _LEAST_AGREEMENT * is_step.sum()):
            return str(mark)
    return None
