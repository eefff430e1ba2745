"""The ways in which people mark a run-out in a table."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables.cells import parse_flag
from analysis.tables.columns import normal_text
from config import InputError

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
    """Every outcome column that the table has must agree, and so must a ">" before the cycles."""
    if "campaign" in table and table["campaign"].nunique() > 1:  # Each file has its own way.
        marks = np.zeros(len(table), bool)
        for name in table["campaign"].unique():
            own = (table["campaign"] == name).to_numpy()
            marks[own] = runouts(table[own])
        return marks
    beyond = np.asarray(table.get("cycles_bound", np.zeros(len(table)))) > 0
    columns = [_marks(table[name], name) for name in outcome_columns(table)]
    for mark in columns:
        if (clash := (mark != columns[0]) | (beyond & ~mark)).any():
            line = table.index[int(clash.argmax())]
            raise InputError(f"line {line}: is marked both as a failure and as a run-out. Keep one mark.")
    return columns[0] if columns else beyond | _remarked(table)


def _remarked(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Forms without an outcome column note a run-out among their remarks."""
    marks = np.zeros(len(table), bool)
    for at, (line, cell) in enumerate(table["remark"].items() if "remark" in table else ()):
        remark = re.sub(r"^(specimen|образец) ", "", normal_text(cell))
        marks[at] = remark in _RUNOUT_WORDS
        if not marks[at] and re.search(MENTIONS_RUNOUT, remark):
            raise InputError(
                f'line {line}: the remark "{cell[:60]}" may mark a run-out. '
                "Add a column runout; or, if every specimen failed, --set runout=0."
            )
    return marks


def _marks(cells: "pd.Series[str]", column: str) -> NDArray[np.bool_]:
    """Where only one outcome is ever marked, a blank is the other."""
    is_blank = cells.isin(("", "-", "—")).to_numpy()
    marks = np.zeros(len(cells), bool)
    marks[~is_blank] = filled = [
        _is_runout(str(cell), column, line) for line, cell in cells[~is_blank].items()
    ]
    if is_blank.any() and set(filled) not in ({True}, {False} if column == "failed" else {True}):
        line = cells.index[int(is_blank.argmax())]
        raise InputError(f'line {line}, column "{column}": the cell is empty. Write "failure" or "runout".')
    marks[is_blank] = not any(filled)
    return marks


def outcome_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in OUTCOME_COLUMNS if name in table and not table[name].isin(("", "-", "—")).all()]


def _is_runout(cell: str, column: str, line: object) -> bool:
    if (word := normal_text(cell)) in _RUNOUT_WORDS | _FAILURE_WORDS:
        return word in _RUNOUT_WORDS
    place = f'line {line}, column "{column}": "{cell[:60]}"'
    if _YES_MEANS_RUNOUT[column] is None:
        raise InputError(f'{place} does not say whether it failed. Write "failure" or "runout".')
    try:
        return parse_flag(cell) == _YES_MEANS_RUNOUT[column]
    except ValueError as error:
        raise InputError(f"{place} {error}") from error
