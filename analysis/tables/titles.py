"""Conditions that are given outside the table: above it, above each block, or in the file's name."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace

from analysis.tables.columns import Column
from analysis.tables.conditions import Place, conditions_in
from analysis.tables.grid import Grid, Row
from analysis.tables.reading import Reading

_PAGE = re.compile(r"\b(page|sheet|continued|seite|blatt|стр|страница|лист|продолжение)\b", re.IGNORECASE)
_MOST_TITLES = 5000


def with_block_titles(grid: Grid, missing: Sequence[Column], reading: Reading) -> Grid:
    """Add a column for each of the `missing` conditions that titles between the rows give.

    Each title holds for the rows down to the next one. What is done, or left unexplained, goes to `reading`.
    """
    if not len(grid.lines) or len(grid.notes) > _MOST_TITLES:
        return grid
    first, last = min(grid.lines), max(grid.lines)
    titles = sorted(row for row in grid.notes if row[0] < last and not _PAGE.search(_text(row)))
    block_title_lines = [line for line, _ in titles if line > grid.header_line]
    if not any(line > first for line in block_title_lines):
        return grid
    # With none under the header, the first block's title is the line right above the header.
    if block_title_lines[0] > first:
        block_title_lines[:0] = [line for line, _ in titles if line < grid.header_line][-1:]
    stated: dict[str, list[tuple[int, str]]] = {}
    for row in titles:
        found, rest = conditions_in(_text(row), missing, "header" if row[0] in block_title_lines else "title")
        if rest and row[0] in block_title_lines and any(column.name == "series" for column in missing):
            found["series"] = rest
        for name, value in found.items():
            stated.setdefault(name, []).append((row[0], value))
    used = set()
    for name, values in stated.items():
        lines = [line for line, _ in values]
        if lines[-1] < first or (name == "series" and lines[0] > first):
            continue
        cells = ["", *(value for _, value in values)]
        grid = grid.with_column(name, [cells[bisect(lines, line)] for line in grid.lines])
        reading.note("from_titles", name=name)
        used |= set(lines)
    unexplained = [row for row in titles if row[0] > first and row[0] not in used]
    if unexplained and any(column.name == "series" for column in missing):
        reading.warn("note_among_rows", line=unexplained[0][0], text=_text(unexplained[0])[:60])
    return replace(grid, skipped_lines=[line for line in grid.skipped_lines if line not in used])


def stated_once(grid: Grid, missing: Sequence[Column], reading: Reading) -> dict[str, str]:
    """Find the `missing` conditions in the text above the table, or else in the sheet's or file's name.

    Returns:
        The values that hold for all rows, by column name, as text with their units.
    """
    numeric = [replace(column, other_units=(), tells=()) for column in missing if column.is_numeric]
    values: dict[str, set[str]] = {}
    for row in grid.notes:
        if len(grid.lines) and row[0] < max(grid.lines[0], grid.header_line):
            place: Place = "header" if row[0] > grid.header_line > 0 else "title"
            for name, value in conditions_in(_text(row), numeric, place)[0].items():
                values.setdefault(name, set()).add(value)
    found = {name: distinct.pop() for name, distinct in values.items() if len(distinct) == 1}
    for name, value in found.items():
        reading.note("from_caption", name=name, value=value)
    for text in (grid.title, reading.path.stem):
        needed = [column for column in numeric if column.required and column.name not in found]
        for name, value in conditions_in(text.replace("_", " "), needed, "header")[0].items():
            found[name] = value
            reading.warn("from_name", name=name, value=value, text=text)
    return found


def _text(row: Row) -> str:
    return " ".join(filter(None, row[1])).lstrip("# ")
