"""What a table leaves in doubt about the scale of its numbers."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from analysis.results import warning
from analysis.tables.columns import Match, match_header, plain_factor, rescales
from analysis.tables.grid import Grid
from analysis.tables.options import ReadOptions
from config import InputError
from config.i18n import Message, say
from config.physics.units import plain_exponents

_FACTOR = re.compile(
    r"10\^|\b1e[-+]?\d|(?<!\d)([×*·/]|(?<![^\W\d_]{2})[xх])\s*10+\b|['’]000|\b10{3,}s\b"
    r"|thousand|million|\bтыс|\bмлн"
    # An exponent that was only formatted as raised is flat in the cell's text: N·103.
    r"|[×*·,(xх]\s*10[-−]?[2-9]\b",
    re.IGNORECASE,
)
_ROWS_LOOKED_AT = 1000
# A "log time" is a logger's.
_LOGARITHM = re.compile(r"(?!log.time)(lg|ln|log)(10)?[\s_(]|(lg|log)[nsσ]\b", re.IGNORECASE)


def check_scales(
    path: Path, matches: Iterable[Match], has_percent_cells: bool | None, options: ReadOptions
) -> list[Message]:
    """Check that the numbers under each header mean what they seem to.

    Args:
        path: The file, for the error.
        matches: Its recognised columns.
        has_percent_cells: Whether it has cells formatted as per cent, or None if that cannot be told.
        options: A column whose unit is given there is not checked.

    Returns:
        Warnings for headers that only may mean another scale.

    Raises:
        InputError: A header suggests logarithms or a factor, or its per cent may be a format of the cells.
    """
    warnings = []
    for match in matches:
        if not match.column.is_numeric or match.column.name in options.units:
            continue
        if cause := _refusal(match, has_percent_cells):
            raise InputError(cause.at(say("reader.column", path=str(path), header=match.header)))
        if match.unit == "%" and has_percent_cells is None:
            warnings.append(warning("percent_cells", header=match.header))
        # In a header that was recognised, rather than named by --column, every word is accounted for.
        is_unread = match.column.name in options.headers and re.search(r"[(,/]", match.header)
        if is_unread and match.column.unit and not match.unit:
            unit = Message(f"unit.{match.column.unit}")
            warnings.append(warning("unknown_unit", header=match.header, unit=unit, name=match.column.name))
    return warnings


def units_in_caption(caption: str, matches: Iterable[Match]) -> list[Message]:
    """Warn where a header names no unit, and the text above the table has one that would suit it."""
    # A word after a number is part of a quantity, and a short one may be the "in" of a sentence.
    words = re.findall(r"(?<![\d⁰-⁹²³] )(?<![^\s(\[])[^\s\d()\[\],;:][^\s()\[\],;:]*", caption)
    units = [word.rstrip(".") for word in dict.fromkeys(words) if len(word) > 2 or word == "%"]
    return [
        warning("unit_in_caption", header=match.header, name=match.column.name, unit=unit)
        for match in matches
        if not match.unit and (match.column.unit or match.counts_singly)
        for unit in units
        if rescales(unit, match.column.unit) and match.counts_singly == (plain_factor(unit) > 1)
    ]


def headers_in_part(grid: Grid, matches: dict[int, Match]) -> list[Message]:
    """Warn of headers of which only a part was understood.

    The rest may change the meaning, unless it is a heading over several columns.
    """
    warnings = []
    for at, match in matches.items():
        parts = grid.parts[at] if at < len(grid.parts) else []
        if match.is_weak and len(parts) > 1 and not match_header(match.header, [match.column]):
            is_heading = sum(other[:1] == parts[:1] for other in grid.parts) > 1
            if not is_heading or match_header(parts[0], [match.column]):
                warnings.append(warning("header_in_part", header=match.header, name=match.column.name))
    return warnings


def fractional_counts(table: pd.DataFrame, matches: Iterable[Match], options: ReadOptions) -> list[Message]:
    """Warn of small counts with fractions, which hint at thousands or millions that only a title names."""
    warnings = []
    for match in matches:
        column = match.column
        if not match.counts_singly or column.name in options.units:
            continue
        # A counter beside a load history may well have fractions. Such a column is optional.
        if not (column.required or column.bounds):
            continue
        counts = table[column.name].head(_ROWS_LOOKED_AT)
        # Halves are no hint, as machines do count half cycles.
        if any(0.01 < 2 * count % 1 < 0.99 and count < 1000 for count in counts):
            warnings.append(warning("fractional_count", header=match.header, name=column.name))
    return warnings


def flattened_powers(table: pd.DataFrame, matches: Iterable[Match]) -> list[Message]:
    """Warn of lives from 104 to 109, since text and XLS files keep 10⁷, typed with a raised 7, as 107.

    Lives are the counts that take a bound.
    """
    return [
        warning("flattened_power", line=str(line), count=int(count), power=int(count) - 100)
        for match in matches
        if match.counts_singly and match.column.bounds
        for line, count in table[match.column.name].head(_ROWS_LOOKED_AT).items()
        if count in range(104, 110)
    ]


def _refusal(match: Match, has_percent_cells: bool | None) -> Message | None:
    """Why the scale of a column is too doubtful to read it, if it is."""
    column = match.column
    if match.unit == "%" and has_percent_cells:
        return say("reader.percent_format", name=column.name)
    if _LOGARITHM.match(match.header):
        return say("reader.logarithms", name=column.name, unit=column.unit or "1")
    without_unit = "".join(match.header.rsplit(match.unit, 1)) if match.unit else match.header
    # Russian tables write "ε·10³" over thousandths, which others would read as thousands.
    is_enlarged = column.holds != "count" and plain_factor(match.unit) > 1
    if is_enlarged or _FACTOR.search(plain_exponents(without_unit)):
        example = "thousands" if column.holds == "count" else f"10^-3 {column.unit}".strip()
        return say("reader.doubtful_factor", name=column.name, example=example)
    return None
