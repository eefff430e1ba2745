"""Text exports whose headers say where their data are: LabVIEW's LVM, and HBM catman's ASCII."""

import re
from collections.abc import Callable

import numpy as np

from analysis.tables.cells import NO_VALUE, is_number, parse_number
from analysis.tables.grid import Grid, text_rows

_CATMAN_NO_VALUE = re.compile(r"-1000000([.,]0*)?|-1([.,]0*)?e\+?0*6", re.IGNORECASE)

Progress = Callable[[float], None]


def lvm_grids(text: str, progress: Progress) -> tuple[str, str, list[Grid]]:
    """Read a LabVIEW measurement file. Segments with the same channels join into one table.

    Args:
        text: The whole file.
        progress: Called now and then with the share of the work that is done.

    Returns:
        Its delimiter, its decimal mark and its tables.
    """
    delimiter = "," if re.search(r"(?m)^Separator.Comma", text[:2000]) else "\t"
    stated_mark = re.search(r"(?m)^Decimal_Separator.([.,])", text[:2000])
    decimal = stated_mark[1] if stated_mark else "."
    grids: dict[tuple[str, ...], tuple[Grid, list[float]]] = {}
    # The latest header lines, such as Delta_X, by their first cell.
    properties: dict[str, list[str]] = {}
    grid: Grid | None = None
    times: list[float] = []
    time, step = 0.0, np.nan
    in_special_block = False
    for line, cells in text_rows(text, delimiter, progress):
        if cells[0] == "***Start_Special***":
            in_special_block = True
        elif cells[0] == "***End_Special***":
            in_special_block = False
        if cells[0] == "X_Value":
            new = Grid.under((line, cells), _lvm_units(cells, properties))
            grid, times = grids.setdefault((*new.header, *new.units), (new, []))
            time = _first_number(properties.get("X0", []), decimal)
            step = _first_number(properties.get("Delta_X", []), decimal)
        elif not in_special_block and grid and (not cells[0] or is_number(cells[0])):
            grid.add(line, [NO_VALUE if cell == "NaN" else cell for cell in cells])
            times.append(time)
            time += step
        else:
            properties[cells[0]] = cells[1:]
    return delimiter, decimal, [_without_empty_columns(*entry) for entry in grids.values()]


def _lvm_units(header: list[str], properties: dict[str, list[str]]) -> list[str]:
    labels = ["", *properties.get("Y_Unit_Label", []), *[""] * len(header)]
    is_time = properties.get("X_Dimension", ["Time"])[:1] == ["Time"]
    x_unit = "s" if is_time else ""
    return [x_unit if name == "X_Value" else labels[at] for at, name in enumerate(header)]


def _first_number(cells: list[str], decimal: str) -> float:
    return parse_number(cells[0], decimal)[0] if cells and is_number(cells[0]) else np.nan


def _without_empty_columns(grid: Grid, times: list[float]) -> Grid:
    unit = grid.units[0]
    lacks_time = not any(grid.columns[0])
    kept = [at for at, column in enumerate(grid.columns) if any(column)]
    grid.header = [grid.header[at] for at in kept]
    grid.units = [grid.units[at] for at in kept]
    grid.columns = [grid.columns[at] for at in kept]
    # Segments that each begin at 0 do not say how much time lay between them.
    if lacks_time and unit == "s" and (np.diff(times) > 0).all():
        add_implied_time(grid, np.array(times))
    return grid


def add_implied_time(grid: Grid, seconds: np.ndarray) -> None:
    """Append to `grid` a column of times, in seconds, that the file gives only by its sampling rate."""
    grid.header.append("X_Value")
    grid.units.append("s")
    grid.columns.append(seconds)
    grid.has_implied_time = True


def catman_grids(text: str, progress: Progress) -> tuple[str, None, list[Grid]]:
    """Read catman's ASCII export. Takes and returns what `lvm_grids` does, but knows no decimal mark.

    After MAXLINES come names, units and more lines about each channel; then a blank line, and the data.
    """
    stated = re.search(r"(?m)^SEPARATOR:\s*(\d{1,3})\b", text[:2000])
    delimiter = chr(int(stated[1])) if stated and chr(int(stated[1])) in ";, " else "\t"
    rows = list(text_rows(text, delimiter, progress))
    first = next((at + 1 for at, (_, cells) in enumerate(rows) if cells[0].startswith("MAXLINES")), len(rows))
    after_blanks = (at for at in range(first + 2, len(rows)) if rows[at][0] > rows[at - 1][0] + 1)
    starts = [at for at in after_blanks if all(is_number(cell) for cell in rows[at][1] if cell)]
    if not starts:
        return delimiter, None, []
    header = rows[first]
    next_line, next_cells = rows[first + 1]
    grid = Grid.under(header, next_cells if next_line == header[0] + 1 else ())
    for line, cells in rows[starts[0] :]:
        padded = cells + [""] * (len(grid.header) - len(cells))
        grid.add(
            line, [NO_VALUE if not cell or _CATMAN_NO_VALUE.fullmatch(cell) else cell for cell in padded]
        )
    return delimiter, None, [grid]
