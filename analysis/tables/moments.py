"""Dates, times of day and durations, as hours."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.tables.cells import is_moment
from analysis.tables.columns import fits
from config.arrays import Floats
from config.physics.units import convert

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_DATED = re.compile(r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})(?:[T, ]+(.*))?")
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)\s*(?:d|days?|tage?|д|дн|сут)[.,]?\s+)?"
    r"(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?",
    re.IGNORECASE,
)
_SPELLED_PART = r"(\d+(?:[.,]\d+)?)\s*([^\W\d]+)\.?\s*"


class BadMomentError(ValueError):
    """The cell at the index `at` is no time like the others."""

    def __init__(self, at: int) -> None:
        self.at = at


class DateOrderError(ValueError):
    """The dates make sense both with the day first and with the month first."""


def has_date(cell: str) -> bool:
    """Whether a cell is a date, with or without a time of day."""
    return is_moment(cell) and bool(_DATED.fullmatch(cell))


def is_duration(cell: str) -> bool:
    """Whether a cell is a duration, such as 48:00:00 or "2 ч 30 мин"."""
    return bool(_CLOCK.fullmatch(cell)) or len(_spelled(cell)) > 1


def _spelled(cell: str) -> list[tuple[str, str]]:
    """The numbers and units of a duration such as "2 h 30 min"; none for any other cell."""
    if not re.fullmatch(f"(?:{_SPELLED_PART})+", cell):
        return []
    parts = re.findall(_SPELLED_PART, cell)
    return parts if all(fits(unit, "h") for _, unit in parts) else []


def duration_hours(cell: str, unit: str | None = None) -> float:
    """Read a duration or a time of day as hours, or NaN if it is neither.

    `unit` is the header's. If that is minutes or seconds, 1:30 is a minute and a half.
    """
    if clock := _CLOCK.fullmatch(cell):
        hours = int(clock["first"]) + int(clock["second"]) / 60
        if clock["half"]:
            hours = hours % 12 + (12 if clock["half"].lower() == "pm" else 0)
        if clock["third"]:
            hours += float(clock["third"].replace(",", ".")) / 3600
        elif unit and fits(unit, "h") and convert(1.0, unit, "h") < 1:
            hours /= 60
        return hours + 24 * int(clock["days"] or 0)
    if parts := _spelled(cell):
        return sum(convert(float(number.replace(",", ".")), part_unit, "h") for number, part_unit in parts)
    return 0.0 if cell == "0" else np.nan


def durations(cells: Sequence[str], unit: str | None) -> Floats:
    """Read each cell as `duration_hours` does. Raises BadMomentError for the first that cannot be read."""
    return _checked(np.array([duration_hours(cell, unit) for cell in cells]))


def hours_since_first(cells: Sequence[str], order: str | None) -> Floats:
    """Read cells with dates as hours since the first of them.

    Args:
        cells: Dates, with or without times of day.
        order: "day" or "month", whichever comes first in a date; None if the user has not said.

    Raises:
        BadMomentError: A cell is no date.
        DateOrderError: Both orders are possible, and give different times.
    """
    if _ISO.match(cells[0]):
        moments = pd.to_datetime(pd.Series(cells), format="ISO8601", utc=True, errors="coerce")
        if moments.notna().all():
            return np.asarray((moments - moments.iloc[0]).dt.total_seconds() / 3600)
    parts = [_DATED.fullmatch(cell) for cell in cells]
    dated = [part for part in parts if part]
    if len(dated) < len(parts):
        raise BadMomentError(parts.index(None))
    # A row without its time of day is not at midnight, unless no row has one.
    untimed = "" if any(part[5] for part in dated) and not _ISO.match(cells[0]) else "0"
    times = durations([part[5] or untimed for part in dated], None)
    if order:
        orders = [order]
    elif dated[0][2] == ".":
        orders = ["day"]  # Dotted dates have the day first everywhere; others differ between countries.
    else:
        orders = ["day", "month"]
    readings = [_days(dated, candidate) * 24 + times for candidate in orders]
    possible = [hours - hours[0] for hours in readings if not np.isnan(hours).any()]
    if not possible:
        raise BadMomentError(max(int(np.isnan(hours).argmax()) for hours in readings))
    if not np.array_equal(possible[0], possible[-1]):
        raise DateOrderError
    return np.asarray(possible[0])


def _days(dated: list[re.Match[str]], order: str) -> Floats:
    """The days since 1970, with NaN for a date that does not exist in this order."""
    numbers = np.array([[int(part[at]) for at in (1, 3, 4)] for part in dated]).T
    if len(dated[0][1]) == 4:
        year, month, day = numbers
    elif order == "day":
        day, month, year = numbers
    else:
        month, day, year = numbers
    table = pd.DataFrame({"year": np.where(year < 100, year + 2000, year), "month": month, "day": day})
    return np.asarray((pd.to_datetime(table, errors="coerce") - pd.Timestamp(0)).dt.days, float)


def _checked(hours: Floats) -> Floats:
    if np.isnan(hours).any():
        raise BadMomentError(int(np.isnan(hours).argmax()))
    return hours
