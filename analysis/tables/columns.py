"""Recognising columns and their units in a header."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Literal

from analysis.tables.vocabulary import Words, alias_words, header_words
from config import InputError
from config.physics.units import convert, is_unit

if TYPE_CHECKING:
    import pandas as pd

    from analysis.tables.reading import Reading

# Symbols as they are typed on a Russian keyboard.
_LOOK_ALIKES = {"т": "t", "р": "p", "а": "a", "к": "k"}
# A unit at a header's end, in square brackets or after its last comma.
_UNIT_LAST = [re.compile(form, re.DOTALL) for form in (r"(.+?)\s*\[([^][]*)\]", r"(.+),\s*([^\d\s][^,]*)")]
# A machine's channel, as in "Load(8800 (0,1):Load):Maximum (kN)".
_CHANNEL = re.compile(r"([^(:]+)\(.*\):\s*([^():]+?)\s*\(([^()]*)\)")


@dataclass(frozen=True)
class Column:
    """A column that a fit wants: how it is recognised in a file, and what its cells may hold.

    Most need only the first few fields, as in `Column("stress", "s|σ", "MPa", positive=True)`.
    """

    # Its name in the table that the fit gets, and in --column, --unit and --set. It is also a header for it.
    name: str
    # Other headers that mean this column, joined by "|", in lower case. vocabulary.py adds their variants.
    aliases: str = ""
    # What the values are converted to, and taken to be in when the header names no unit.
    unit: str = ""
    # A "count" is a number without fractions, and a "flag" is yes or no.
    holds: Literal["number", "count", "flag", "text"] = "number"
    required: bool = True
    # A value of zero or less is refused.
    positive: bool = False
    # A blank is read as NaN, and its row is kept.
    may_be_empty: bool = False
    # Units of other kinds that it takes. NAME_unit then says to which it was converted.
    other_units: tuple[str, ...] = ()
    # Which of "<" and ">" may stand before a number. NAME_bound is then -1, 0 or +1.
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
    # Headers that also say something else, each as (other column, its value, aliases joined by "|").
    # "Stress range" is the stress, and says that `stress_is` is "range".
    tells: tuple[tuple[str, str, str], ...] = ()
    # Aliases that count only where no other header means this column, as "force" does for a stress.
    fallbacks: str = ""
    # It stays the same for many rows, so it may be typed once, or stand in a title or a wide table's header.
    is_condition: bool = False
    # The fit can do without it, so cells that cannot be read are no reason to refuse the table.
    is_context: bool = False
    # Rows that differ in it belong to different curves.
    splits: bool = False
    # Numbers this near to each other, in `unit`, are one setting.
    same_within: float = 0.0
    # Each curve is fitted against it.
    is_factor: bool = False
    # A wide table has this column once for each "specimen", "gasket" (which may have several) or "series".
    repeats_by: str = ""
    # A blank is a reading that was not taken. Its row is left out, with a warning.
    may_be_missed: bool = False
    # Beyond this size, a number under a header without a unit is in some other unit. See plausibility.py.
    greatest: float | None = None
    # The last step of reading a table that has this column, for what only its field knows. It takes the table
    # and the state of the reading, and returns the table to go on with.
    finish: "Callable[[pd.DataFrame, Reading], pd.DataFrame] | None" = None

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers or counts."""
        return self.holds in ("number", "count")

    @cached_property
    def _names(self) -> frozenset[Words]:
        implying = alias_words("|".join(aliases for _, _, aliases in self.tells))
        return alias_words(f"{self.name.replace('_', ' ')}|{self.aliases}") | (implying - self._weak_names)

    @cached_property
    def _weak_names(self) -> frozenset[Words]:
        return alias_words(self.fallbacks)

    def answers_to(self, name: str) -> bool:
        """Whether `name`, a header as `normal_text` gives it and without its unit, means this column."""
        return not self._names.isdisjoint(_spellings(name))

    def answers_weakly_to(self, name: str) -> bool:
        """Whether `name` is one of its `fallbacks`."""
        return not self._weak_names.isdisjoint(_spellings(name))

    def implied_by(self, name: str) -> dict[str, str]:
        """Give the values of other columns that follow from the header `name`, according to `tells`."""
        spellings = _spellings(name)
        return {other: value for other, value, aliases in self.tells if alias_words(aliases) & spellings}

    def takes(self, unit: str | None) -> bool:
        """Whether values in `unit` can be read into this column. False for None."""
        return any(fits(unit, accepted) for accepted in (self.unit, *self.other_units, *self.known_by))


@lru_cache(4096)
def _spellings(name: str) -> frozenset[Words]:
    return frozenset({header_words(name), header_words(_LOOK_ALIKES.get(name, name))})


SPECIMEN = Column(
    "specimen",
    "specimen id|specimen no|sample|id|gasket|образец|№ образца|номер образца|specimen label|specimen "
    "name|маркировка|прокладка|шифр образца|маркировка образца|№ прокладки|gasket no|probennummer"
    "|probenbezeichnung|prüfling|dichtung",
    holds="text",
    required=False,
)

# For tests with many rows for each specimen, where a file without this column is one specimen.
OWN_SPECIMEN = replace(SPECIMEN, required=True, named_by_file=True, is_condition=True)

CAMPAIGN = Column(
    "campaign", "batch|series|серия|партия|serie|charge", holds="text", required=False, is_condition=True
)
# The reason why a row is left out of the fit.
EXCLUDED = Column("excluded", "exclude|исключен|причина исключения", holds="text", required=False)


@dataclass(frozen=True)
class Match:
    """A file's header, and the column of the fit that it means."""

    column: Column
    # As the file has it.
    header: str
    # The alias by which it was recognised.
    name: str
    # None if the header names no unit.
    unit: str | None
    # By a fallback, or by a part of its header only. It yields to any other match.
    is_weak: bool = False

    @property
    def counts_singly(self) -> bool:
        """Whether it is a count in ones, and so has no fractions as one in thousands has."""
        return self.column.holds == "count" and (not self.unit or fits(self.unit, "", exactly=True))

    @property
    def target_unit(self) -> str:
        """The unit to convert to: the column's, or that of its `other_units` which suits the header's."""
        kinds = (self.column.unit, *self.column.other_units)
        return next((unit for unit in kinds if fits(self.unit, unit)), self.column.unit)


def normal_text(text: str) -> str:
    """Prepare text for comparing: lower case, single spaces for dashes and "_", no ".:?" at the ends."""
    text = unicodedata.normalize("NFC", text).casefold().replace("ё", "е")
    return " ".join(re.sub(r"[_\-‐‑–—]", " ", text).split()).strip(".:?")


def _splits(header: str) -> Iterator[tuple[str, str | None]]:
    """List the ways to split a header into a name and a unit, the likeliest first."""
    yield header, None
    if channel := _CHANNEL.fullmatch(header):
        yield f"{channel[1]} {channel[2]}", channel[3]
    if (worded := re.fullmatch(r"(.+?),? (?:in|в) (.+)", header)) and is_unit(worded[2]):
        yield worded[1], worded[2]
    counted = re.fullmatch(r"([^\s/]+) (?:of )?(?:cycles|циклов)|(\w+cycles)", header, re.IGNORECASE)
    if counted and fits(factor := counted[1] or counted[2], ""):
        yield "cycles", factor
    yield from _with_marked_unit(header)
    for gap in re.finditer(r"[_\s/]+", header):
        if is_unit(unit := header[gap.end() :]) and unit != "1":
            yield header[: gap.start()], unit
    if (glued := re.fullmatch(r"(.+?)\s*([×xх*·]\s*1.*)", header)) and fits(glued[2], ""):
        yield glued[1], glued[2]


def _with_marked_unit(header: str) -> Iterator[tuple[str, str]]:
    """List the splits in which brackets or a comma set the unit apart."""
    for pattern in _UNIT_LAST:
        if last := pattern.fullmatch(header):
            yield last[1], last[2].strip()
    if (last := re.fullmatch(r"(.+?)\s*\(([^()]+)\)", header, re.DOTALL)) and is_unit(last[2]):
        yield last[1], last[2].strip()
    if marked := re.fullmatch(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|,(.*))", header, re.DOTALL):
        yield marked[1], (marked[2] or marked[3] or marked[4] or "").strip()


@lru_cache(4096)
def name_and_unit(header: str) -> tuple[str, str | None]:
    """Split a header into its name and its unit, or None, without knowing which column it is.

    Anything in square brackets at its end is a unit. Elsewhere only a known unit counts.
    """
    for name, unit in _splits(header.strip()):
        if unit and ((is_unit(unit) and not unit.isdecimal()) or header.rstrip().endswith(f"[{unit}]")):
            return name, unit
    return header.strip(), None


@lru_cache(4096)
def fits(unit: str | None, wanted: str, exactly: bool = False) -> bool:
    """Whether `unit` converts to `wanted`; with `exactly`, whether 1 of it is 1 of `wanted`.

    False for None, and for a unit that is not known.
    """
    try:
        return unit is not None and (convert(1.0, unit, wanted) == 1 or not exactly)
    except InputError:
        return False


def rescales(unit: str, wanted: str) -> bool:
    """Whether `unit` converts to `wanted`, and changes the numbers in doing so."""
    return fits(unit, wanted) and not fits(unit, wanted, exactly=True)


def plain_factor(unit: str | None) -> float:
    """Give what a unit such as "thousands" or "%" multiplies by; 1 for any other kind."""
    return convert(1.0, unit, "") if unit and fits(unit, "") else 1.0


@lru_cache(4096)
def _words_and_symbols(name: str) -> list[tuple[str, str]]:
    """The ways to part "stress amplitude σa" into words and a symbol. The first has no symbol of its own."""
    words = re.sub(r"[,()]", " ", name).split()
    cuts = [(" ".join(words[:cut]), " ".join(words[cut:])) for cut in range(len(words) - 1, 0, -1)]
    return [(name, name), (" ".join(words), " ".join(words)), *cuts]


def _known_as(name: str, column: Column, is_weak: bool) -> str | None:
    """The alias by which `name` means the column, if it does."""
    answers = column.answers_weakly_to if is_weak else column.answers_to
    for words, symbol in _words_and_symbols(name):
        if answers(words) and (answers(symbol) or column.answers_to(symbol)):
            # "Stress, σa" says more in its symbol, and "maximum stress σ" in its words.
            return words if column.implied_by(words) else symbol
    return None


def match_header(header: str, columns: Sequence[Column]) -> Match | None:
    """Find which of `columns` a header means, and the unit that it names. None if none or several do."""
    match = _match_header(header.strip().lstrip("#").strip(), tuple(columns))
    if match is None:
        return None
    # The cache may hold an equal column of another kind of fit, and columns are told apart by identity.
    return replace(match, column=columns[columns.index(match.column)])


@lru_cache(1024)
def _match_header(header: str, columns: tuple[Column, ...]) -> Match | None:
    for written, unit in dict.fromkeys(_splits(header)):
        name = normal_text(written)
        found = []
        for is_weak in (False, True):
            for column in columns:
                if alias := _known_as(name, column, is_weak):
                    found.append(_match(column, header, alias, unit, is_weak))
        if chosen := _likeliest([match for match in found if _is_credible(match)]):
            return chosen
    return None


def _match(column: Column, header: str, name: str, unit: str | None, is_weak: bool) -> Match:
    # The "N" of "cycles, N" is a symbol, and no newton.
    if unit and column.answers_to(normal_text(unit)) and not column.takes(unit):
        symbol = normal_text(unit)
        if column.implied_by(symbol):
            name = symbol
        unit = None
    if unit and normal_text(unit) in ("kg", "кг") and column.takes("kgf"):  # A load of so many kilograms.
        unit = "kgf"
    # A header such as "days" is its own unit. A single letter is more likely a symbol.
    if unit is None and len(name) > 1 and column.unit == "h" and fits(name, column.unit):
        unit = name
    return Match(column, header, name, unit, is_weak)


def _is_credible(match: Match) -> bool:
    """Whether a match can be believed: "R, mm" is no stress ratio, and a bare "t" no temperature."""
    if not (match.is_weak or match.column.is_context) or not match.column.is_numeric:
        return True
    if match.unit:
        return match.column.takes(match.unit)
    return len(match.name) > 1 or not (match.column.unit and match.column.is_context)


def _likeliest(found: list[Match]) -> Match | None:
    """Choose among the meanings of a header. Only its unit tells whether "t" is time or temperature."""
    fitting = [match for match in found if match.column.takes(match.unit)] or found
    best = [match for match in fitting if not match.is_weak] or fitting
    best = [match for match in best if not match.column.is_context] or best
    is_settled = any(match.column.takes(match.unit) or not match.column.is_numeric for match in best)
    if len(best) > 1 and not is_settled:
        return None
    return best[0] if best else None
