"""How a file is understood, in its own units."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from analysis.tables.bulk import read_whole
from analysis.tables.cells import NO_VALUE, decimal_marks, is_number, parse_number, split_unit
from analysis.tables.columns import Column, Match, name_and_unit
from analysis.tables.grid import DELIMITERS, Grid
from analysis.tables.matching import named_columns, resolve
from analysis.tables.options import ReadOptions
from analysis.tables.reader import chosen_grids
from analysis.tables.source import open_source
from analysis.tables.values import settle_decimal
from config import InputError


def inspect_file(
    path: Path, kinds: Mapping[str, Sequence[Column]], options: ReadOptions, whole: bool = False
) -> dict[str, Any]:
    """`kinds` has the columns of each kind of fit."""
    known = list(
        {column.name: column for columns in list(kinds.values())[::-1] for column in columns}.values()
    )
    source = open_source(path, known, options, whole)
    grids = source.grids
    # A header that no fit can use may be a title, so the numbers have the last word.
    if not any(_fits_for(grid, kinds, options) for grid in grids):
        grids = source.other_grids() or grids
    if not (grids := chosen_grids(grids, options.sheet)):
        raise InputError(f"{path}: has no table. It needs a header with rows of numbers under it.")
    if source.is_partial:
        holds = {
            at: "number" if all(map(is_number, cells)) else "text"
            for at, cells in enumerate(grids[0].columns)
        }
        if len(grids) > 1 or not (
            found := read_whole(path, grids[0], source.encoding, source.delimiter, holds, options)
        ):
            return inspect_file(path, kinds, options, whole=True)
        grids = [found]
    return {
        "form": source.form,
        "encoding": source.encoding or None,
        "delimiter": DELIMITERS.get(source.delimiter),
        "tables": [
            _table(grid, known, options.decimal or source.decimal, options)
            | {"fits": _fits_for(grid, kinds, options)}
            for grid in grids
        ],
    }


def _fits_for(grid: Grid, kinds: Mapping[str, Sequence[Column]], options: ReadOptions) -> list[str]:
    found = []
    for kind, columns in kinds.items():
        with suppress(InputError):
            resolve("", grid, columns, options)
            found.append(kind)
    return found


def _table(grid: Grid, known: Sequence[Column], decimal: str | None, options: ReadOptions) -> dict[str, Any]:
    matches, columns = named_columns(grid.header, known, options), []
    marks = [decimal_marks(cells) if isinstance(cells, list) else set() for cells in grid.columns]
    for at, (header, cells) in enumerate(
        zip(grid.header[: len(grid.header) - grid.has_implied_time], grid.columns, strict=False)
    ):
        match = matches.get(at, Match(Column(""), header, "", None))
        name, unit = name_and_unit(header)
        numbers, unread = cells if isinstance(cells, np.ndarray) else np.empty(0), 0
        if isinstance(cells, list):
            numbers, unread = _numbers(
                cells, decimal or settle_decimal(match, cells, marks[at], set().union(*marks))
            )
        if not header and not len(numbers):
            continue
        finite = numbers[np.isfinite(numbers)]
        ends = (float(finite.min()), float(finite.max())) if len(finite) else (None, None)
        entry = {
            "name": header if grid.units[at] else name,
            "unit": grid.units[at] or unit or "",
            "min": ends[0],
            "max": ends[1],
        }
        columns.append(
            entry
            | {
                "means": match.column.name or None,
                "unread": unread if len(finite) or (match.column.name and match.column.is_numeric) else 0,
            }
        )
    return {
        "title": grid.title,
        "header_line": grid.header_line or None,
        "rows": len(grid.lines),
        "skipped_lines": grid.skipped_lines,
        "overfull_line": grid.overfull and grid.overfull[0],
        "columns": columns,
    }


def _numbers(cells: list[str], decimal: str | None) -> tuple[np.ndarray, int]:
    """And how many filled cells are no number, or one that could be read in two ways."""
    numbers, filled = [], [cell for cell in cells if cell and cell is not NO_VALUE]
    for cell in filled:
        with suppress(ValueError):
            numbers.append(parse_number(split_unit(cell)[0], decimal)[0])
    return np.array(numbers), len(filled) - len(numbers)
