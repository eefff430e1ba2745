"""Text exports whose headers say where their data are: LabVIEW's LVM, and HBM catman's ASCII."""

import re
from collections.abc import Callable

import numpy as np

from analysis.tables.cells import NO_VALUE, is_number, parse_number
from analysis.tables.grid import Grid, text_rows

_CATMAN_NO_VALUE = re.compile(r"-1000000([.,]0*)?|-1([.,]0*)?e\+?0*6", re.IGNORECASE)

Progress = Callable[[float], None]


def lvm_grids(text: str, progress: Progress) -> tuple[str, str, list[Grid]]:
    """Its delimiter, its decimal mark and its tables."""
    delimiter = "," if re.search(r"(?m)^Separator.Comma", text[:2000]) else "\t"
    decimal = found[1] if (found := re.search(r"(?m)^Decimal_Separator.([.,])", text[:2000])) else "."
    grids: dict[tuple[str, ...], tuple[Grid, list[float]]] = {}
    said: dict[str, list[str]] = {}
    grid, times, start, step, is_special = None, list[float](), 0.0, np.nan, False
    for line, cells in text_rows(text, delimiter, progress):
        is_special = cells[0] == "***Start_Special***" or (is_special and cells[0] != "***End_Special***")
        if cells[0] == "X_Value":
            new = Grid.under((line, cells), _lvm_units(cells, said))
            grid, times = grids.setdefault((*new.header, *new.units), (new, []))
            start, step = (_first_number(said.get(key, []), decimal) for key in ("X0", "Delta_X"))
        elif not is_special and grid and (not cells[0] or is_number(cells[0])):
            grid.add(line, [NO_VALUE if cell == "NaN" else cell for cell in cells])
            times.append(start)
            start += step
        else:
            said[cells[0]] = cells[1:]
    return delimiter, decimal, [_without_empty_columns(*entry) for entry in grids.values()]


def _lvm_units(header: list[str], said: dict[str, list[str]]) -> list[str]:
    labels, is_time = (
        ["", *said.get("Y_Unit_Label", []), *[""] * len(header)],
        said.get("X_Dimension", ["Time"])[:1] == ["Time"],
    )
    return [("s" if is_time else "") if name == "X_Value" else labels[at] for at, name in enumerate(header)]


def _first_number(cells: list[str], decimal: str) -> float:
    return parse_number(cells[0], decimal)[0] if cells and is_number(cells[0]) else np.nan


def _without_empty_columns(grid: Grid, times: list[float]) -> Grid:
    unit, lacks_time = grid.units[0], not any(grid.columns[0])
    kept = [at for at, column in enumerate(grid.columns) if any(column)]
    grid.header, grid.units, grid.columns = (
        [own[at] for at in kept] for own in (grid.header, grid.units, grid.columns)
    )
    # Segments that each begin at 0 do not say how much time lay between them.
    if lacks_time and unit == "s" and (np.diff(times) > 0).all():
        add_implied_time(grid, np.array(times))
    return grid


def add_implied_time(grid: Grid, seconds: np.ndarray) -> None:
    grid.header.append("X_Value")
    grid.units.append("s")
    grid.columns.append(seconds)
    grid.has_implied_time = True


def catman_grids(text: str, progress: Progress) -> tuple[str, None, list[Grid]]:
    """After MAXLINES come names, units and more lines about each channel; then a blank line, and the data."""
    stated = re.search(r"(?m)^SEPARATOR:\s*(\d{1,3})\b", text[:2000])
    delimiter = chr(int(stated[1])) if stated and chr(int(stated[1])) in ";, " else "\t"
    rows = list(text_rows(text, delimiter, progress))
    first = next((at + 1 for at, (_, cells) in enumerate(rows) if cells[0].startswith("MAXLINES")), len(rows))
    after_blanks = (at for at in range(first + 2, len(rows)) if rows[at][0] > rows[at - 1][0] + 1)
    starts = [at for at in after_blanks if all(is_number(cell) for cell in rows[at][1] if cell)]
    if not starts:
        return delimiter, None, []
    grid = Grid.under(rows[first], rows[first + 1][1] if rows[first + 1][0] == rows[first][0] + 1 else ())
    for line, cells in rows[starts[0] :]:
        padded = cells + [""] * (len(grid.header) - len(cells))
        grid.add(
            line, [NO_VALUE if not cell or _CATMAN_NO_VALUE.fullmatch(cell) else cell for cell in padded]
        )
    return delimiter, None, [grid]
