"""Tables as people fill them in: a value typed once for many rows, and rows that were never used."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables.cells import DASHES
from analysis.tables.columns import Match
from analysis.tables.grid import Grid, cells_at
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading

_DITTO = re.compile(r'[-–—\s]*(["″„“”»«〃]+|//|то же|ditto|same|dto\.?)[-–—\s]*', re.IGNORECASE)
# With fewer blanks than this share, they may as well have been forgotten.
_FEW_BLANKS = 0.25
_SHOWN_LINES = 20


def line_numbers(lines: Sequence[int]) -> str:
    """List line numbers for a message: each once, and only the first few."""
    lines = list(dict.fromkeys(lines))
    return ", ".join(map(str, lines[:_SHOWN_LINES])) + ("…" if len(lines) > _SHOWN_LINES else "")


def blanks_of(cells: Any, also: Sequence[str] = ()) -> NDArray[np.bool_]:
    """Mark the cells that are empty or NaN, or that are one of the texts in `also`."""
    if isinstance(cells, np.ndarray):
        return np.isnan(cells)
    return pd.Series(cells, dtype="str").isin(["", *also]).to_numpy(copy=True)


def filled_down(cells: Any) -> Any:
    """Fill each blank and ditto mark from above, if the column is typed only where its value changes.

    Takes a list, an array or a pandas series, and returns the same type.
    """
    if isinstance(cells, list):
        cells = _without_dittos(cells)
    is_blank = blanks_of(cells)
    if is_blank.sum() < 2 or is_blank[0]:
        return cells
    typed = np.flatnonzero(~is_blank)
    values = np.asarray(cells_at(cells, typed))
    # Someone who repeats a value in the very next row has not left the blanks for that reason.
    if ((np.diff(typed) == 1) & (values[1:] == values[:-1])).any():
        return cells
    return cells_at(cells, typed[np.cumsum(~is_blank) - 1])


def _without_dittos(cells: list[str]) -> list[str]:
    dittos = {cell for cell in set(cells) if _DITTO.fullmatch(cell)}
    if not dittos:
        return cells
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(filled[-1] if cell in dittos else cell)
    return filled


def with_conditions_filled(grid: Grid, matches: dict[int, Match], reading: Reading) -> Grid:
    """Apply `filled_down` to the columns of conditions, and record that in `reading`.

    Raises:
        QuestionError: Some rows are still without a specimen, while others have one.
    """
    columns = list(grid.columns)
    for at, match in matches.items():
        if not match.column.is_condition:
            continue
        blanks = int(blanks_of(columns[at]).sum())
        if not blanks and not isinstance(columns[at], list):
            continue
        columns[at] = filled_down(columns[at])
        is_blank = blanks_of(columns[at])
        if blanks and not is_blank.any():
            if blanks < _FEW_BLANKS * len(is_blank):
                lines = np.asarray(grid.lines)[blanks_of(grid.columns[at])]
                reading.warn("few_blanks_filled", header=match.header, lines=line_numbers(lines.tolist()))
            else:
                reading.note("filled_down", header=match.header)
        elif match.column.name == "specimen" and is_blank.any() and not is_blank.all():
            line = grid.lines[int(is_blank.argmax())]
            raise QuestionError("whose_row", str(reading.path), line=line, header=match.header)
    return replace(grid, columns=columns)


def without_unused_rows(grid: Grid, matches: dict[int, Match], reading: Reading) -> Grid:
    """Drop, with a warning, a form's rows that have only their number, and planned tests at its end."""
    needed = [at for at, match in matches.items() if match.column.is_numeric and not match.column.is_context]
    if not needed or not all(isinstance(grid.columns[at], list) for at in needed):
        return grid
    blanks = {at: blanks_of(grid.columns[at], DASHES) for at in matches}
    results = [
        at
        for at, match in matches.items()
        if not match.column.is_condition and match.column.name != "specimen"
    ]
    has_no_result = np.logical_and.reduce([blanks[at] for at in results or needed])
    is_unused = has_no_result & np.logical_and.reduce([blanks[at] for at in needed])
    # For a leak, a blank or a dash may say that none was seen.
    if not any("<" in match.column.bounds for match in matches.values()):
        is_unused |= np.logical_and.accumulate(has_no_result[::-1])[::-1]
    if not is_unused.any():
        return grid
    reading.warn("rows_unused", lines=line_numbers(np.asarray(grid.lines)[is_unused].tolist()))
    return grid.rows(np.flatnonzero(~is_unused))
