"""How a file is understood, in its own units."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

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
from config.i18n import say

Kinds = Mapping[str, Sequence[Column]]
# A longer table is not read a second time, for its warnings.
_MOST_ROWS_TRIED = 200_000


class _ColumnEntry(TypedDict):
    name: str
    unit: str
    min: float | None
    max: float | None
    # The fit's name for it.
    means: str | None
    # How many of its filled cells are no number, if it should hold numbers.
    unread: int


class _Trial(TypedDict):
    """What came of reading a table for one kind of fit. Its texts are messages."""

    read_for: str | None
    read: list[str]
    # Each has a `code` and a `text`.
    warnings: list[dict[str, str]]
    refusal: str | None


def inspect_file(path: Path, kinds: Kinds, options: ReadOptions, whole: bool = False) -> dict[str, Any]:
    """Describe a file as `rigdaq inspect --json` prints it.

    Args:
        path: A file of any form that the reader knows.
        kinds: The columns of each kind of fit, by its name.
        options: What the user has said about the file.
        whole: Read a long text cell by cell, without first trying to read it in bulk.

    Returns:
        Its `form`, `encoding`, `delimiter` and `tables`. Each table has its `columns`, the `fits` that it
        has the columns for, and what came of reading it for the likeliest: `read_for`, `read`, `warnings`
        and `refusal`. Every sentence is a Message, so `Translator.render_all` translates the whole.

    Raises:
        InputError: The file cannot be opened, or has no table.
    """
    # Where kinds have columns of one name, the earlier kind's stands.
    by_name = {column.name: column for columns in reversed(list(kinds.values())) for column in columns}
    known = list(by_name.values())
    source = open_source(path, known, options, whole)
    grids = source.grids
    if not any(_fits_for(path, grid, kinds, options) for grid in grids):
        grids = [grid for grid in source.other_grids() if _fits_for(path, grid, kinds, options)] or grids
    numbers = {id(grid): number for number, grid in enumerate(grids, 1)}
    grids = chosen_grids(grids, None if options.sheet == ALL_SHEETS else options.sheet)
    grids = [grid for grid in grids if len(grid.lines)]
    if not grids:
        raise InputError(say("reader.no_table").at(path))
    tables = []
    for grid in grids:
        fits = _fits_for(path, grid, kinds, options)
        table_options = replace(options, sheet=str(numbers[id(grid)]) if len(numbers) > 1 else None)
        if source.is_partial:
            holds = {at: _holds(cells) for at, cells in enumerate(grid.columns)}
            complete = read_whole(path, grid, source.encoding, source.delimiter, holds, options)
            if len(numbers) > 1 or complete is None:
                return inspect_file(path, kinds, options, whole=True)
            grid = complete
        # Those that use the most columns come first.
        likeliest = sorted(fits, key=lambda kind: -len(fits[kind].matches))
        to_try = likeliest if len(grid.lines) <= _MOST_ROWS_TRIED else []
        trial = _trial(path, to_try, kinds, table_options)
        matches = named_columns(titles_of(grid), known, options)
        if likeliest:
            best = fits[trial["read_for"] or likeliest[0]]
            if not best.is_reshaped:
                matches = best.matches
        entry = _table_entry(grid, matches, options.decimal or source.decimal)
        tables.append({**entry, "fits": list(fits), **trial})
    has_delimiter = any(len(grid.header) > 1 for grid in grids)
    return {
        "form": source.form,
        "encoding": source.encoding or None,
        "delimiter": DELIMITERS.get(source.delimiter) if has_delimiter else None,
        "tables": tables,
    }


def _holds(first_cells: list[str]) -> str:
    return "sparse" if any(first_cells) and all(map(is_number, filter(None, first_cells))) else "text"


def _fits_for(path: Path, grid: Grid, kinds: Kinds, options: ReadOptions) -> dict[str, Understood]:
    """The kinds of fit that a table has the columns for, each with how it understands them."""
    found = {}
    for kind, columns in kinds.items():
        with suppress(InputError):
            found[kind] = understand(path, grid, columns, options)
    return found


def _trial(path: Path, names: list[str], kinds: Kinds, options: ReadOptions) -> _Trial:
    """Read the table for the first of these kinds that it may be meant for."""
    for name in names:
        try:
            dataset = read_table(path, kinds[name], options=options)
        except InputError as error:
            if isinstance(error, QuestionError) and error.message.key == "question.stress_sign":
                continue  # That shows only that it is a history.
            return _Trial(read_for=name, read=[], warnings=[], refusal=str(error))
        warnings = [{"code": doubt.key.removeprefix("warning."), "text": doubt} for doubt in dataset.warnings]
        # The first line of the origin gives the file's form, which is shown anyway.
        return _Trial(read_for=name, read=list(dataset.origin[1:]), warnings=warnings, refusal=None)
    return _Trial(read_for=None, read=[], warnings=[], refusal=None)


def _table_entry(grid: Grid, matches: dict[int, Match], decimal: str | None) -> dict[str, object]:
    return {
        "title": grid.title,
        "header_line": grid.header_line or None,
        "rows": len(grid.lines),
        "skipped_lines": grid.skipped_lines,
        "overfull_line": grid.overfull[0] if grid.overfull else None,
        "columns": _column_entries(grid, matches, decimal),
    }


def _column_entries(grid: Grid, matches: dict[int, Match], decimal: str | None) -> list[_ColumnEntry]:
    entries = []
    marks = [decimal_marks(cells) if isinstance(cells, list) else set() for cells in grid.columns]
    for at, (header, cells) in enumerate(zip(grid.written_header, grid.columns, strict=False)):
        match = matches.get(at, Match(Column(""), header, "", None))
        if isinstance(cells, list):
            mark = decimal or settle_decimal(match, cells, marks[at], set().union(*marks))
            numbers, unread = _numbers(cells, mark)
        else:
            numbers = cells if isinstance(cells, np.ndarray) else np.empty(0)
            unread = 0
        if not header and not len(numbers):
            continue
        name, unit = name_and_unit(header)
        finite = numbers[np.isfinite(numbers)]
        is_numeric = len(finite) > 0 or (match.column.name != "" and match.column.is_numeric)
        entries.append(
            _ColumnEntry(
                name=header if grid.units[at] else name,
                unit=grid.units[at] or unit or "",
                min=float(finite.min()) if len(finite) else None,
                max=float(finite.max()) if len(finite) else None,
                means=match.column.name or None,
                unread=unread if is_numeric else 0,
            )
        )
    return entries


def _numbers(cells: list[str], decimal: str | None) -> tuple[np.ndarray, int]:
    """The numbers in a column, and how many filled cells are no number or could be read in two ways."""
    numbers = []
    filled = [cell for cell in cells if cell and cell is not NO_VALUE]
    for cell in filled:
        with suppress(ValueError):
            numbers.append(parse_number(split_unit(cell)[0], decimal)[0])
    return np.array(numbers), len(filled) - len(numbers)
