"""From the tables in a file to the one that a fit means, and to what each of its columns is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.tables.bulk import read_whole
from analysis.tables.columns import Column, Match
from analysis.tables.grid import Grid
from analysis.tables.matching import named_columns, resolve, titles_of
from analysis.tables.options import ReadOptions
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading
from analysis.tables.selection import place_of
from analysis.tables.source import Source, open_source
from analysis.tables.titles import stated_once, with_block_titles
from analysis.tables.wide import unfolded
from config import InputError, require_choice
from config.i18n import say


@dataclass
class Understood:
    grid: Grid
    # By the place of the column in the grid.
    matches: dict[int, Match]
    # Its options have gained the values that the file states once for all rows.
    reading: Reading
    # Whether the grid has other rows or columns than the file.
    is_reshaped: bool


def understand(path: Path, grid: Grid, columns: Sequence[Column], options: ReadOptions) -> Understood:
    """Raises InputError unless the table has each column that is needed, just once."""
    reading, width = Reading(path, options), len(grid.header)
    long = unfolded(grid, columns, reading)
    if long:  # Its columns have other numbers.
        numbered = {str(at): header for at, header in enumerate(grid.header, 1)}
        options = replace(
            options, headers={name: numbered.get(own, own) for name, own in options.headers.items()}
        )
        grid = long
    grid = with_block_titles(grid, _conditions_missing(grid, columns, options), reading)
    place = ", ".join(
        filter(None, [str(path), grid.title, f"line {grid.header_line}" * bool(grid.header_line)])
    )
    try:
        # A channel that is known by its unit outranks a title.
        present = {match.column.name for match in resolve(place, grid, columns, options).values()}
    except InputError:
        present = set()
    missing = [column for column in _conditions_missing(grid, columns, options) if column.name not in present]
    reading.options = replace(options, constants={**stated_once(grid, missing, reading), **options.constants})
    matches = resolve(place, grid, columns, reading.options)
    return Understood(grid, matches, reading, long is not None or len(grid.header) != width)


def _conditions_missing(grid: Grid, columns: Sequence[Column], options: ReadOptions) -> list[Column]:
    named = {match.column.name for match in named_columns(titles_of(grid), columns, options).values()}
    given = {*named, *options.constants, *options.headers}
    return [column for column in columns if column.is_condition and column.name not in given]


def find_understood(
    path: Path, columns: Sequence[Column], options: ReadOptions, whole: bool = False
) -> tuple[Source, Understood]:
    """The file's one table with these columns, with all its rows."""
    source = open_source(path, columns, options, whole)
    if source.may_be_one_column and sum(column.required for column in columns) == 1:
        raise QuestionError("one_column", str(path))
    if source.is_partial and len(source.grids) != 1:
        return find_understood(path, columns, options, whole=True)
    found = _choose(path, source, columns, options)
    if source.is_partial:
        rest = None if found.is_reshaped or found.grid.is_turned else _with_all_rows(path, source, found)
        if rest is None:
            return find_understood(path, columns, options, whole=True)
        found.grid = rest
    grid = found.grid
    if grid.overfull:
        raise InputError(
            f"{path}, line {grid.overfull[0]}: has {grid.overfull[1]} cells under {len(grid.header)} "
            f"headers. "
            "If numbers have decimal commas, part the columns with semicolons."
        )
    return source, found


def _with_all_rows(path: Path, source: Source, found: Understood) -> Grid | None:
    options = found.reading.options
    selecting = (place_of(name, found.grid) for name, _ in options.where)
    holds = {at: "text" for at in selecting if at is not None}
    holds |= {at: _holds(match, found.grid.columns[at]) for at, match in found.matches.items()}
    return read_whole(path, found.grid, source.encoding, source.delimiter, holds, options)


def _holds(match: Match, first_cells: list[str]) -> str:
    if not match.column.is_numeric:
        return "text"
    if (match.column.is_condition or match.column.is_context) and set(first_cells[1:]) == {""}:
        return "sparse"
    return "count" if match.counts_singly else "number"


def chosen_grids(grids: list[Grid], sheet: str | None) -> list[Grid]:
    if sheet is None:
        return grids
    named = [grid for grid in grids if grid.title.casefold() == sheet.casefold()]
    names = {str(at): grid for at, grid in enumerate(grids, 1)}
    if not named:
        require_choice(
            say("what.sheet_with_a_table"),
            sheet,
            [*filter(None, dict.fromkeys(g.title for g in grids)), *names],
        )
    return named or [names[sheet]]


def usable_tables(
    path: Path, source: Source, columns: Sequence[Column], options: ReadOptions
) -> dict[int, Understood]:
    """Those with these columns, by their number. Without any, the largest one's refusal is raised."""
    refusals: list[tuple[int, InputError]] = []
    for find in (source.grids.copy, source.other_grids):
        usable, grids = {}, find()
        chosen = chosen_grids(grids, options.sheet) if grids else []
        for number, grid in enumerate(grids, 1):
            if not any(grid is own for own in chosen):
                continue
            try:
                usable[number] = understand(path, grid, columns, options)
            except InputError as error:
                refusals.append((0 if grid.is_turned else len(grid.lines), error))
        # Bare numbers could be anything, so a table that is known by its header goes first.
        usable = {number: own for number, own in usable.items() if any(own.grid.header)} or usable
        if usable:
            return usable
    if refusals:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    needed = ", ".join(column.name for column in columns if column.required)
    raise InputError(f"{path}: has no table with a header. The header needs: {needed}.")


def _choose(path: Path, source: Source, columns: Sequence[Column], options: ReadOptions) -> Understood:
    usable = usable_tables(path, source, columns, options)
    if len(usable) > 1:
        listed = ", ".join(
            f"{own.grid.title or number} ({len(own.grid.lines)})" for number, own in usable.items()
        )
        if any(column.repeats_by == "specimen" for column in columns):
            raise QuestionError("which_sheets", str(path), tables=listed)
        raise InputError(
            f"{path}: has several such tables, with so many rows: {listed}. Choose one with --sheet."
        )
    ((number, found),) = usable.items()
    if options.sheet is None and not found.grid.is_turned:
        for other, grid in enumerate(source.grids, 1):
            if (
                other != number
                and grid.title == found.grid.title
                and len(grid.lines) > 1
                and grid.header_line
            ):
                found.reading.warn("table_unused", line=grid.header_line, rows=len(grid.lines))
    return found
