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

if TYPE_CHECKING:
    import pint

Magnitude = TypeVar("Magnitude", float, NDArray[np.float64])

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
_MULTIPLIER = re.compile(r"(?:[xх×*·]?\s*(?:10\^|1e)([-+]?\d{1,2})|[xх×*·]\s*1((?:000)+)\b)[\s*·]*")
_DIAL_DIVISION = re.compile(r"[xх×*·]?\s*(0[.,]0+1)\s*(?=mm$|мм$)")
_TOKEN = re.compile(r"\s*(?:([°º]?[^\W\d_]+|[%‰])\.?(?:\^?(-?\d))?|([/*·()]))\s*")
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
        factor, text = 10.0 ** int(multiplier[1] or len(multiplier[2])), text[multiplier.end() :]
    elif division := _DIAL_DIVISION.match(text):
        factor, text = float(division[1].replace(",", ".")), text[division.end() :]
    if text in ("", "-", "1"):
        return factor, "dimensionless"
    if _TOKEN.sub("", text):
        return None
    parts = []
    for word, power, operator in _TOKEN.findall(text):
        if word and word not in _VOCABULARY:
            return None
        parts.append(operator.replace("·", "*") or _VOCABULARY[word] + (f"**{power}" if power else ""))
    return factor, " ".join(parts)


def is_unit(text: str) -> bool:
    return _translate(text) is not None


@functools.cache
def _scale_and_offset(unit: str, target: str) -> tuple[float, float]:
    source, wanted = _translate(unit), _translate(target)
    remedy = f"Use {target or 'a plain number'} or another unit of that kind (docs/files.md lists them)."
    if source is None or wanted is None:
        raise InputError(f'"{unit}" is not a known unit. {remedy}')
    spelling = source[1]
    # Labs write kg for the kilogram-force, as in кг/см².
    if "kg" in spelling.split() and spelling != "kg" and re.search(r"Pa|N\b", wanted[1]):
        spelling = " ".join("kgf" if word == "kg" else word for word in spelling.split())
    try:
        zero, one = (_registry().Quantity(x, spelling).to(wanted[1]).magnitude for x in (0.0, 1.0))
    except Exception as error:  # Pint's parser raises many unrelated types on a malformed unit.
        raise InputError(f'"{unit}" is the wrong kind of unit here. {remedy}') from error
    return float(one - zero) * source[0] / wanted[0], float(zero)


def convert(magnitude: Magnitude, unit: str, target: str) -> Magnitude:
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
    """Read "32,5 кгс/мм²" in the target unit. A bare number is taken to be in it already."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if not match or not math.isfinite(number := float(match[1].replace(",", "."))):
        raise InputError(f'"{text}" is not a number. Write it as in 12.5{target}.')
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(f'"{text}" may have a decimal or a thousands comma. Write it with a point or none.')
    return convert(number, match[2] or target, target)
