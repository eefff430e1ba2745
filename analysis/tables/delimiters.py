"""Telling what parts a text's columns: the delimiter under which it makes the most regular tables."""

import re

from analysis.tables.cells import is_value, split_unit
from analysis.tables.grid import DELIMITERS, Grid, text_rows
from analysis.tables.layout import tables_in
from config.physics.units import is_unit

_ROWS_LOOKED_AT = 400
# A cell such as "3;0" or "5  2" was cut in the wrong place.
_MISCUT = re.compile(r"[;\t|]|\d[ ,]+[-+]?\d|\d,$|^,")
_ONE_COMMA_NUMBER = re.compile(r"[-+]?\d+,\d+")
# After a comma these are more likely a column than the unit of the one before.
_ALSO_NAMES = ("n", "s", "k", "c", "d", "h", "l", "m", "g", "cycles", "cycle", "strain", "ε", "min", "циклы")


def delimiter_of(start: str, decimal: str | None) -> str:
    """`start` is the text's first lines, and `decimal` the mark that the user has stated."""
    start = "\n".join(start.split("\n", _ROWS_LOOKED_AT)[:_ROWS_LOOKED_AT])
    if may_be_one_column(start) and (decimal == "," or re.search(r",0\d|^-0,", start, re.MULTILINE)):
        return ";"
    # The first stands also for a table of one column, and wins a tie.
    present = [own for own in DELIMITERS if own in start or own == ";"]
    return max(present, key=lambda own: _regularity(tables_in(text_rows(start, own)), own))


def may_be_one_column(text: str) -> bool:
    """Bare lines such as "12,5" are one number each, or two."""
    return all(_ONE_COMMA_NUMBER.fullmatch(line) for line in text.split()[:-1][:_ROWS_LOOKED_AT] or [""])


def _regularity(grids: list[Grid], delimiter: str) -> float:
    score = 0.0
    for grid in grids:
        cells = [cell for column in grid.columns for cell in column if cell]
        cells += [part for parts in grid.parts for part in parts if split_unit(part)[1]]
        own = sum(map(_worth, cells)) - 3 * len(grid.header) * grid.overfull_count
        if delimiter == "," and any(_is_cut_off_unit(name) for name in grid.header[1:]):
            own = min(own, len(grid.lines) - 1)
        if delimiter == " " and grid.lines and any(not any(column) for column in grid.columns):
            own /= 2  # The words of a header were taken for columns.
        if delimiter == "," and not grid.header_line and not all(map(all, grid.columns)):
            own /= 2  # Whole numbers among ones with a decimal comma.
        # Of equals, a header that is cut into names is the better.
        score += own + min(sum(map(bool, grid.header)), 2) / 10 - 3 * len(grid.skipped_lines) / 100
    return score


def _worth(cell: str) -> float:
    if (is_value(cell) or split_unit(cell)[1]) and not cell.endswith(","):
        return 1
    return -1 if _MISCUT.search(cell) else 0.01


def _is_cut_off_unit(name: str) -> bool:
    return name not in ("", "-", "1") and is_unit(name) and name.casefold() not in _ALSO_NAMES
