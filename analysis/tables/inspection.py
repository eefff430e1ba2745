"""How a file is understood, in its own units."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.results import warnings_json
from analysis.tables.bulk import read_whole
from analysis.tables.cells import NO_VALUE, decimal_marks, is_number, parse_number, split_unit
from analysis.tables.columns import Column, Match, name_and_unit
from analysis.tables.grid import DELIMITERS, Grid
from analysis.tables.matching import named_columns, titles_of
from analysis.tables.meaning import Understood, chosen_grids, understand
from analysis.tables.options import ReadOptions
from analysis.tables.questions import QuestionError
from analysis.tables.reader import ALL_SHEETS, read_table
from analysis.tables.source import open_source
from analysis.tables.values import settle_decimal
from config import InputError
from config.i18n import Translator

Kinds = Mapping[str, Sequence[Column]]
# A longer table is not read a second time, for its warnings.
_MOST_ROWS_TRIED = 200_000


def inspect_file(path: Path, kinds: Kinds, options: ReadOptions, whole: bool = False) -> dict[str, Any]:
    """`kinds` has the columns of each kind of fit."""
    known = list(
        {column.name: column for columns in list(kinds.values())[::-1] for column in columns}.values()
    )
    source = open_source(path, known, options, whole)
    grids = source.grids
    if not any(_fits_for(path, grid, kinds, options) for grid in grids):
        grids = [grid for grid in source.other_grids() if _fits_for(path, grid, kinds, options)] or grids
    numbers = {id(grid): number for number, grid in enumerate(grids, 1)}
    grids = chosen_grids(grids, None if options.sheet == ALL_SHEETS else options.sheet)
    if not (grids := [grid for grid in grids if len(grid.lines)]):
        raise InputError(f"{path}: has no table. It needs a header with rows of numbers under it.")
    tables = []
    for grid in grids:
        fits = _fits_for(path, grid, kinds, options)
        own = replace(options, sheet=str(numbers[id(grid)]) if len(numbers) > 1 else None)
        if source.is_partial:
            holds = {at: _holds(cells) for at, cells in enumerate(grid.columns)}
            rest = read_whole(path, grid, source.encoding, source.delimiter, holds, options)
            if len(numbers) > 1 or rest is None:
                return inspect_file(path, kinds, options, whole=True)
            grid = rest
        # Those that use the most columns come first.
        likeliest = sorted(fits, key=lambda kind: -len(fits[kind].matches))
        trial = _trial(path, likeliest if len(grid.lines) <= _MOST_ROWS_TRIED else [], kinds, own)
        matches = named_columns(titles_of(grid), known, options)
        if likeliest and not (best := fits[trial["read_for"] or likeliest[0]]).is_reshaped:
            matches = best.matches
        tables.append(_table(grid, matches, options.decimal or source.decimal) | {"fits": list(fits)} | trial)
    return {
        "form": source.form,
        "encoding": source.encoding or None,
        "delimiter": DELIMITERS.get(source.delimiter)
        if any(len(grid.header) > 1 for grid in grids)
        else None,
        "tables": tables,
    }


def _holds(first_cells: list[str]) -> str:
    return "sparse" if any(first_cells) and all(map(is_number, filter(None, first_cells))) else "text"


def _fits_for(path: Path, grid: Grid, kinds: Kinds, options: ReadOptions) -> dict[str, Understood]:
    found = {}
    for kind, columns in kinds.items():
        with suppress(InputError):
            found[kind] = understand(path, grid, columns, options)
    return found


def _trial(path: Path, names: list[str], kinds: Kinds, options: ReadOptions) -> dict[str, Any]:
    """What the reader says of the table for the first of these kinds that can read it; or what it asks."""
    said: dict[str, Any] = {"read_for": None, "read": [], "warnings": [], "refusal": None}
    for name in names:
        try:
            dataset, tr = read_table(path, kinds[name], options=options), Translator()
        except QuestionError as error:
            if error.message.key != "question.stress_sign":  # That shows only that it is a history.
                return said | {"read_for": name, "refusal": str(error)}
        except InputError as error:
            return said | {"read_for": name, "refusal": str(error)}
        else:
            lines = [tr.render(line) for line in dataset.origin[1:]]
            return said | {"read_for": name, "read": lines, "warnings": warnings_json(dataset.warnings, tr)}
    return said


def _table(grid: Grid, matches: dict[int, Match], decimal: str | None) -> dict[str, Any]:
    columns = []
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
