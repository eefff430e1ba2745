"""Recognising columns and their units in a header."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from config import InputError
from config.units import convert, is_unit


@dataclass(frozen=True)
class Column:
    name: str
    # Other headers that mean this column, parted by "|", in lower case with single spaces.
    aliases: str = ""
    # What the values are converted to, and taken to be in when the header names no unit.
    unit: str = ""
    holds: Literal["number", "count", "flag", "text"] = "number"
    required: bool = True
    positive: bool = False
    may_be_empty: bool = False
    # Units of other kinds that it takes. NAME_unit then says to which it was converted.
    other_units: tuple[str, ...] = ()
    # Which of "<" and ">" may stand before a number.
    bounds: str = ""

    @property
    def is_numeric(self) -> bool:
        return self.holds in ("number", "count")

    def answers_to(self, name: str) -> bool:
        return bool(name) and name in (self.name.replace("_", " "), *self.aliases.split("|"))


SPECIMEN = Column(
    "specimen",
    "specimen id|specimen no|sample|id|gasket|образец|№ образца|номер образца|прокладка",
    holds="text",
    required=False,
)


CAMPAIGN = Column("campaign", "batch|series|серия|партия", holds="text", required=False)
# The reason why a row is left out of the fit.
EXCLUDED = Column("excluded", "exclude|исключен|причина исключения", holds="text", required=False)


@dataclass(frozen=True)
class Match:
    column: Column
    header: str
    name: str
    unit: str | None

    @property
    def target_unit(self) -> str:
        kinds = (self.column.unit, *self.column.other_units)
        return next(
            (unit for unit in kinds if _fits(self.unit, replace(self.column, unit=unit))), self.column.unit
        )


def normal_text(text: str) -> str:
    text = unicodedata.normalize("NFC", text).casefold().replace("ё", "е")
    return " ".join(re.sub(r"[_\-‐‑–—]", " ", text).split()).strip(".:?")


def _readings(header: str) -> Iterator[tuple[str, str | None]]:
    """The ways to part a header into name and unit."""
    yield header, None
    if marked := re.fullmatch(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|,(.*))", header, re.DOTALL):
        yield marked[1], (marked[2] or marked[3] or marked[4] or "").strip()
    for gap in re.finditer(r"[_\s/]+", header):
        if is_unit(unit := header[gap.end() :]):
            yield header[: gap.start()], unit


def _fits(unit: str | None, column: Column) -> bool:
    try:
        return unit is not None and convert(1.0, unit, column.unit) is not None
    except InputError:
        return False


def match_header(header: str, columns: Sequence[Column]) -> Match | None:
    header = header.strip().lstrip("#").strip()
    for name, unit in _readings(header):
        found = [column for column in columns if column.answers_to(normal_text(name))]
        if len(found) > 1:  # "t" is time or temperature, and only its unit can tell.
            found = [column for column in found if _fits(unit, column)]
        if found:
            return Match(found[0], header, normal_text(name), unit)
    return None
