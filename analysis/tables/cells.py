"""Numbers and yes-or-no words as people type them."""

import functools
import math
import re
from collections.abc import Iterable

from analysis.tables.columns import normal_text
from config.i18n import Message, say
from config.physics.units import is_unit, plain_exponents

_NUMBER = re.compile(
    r"(?P<bound>[<>]?)=?\s*(?P<sign>[-+]?)"
    r"(?:10\^(?P<power>[-+]?\d{1,3})"
    r"|(?P<digits>[\d.,]*\d[.,]?)(?:(?:[eе]|\s*[·×xх*]\s*10\^)(?P<exponent>[-+]?\d{1,3}))?)",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]{1,2})?")
_GROUP_GAP = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
# In 1,234 the mark may be a decimal or a thousands one.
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
    """Split "300 MPa" into its number and its unit. Any other cell comes back whole, with the unit ""."""
    if cell[-1:].isdigit() and not re.search(r"[^\W\d_eEеЕxх]", cell):
        return cell, ""
    found = re.fullmatch(r"(.*?[\d⁰-⁹¹²³])\s*([^\W\d_eEеЕxх⁰-⁹¹²³].*|[%°].*)", cell)
    if found and is_unit(found[2]) and _parts(found[1]):
        return found[1], found[2]
    return cell, ""


def _parts(cell: str) -> re.Match[str] | None:
    """Match a cell against `_NUMBER`, once its words, signs and gaps are written in one way."""
    if cell[:1].isalpha():
        for sign, words in _BOUND_WORDS.items():
            cell = words.sub(sign, cell)
    return _NUMBER.fullmatch(_GROUP_GAP.sub("", plain_exponents(cell).translate(_SIGNS)))


def is_number(cell: str) -> bool:
    """Whether a cell is a number without a unit, in any notation. It may be a bound, such as >1e7."""
    return bool(_PLAIN.fullmatch(cell) or _parts(cell))


def is_moment(cell: str) -> bool:
    """Whether a cell is a date, a time of day, both, or a duration such as 48:00:00."""
    return bool(_MOMENT.fullmatch(cell))


@functools.lru_cache(4096)
def is_value(cell: str) -> bool:
    """Whether a cell belongs among a table's data and not in its header: a bare number, or a moment."""
    return bool(cell) and (is_number(cell) or is_moment(cell))


def _decimal_mark(parts: re.Match[str]) -> str | None:
    """The decimal mark that a number shows beyond doubt."""
    digits = parts["digits"] or ""
    marks = re.findall(r"[.,]", digits)
    if not marks or (_EITHER_WAY.fullmatch(digits) and not parts["exponent"]):
        return None
    return _OTHER_MARK[marks[-1]] if marks.count(marks[-1]) > 1 else str(marks[-1])


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Find the decimal marks, "." or ",", that cells show beyond doubt. 1,234 shows none."""
    marks: set[str] = set()
    for cell in cells:
        # A plain number with a mark that is known already can show nothing new.
        if isinstance(cell, Number) or (_PLAIN.fullmatch(cell) and set(cell) & {".", ","} <= marks):
            continue
        parts = _parts(cell)
        mark = _decimal_mark(parts) if parts else None
        if mark:
            marks.add(mark)
    return marks


@functools.cache
def _not_a_number() -> Message:
    """Made once, as `rigdaq inspect` meets it in every cell of a column of text."""
    return say("cell.not_a_number")


def parse_number(cell: str, decimal: str | None) -> tuple[float, str]:
    """Read a number as it was typed, such as 1 234,5 or 2·10⁶ or <0.01.

    Args:
        cell: The text, without a unit.
        decimal: The decimal mark, "." or ",", for a cell such as 1,234 that does not show it; or None.

    Returns:
        The value, and "<", ">" or "" for a bound or its absence.

    Raises:
        ValueError: It is no number, or could be two. The message is worded to follow the cell's text.
    """
    if isinstance(cell, Number) or (_PLAIN.fullmatch(cell) and decimal and _OTHER_MARK[decimal] not in cell):
        return float(cell.replace(",", ".")), ""
    parts = _parts(cell)
    if not parts:
        raise ValueError(_not_a_number())
    digits = parts["digits"] or "1"
    mark = _decimal_mark(parts) or decimal
    if mark is None and not digits.isdigit():
        raise ValueError(say("cell.doubtful_mark"))
    whole, _, fraction = digits.partition(mark or ".")
    if not re.fullmatch(r"\d*|\d{1,3}([.,]\d{3})+", whole) or not re.fullmatch(r"\d*", fraction):
        raise ValueError(_not_a_number())
    exponent = parts["exponent"] or parts["power"] or 0
    value = float(f"{parts['sign']}{re.sub('[.,]', '', whole)}.{fraction}e{exponent}")
    if not math.isfinite(value):
        raise ValueError(_not_a_number())
    return value, parts["bound"]


def parse_flag(cell: str) -> bool:
    """Read a yes or a no in English, Russian or German. Raises ValueError as `parse_number` does."""
    word = cell.casefold() if is_number(cell) else normal_text(cell)
    if word not in _YES + NO:
        raise ValueError(say("cell.not_a_flag"))
    return word in _YES
