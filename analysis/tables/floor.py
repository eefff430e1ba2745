"""Leaks too small to measure, which people write as "нет", "n.d." or 0."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tables.columns import Match, normal_text
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading
from config import InputError
from config.arrays import Floats
from config.i18n import text_of
from config.physics.units import parse_quantity

_NONE = re.compile(
    r"нет( утечки| течи)?|(утечки|течи) нет|не обнаружен\w*|не обн|н[./]о|отс(\.|утствует)?|герметичн\w*"
    r"|ниже порога"
    r"|no(ne| leak\w*)?|nil|not detect\w+|undetect\w+|n[./]? ?d|bdl|below (floor|limit|detection.*)|tight"
    r"|<\s*(lod|dl|floor)?"
    r"|keine( leckage)?|dicht|n[./] ?n"
)


def says_none(cell: str) -> bool:
    """Whether a cell says in words that no leak was seen."""
    return not cell[-1:].isdigit() and bool(_NONE.fullmatch(normal_text(cell)))


def under_floor(
    numbers: Floats, sides: NDArray[np.int_], match: Match, cells: Any, lines: Sequence[int], reading: Reading
) -> tuple[Floats, NDArray[np.int_]]:
    """Put readings under the meter's floor at that floor, as bounds, so that they count.

    Args:
        numbers: The leaks in the file's unit, with 0 where none was seen.
        sides: -1 where a leak is an upper bound already, and 0 where it was measured.
        match: Their column.
        cells: The cells as typed, for the question.
        lines: Their line numbers.
        reading: Gives --floor, and gets a note.

    Returns:
        `numbers` and `sides` with those readings changed.

    Raises:
        InputError: The floor is needed and not known, or --floor is no positive leak.
    """
    floor = _stated_floor(match, reading)
    is_under = (numbers <= 0) | ((numbers < (floor or 0)) & (sides == 0))
    if not is_under.any():
        return numbers, sides
    if floor is None:
        # Other cells may give it, as in "<0,01".
        bounds = np.unique(numbers[(sides < 0) & (numbers > 0)])
        if len(bounds) != 1:
            at = int(is_under.argmax())
            values = {"line": lines[at], "header": match.header, "cell": str(cells[at])[:60]}
            raise QuestionError("floor", str(reading.path), **values)
        floor = float(bounds[0])
    reading.note("under_floor", count=int(is_under.sum()), floor=floor, unit=match.unit or match.column.unit)
    return np.where(is_under, floor, numbers), np.where(is_under, -1, sides)


def _stated_floor(match: Match, reading: Reading) -> float | None:
    """The value of --floor in the file's unit, if it was given."""
    if reading.options.floor is None:
        return None
    try:
        floor = parse_quantity(reading.options.floor, match.unit or match.column.unit)
    except InputError as error:
        raise InputError(text_of(error).at("--floor")) from error
    if floor <= 0:
        raise QuestionError("floor_positive")
    return floor
