"""From a table's cells to numbers in the fit's units."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables.cells import NO, NO_VALUE, Number, decimal_marks, parse_flag, parse_number, split_unit
from analysis.tables.columns import EXCLUDED, Column, Match, fits, plain_factor
from analysis.tables.dataset import BOUND_SIGNS
from analysis.tables.grid import Grid
from analysis.tables.options import ReadOptions
from config import InputError
from config.units import convert, convert_over, parse_quantity

_SIDES = {sign: side for side, sign in BOUND_SIGNS.items()}
_MARKED_NUMBER = re.compile(r".*\d\s*([*+→]+|\(.+\))")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d|$)")


def read_columns(
    path: Path, grid: Grid, matches: dict[int, Match], columns: Sequence[Column], options: ReadOptions
) -> tuple[dict[str, Any], NDArray[np.bool_]]:
    """By name, and for each row whether the file has a value in every column that needs one.

    This uses the grid up: its arrays are converted where they lie.
    """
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
        if not match.column.is_numeric:
            found[match.column.name] = _words(path, match, grid.columns[at], grid.lines)
            continue
        mark = options.decimal or (
            settle_decimal(match, texts[at], marks[at], in_file) if at in texts else None
        )
        found |= _numbers(path, match, grid.columns[at], grid.lines, mark, options)
        if not match.column.may_be_empty:
            has_value &= ~np.isnan(found[match.column.name])
        options.progress(0.5 + done / len(matches) / 2)
    for match in matches.values():
        found = match.column.told_by(match.name) | found
    for column in (column for column in columns if column.name in options.constants):
        text = options.constants[column.name]
        try:
            found[column.name] = (
                parse_quantity(text, column.unit) if column.is_numeric else _word(column, text)
            )
        except (InputError, ValueError) as error:
            raise InputError(f"--set {column.name}: {error}") from error
        found |= {f"{column.name}_bound": 0} if column.bounds else {}
    return found, has_value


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
    path: Path, match: Match, cells: Any, lines: Sequence[int], decimal: str | None, options: ReadOptions
) -> dict[str, Any]:
    column, unit = match.column, match.unit
    if isinstance(cells, np.ndarray):
        numbers, sides = cells, np.zeros(len(cells) if column.bounds else 0, int)
    elif column.unit == "h" and cells and _MOMENT.match(cells[0]):
        numbers, sides, unit = _hours_since_first(path, match, cells, lines), np.empty(0, int), "h"
    else:
        numbers, sides, unit = _parsed(path, match, cells, lines, decimal)
    if (is_bad := np.isinf(numbers) | (numbers <= 0) if column.positive else np.isinf(numbers)).any():
        at = int(is_bad.argmax())
        floor = " A reading under the meter's floor is written as in <5e-10." if "<" in column.bounds else ""
        cause = (
            f"must be above zero. Correct it, or delete the row.{floor}"
            if numbers[at] <= 0
            else "is not a number. Correct it, or delete the row."
        )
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
            if text is NO_VALUE or (column.may_be_empty and text in ("", "-", "—")):
                continue
            if not text:
                raise ValueError("is empty. Fill it in, or delete the row.")
            if unit and not own and not match.unit and not fits(unit, column.unit, exactly=True):
                raise ValueError("has no unit, while others in its column have. Give it one.")
            if column.bounds == ">" and _MARKED_NUMBER.fullmatch(text):
                raise ValueError("is not a number. If it marks a run-out, write it as in >1e7.")
            value, sign = parse_number(text, decimal)
            if sign not in column.bounds:
                raise ValueError(
                    "is a bound, which this column cannot take. Give the value, or delete the row."
                )
            numbers[at], sides[at] = convert(value, own, unit or column.unit) if own else value, _SIDES[sign]
        except (ValueError, InputError) as error:
            raise _refusal(path, match, lines[at], cells[at], error) from error
    return numbers, sides, unit


def _hours_since_first(
    path: Path, match: Match, cells: list[str], lines: Sequence[int]
) -> NDArray[np.float64]:
    moments = pd.to_datetime(pd.Series(cells), format="ISO8601", utc=True, errors="coerce")
    if moments.isna().any():
        at = int(moments.isna().to_numpy().argmax())
        raise _refusal(
            path, match, lines[at], cells[at], "is no time like the first. Correct it, or delete the row."
        )
    return np.asarray((moments - moments.iloc[0]).dt.total_seconds() / 3600)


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
        if (
            raw in column.known_by
            and raw != column.unit
            and fits(unit, raw)
            and (size or not fits(target, raw))
        ):
            if not size:
                raise InputError(f"it holds {what}. Give the specimen's size with {flag}.")
            return {column.name: convert(numbers, unit, raw) / size}
    return {column.name: convert_over(numbers, unit, target)} | (
        {f"{column.name}_unit": target} if target != column.unit else {}
    )
