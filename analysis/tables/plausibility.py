"""Where a header names no unit and we assume one, the numbers must make physical sense in it."""

import pandas as pd

from analysis.results import three_digits
from analysis.tables.columns import Match
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading
from analysis.tables.vocabulary import header_words
from config.i18n import Message
from config.physics.gas import PER_METRE

_HOURS_A_YEAR = 8766
# By the unit that is assumed: the greatest believable size, and units to name in the question.
_GREATEST = {
    "MPa": (1e4, "Pa, kPa, psi"),  # No material is stronger.
    "h": (20 * _HOURS_A_YEAR, "s, min"),
    "°C": (3500, "K, °F"),
    "kN": (5e4, "N"),
    PER_METRE: (1e-3, "ml/min, mg/(s*m), mbar*l/s"),  # A litre a second from each metre of the joint.
}
# A test may last longer than this, but a day counted in seconds is far more common.
_LONG_HOURS = 2 * _HOURS_A_YEAR
# A spreadsheet keeps the dates of 1995 to 2064 as these numbers of days.
_SPREADSHEET_DAYS = (35_000, 60_000)
_ROWS_LOOKED_AT = 1000
_FORCE_WORDS = {
    "force",
    "f",
    "p",
    "fa",
    "pa",
    "fmax",
    "pmax",
    "moment",
    "torque",
    "момент",
    "drehmoment",
    "biegemoment",
}


def check_assumed_units(table: pd.DataFrame, reading: Reading) -> None:
    """Check the columns whose unit was assumed, and warn in `reading` where their numbers are unlikely.

    Raises:
        QuestionError: The numbers are impossible in that unit, or the header is that of a force.
    """
    for name, match in reading.matches.items():
        if not match.column.unit or name not in table or not reading.has_assumed_unit(name):
            continue
        greatest, others = _GREATEST.get(match.column.unit, (None, ""))
        greatest = match.column.greatest or greatest
        size = float(max(table[name].max(), -table[name].min()))
        values = {"header": match.header, "name": name, "unit": Message(f"unit.{match.column.unit}")}
        if greatest and size > greatest:
            shown = _size(size, match)
            raise QuestionError("implausible", str(reading.path), size=shown, others=others or "…", **values)
        if match.column.unit == "h":
            _check_hours(table[name], size, match, reading)
        elif match.column.unit == "MPa":
            _check_stress(match, reading)
        elif match.column.unit == "°C" and _look_like_kelvins(table[name]):
            reading.warn("kelvins", header=match.header, name=name)


def _check_hours(hours: "pd.Series[float]", size: float, match: Match, reading: Reading) -> None:
    if size <= _LONG_HOURS:
        return
    if hours.between(*_SPREADSHEET_DAYS).all():
        raise QuestionError("day_numbers", str(reading.path), header=match.header)
    reading.warn("very_long", size=_size(size, match), header=match.header, name=match.column.name)


def _check_stress(match: Match, reading: Reading) -> None:
    name, words = match.column.name, set(header_words(match.name))
    if words & _FORCE_WORDS - {name} and match.is_weak:
        raise QuestionError("force_unit", str(reading.path), header=match.header, name=name)
    if "load" in words and match.is_weak:
        reading.warn("load_as_stress", header=match.header, name=name)


def _look_like_kelvins(degrees: "pd.Series[float]") -> bool:
    """Whether all are over 200 and end in 3 or 8, as round degrees Celsius do once 273 is added."""
    first = degrees.head(_ROWS_LOOKED_AT).dropna()
    return bool(len(first) and (first > 200).all() and ((first - 273) % 5 < 0.2).all())


def _size(size: float, match: Match) -> Message:
    if match.column.unit == "h":
        return Message("question.years", {"years": three_digits(size / _HOURS_A_YEAR)})
    return Message("question.size", {"size": size, "unit": Message(f"unit.{match.column.unit}")})
