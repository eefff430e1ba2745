"""Numbers and yes-or-no words as people type them."""

import functools
import math
import re
from collections.abc import Iterable

from analysis.tables.columns import normal_text
from config.physics.units import is_unit, plain_exponents

_NUMBER = re.compile(
    r"(?P<bound>[<>]?)=?\s*(?P<sign>[-+]?)"
    r"(?:10\^(?P<power>[-+]?\d{1,3})"
    r"|(?P<digits>[\d.,]*\d[.,]?)(?:(?:[eе]|\s*[·×xх*]\s*10\^)(?P<exponent>[-+]?\d{1,3}))?)",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]{1,2})?")
_GROUP_GAP = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
_SIGNS = str.maketrans("−–≤≥±", "--<>+")
_BOUND_WORDS = {
    "<": re.compile(
        r"^(менее|меньше|ниже|не более|less than|below|under|unter|kleiner als)\s*", re.IGNORECASE
    ),
    ">": re.compile(r"^(более|больше|свыше|не менее|more than|above|over|über|größer als)\s*", re.IGNORECASE),
}
_CLOCK = r"\d+:\d\d(:\d\d([.,]\d+)?)?(\s*[ap]m)?"
_DATE = r"\d{4}[-./]\d\d?[-./]\d\d?|\d\d?(?P<mark>[-./])\d\d?(?P=mark)(\d{4}|\d\d)"
_MOMENT = re.compile(rf"({_DATE})([T, ]+\d+:\d\d.*)?|(\d+\s*\w+[.,]? )?{_CLOCK}", re.IGNORECASE)

DASHES = ("-", "—", "–")
_YES = ("1", "1.0", "1,0", "1.00", "true", "yes", "y", "да", "истина", "wahr", "ja", "x", "х", "+", "✓")
NO = ("0", "0.0", "0,0", "0.00", "false", "no", "n", "нет", "ложь", "falsch", "nein")


class Number(str):
    """A workbook's cell that holds a number, and so has no decimal mark to doubt."""

    __slots__ = ()

    def __new__(cls, value: float) -> "Number":
        return super().__new__(cls, f"{value:.15g}")


# A cell in which the instrument says that it has no reading. It is known by identity.
NO_VALUE = "no value"


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of "300 MPa"."""
    if cell[-1:].isdigit() and not re.search(r"[^\W\d_eEеЕxх]", cell):
        return cell, ""
    found = re.fullmatch(r"(.*?[\d⁰-⁹¹²³])\s*([^\W\d_eEеЕxх⁰-⁹¹²³].*|[%°].*)", cell)
    return (found[1], found[2]) if found and is_unit(found[2]) and _parts(found[1]) else (cell, "")


def _parts(cell: str) -> re.Match[str] | None:
    if cell[:1].isalpha():
        for sign, words in _BOUND_WORDS.items():
            cell = words.sub(sign, cell)
    return _NUMBER.fullmatch(_GROUP_GAP.sub("", plain_exponents(cell).translate(_SIGNS)))


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _parts(cell))


def is_moment(cell: str) -> bool:
    """A date, a time of day, both, or a duration such as 48:00:00."""
    return bool(_MOMENT.fullmatch(cell))


@functools.lru_cache(4096)
def is_value(cell: str) -> bool:
    """What stands among a table's data and not in its header: a bare number, or a moment."""
    return bool(cell) and (is_number(cell) or is_moment(cell))


def _decimal_mark(parts: re.Match[str]) -> str | None:
    """The decimal mark that a number shows beyond doubt."""
    digits = parts["digits"] or ""
    marks = re.findall(r"[.,]", digits)
    if not marks or (_EITHER_WAY.fullmatch(digits) and not parts["exponent"]):
        return None
    return _OTHER_MARK[marks[-1]] if marks.count(marks[-1]) > 1 else str(marks[-1])


def decimal_marks(cells: Iterable[str]) -> set[str]:
    marks: set[str] = set()
    for cell in cells:
        # A plain number with a mark that is known already can show nothing new.
        if not isinstance(cell, Number) and not (_PLAIN.fullmatch(cell) and set(cell) & {".", ","} <= marks):
            marks |= {mark} if (parts := _parts(cell)) and (mark := _decimal_mark(parts)) else set()
    return marks


def parse_number(cell: str, decimal: str | None) -> tuple[float, str]:
    """The value, and "<", ">" or "". `decimal` settles 1,234 and 1.234. Raises ValueError with the remedy."""
    if isinstance(cell, Number) or (_PLAIN.fullmatch(cell) and decimal and _OTHER_MARK[decimal] not in cell):
        return float(cell.replace(",", ".")), ""
    not_a_number = ValueError("is not a number. Correct it.")
    if not (parts := _parts(cell)):
        raise not_a_number
    digits = parts["digits"] or "1"
    mark = _decimal_mark(parts) or decimal
    if mark is None and not digits.isdigit():
        raise ValueError("may have a decimal or a thousands mark. Add --decimal comma or --decimal point.")
    whole, _, fraction = digits.partition(mark or ".")
    if not re.fullmatch(r"\d*|\d{1,3}([.,]\d{3})+", whole) or not re.fullmatch(r"\d*", fraction):
        raise not_a_number
    exponent = parts["exponent"] or parts["power"] or 0
    value = float(f"{parts['sign']}{re.sub('[.,]', '', whole)}.{fraction}e{exponent}")
    if not math.isfinite(value):
        raise not_a_number
    return value, parts["bound"]


def parse_flag(cell: str) -> bool:
    word = cell.casefold() if is_number(cell) else normal_text(cell)
    if word not in _YES + NO:
        raise ValueError("is neither yes nor no. Write 1 or 0.")
    return word in _YES
