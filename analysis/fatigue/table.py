"""The table of an S-N campaign, and the ways people mark a run-out in it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.fatigue.sn import SnFit, fit_sn
from analysis.results import warning
from analysis.tables import SPECIMEN, Column
from analysis.tables.cells import parse_flag
from analysis.tables.columns import normal_text
from config import InputError, require_choice

STRESS_MEASURES = ("amplitude", "maximum", "range", "unstated")

COLUMNS = (
    SPECIMEN,
    Column(
        "stress",
        "s|σ|sigma|напряжение|stress amplitude|amplitude|sa|σa|σ a|амплитуда|амплитуда напряжений"
        "|max stress|maximum stress|smax|σmax|σ max|максимальное напряжение"
        "|stress range|δσ|размах напряжений",
        "MPa",
        positive=True,
    ),
    Column(
        "cycles",
        "n|nf|life|cycles to failure|number of cycles|циклы|число циклов|количество циклов|долговечность",
        holds="count",
        positive=True,
        bounds=">",
    ),
    Column("runout", "run out|censored|suspended|survived|не разрушился", holds="text", required=False),
    Column("failed", "failure|fracture|fractured|broken|разрушился|разрушение", holds="text", required=False),
    Column("outcome", "result|status|исход|результат", holds="text", required=False),
    Column("stress_is", holds="text", required=False),
    Column("ratio", "stress ratio|коэффициент асимметрии", required=False),
)

_RUNOUT_WORDS = {
    "runout",
    "run out",
    "suspended",
    "censored",
    "survived",
    "interrupted",
    "не разрушился",
    "цел",
}
_FAILURE_WORDS = {"failure", "failed", "fracture", "fractured", "broken", "разрушился", "разрушение"}
# What "yes" says about a run-out in each column. Under "outcome" or "status" a 1 could mean either.
_YES_MEANS_RUNOUT = {"runout": True, "failed": False, "outcome": None}


def runouts(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Every outcome column that the table has must agree, and so must a ">" before the cycles."""
    beyond = np.asarray(table.get("cycles_bound", np.zeros(len(table)))) > 0
    marks = [
        np.array([_is_runout(str(cell), name, line) for line, cell in table[name].items()], bool)
        for name in _YES_MEANS_RUNOUT
        if name in table
    ]
    for mark in marks:
        if (clash := (mark != marks[0]) | (beyond & ~mark)).any():
            line = table.index[int(clash.argmax())]
            raise InputError(f"line {line}: is marked both as a failure and as a run-out. Keep one mark.")
    return marks[0] if marks else beyond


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


def fit_table(table: pd.DataFrame, model: str | None, stress_is: str | None = None) -> SnFit:
    if "stress_is" in table:
        table = table.assign(stress_is=table["stress_is"].map(normal_text))
    stress_is = stress_is or str(_only_value(table, "stress_is") or "unstated")
    require_choice("measure of stress", stress_is, STRESS_MEASURES)
    ratio = _only_value(table, "ratio")
    result = fit_sn(table["stress"], table["cycles"], runouts(table), model)
    warnings = result.warnings
    if not result.n_censored and not any(name in table for name in _YES_MEANS_RUNOUT):
        warnings = (warning("no_outcomes", longest=float(result.cycles.max())), *warnings)
    return replace(
        result, warnings=warnings, stress_is=stress_is, ratio=None if ratio is None else float(ratio)
    )


def _only_value(table: pd.DataFrame, column: str) -> str | float | None:
    values: list[str | float] = table[column].unique().tolist() if column in table else []
    if len(values) > 1:
        raise InputError(f'column "{column}" holds {values[0]} and {values[1]}. Fit each on its own.')
    return values[0] if values else None
