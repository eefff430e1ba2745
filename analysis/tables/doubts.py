"""What a header leaves in doubt about the scale of its numbers. `--unit` settles each case."""

import re
from collections.abc import Iterable
from pathlib import Path

from analysis.results import warning
from analysis.tables.columns import Match, fits, name_and_unit
from analysis.tables.options import ReadOptions
from config import InputError
from config.i18n import Message
from config.units import convert, plain_exponents

_FACTOR = re.compile(
    r"10\^|\b1e[-+]?\d|(?<!\d)([×*·/]|(?<![^\W\d_]{2})[xх])\s*10+\b|['’]000|\b10{3,}s\b"
    r"|thousand|million|\bтыс|\bмлн",
    re.IGNORECASE,
)
_LOGARITHM = re.compile(r"(lg|ln|log)(10)?[\s_(]|(lg|log)[nsσ]\b", re.IGNORECASE)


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


def _refusal(match: Match, has_percent_cells: bool | None) -> str | None:
    column, name = match.column, "" if match.unit == match.header else name_and_unit(match.header)[0]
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
    is_enlarged = column.holds != "count" and fits(match.unit, "") and convert(1.0, match.unit or "", "") > 1
    if is_enlarged or _FACTOR.search(plain_exponents(name)):
        example = "thousands" if column.holds == "count" else f"10^-3 {column.unit}".strip()
        return (
            f'its factor is in doubt. Say what a 1 in it stands for, as in --unit "{column.name}={example}".'
        )
    return None
