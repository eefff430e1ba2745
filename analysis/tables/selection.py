"""--where: taking only some of a table's rows."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables.cells import Number
from analysis.tables.columns import Column, Match, fits, name_and_unit, normal_text
from analysis.tables.grid import Grid
from analysis.tables.questions import NoSuchRowsError, QuestionError
from analysis.tables.reading import Reading
from analysis.tables.typed_once import filled_down
from config import InputError
from config.i18n import text_of
from config.physics.units import convert, parse_quantity

_SHOWN_VALUES = 12
# By column name. A row is taken if, for each of the names, it has any of that name's values.
Wanted = dict[str, list[str]]


def by_name(where: Sequence[tuple[str, str]]) -> Wanted:
    """Gather the (name, value) pairs of --where under their names, in lower case."""
    wanted: Wanted = {}
    for name, value in where:
        wanted.setdefault(name.casefold(), []).append(value)
    return wanted


def place_of(name: str, grid: Grid) -> int | None:
    """Find a column's index by its header, with or without its unit, or by its number from 1."""
    for at, header in enumerate(grid.header):
        if header and normal_text(name) in (normal_text(header), normal_text(name_and_unit(header)[0])):
            return at
    return int(name) - 1 if name.isdecimal() and 0 < int(name) <= len(grid.header) else None


def select_cells(grid: Grid, matches: dict[int, Match], reading: Reading) -> tuple[Grid, Wanted]:
    """Apply --where as far as the cells as typed can tell, so that faults in other rows do no harm.

    Returns:
        The rows that are left, and the rest of --where, which `select_rows` applies to the values.

    Raises:
        NoSuchRowsError: No row is left.
    """
    later: Wanted = {}
    keep = np.ones(len(grid.lines), bool)
    for name, values in by_name(reading.options.where).items():
        at = place_of(name, grid)
        if at is None:
            later[name] = values
        elif at in matches and matches[at].column.is_numeric:
            later[matches[at].column.name] = values
        else:
            cells = _as_text(filled_down(grid.columns[at]))
            keep &= _rows_with_text(cells, name, values, str(reading.path))
            reading.note("where", name=grid.header[at] or name, values=", ".join(values))
    if not keep.any():
        raise NoSuchRowsError("no_rows_left", str(reading.path))
    return (grid if keep.all() else grid.rows(np.flatnonzero(keep))), later


def select_rows(
    table: pd.DataFrame, wanted: Wanted, columns: Sequence[Column], reading: Reading
) -> pd.DataFrame:
    """Keep the rows of a table of values that --where asks for, and note that in `reading`.

    Raises:
        InputError: A name is no column of the table, or a value does not suit its column.
        NoSuchRowsError: No row has the values.
    """
    place = str(reading.path)
    for name, values in wanted.items():
        column = next((known for known in columns if known.name == name and name in table), None)
        column = column or next(
            (known for known in columns if known.answers_to(name) and known.name in table), None
        )
        if column is None:
            raise QuestionError("where_unknown", place, name=name, names=", ".join(map(str, table.columns)))
        if column.is_numeric:
            file_unit = reading.matches[column.name].unit if column.name in reading.matches else None
            keep = _rows_with_number(table[column.name].to_numpy(float), column, values, file_unit, place)
        else:
            keep = _rows_with_text(_as_text(table[column.name]), name, values, place)
        table = table[keep]
        reading.note("where", name=column.name, values=", ".join(values))
    return table


def _as_text(cells: Any) -> "pd.Series[str]":
    if isinstance(cells, np.ndarray):
        return pd.Series(cells).map(lambda number: "" if np.isnan(number) else str(Number(number)))
    return pd.Series(cells).astype(str)


def _rows_with_text(cells: "pd.Series[str]", name: str, values: list[str], place: str) -> NDArray[np.bool_]:
    wanted = set(map(_comparable, values))
    keep = cells.isin([cell for cell in cells.unique() if _comparable(cell) in wanted]).to_numpy()
    if not keep.any():
        raise _no_such_rows(place, name, values, cells.unique().tolist())
    return keep


def _comparable(text: str) -> str | float:
    """Put a cell into a form in which 0,10 equals 0.1, and case does not matter."""
    with suppress(ValueError):
        return float(text.replace(",", ".").replace("−", "-").replace("nan", ""))
    return " ".join(text.casefold().split()).strip("-—")


def _rows_with_number(
    numbers: NDArray[np.float64], column: Column, values: list[str], file_unit: str | None, place: str
) -> NDArray[np.bool_]:
    """A bare value is in the fit's unit or, if no row has that, in the file's."""
    keep = np.zeros(len(numbers), bool)
    for text in values:
        try:
            meant = [parse_quantity(text, column.unit)]
        except InputError as error:
            raise InputError(text_of(error).at(f"--where {column.name}")) from error
        if file_unit and fits(file_unit, column.unit):
            meant.append(convert(parse_quantity(text, file_unit), file_unit, column.unit))
        for value in meant:
            rows = _near(numbers, value, column)
            if rows.any():
                keep |= rows
                break
    if not keep.any():
        raise _no_such_rows(place, column.name, values, group_names(numbers, column).unique().tolist())
    return keep


def _near(numbers: NDArray[np.float64], value: float, column: Column) -> NDArray[np.bool_]:
    """Measured values waver about their setting, so all of a setting's rows go together."""
    near = np.abs(numbers - value) <= max(column.same_within, 1e-4 * abs(value))
    if not column.same_within:
        return near
    names = group_names(numbers, column)
    return (names.isin(names[near].unique()) | (names == f"{value:.4g}")).to_numpy()


def group_names(numbers: NDArray[np.float64], column: Column) -> "pd.Series[str]":
    """Name each row's setting. Values within the column's `same_within` of the next are one; NaN has none."""
    distinct = np.unique(numbers[~np.isnan(numbers)])
    names: dict[float, str] = {}
    for group in np.split(distinct, np.flatnonzero(np.diff(distinct) > column.same_within) + 1):
        if len(group):
            names |= dict.fromkeys(group.tolist(), f"{group[len(group) // 2]:.4g}")
    return pd.Series(numbers).map(names).fillna("").astype(str)


def _no_such_rows(place: str, name: str, values: list[str], present: list[str]) -> NoSuchRowsError:
    shown = "; ".join(present[:_SHOWN_VALUES]) + ("; …" if len(present) > _SHOWN_VALUES else "")
    return NoSuchRowsError("where_none", place, name=name, values=", ".join(values), present=shown)
