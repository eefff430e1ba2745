"""Recognising columns and their units in a header."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from config import InputError
from config.units import convert, is_unit

# Symbols as they are typed on a Russian keyboard.
_LOOK_ALIKES = {"т": "t", "р": "p", "а": "a", "к": "k"}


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
    # Units by which it is found among a machine's channels. A force stands for a stress, a travel for a
    # strain.
    known_by: tuple[str, ...] = ()
    # Without this column, the file is one specimen that bears its name.
    named_by_file: bool = False
    # In a table with none of `stands_in_for`, it is found by this pattern in a cell's `normal_text`.
    known_by_words: str = ""
    stands_in_for: tuple[str, ...] = ()
    # A required column is not needed in a table that has all of these.
    replaced_by: tuple[str, ...] = ()
    # Headers that also say something else, each as (other column, its value, aliases parted by "|").
    # "Stress range" is the stress, and says that `stress_is` is "range".
    tells: tuple[tuple[str, str, str], ...] = ()

    @property
    def is_numeric(self) -> bool:
        return self.holds in ("number", "count")

    def answers_to(self, name: str) -> bool:
        name = _LOOK_ALIKES.get(name, name)
        own = (self.name.replace("_", " "), *self.aliases.split("|"))
        return bool(name) and (name in own or bool(self.told_by(name)))

    def told_by(self, name: str) -> dict[str, str]:
        """The values of other columns that this header gives."""
        return {other: value for other, value, aliases in self.tells if name in aliases.split("|")}


SPECIMEN = Column(
    "specimen",
    "specimen id|specimen no|sample|id|gasket|образец|№ образца|номер образца|specimen label|specimen "
    "name|probe|маркировка|прокладка",
    holds="text",
    required=False,
)

OWN_SPECIMEN = replace(SPECIMEN, required=True, named_by_file=True)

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
    def counts_singly(self) -> bool:
        """Such a column has no fractions, unlike one in thousands."""
        return self.column.holds == "count" and (not self.unit or fits(self.unit, "", exactly=True))

    @property
    def target_unit(self) -> str:
        kinds = (self.column.unit, *self.column.other_units)
        return next((unit for unit in kinds if fits(self.unit, unit)), self.column.unit)


def normal_text(text: str) -> str:
    text = unicodedata.normalize("NFC", text).casefold().replace("ё", "е")
    return " ".join(re.sub(r"[_\-‐‑–—]", " ", text).split()).strip(".:?")


def _readings(header: str) -> Iterator[tuple[str, str | None]]:
    """The ways to part a header into name and unit."""
    yield header, None
    counted = re.fullmatch(r"([^\s/]+) (?:of )?(?:cycles|циклов)|(\w+cycles)", header, re.IGNORECASE)
    if counted and fits(factor := counted[1] or counted[2], ""):
        yield "cycles", factor
    if last := re.fullmatch(r"(.+?)\s*\[([^][]*)\]", header, re.DOTALL):
        yield last[1], last[2].strip()
    if last := re.fullmatch(r"(.+),\s*([^\d\s][^,]*)", header, re.DOTALL):
        yield last[1], last[2].strip()
    if marked := re.fullmatch(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|,(.*))", header, re.DOTALL):
        yield marked[1], (marked[2] or marked[3] or marked[4] or "").strip()
    for gap in re.finditer(r"[_\s/]+", header):
        if is_unit(unit := header[gap.end() :]):
            yield header[: gap.start()], unit
    if (glued := re.fullmatch(r"(.+?)\s*([×xх*·]\s*1.*)", header)) and fits(glued[2], ""):
        yield glued[1], glued[2]


def name_and_unit(header: str) -> tuple[str, str | None]:
    """Without knowing the column. What stands in square brackets is a unit; otherwise only a known one."""
    for name, unit in _readings(header.strip()):
        if unit and ((is_unit(unit) and not unit.isdecimal()) or header.rstrip().endswith(f"[{unit}]")):
            return name, unit
    return header.strip(), None


def fits(unit: str | None, wanted: str, exactly: bool = False) -> bool:
    try:
        return unit is not None and (convert(1.0, unit, wanted) == 1 or not exactly)
    except InputError:
        return False


def rescales(unit: str, wanted: str) -> bool:
    return fits(unit, wanted) and not fits(unit, wanted, exactly=True)


def plain_factor(unit: str | None) -> float:
    """What a unit such as "thousands" or "%" multiplies by; 1 for any other kind."""
    return convert(1.0, unit, "") if unit and fits(unit, "") else 1.0


def _answering(name: str, columns: Sequence[Column]) -> list[Column]:
    """A name may be followed by its symbol, as in "stress amplitude σa" or "число циклов, N"."""
    words, _, symbol = re.sub(r"[,()]", "", name).rpartition(" ")
    return [column for column in columns if column.answers_to(name)] or [
        column for column in columns if column.answers_to(words) and column.answers_to(symbol)
    ]


def match_header(header: str, columns: Sequence[Column]) -> Match | None:
    header = header.strip().lstrip("#").strip()
    for name, unit in _readings(header):
        found = _answering(normal_text(name), columns)
        if len(found) > 1:  # "t" is time or temperature, and only its unit can tell.
            found = [column for column in found if fits(unit, column.unit)]
        if found:
            own = normal_text(name)
            words, _, symbol = re.sub(r"[,()]", "", own).rpartition(" ")
            # The "N" of "cycles, N" is a symbol, and no newton.
            is_symbol = unit and found[0].answers_to(normal_text(unit)) and not fits(unit, found[0].unit)
            return Match(
                found[0],
                header,
                own if found[0].answers_to(own) else symbol or words,
                None if is_symbol else unit,
            )
    return None
