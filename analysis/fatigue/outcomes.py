"""The ways in which people mark a run-out in a table."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables.cells import parse_flag
from analysis.tables.columns import normal_text
from config import InputError
from config.i18n import say

_RUNOUT_WORDS = {
    "runout",
    "run out",
    "suspended",
    "censored",
    "survived",
    "interrupted",
    "не разрушился",
    "не разрушен",
    "без разрушения",
    "no failure",
    "no fracture",
    "not failed",
    "did not fail",
    "not broken",
    "unbroken",
    "durchläufer",
    "durchlaeufer",
    "kein bruch",
    "ohne bruch",
    "не сломался",
    "без излома",
    "цел",
}
_FAILURE_WORDS = {
    "failure",
    "failed",
    "fracture",
    "fractured",
    "broken",
    "разрушился",
    "разрушение",
    "разрушен",
    "излом",
    "bruch",
    "gebrochen",
    "ausfall",
    "fail",
    "broke",
    "сломался",
}
MENTIONS_RUNOUT = rf"\b({'|'.join(sorted(_RUNOUT_WORDS))})\b"
# What "yes" says about a run-out in each column. Under "outcome" or "status" a 1 could mean either.
_YES_MEANS_RUNOUT = {"runout": True, "failed": False, "outcome": None}
OUTCOME_COLUMNS = tuple(_YES_MEANS_RUNOUT)


def runouts(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Return a mask of the rows that the table marks as run-outs.

    A mark is a word or a flag in an outcome column, a ">" before the cycles, or, in a table with no
    outcome column, a remark.

    Raises:
        InputError: A mark is unclear or missing, or two marks of one row disagree.
    """
    if "campaign" in table and table["campaign"].nunique() > 1:  # Each file has its own way.
        marks = np.zeros(len(table), bool)
        for name in table["campaign"].unique():
            rows = (table["campaign"] == name).to_numpy()
            marks[rows] = runouts(table[rows])
        return marks
    beyond = np.asarray(table.get("cycles_bound", np.zeros(len(table)))) > 0
    columns = [_marks(table[name], name) for name in outcome_columns(table)]
    for mark in columns:
        clash = (mark != columns[0]) | (beyond & ~mark)
        if clash.any():
            raise InputError(say("fatigue_error.both_outcomes", line=table.index[int(clash.argmax())]))
    return columns[0] if columns else beyond | _remarked(table)


def _remarked(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Forms without an outcome column note a run-out among their remarks."""
    marks = np.zeros(len(table), bool)
    if "remark" not in table:
        return marks
    for at, (line, cell) in enumerate(table["remark"].items()):
        remark = re.sub(r"^(specimen|образец) ", "", normal_text(cell))
        marks[at] = remark in _RUNOUT_WORDS
        if not marks[at] and re.search(MENTIONS_RUNOUT, remark):
            raise InputError(say("fatigue_error.unclear_remark", line=line, remark=cell[:60]))
    return marks


def _marks(cells: "pd.Series[str]", column: str) -> NDArray[np.bool_]:
    """Read one outcome column. A blank is the other outcome if only the column's own one is marked."""
    is_blank = cells.isin(("", "-", "—")).to_numpy()
    marks = np.zeros(len(cells), bool)
    filled = [_is_runout(str(cell), column, line) for line, cell in cells[~is_blank].items()]
    marks[~is_blank] = filled
    is_blank_clear = set(filled) == {True} or (column == "failed" and set(filled) == {False})
    if is_blank.any() and not is_blank_clear:
        line = cells.index[int(is_blank.argmax())]
        raise InputError(say("fatigue_error.empty_outcome", line=line, column=column))
    marks[is_blank] = not any(filled)
    return marks


def outcome_columns(table: pd.DataFrame) -> list[str]:
    """Return the names of the table's outcome columns that are not wholly blank."""
    return [name for name in OUTCOME_COLUMNS if name in table and not table[name].isin(("", "-", "—")).all()]


def _is_runout(cell: str, column: str, line: object) -> bool:
    word = normal_text(cell)
    if word in _RUNOUT_WORDS | _FAILURE_WORDS:
        return word in _RUNOUT_WORDS
    if _YES_MEANS_RUNOUT[column] is None:
        raise InputError(say("fatigue_error.unclear_outcome", line=line, column=column, cell=cell[:60]))
    try:
        return parse_flag(cell) == _YES_MEANS_RUNOUT[column]
    except ValueError as error:
        raise InputError(
            say("fatigue_error.bad_flag", line=line, column=column, cell=cell[:60], reason=error)
        ) from error
