"""From a table's cells to numbers in the fit's units."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables import moments
from analysis.tables.cells import (
    DASHES,
    NO,
    NO_VALUE,
    Number,
    decimal_marks,
    parse_flag,
    parse_number,
    split_unit,
)
from analysis.tables.columns import EXCLUDED, Column, Match, fits, plain_factor
from analysis.tables.dataset import BOUND_SIGNS
from analysis.tables.floor import says_none, under_floor
from analysis.tables.grid import Grid
from analysis.tables.options import ReadOptions
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading
from analysis.tables.timing import WRITTEN_AS
from config import InputError
from config.i18n import Message, say, text_of
from config.physics.units import convert, convert_over, parse_quantity

_SIDES = {sign: side for side, sign in BOUND_SIGNS.items()}
_MARKED_NUMBER = re.compile(r".*\d\s*([*+→]+|\(.+\))")


def read_columns(
    path: Path,
    grid: Grid,
    matches: dict[int, Match],
    columns: Sequence[Column],
    options: ReadOptions,
    reading: Reading | None = None,
) -> tuple[dict[str, Any], NDArray[np.bool_]]:
    """Read the cells of the recognised columns. This uses the grid up: its arrays are converted in place.

    Args:
        path: The file, for errors.
        grid: The table.
        matches: Its recognised columns, by index.
        columns: What the fit wants.
        options: What the user has said about the file.
        reading: Gets the notes and warnings, if they are wanted.

    Returns:
        The values by column name, in the fit's units, each an array or one value for all rows; and for each
        row, whether the file has a value in every column that needs one.

    Raises:
        InputError: A cell cannot be read, or a unit does not suit its column.
    """
    reading = replace(reading, options=options) if reading else Reading(path, options)
    texts = {
        at: grid.columns[at]
        for at, match in matches.items()
        if match.column.is_numeric and isinstance(grid.columns[at], list)
    }
    marks = {at: decimal_marks(split_unit(cell)[0] for cell in set(cells)) for at, cells in texts.items()}
    in_file = {mark for in_column in marks.values() for mark in in_column}
    found: dict[str, Any] = {}
    has_value = np.ones(len(grid.lines), bool)
    for done, (at, match) in enumerate(matches.items(), 1):
        column, cells = match.column, grid.columns[at]
        if not column.is_numeric:
            _add_words(found, column, _words(path, match, cells, grid.lines))
            continue
        mark = options.decimal
        if not mark and at in texts:
            mark = settle_decimal(match, texts[at], marks[at], in_file)
        try:
            for name, values in _numbers(match, cells, grid.lines, mark, reading).items():
                found.setdefault(name, values)
        except InputError:
            if not column.is_context or column.name in options.headers:
                raise
            _take_as_words(found, match, cells, grid.lines, reading)
            continue
        if not column.may_be_empty:
            has_value &= ~np.isnan(found[column.name])
        options.progress(0.5 + done / len(matches) / 2)
    return _with_implied(found, matches) | _constants(columns, options), has_value


def _with_implied(found: dict[str, Any], matches: dict[int, Match]) -> dict[str, Any]:
    """Add the values that headers imply, unless the table has columns for them."""
    for match in matches.values():
        for name, value in match.column.implied_by(match.name).items():
            found.setdefault(name, value)
    return found


def _constants(columns: Sequence[Column], options: ReadOptions) -> dict[str, Any]:
    """The values that --set, or the file, gives once for all rows."""
    found: dict[str, Any] = {}
    for column in columns:
        if column.name not in options.constants:
            continue
        text = options.constants[column.name]
        try:
            if column.is_numeric:
                found[column.name] = parse_quantity(text, column.unit)
            else:
                found[column.name] = _word(column, text)
        except ValueError as error:
            raise InputError(text_of(error).at(f"--set {column.name}")) from error
        if column.bounds:
            found[f"{column.name}_bound"] = 0
    return found


def _add_words(found: dict[str, Any], column: Column, words: "pd.Series[Any]") -> None:
    """Several columns may each name a series, as material and surface do."""
    if column.splits and column.name in found:
        words = found[column.name].str.cat(words.to_numpy(), sep=", ").str.strip(", ")
    found[column.name] = words


def _take_as_words(
    found: dict[str, Any], match: Match, cells: Any, lines: Sequence[int], reading: Reading
) -> None:
    """Temperatures such as "room" and "hot" are no numbers, but still split the rows."""
    if match.column.splits:
        series = Column("series", holds="text", splits=True)
        _add_words(found, series, _words(reading.path, replace(match, column=series), cells, lines))
        reading.warn("read_as_series", header=match.header)
    else:
        reading.warn("column_unread", header=match.header)


def settle_decimal(match: Match, cells: list[str], in_column: set[str], in_file: set[str]) -> str | None:
    """Decide what 1,234 and 1.234 mean in a column.

    Args:
        match: The column.
        cells: Its cells.
        in_column: The decimal marks that those show beyond doubt.
        in_file: The same for all the numeric columns of the table.

    Returns:
        The decimal mark, or None if nothing shows it.
    """
    typed = [cell for cell in cells if not isinstance(cell, Number)]
    is_count = match.counts_singly
    if in_column:
        # Among 1.5e6 and 90.433 cycles, the second is no fraction of a cycle, whatever the first shows.
        shown = {
            mark
            for cell in set(typed)
            if not re.search("[eе^⁰-⁹²³]", cell, re.I)
            for mark in decimal_marks([cell])
        }
        return next(iter(in_column)) if len(in_column) == 1 and (shown or not is_count) else None
    if in_file == {","} and not any("." in cell for cell in typed):
        return None if is_count else ","
    # A point is decimal unless the file uses commas so, or it would make a fraction of a cycle.
    return None if "," in in_file or is_count or any("," in cell for cell in typed) else "."


def _cell_error(path: Path, match: Match, line: int, cell: object, fault: Message | ValueError) -> InputError:
    """The error for one cell. `fault` is a message of the section `cell`, or an error that has one."""
    shown = str(cell)[:60]
    if isinstance(fault, InputError):  # From converting the cell's unit. It is a whole sentence.
        message = say("reader.bad_cell_unit", cell=shown, reason=fault)
    elif shown:
        message = say("reader.bad_cell", cell=shown, fault=fault)
    else:
        message = say("reader.blank_cell", fault=fault)
    return InputError(message.at(say("reader.cell", path=str(path), line=line, header=match.header)))


def _words(path: Path, match: Match, cells: Any, lines: Sequence[int]) -> Any:
    """Read a column of text or flags, each distinct cell once."""
    if isinstance(cells, np.ndarray):
        series = pd.Series(cells).map(lambda number: "" if math.isnan(number) else str(Number(number)))
    else:
        series = pd.Series(cells, dtype="str")
    known = {}
    for cell in series.unique():
        try:
            known[cell] = _word(match.column, str(cell))
        except ValueError as error:
            line = lines[int((series == cell).to_numpy().argmax())]
            raise _cell_error(path, match, line, cell, error) from error
    return series if all(cell == word for cell, word in known.items()) else series.map(known)


def _word(column: Column, cell: str) -> str | bool:
    if column.holds == "flag":
        return parse_flag(cell)
    if column is EXCLUDED and cell.casefold() in ("-", "—", *NO):
        return ""
    # The apostrophe with which we keep a spreadsheet from running a name.
    return re.sub(r"^'(?=[=+\-@])", "", cell)


def _numbers(
    match: Match, cells: Any, lines: Sequence[int], decimal: str | None, reading: Reading
) -> dict[str, Any]:
    """Read a numeric column into its values, and any NAME_bound, NAME_unit or `WRITTEN_AS` beside them."""
    path, column, unit = reading.path, match.column, match.unit
    if isinstance(cells, np.ndarray):
        numbers = cells
        sides = np.zeros(len(cells) if column.bounds else 0, int)
    elif column.unit == "h" and _are_moments(cells):
        reading.units_in_cells.add(column.name)
        return _hours(match, cells, lines, reading)
    else:
        numbers, sides, unit = _parsed(path, match, cells, lines, decimal)
        if unit:
            reading.units_in_cells.add(column.name)
    if column.positive and "<" in column.bounds:
        numbers, sides = under_floor(numbers, sides, replace(match, unit=unit), cells, lines, reading)
    is_bad = np.isinf(numbers)
    if column.positive:
        is_bad |= numbers <= 0
    if is_bad.any():
        at = int(is_bad.argmax())
        fault = say("cell.not_positive") if numbers[at] <= 0 else say("cell.not_a_number")
        raise _cell_error(path, match, lines[at], cells[at], fault)
    try:
        found = _converted(numbers, Match(column, match.header, match.name, unit), reading.options)
    except InputError as error:
        place = say("reader.column", path=str(path), header=match.header)
        raise InputError(text_of(error).at(place)) from error
    if column.bounds:
        found[f"{column.name}_bound"] = sides
    return found


def _are_moments(cells: list[str]) -> bool:
    return bool(cells) and (moments.has_date(cells[0]) or any(map(moments.is_duration, cells[:99])))


def _parsed(
    path: Path, match: Match, cells: list[str], lines: Sequence[int], decimal: str | None
) -> tuple[NDArray[np.float64], NDArray[np.int_], str | None]:
    """Read cells one by one into their numbers, their sides as bounds, and the unit of those numbers.

    With a unit in the cells and none in the header, the first such unit becomes the column's.
    """
    column = match.column
    numbers = np.full(len(cells), np.nan)
    sides = np.zeros(len(cells), int)
    parts = [split_unit(cell) for cell in cells]
    unit = match.unit or _first_unit(column, parts)
    for at, (text, cell_unit) in enumerate(parts):
        try:
            if "<" in column.bounds and says_none(text):
                numbers[at] = 0
                continue
            if text is NO_VALUE or ((column.may_be_empty or column.may_be_missed) and text in ("", *DASHES)):
                continue
            if "<" in column.bounds and text in ("", *DASHES):
                raise ValueError(say("cell.empty_leak"))
            if not text:
                raise ValueError(say("cell.empty"))
            is_unit_clear = cell_unit or match.unit or (text == "0" and column.unit == "h")
            if unit and not is_unit_clear and not fits(unit, column.unit, exactly=True):
                raise ValueError(say("cell.no_unit"))
            if column.bounds == ">" and _MARKED_NUMBER.fullmatch(text):
                raise ValueError(say("cell.marked_number"))
            value, sign = parse_number(text, decimal)
            if sign not in column.bounds:
                raise ValueError(say("cell.unwanted_bound"))
            numbers[at] = convert(value, cell_unit, unit or column.unit) if cell_unit else value
            sides[at] = _SIDES[sign]
        except ValueError as error:
            raise _cell_error(path, match, lines[at], cells[at], error) from error
    return numbers, sides, unit


def _first_unit(column: Column, parts: list[tuple[str, str]]) -> str | None:
    """The first unit that a cell names. In a count, "2 million" says nothing about the other cells."""
    if column.holds == "count":
        return None
    return next((unit for _, unit in parts if unit), None)


def _hours(match: Match, cells: list[str], lines: Sequence[int], reading: Reading) -> dict[str, Any]:
    """Read a column of dates or durations as hours."""
    name = match.column.name
    try:
        if moments.has_date(cells[0]):
            return {name: moments.hours_since_first(cells, reading.options.date_order), WRITTEN_AS: "dates"}
        return {name: moments.durations(cells, match.unit), WRITTEN_AS: "durations"}
    except moments.BadMomentError as error:
        fault = say("cell.not_a_time")
        raise _cell_error(reading.path, match, lines[error.at], cells[error.at], fault) from error
    except moments.DateOrderError as error:
        raise QuestionError("date_order", str(reading.path), header=match.header, cell=cells[0]) from error


def _converted(numbers: NDArray[np.float64], match: Match, options: ReadOptions) -> dict[str, Any]:
    """Convert to the fit's unit. A force or a travel is divided by the specimen's size where it must be."""
    column = match.column
    unit = match.unit or column.unit
    target = match.target_unit
    # Russian tables write "N·10⁻³" over thousands, which others would read as thousandths.
    if column.holds == "count" and plain_factor(unit) < 1:
        raise InputError(say("reader.doubtful_count_factor", name=column.name))
    for raw_unit, size, code in (
        ("N", options.area_mm2, "reader.needs_area"),
        ("mm", options.gauge_length_mm, "reader.needs_gauge_length"),
    ):
        may_stand_in = raw_unit in column.known_by or any(
            fits(other, raw_unit) for other in column.other_units
        )
        if may_stand_in and fits(unit, raw_unit) and not fits(column.unit, raw_unit):
            if size:
                return {column.name: convert(numbers, unit, raw_unit) / size}
            if not fits(target, raw_unit):
                raise InputError(say(code))
    found: dict[str, Any] = {column.name: convert_over(numbers, unit, target)}
    if target != column.unit:
        found[f"{column.name}_unit"] = target
    return found
