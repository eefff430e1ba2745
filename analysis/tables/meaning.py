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
from config.i18n import joined, say


@dataclass
class Understood:
    """A table whose columns have been recognised, before its cells are read."""

    grid: Grid
    # By the place of the column in the grid.
    matches: dict[int, Match]
    # Its options have gained the values that the file states once for all rows.
    reading: Reading
    # Whether the grid has other rows or columns than the file.
    is_reshaped: bool


def understand(path: Path, grid: Grid, columns: Sequence[Column], options: ReadOptions) -> Understood:
    """Recognise a table's columns, after unfolding a wide table and taking conditions from its titles.

    Args:
        path: The file. Its name may give a condition.
        grid: One of its tables.
        columns: What the fit wants.
        options: What the user has said about the file.

    Raises:
        InputError: The table does not have each column that is needed just once.
    """
    reading = Reading(path, options)
    width = len(grid.header)
    long_form = unfolded(grid, columns, reading)
    if long_form:  # Its columns have other numbers.
        numbered = {str(at): header for at, header in enumerate(grid.header, 1)}
        options = replace(
            options, headers={name: numbered.get(given, given) for name, given in options.headers.items()}
        )
        grid = long_form
    grid = with_block_titles(grid, _conditions_missing(grid, columns, options), reading)
    line = say("reader.line", line=grid.header_line) if grid.header_line else ""
    place = joined([path, grid.title, line], ", ")
    try:
        # A channel that is known by its unit outranks a title.
        present = {match.column.name for match in resolve(place, grid, columns, options).values()}
    except InputError:
        present = set()
    missing = [column for column in _conditions_missing(grid, columns, options) if column.name not in present]
    reading.options = replace(options, constants={**stated_once(grid, missing, reading), **options.constants})
    matches = resolve(place, grid, columns, reading.options)
    return Understood(grid, matches, reading, long_form is not None or len(grid.header) != width)


def _conditions_missing(grid: Grid, columns: Sequence[Column], options: ReadOptions) -> list[Column]:
    named = {match.column.name for match in named_columns(titles_of(grid), columns, options).values()}
    given = {*named, *options.constants, *options.headers}
    return [column for column in columns if column.is_condition and column.name not in given]


def find_understood(
    path: Path, columns: Sequence[Column], options: ReadOptions, whole: bool = False
) -> tuple[Source, Understood]:
    """Open a file, and find its one table with these columns, with all its rows.

    Of a long text only the start is understood, and the rest is read in bulk. If that fails, or `whole` is
    set, all of it is read cell by cell.

    Raises:
        InputError: There is no such table, there are several, or a row has more cells than the header.
    """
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
        line, cells = grid.overfull
        raise InputError(
            say("reader.too_many_cells", path=str(path), line=line, cells=cells, headers=len(grid.header))
        )
    return source, found


def _with_all_rows(path: Path, source: Source, found: Understood) -> Grid | None:
    options = found.reading.options
    selecting = (place_of(name, found.grid) for name, _ in options.where)
    holds = {at: "text" for at in selecting if at is not None}
    holds |= {at: _holds(match, found.grid.columns[at]) for at, match in found.matches.items()}
    return read_whole(path, found.grid, source.encoding, source.delimiter, holds, options)


def _holds(match: Match, first_cells: list[str]) -> str:
    """How `read_whole` is to read a column, judging by its first cells."""
    if not match.column.is_numeric:
        return "text"
    if (match.column.is_condition or match.column.is_context) and set(first_cells[1:]) == {""}:
        return "sparse"
    return "count" if match.counts_singly else "number"


def chosen_grids(grids: list[Grid], sheet: str | None) -> list[Grid]:
    """Pick the tables that --sheet means: by title, or else by number from 1. All, if `sheet` is None.

    Raises:
        InputError: There is no such sheet or number.
    """
    if sheet is None:
        return grids
    named = [grid for grid in grids if grid.title.casefold() == sheet.casefold()]
    names = {str(at): grid for at, grid in enumerate(grids, 1)}
    if not named:
        titles = dict.fromkeys(grid.title for grid in grids if grid.title)
        require_choice(say("what.sheet_with_a_table"), sheet, [*titles, *names])
    return named or [names[sheet]]


def usable_tables(
    path: Path, source: Source, columns: Sequence[Column], options: ReadOptions
) -> dict[int, Understood]:
    """Find the file's tables that have these columns, by their number from 1.

    The file is read on its side only if it has none the usual way up.

    Raises:
        InputError: It has none either way. The error is that of its longest table.
    """
    refusals: list[tuple[int, InputError]] = []
    for find in (source.grids.copy, source.other_grids):
        usable = {}
        grids = find()
        chosen = chosen_grids(grids, options.sheet) if grids else []
        for number, grid in enumerate(grids, 1):
            if not any(grid is table for table in chosen):
                continue
            try:
                usable[number] = understand(path, grid, columns, options)
            except InputError as error:
                refusals.append((0 if grid.is_turned else len(grid.lines), error))
        # Bare numbers could be anything, so a table that is known by its header goes first.
        usable = {number: table for number, table in usable.items() if any(table.grid.header)} or usable
        if usable:
            return usable
    if refusals:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    needed = ", ".join(column.name for column in columns if column.required)
    raise InputError(say("reader.no_table_with_header", names=needed).at(path))


def _choose(path: Path, source: Source, columns: Sequence[Column], options: ReadOptions) -> Understood:
    """Take the one usable table, and warn of others on its sheet that go unused."""
    usable = usable_tables(path, source, columns, options)
    if len(usable) > 1:
        listed = ", ".join(
            f"{table.grid.title or number} ({len(table.grid.lines)})" for number, table in usable.items()
        )
        if any(column.repeats_by == "specimen" for column in columns):
            raise QuestionError("which_sheets", str(path), tables=listed)
        raise InputError(say("reader.several_tables", tables=listed).at(path))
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
