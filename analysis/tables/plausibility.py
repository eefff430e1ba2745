"""Where a header names no unit and we assume one, the numbers must make physical sense in it."""

import pandas as pd

from analysis.tables.columns import Match
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading
from analysis.tables.vocabulary import header_words
from config.gas import PER_METRE
from config.i18n import Message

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
_FORCE_WORDS = {"force", "f", "p", "moment", "torque", "момент", "drehmoment", "biegemoment"}


def check_assumed_units(table: pd.DataFrame, reading: Reading) -> None:
    """Asks for the unit where the numbers are impossible, and warns where they are only unlikely."""
    for name, match in reading.matches.items():
        if not match.column.unit or name not in table or not reading.has_assumed_unit(name):
            continue
        greatest, others = _GREATEST.get(match.column.unit, (None, ""))
        greatest = match.column.greatest or greatest
        size = float(max(table[name].max(), -table[name].min()))
        values = {"header": match.header, "name": name, "unit": Message(f"unit.{match.column.unit}")}
        if greatest and size > greatest:
            said = _size(size, match)
            raise QuestionError("implausible", str(reading.path), size=said, others=others or "…", **values)
        if match.column.unit == "h" and size > _LONG_HOURS:
            reading.warn("very_long", size=_size(size, match), header=match.header, name=name)
        if match.column.unit == "MPa" and _FORCE_WORDS & set(header_words(match.name)) - {match.column.name}:
            raise QuestionError("force_unit", str(reading.path), header=match.header, name=name)
        if match.column.unit == "MPa" and match.is_weak and "load" in header_words(match.name):
            reading.warn("load_as_stress", header=match.header, name=name)


def _size(size: float, match: Match) -> Message:
    if match.column.unit == "h":
        return Message("question.years", {"years": size / _HOURS_A_YEAR})
    return Message("question.size", {"size": size, "unit": Message(f"unit.{match.column.unit}")})
