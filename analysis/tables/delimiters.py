"""Finding a text's delimiter: the one under which it makes the most regular tables."""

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
    """Choose one of `DELIMITERS` from a text's first lines. `decimal` is the mark that the user stated."""
    start = "\n".join(start.split("\n", _ROWS_LOOKED_AT)[:_ROWS_LOOKED_AT])
    if may_be_one_column(start) and (decimal == "," or re.search(r",0\d|^-0,", start, re.MULTILINE)):
        return ";"
    # The first stands also for a table of one column, and wins a tie.
    present = [delimiter for delimiter in DELIMITERS if delimiter in start or delimiter == ";"]
    return max(present, key=lambda delimiter: _regularity(tables_in(text_rows(start, delimiter)), delimiter))


def may_be_one_column(text: str) -> bool:
    """Whether all lines are like "12,5", which may be one number or two."""
    lines = text.split()[:-1][:_ROWS_LOOKED_AT]  # The last may have been cut short.
    return bool(lines) and all(_ONE_COMMA_NUMBER.fullmatch(line) for line in lines)


def _regularity(grids: list[Grid], delimiter: str) -> float:
    """Score the tables that a delimiter gives. Values count for it, and miscut or surplus cells against."""
    score = 0.0
    for grid in grids:
        cells = [cell for column in grid.columns for cell in column if cell]
        cells += [part for parts in grid.parts for part in parts if split_unit(part)[1]]
        grid_score = sum(map(_worth, cells)) - 3 * len(grid.header) * grid.overfull_count
        if delimiter == "," and any(_is_cut_off_unit(name) for name in grid.header[1:]):
            grid_score = min(grid_score, len(grid.lines) - 1)
        if delimiter == " " and grid.lines and any(not any(column) for column in grid.columns):
            grid_score /= 2  # The words of a header were taken for columns.
        if delimiter == "," and not grid.header_line and not all(map(all, grid.columns)):
            grid_score /= 2  # Whole numbers among ones with a decimal comma.
        # Of equals, a header that is cut into names is the better.
        score += grid_score + min(sum(map(bool, grid.header)), 2) / 10 - 3 * len(grid.skipped_lines) / 100
    return score


def _worth(cell: str) -> float:
    if (is_value(cell) or split_unit(cell)[1]) and not cell.endswith(","):
        return 1
    return -1 if _MISCUT.search(cell) else 0.01


def _is_cut_off_unit(name: str) -> bool:
    return name not in ("", "-", "1") and is_unit(name) and name.casefold() not in _ALSO_NAMES
