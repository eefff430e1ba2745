"""Test conditions that stand in text: "ε at 3 MPa" in a header, or "Temperature: 20 °C" in a title."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from analysis.tables.columns import Column, Match, fits, match_header
from config.physics.units import is_unit

_QUANTITY = re.compile(
    r"(?<![\w.^×·*])(?P<number>[-+−]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(?![\d^⁰-⁹¹²³⁻])"
    r"(?:\s*(?P<unit>°\s?\w|[^\W\d][^\s,;()\[\]]*))?"
)
_SPECIMEN = re.compile(
    r"\b(?:specimen|sample|gasket|образец|образца|обр\.|прокладка|probe)(?![^\W\d])"
    r"\s*(?:no\b\.?|nr\b\.?|№|#)?\s*[:=]?\s*([^\s,;:()\[\]]+)",
    re.IGNORECASE,
)
_LINKS = re.compile(r"(?:^|\s)(?:at|при|bei|@|for|для|and|и)(?=\s|$)", re.IGNORECASE)

# A title may speak of other things, as in "annealed at 600 °C", so there a value needs its very name.
Place = Literal["header", "title"]


def conditions_in(text: str, columns: Sequence[Column], place: Place) -> tuple[dict[str, str], str]:
    """Find the values that a piece of text gives for any of `columns`.

    Args:
        text: A header, a title or a file's name.
        columns: The conditions to look for.
        place: In a "header", a unit alone may show which condition a number is. In a "title" it may not.

    Returns:
        The values by column name, as text with their units; and what is left of the text.
    """
    found: dict[str, str] = {}
    if any(column.name == "specimen" for column in columns) and (named := _SPECIMEN.search(text)):
        found["specimen"] = named[1]
        text = f"{text[: named.start()]} {text[named.end() :]}"
    numeric = [column for column in columns if column.is_numeric]
    rest = ""
    done = 0
    for quantity in _QUANTITY.finditer(text):
        unit = (quantity["unit"] or "").replace("° ", "°").rstrip(".")
        end = quantity.end()
        if not is_unit(unit):
            unit, end = "", quantity.end("number")
        before = text[done : quantity.start()]
        if meant := _column_meant(before, unit, numeric, place):
            match, before = meant
            column = match.column
            unit = match.unit or ""
            found |= column.implied_by(match.name)
            value = f"{quantity['number']} {unit}".strip()
            if found.setdefault(column.name, value) != value:
                return {}, text  # Two values for one condition describe the whole table.
            rest += before
        else:
            rest += text[done:end]
        done = end
    return found, _tidied(rest + text[done:])


def _column_meant(
    before: str, unit: str, columns: Sequence[Column], place: Place
) -> tuple[Match, str] | None:
    """The column that a number is for, with its unit; and what is left of the text before it."""
    named = before.rstrip(" =:")
    for start in _name_starts(named, place):
        match = match_header(named[start:], columns)
        if match is None or match.is_weak:
            continue
        stated_unit = unit or match.unit or ""
        is_bare_symbol = not stated_unit and match.column.unit and len(match.name) == 1
        if (stated_unit and not _takes(match.column, stated_unit, place)) or (
            is_bare_symbol and place == "title"
        ):
            return None
        return replace(match, unit=stated_unit), named[:start]
    if place == "title" or not unit or before.rstrip().endswith("="):
        return None
    fitting = [column for column in columns if column.unit and _takes(column, unit, place)]
    fitting = [column for column in fitting if column.required] or fitting
    if len(fitting) != 1:
        return None
    return Match(fitting[0], "", "", unit), before


def _takes(column: Column, unit: str, place: Place) -> bool:
    """A wide table's headers may be forces, as its column of stresses may."""
    others = column.other_units if place == "header" else ()
    return any(fits(unit, accepted) for accepted in (column.unit, *others))


def _name_starts(text: str, place: Place) -> Iterator[int]:
    """List where the name of a condition may begin in the text before its value."""
    yield 0
    for gap in re.finditer(r"[,;(]\s*" if place == "title" else r"[\s,;(]+", text):
        yield gap.end()


def _tidied(text: str) -> str:
    """Remove the linking words, empty brackets and commas that taking out the conditions has left."""
    text = re.sub(r"[(\[][\s,;]*[)\]]", " ", _LINKS.sub(" ", text))
    text = re.sub(r"\s*[,;][\s,;]*", ", ", " ".join(text.split()))
    return text.strip(" ,:=@")
