"""Units as labs write them, in English and Russian, converted by Pint.

The vocabulary is closed: left to itself Pint reads "C" as coulombs and "mpa" as millipascals.
"""

import functools
import math
import re
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from config.errors import InputError
from config.i18n import Message, say

if TYPE_CHECKING:
    import pint

Magnitude = TypeVar("Magnitude", float, NDArray[np.float64])

# Pint's name for each unit, and the ways in which it may be written, in lower case.
_SPELLINGS = {
    "Pa": "pa па",
    "kPa": "kpa кпа",
    "MPa": "mpa мпа",
    "GPa": "gpa гпа",
    "bar": "bar бар barg",
    "atm": "atm атм",
    "technical_atmosphere": "ат ати",
    "torr": "torr mmhg торр",
    "mbar": "mbar мбар",
    "psi": "psi",
    "ksi": "ksi",
    "N": "n н newton newtons",
    "daN": "dan дан",
    "kN": "kn кн",
    "kip": "kip kips",
    "(N*m)": "nm нм",
    "(kN*m)": "knm кнм",
    "(N*mm)": "nmm нмм",
    "kgf": "kgf кгс kp",
    "force_metric_ton": "tf тс",
    "lbf": "lbf",
    "m": "m м",
    "cm": "cm см",
    "mm": "mm мм",
    "um": "um μm мкм",
    "inch": "in inch",
    "(m**0.5)": "rootm",
    "(mm**0.5)": "rootmm",
    "(inch**0.5)": "rootin",
    "joule": "j дж",
    "kJ": "kj кдж",
    "year": "year years год года лет",
    "ms": "ms мс",
    "s": "s sec secs second seconds с сек секунды секундах sek sekunden",
    "min": "min mins minute minutes мин минуты минут минутах minuten",
    "hour": "h std hr hrs hour hours ч час часа часы часов часах stunden",
    "day": "d day days сут сутки суток дн дни день дня дней сутках днях tag tage tagen",
    "week": "week weeks нед недели wochen",
    "Hz": "hz гц",
    "(1/min)": "rpm",
    "mg": "mg мг",
    "gram": "g г",
    "kg": "kg кг",
    "liter": "l л",
    "ml": "ml мл",
    "(cm**3/min)": "sccm ccm",
    "(liter/min)": "slpm lpm",
    "degC": "°c °с ºc c degc celsius",
    "degF": "°f degf",
    "kelvin": "k к",
    "percent": "% pct percent проц",
    "permille": "‰",
    "ppm": "με ue microstrain мкε еод",
    "dimensionless": "strain ε cycle cycles zyklen lw lastwechsel schwingspiele цикл циклы циклов",
    "segment": "segment segments",
    "thousand": "kcycles kilocycles thousand thousands тыс",
    "million": "mcycles megacycles million millions млн mio",
}
_VOCABULARY = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
# A factor before a unit: "×10^3", "1e-6" or "x1000".
_MULTIPLIER = re.compile(r"(?:[xх×*·]?\s*(?:10\^|1e)([-+]?\d{1,2})|[xх×*·]\s*1((?:000)+)\b)[\s*·]*")
# The division of a dial gauge: "0,01 мм".
_DIAL_DIVISION = re.compile(r"[xх×*·]?\s*(0[.,]0+1)\s*(?=mm$|мм$)")
# A word with its power, or else an operator.
_TOKEN = re.compile(r"\s*(?:([°º]?[^\W\d_]+|[%‰])\.?(?:\^?(-?\d))?|([/*·()]))\s*")
# The root of a length, as in a stress intensity: "√m", "sqrt(mm)" or "m^0.5".
_ROOT = re.compile(r"(?:√|sqrt)\(?(mm|m|in|мм|м)\b\)?|\b(mm|m|in|мм|м)\^(?:0[.,]5|\(?1/2\)?)")
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*)")


def plain_exponents(text: str) -> str:
    """Write raised digits with a caret: mm² becomes mm^2."""
    return re.sub(r"[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda raised: "^" + raised[0].translate(_SUPERSCRIPTS), text)


@functools.cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    registry.define("segment = 0.5")  # MTS counts half cycles.
    registry.define("thousand = 1000")
    registry.define("million = 1000000")
    return registry


def _translate(unit: str) -> tuple[float, str] | None:
    """A unit's power-of-ten multiplier and its spelling for Pint, if every word is known."""
    text = plain_exponents(unit.strip().casefold()).replace("**", "^")
    text = _ROOT.sub(lambda root: " root" + (root[1] or root[2]).replace("м", "m"), text)
    factor = 1.0
    if multiplier := _MULTIPLIER.match(text):
        exponent = int(multiplier[1]) if multiplier[1] else len(multiplier[2])
        factor = 10.0**exponent
        text = text[multiplier.end() :]
    elif division := _DIAL_DIVISION.match(text):
        factor = float(division[1].replace(",", "."))
        text = text[division.end() :]
    if text in ("", "-", "1"):
        return factor, "dimensionless"
    if _TOKEN.sub("", text):
        return None
    parts = []
    for word, power, operator in _TOKEN.findall(text):
        if operator:
            parts.append(operator.replace("·", "*"))
        elif word not in _VOCABULARY:
            return None
        elif power:
            parts.append(f"{_VOCABULARY[word]}**{power}")
        else:
            parts.append(_VOCABULARY[word])
    return factor, " ".join(parts)


def is_unit(text: str) -> bool:
    """Whether every word of the text is a unit that we know."""
    return _translate(text) is not None


@functools.cache
def _scale_and_offset(unit: str, target: str) -> tuple[float, float]:
    source, wanted = _translate(unit), _translate(target)
    if source is None or wanted is None:
        raise InputError(say("units.unknown", unit=unit, remedy=_remedy(target)))
    source_factor, spelling = source
    target_factor, target_spelling = wanted
    # Labs write kg for the kilogram-force, as in кг/см².
    if "kg" in spelling.split() and spelling != "kg" and re.search(r"Pa|N\b", target_spelling):
        spelling = " ".join("kgf" if word == "kg" else word for word in spelling.split())
    try:
        zero, one = (_registry().Quantity(x, spelling).to(target_spelling).magnitude for x in (0.0, 1.0))
    except Exception as error:  # Pint's parser raises many unrelated types on a malformed unit.
        raise InputError(say("units.wrong_kind", unit=unit, remedy=_remedy(target))) from error
    return float(one - zero) * source_factor / target_factor, float(zero)


def _remedy(target: str) -> Message:
    return say("units.use_unit", unit=target) if target else say("units.use_plain_number")


def convert(magnitude: Magnitude, unit: str, target: str) -> Magnitude:
    """A number or an array in `unit`, expressed in `target`. An empty unit means a plain number.

    Raises:
        InputError: A unit is unknown, or the two are of different kinds.
    """
    if unit == target:
        return magnitude
    scale, offset = _scale_and_offset(unit, target)
    return magnitude * scale + offset if offset else magnitude * scale


def convert_over(magnitudes: NDArray[np.float64], unit: str, target: str) -> NDArray[np.float64]:
    """As `convert`, but overwrites the array where it may: fresh memory is what a long column costs most."""
    if unit == target or not magnitudes.flags.writeable:
        return convert(magnitudes, unit, target)
    scale, offset = _scale_and_offset(unit, target)
    magnitudes *= scale
    if offset:
        magnitudes += offset
    return magnitudes


def parse_quantity(text: str, target: str) -> float:
    """Read "32,5 кгс/мм²" in the target unit. A bare number is taken to be in it already.

    Raises:
        InputError: The text is no finite number, its comma is ambiguous, or its unit does not convert.
    """
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    number = float(match[1].replace(",", ".")) if match else math.nan
    if not match or not math.isfinite(number):
        raise InputError(say("units.not_a_number", text=text, unit=target))
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(say("units.ambiguous_comma", text=text))
    return convert(number, match[2] or target, target)
