"""From a table's cells to numbers in the fit's units."""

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
    """By name, and for each row whether the file has a value in every column that needs one.

    This uses the grid up: its arrays are converted where they lie.
    """
    reading = replace(reading, options=options) if reading else Reading(path, options)
    texts = {
        at: grid.columns[at]
        for at, m in matches.items()
        if m.column.is_numeric and isinstance(grid.columns[at], list)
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
        mark = options.decimal or (
            settle_decimal(match, texts[at], marks[at], in_file) if at in texts else None
        )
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
    for match in matches.values():
        found |= {
            name: value for name, value in match.column.told_by(match.name).items() if name not in found
        }
    return found | _constants(columns, options), has_value


def _constants(columns: Sequence[Column], options: ReadOptions) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for column in (column for column in columns if column.name in options.constants):
        text = options.constants[column.name]
        try:
            found[column.name] = (
                parse_quantity(text, column.unit) if column.is_numeric else _word(column, text)
            )
        except (InputError, ValueError) as error:
            raise InputError(f"--set {column.name}: {error}") from error
        found |= {f"{column.name}_bound": 0} if column.bounds else {}
    return found


def _add_words(found: dict[str, Any], column: Column, words: "pd.Series[Any]") -> None:
    """Several columns may each name a series, as material and surface do."""
    if column.splits and column.name in found:
        words = found[column.name].str.cat(words.to_numpy(), sep=", ").str.strip(", ")
    found[column.name] = words


def _take_as_words(
    found: dict[str, Any], match: Match, cells: Any, lines: Sequence[int], reading: Reading
) -> None:
    """Temperatures such as "room" and "hot" are no numbers, but still part the rows."""
    if match.column.splits:
        series = Column("series", holds="text", splits=True)
        _add_words(found, series, _words(reading.path, replace(match, column=series), cells, lines))
        reading.warn("read_as_series", header=match.header)
    else:
        reading.warn("column_unread", header=match.header)


def settle_decimal(match: Match, cells: list[str], in_column: set[str], in_file: set[str]) -> str | None:
    """What 1,234 and 1.234 mean in this column, if anything shows it."""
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


def _refusal(path: Path, match: Match, line: int, cell: object, cause: object) -> InputError:
    shown = f'"{str(cell)[:60]}"' if cell != "" else "the cell"
    return InputError(f'{path}, line {line}, column "{match.header}": {shown} {cause}')


def _words(path: Path, match: Match, cells: Any, lines: Sequence[int]) -> Any:
    series = (
        pd.Series(cells).map(lambda x: "" if x != x else str(Number(x)))
        if isinstance(cells, np.ndarray)
        else pd.Series(cells, dtype="str")
    )
    known = {}
    for cell in series.unique():
        try:
            known[cell] = _word(match.column, str(cell))
        except ValueError as error:
            raise _refusal(
                path, match, lines[int((series == cell).to_numpy().argmax())], cell, error
            ) from error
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
    path, options, column, unit = reading.path, reading.options, match.column, match.unit
    if isinstance(cells, np.ndarray):
        numbers, sides = cells, np.zeros(len(cells) if column.bounds else 0, int)
    elif (
        column.unit == "h"
        and cells
        and (moments.has_date(cells[0]) or any(map(moments.is_duration, cells[:99])))
    ):
        reading.units_in_cells.add(column.name)
        return _hours(match, cells, lines, reading)
    else:
        numbers, sides, unit = _parsed(path, match, cells, lines, decimal)
        if unit:
            reading.units_in_cells.add(column.name)
    if column.positive and "<" in column.bounds:
        numbers, sides = under_floor(numbers, sides, replace(match, unit=unit), cells, lines, reading)
    if (is_bad := np.isinf(numbers) | (numbers <= 0) if column.positive else np.isinf(numbers)).any():
        at = int(is_bad.argmax())
        cause = "must be above zero. Correct it." if numbers[at] <= 0 else "is not a number. Correct it."
        raise _refusal(path, match, lines[at], cells[at], cause)
    try:
        read = _converted(numbers, Match(column, match.header, match.name, unit), options)
    except InputError as error:
        raise InputError(f'{path}, column "{match.header}": {error}') from error
    return read | ({f"{column.name}_bound": sides} if column.bounds else {})


def _parsed(
    path: Path, match: Match, cells: list[str], lines: Sequence[int], decimal: str | None
) -> tuple[NDArray[np.float64], NDArray[np.int_], str | None]:
    """With a unit in the cells and none in the header, the first such unit becomes the column's."""
    column, numbers, sides = match.column, np.full(len(cells), np.nan), np.zeros(len(cells), int)
    parts = [split_unit(cell) for cell in cells]
    unit = match.unit or (None if column.holds == "count" else next((own for _, own in parts if own), None))
    for at, (text, own) in enumerate(parts):
        try:
            if "<" in column.bounds and says_none(text):
                numbers[at] = 0
                continue
            if text is NO_VALUE or ((column.may_be_empty or column.may_be_missed) and text in ("", *DASHES)):
                continue
            if "<" in column.bounds and text in ("", *DASHES):
                raise ValueError("is empty. Fill it in; if no leak was seen, write none and add --floor.")
            if not text:
                raise ValueError("is empty. Fill it in.")
            is_plain = own or match.unit or (text == "0" and column.unit == "h")
            if unit and not is_plain and not fits(unit, column.unit, exactly=True):
                raise ValueError("has no unit, while others in its column have. Give it one.")
            if column.bounds == ">" and _MARKED_NUMBER.fullmatch(text):
                raise ValueError("is not a number. If it marks a run-out, write it as in >1e7.")
            value, sign = parse_number(text, decimal)
            if sign not in column.bounds:
                raise ValueError("is a bound, which this column cannot take. Give the value.")
            numbers[at], sides[at] = convert(value, own, unit or column.unit) if own else value, _SIDES[sign]
        except (ValueError, InputError) as error:
            raise _refusal(path, match, lines[at], cells[at], error) from error
    return numbers, sides, unit


def _hours(match: Match, cells: list[str], lines: Sequence[int], reading: Reading) -> dict[str, Any]:
    """Of a column of dates or durations."""
    name = match.column.name
    try:
        if moments.has_date(cells[0]):
            return {name: moments.hours_since_first(cells, reading.options.date_order), WRITTEN_AS: "dates"}
        return {name: moments.durations(cells, match.unit), WRITTEN_AS: "durations"}
    except moments.BadMomentError as error:
        cause = "is no time like the first. Correct it."
        raise _refusal(reading.path, match, lines[error.at], cells[error.at], cause) from error
    except moments.DateOrderError as error:
        raise QuestionError("date_order", str(reading.path), header=match.header, cell=cells[0]) from error


def _converted(numbers: NDArray[np.float64], match: Match, options: ReadOptions) -> dict[str, Any]:
    column, unit, target = match.column, match.unit or match.column.unit, match.target_unit
    ratios = {
        "N": (options.area_mm2, "a force", "--area"),
        "mm": (options.gauge_length_mm, "a travel", "--gauge-length"),
    }
    # Russian tables write "N·10⁻³" over thousands, which others would read as thousandths.
    if column.holds == "count" and plain_factor(unit) < 1:
        raise InputError(f"its factor is in doubt. Say what is meant, as in --unit {column.name}=thousands.")
    for raw, (size, what, flag) in ratios.items():
        may_stand_in = raw in column.known_by or any(fits(other, raw) for other in column.other_units)
        if (
            may_stand_in
            and not fits(column.unit, raw)
            and fits(unit, raw)
            and (size or not fits(target, raw))
        ):
            if not size:
                raise InputError(f"it holds {what}. Give the specimen's size with {flag}.")
            return {column.name: convert(numbers, unit, raw) / size}
    return {column.name: convert_over(numbers, unit, target)} | (
        {f"{column.name}_unit": target} if target != column.unit else {}
    )
