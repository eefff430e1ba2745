"""From a text file to a table in the fit's own units. What is doubtful is refused, never guessed."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.results import warning
from analysis.tables.cells import NO, decimal_marks, parse_flag, parse_number
from analysis.tables.columns import EXCLUDED, Column, Match
from analysis.tables.dataset import BOUND_SIGNS, Dataset
from analysis.tables.grid import DELIMITERS, Grid, read_grid
from config import InputError
from config.files import read_bytes
from config.i18n import Message
from config.units import convert

_SIMULATED = Column("simulated", holds="flag", required=False)
_SIDES = {sign: side for side, sign in BOUND_SIGNS.items()}


def read_table(path: Path, columns: Sequence[Column], decimal: str | None = None) -> Dataset:
    """`decimal` is "." or ",", for files whose numbers do not show which they use."""
    grid = read_grid(path, [*columns, _SIMULATED, EXCLUDED])
    if not grid.rows:
        raise InputError(f"{path}: has a header but no rows. Add a row for each result.")
    texts = {at: [cells[at] for _, cells in grid.rows] for at in grid.matches}
    marks = {at: decimal_marks(texts[at]) for at, match in grid.matches.items() if match.column.is_numeric}
    in_file = {mark for in_column in marks.values() for mark in in_column}
    row_lines = [line for line, _ in grid.rows]
    table: dict[str, Any] = {}
    for at, match in grid.matches.items():
        mark = (decimal or _settle_decimal(match, texts[at], marks[at], in_file)) if at in marks else None
        table |= _read_column(path, match, list(zip(row_lines, texts[at], strict=True)), mark)
    simulated = any(table.pop(_SIMULATED.name, [])) or bool(re.match(r"simulated(\W|_|$)", path.name, re.I))
    lines = ", ".join(map(str, grid.skipped_lines[:20]))
    return Dataset(
        table=pd.DataFrame(table, index=pd.Index(row_lines, name="line")),
        title=path.name,
        digest=hashlib.sha256(read_bytes(path)).hexdigest(),
        simulated=simulated,
        origin=_origin(path, grid),
        warnings=(warning("lines_skipped", lines=lines),) if lines else (),
    )


def _settle_decimal(match: Match, cells: list[str], in_column: set[str], in_file: set[str]) -> str | None:
    """What 1,234 and 1.234 mean in this column, if anything shows it."""
    if in_column:
        return next(iter(in_column)) if len(in_column) == 1 else None
    if in_file == {","} and not any("." in cell for cell in cells):
        return "," if match.column.holds == "number" or match.unit else None
    # A point is decimal unless the file uses commas so, or it would make a fraction of a cycle.
    is_doubtful = "," in in_file or (match.column.holds == "count" and not match.unit)
    return None if is_doubtful or any("," in cell for cell in cells) else "."


def _read_column(
    path: Path, match: Match, cells: list[tuple[int, str]], decimal: str | None
) -> dict[str, Any]:
    column, values = match.column, []
    for line, cell in cells:
        try:
            values.append(_read_cell(column, cell, decimal))
        except ValueError as error:
            shown = f'"{cell[:60]}"' if cell else "the cell"
            raise InputError(f'{path}, line {line}, column "{match.header}": {shown} {error}') from error
    if not column.is_numeric:
        return {column.name: values}
    numbers, signs = zip(*values, strict=True)
    try:
        read: dict[str, Any] = {
            column.name: convert(np.array(numbers, float), match.unit or column.unit, match.target_unit)
        }
    except InputError as error:
        raise InputError(f'{path}, column "{match.header}": {error}') from error
    if match.target_unit != column.unit:
        read[f"{column.name}_unit"] = match.target_unit
    return read | ({f"{column.name}_bound": [_SIDES[sign] for sign in signs]} if column.bounds else {})


def _read_cell(column: Column, cell: str, decimal: str | None) -> Any:
    if column is EXCLUDED and cell.casefold() in ("-", "—", *NO):
        return ""
    if column.holds == "text":
        return cell
    if not cell and column.may_be_empty:
        return np.nan, ""
    if not cell:
        raise ValueError("is empty. Fill it in, or delete the row.")
    if column.holds == "flag":
        return parse_flag(cell)
    value, sign = parse_number(cell, decimal)
    if sign not in column.bounds:
        raise ValueError("is a bound, which this column cannot take. Give the value, or delete the row.")
    if column.positive and value <= 0:
        floor = " A reading under the meter's floor is written as in <5e-10." if "<" in column.bounds else ""
        raise ValueError(f"must be above zero. Correct it, or delete the row.{floor}")
    return value, sign


def _origin(path: Path, grid: Grid) -> tuple[Message, ...]:
    delimiter = Message(f"delimiter.{DELIMITERS[grid.delimiter]}")
    values = {"name": path.name, "encoding": grid.encoding, "delimiter": delimiter, "rows": len(grid.rows)}
    origin = [Message("origin.file", values)]
    for match in grid.matches.values():
        if match.column.unit and match.unit != match.column.unit:
            key = "origin.converted" if match.unit else "origin.assumed"
            origin.append(
                Message(key, {"header": match.header, "unit": Message(f"unit.{match.column.unit}")})
            )
    if grid.unused_headers:
        origin.append(Message("origin.unused", {"headers": ", ".join(grid.unused_headers)}))
    return tuple(origin)
