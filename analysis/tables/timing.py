"""Counting each specimen's time from its own start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.tables.cells import is_moment
from analysis.tables.columns import Column, Match, fits
from analysis.tables.grid import Grid
from analysis.tables.moments import duration_hours, has_date
from analysis.tables.options import ReadOptions
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading
from config.arrays import Floats

DATE = Column(
    "date", "дата|datum|дата замера|дата измерения", holds="text", required=False, is_condition=True
)
# Among the values that were read, says whether the times were "dates" or "durations".
WRITTEN_AS = "time_written_as"

# No one's first reading comes this long after loading, but a working day begins later than that.
_EARLIEST_HOUR = 5
# A first reading this many intervals after time 0 shows that the clock was running before the test.
_LATE_INTERVALS = {"durations": 3, "numbers": 50}
# So does one that comes this many times the whole record's length after time 0.
_LATE_SPANS = 10


def _are_times_of_day(cells: Any) -> bool:
    if not isinstance(cells, list) or not all(is_moment(cell) and not has_date(cell) for cell in cells):
        return False
    return bool(cells) and max(map(duration_hours, cells)) < 24


def with_days_as_dates(grid: Grid, matches: dict[int, Match], columns: Sequence[Column]) -> dict[int, Match]:
    """Match a column "Day" as the date if it stands beside times of day, where it only numbers the days."""
    times = {at: match for at, match in matches.items() if match.column.name == "time"}
    if DATE not in columns or not any(_are_times_of_day(grid.columns[at]) for at in times):
        return matches
    days = [at for at, match in times.items() if fits(match.unit, "d", exactly=True)]
    return matches | {at: Match(DATE, times[at].header, DATE.name, None) for at in days}


def with_dates_as_time(
    matches: dict[int, Match], columns: Sequence[Column], options: ReadOptions
) -> dict[int, Match]:
    """Match the dates as the time if there is no other, as in a long test that is read once a day."""
    places = {match.column.name: at for at, match in matches.items()}
    if DATE.name not in places or "time" in {*places, *options.constants, *options.headers}:
        return matches
    at = places[DATE.name]
    time = next(column for column in columns if column.name == "time")
    return matches | {at: Match(time, matches[at].header, DATE.name, None)}


def with_dates_joined(
    grid: Grid, matches: dict[int, Match], reading: Reading
) -> tuple[Grid, dict[int, Match]]:
    """Join a column of dates to one of times of day. Beside elapsed times the dates are not needed.

    Returns:
        The table and its matches, without that of the dates if there is a time.

    Raises:
        QuestionError: The times seem to be times of day that were typed as in 9.30.
    """
    places = {match.column.name: at for at, match in matches.items()}
    if DATE.name not in places or "time" not in places:
        return grid, matches
    date, time = places[DATE.name], places["time"]
    rest = {at: match for at, match in matches.items() if at != date}
    days = [_day(str(cell)) for cell in grid.columns[date]]
    times = grid.columns[time]
    if not _are_times_of_day(times):
        if isinstance(times, list) and not matches[time].unit:
            names = grid.columns[places["specimen"]] if "specimen" in places else [""] * len(days)
            _refuse_dotted_times(
                pd.DataFrame({"name": list(names), "day": days, "time": times}), matches[time], reading
            )
        return grid, rest
    if _are_elapsed(days, np.array([duration_hours(cell) for cell in times])):
        return grid, rest
    columns = list(grid.columns)
    columns[time] = [f"{day} {cell}" for day, cell in zip(days, times, strict=True)]
    reading.note("dates_joined", date=matches[date].header, time=matches[time].header)
    return replace(grid, columns=columns), rest


def _day(cell: str) -> str:
    """The date without a workbook's midnight. A day's number becomes a date, as only differences matter."""
    if cell.isdecimal() and len(cell) < 5:
        return str(np.datetime64("2000-01-01") + int(cell))
    return cell.split(" ")[0]


def _are_elapsed(days: list[str], hours: Floats) -> bool:
    """Whether the times begin near 0 for each specimen, in tests that passed one midnight at most."""
    starts = [0, *(np.flatnonzero(np.diff(hours) < 0) + 1).tolist()]
    ends = [*starts[1:], len(hours)]
    return all(
        hours[start] < 1 and len(set(days[start:end])) <= 2 for start, end in zip(starts, ends, strict=True)
    )


def _refuse_dotted_times(rows: pd.DataFrame, time: Match, reading: Reading) -> None:
    """Hours that stay under 24 while the days go by are times of day, typed as in 9.30."""
    hours = pd.to_numeric(rows["time"].str.replace(",", "."), errors="coerce")
    if not hours.between(0, 24).all():
        return
    for _, specimen in rows.assign(time=hours).groupby("name"):
        days = specimen["day"].nunique()
        is_rising = specimen["time"].is_monotonic_increasing
        if days > 2 or (days == 2 and not is_rising and specimen["time"].min() > 0):
            raise QuestionError("dotted_times", str(reading.path), header=time.header)


def with_specimens_numbered(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Add a column of specimens, with a warning, if time starts again: each start begins a new one."""
    time = table["time"].to_numpy()
    falls = np.flatnonzero(time[1:] < time[:-1]) + 1
    starts = np.append(0, falls)
    if not len(falls) or np.diff(np.append(starts, len(time))).min() < 2:
        return table
    if (time[falls] - time.min() > (time[falls - 1] - time.min()) / 10).any():
        return table
    reading.warn("time_restarts", count=len(starts))
    numbers = np.searchsorted(starts, np.arange(len(time)), side="right")
    return table.assign(specimen=[f"{reading.path.stem} {number}" for number in numbers.tolist()])


def from_own_start(table: pd.DataFrame, written_as: str, reading: Reading) -> pd.DataFrame:
    """Count dates and clock times from each specimen's first row. Elapsed times stay as they are.

    Args:
        table: Has the column `time`, in hours.
        written_as: How the file gave it: as "dates", "durations" or "numbers".
        reading: Gets a note or a warning if the times are changed.

    Raises:
        QuestionError: Times of day pass midnight, and there are no dates.
    """
    if (
        written_as == "numbers"
        and "specimen" not in table
        and table["time"].iloc[0] <= table["time"].iloc[-1] / 2
    ):
        return table  # One record that begins near 0. It may be very long, so it is spared the rest.
    names = table["specimen"].to_numpy() if "specimen" in table else np.zeros(len(table))
    times = table["time"].groupby(names, sort=False)
    if written_as == "dates":
        reading.note("from_own_start")
        if not (table["time"] % 24).any():
            reading.warn("whole_days", header=reading.matches["time"].header)
    elif _is_a_clock(times, written_as, reading):
        reading.warn("clock_time", header=reading.matches["time"].header)
    else:
        return table
    return table.assign(time=table["time"].to_numpy() - times.transform("min").to_numpy())


def _is_a_clock(times: "pd.api.typing.SeriesGroupBy[float, Any]", written_as: str, reading: Reading) -> bool:
    """Whether times that look like elapsed ones are times of day, or a meter that ran before the test."""
    first, last = times.first().to_numpy(), times.max().to_numpy()
    if written_as == "durations" and last.max() < 24 and first.min() >= _EARLIEST_HOUR:
        for _, specimen in times:
            goes_back = np.diff(specimen.to_numpy()) < 0
            if goes_back.any():
                line = specimen.index[int(goes_back.argmax()) + 1]
                raise QuestionError("needs_dates", str(reading.path), line=line)
        return True
    if (first > _LATE_SPANS * (last - first)).all() and (last > first).all():
        return True
    if not first.any() or (written_as == "numbers" and (len(first) < 2 or (first[1:] < last[:-1]).any())):
        return False
    steps = np.array(
        [np.diff(np.unique(specimen.to_numpy()[:100]), append=np.inf)[0] for _, specimen in times]
    )
    return bool((first > _LATE_INTERVALS[written_as] * steps).any())
