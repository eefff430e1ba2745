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
from config.i18n import Message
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
    """Raises InputError where the header suggests another scale, and warns where it only may."""
    warnings = []
    for match in (m for m in matches if m.column.is_numeric and m.column.name not in options.units):
        if cause := _refusal(match, has_percent_cells):
            raise InputError(f'{path}, column "{match.header}": {cause}')
        if match.unit == "%" and has_percent_cells is None:
            warnings.append(warning("percent_cells", header=match.header))
        # In a header that was recognised, rather than named by --column, every word is accounted for.
        is_unread = match.column.name in options.headers and re.search(r"[(,/]", match.header)
        if is_unread and match.column.unit and not match.unit:
            unit = Message(f"unit.{match.column.unit}")
            warnings.append(warning("unknown_unit", header=match.header, unit=unit, name=match.column.name))
    return warnings


def units_in_caption(caption: str, matches: Iterable[Match]) -> list[Message]:
    """For columns that name no unit. A word after a number is part of a quantity; a short one may be "in"."""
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
    """What was passed over may change the meaning, unless it is a heading over several columns."""
    warnings = []
    for at, match in matches.items():
        parts = grid.parts[at] if at < len(grid.parts) else []
        if match.is_weak and len(parts) > 1 and not match_header(match.header, [match.column]):
            is_heading = sum(own[:1] == parts[:1] for own in grid.parts) > 1
            if not is_heading or match_header(parts[0], [match.column]):
                warnings.append(warning("header_in_part", header=match.header, name=match.column.name))
    return warnings


def fractional_counts(table: pd.DataFrame, matches: Iterable[Match], options: ReadOptions) -> list[Message]:
    """They hint at thousands or millions that only a title names. Machines do count half cycles."""
    return [
        warning("fractional_count", header=match.header, name=match.column.name)
        for match in matches
        # A counter beside a load history may well have them. Such a column is optional.
        if match.counts_singly and match.column.name not in options.units
        if match.column.required or match.column.bounds
        if any(
            0.01 < 2 * count % 1 < 0.99 and count < 1000
            for count in table[match.column.name].head(_ROWS_LOOKED_AT)
        )
    ]


def flattened_powers(table: pd.DataFrame, matches: Iterable[Match]) -> list[Message]:
    """Text and XLS files keep 10⁷, typed with a raised 7, as 107. Lives are the counts that take a bound."""
    return [
        warning("flattened_power", line=str(line), count=int(count), power=int(count) - 100)
        for match in matches
        if match.counts_singly and match.column.bounds
        for line, count in table[match.column.name].head(_ROWS_LOOKED_AT).items()
        if count in range(104, 110)
    ]


def _refusal(match: Match, has_percent_cells: bool | None) -> str | None:
    column, name = match.column, "".join(match.header.rsplit(match.unit, 1)) if match.unit else match.header
    if match.unit == "%" and has_percent_cells:
        return (
            "a cell formatted as per cent holds 0.015 where it shows 1.5 %. "
            f"If these are such cells, add --unit {column.name}=1; if not, --unit {column.name}=%."
        )
    if _LOGARITHM.match(match.header):
        return (
            "it seems to hold logarithms. Give the values themselves. "
            f'If it holds those, add --unit "{column.name}={column.unit or 1}".'
        )
    # Russian tables write "ε·10³" over thousandths, which others would read as thousands.
    is_enlarged = column.holds != "count" and plain_factor(match.unit) > 1
    if is_enlarged or _FACTOR.search(plain_exponents(name)):
        example = "thousands" if column.holds == "count" else f"10^-3 {column.unit}".strip()
        return (
            f'its factor is in doubt. Say what a 1 in it stands for, as in --unit "{column.name}={example}".'
        )
    return None
