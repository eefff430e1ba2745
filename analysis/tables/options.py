"""What a user can say about a file, where the file does not say it itself; and how large one may be."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis.options import number
from config import InputError
from config.i18n import say

MOST_FILE_BYTES = 4 * 10**9
# Text with notes or blocks between its rows, and workbooks, are read cell by cell.
MOST_LOOSE_BYTES = 300 * 10**6
MOST_LOOSE_CELLS = 30 * 10**6
MOST_CELLS = 500 * 10**6


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. By default, everything is found from the file itself."""

    # "." or ",".
    decimal: str | None = None
    encoding: str | None = None
    # A sheet's or a table's name, or its number from 1.
    sheet: str | None = None
    # By the fit's name for a column: its header or number, its unit, or one value for all rows.
    headers: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)
    # To turn a force into a stress, and a travel into a strain.
    area_mm2: float | None = None
    gauge_length_mm: float | None = None
    # Called with the share that has been read, from 0 to 1.
    progress: Callable[[float], None] = lambda _share: None
    # Only rows with these values are read. Each is a column's header or the fit's name for it, and a value.
    where: tuple[tuple[str, str], ...] = ()
    # Splitting columns whose groups are to be fitted together.
    pool: tuple[str, ...] = ()
    # The least leak that the meter can tell, in the column's unit or with its own.
    floor: str | None = None
    # "day" or "month": which comes first in a date such as 02/03/2026.
    date_order: str | None = None


def stated_options(
    given: Mapping[str, Any], progress: Callable[[float], None] = lambda _share: None
) -> ReadOptions:
    """Make the reader's options from the text of a command line or a form.

    Args:
        given: By the name of each option, with `constant` for --set. Those that may be repeated are lists.
            Missing and unknown names are ignored.
        progress: Called with the share of the file that has been read.

    Raises:
        InputError: A pair is not NAME=VALUE, or a size is no positive quantity.
    """
    return ReadOptions(
        decimal={"point": ".", "comma": ","}.get(given.get("decimal") or ""),
        encoding=given.get("encoding"),
        sheet=given.get("sheet"),
        headers=_pairs("--column", given.get("column")),
        units=_pairs("--unit", given.get("unit")),
        constants=_pairs("--set", given.get("constant")),
        area_mm2=number("area", given.get("area"), "mm2"),
        gauge_length_mm=number("gauge_length", given.get("gauge_length"), "mm"),
        progress=progress,
        where=tuple(_pair("--where", text) for text in given.get("where") or ()),
        pool=tuple(given.get("pool") or ()),
        floor=given.get("floor"),
        date_order=(given.get("dates") or "").removesuffix("-first") or None,
    )


def _pairs(flag: str, texts: Sequence[str] | None) -> dict[str, str]:
    return dict(_pair(flag, text) for text in texts or ())


def _pair(flag: str, text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(say("reader.not_a_pair", flag=flag, text=text))
    return name.lower(), value


def refuse_past(path: Path, amount: float, limit: int, what: str) -> None:
    """Raise InputError if a file's `amount` of `what`, such as `say("reader.cells")`, is over `limit`."""
    if amount > limit:
        raise InputError(say("reader.too_large", amount=amount / 1e6, what=what, limit=limit / 1e6).at(path))
