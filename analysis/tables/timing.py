"""Counting each specimen's time from its own start."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.tables.cells import is_moment
from analysis.tables.columns import Column, Match
from analysis.tables.grid import Grid
from analysis.tables.moments import duration_hours, has_date
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading

DATE = Column(
    "date", "дата|datum|дата замера|дата измерения", holds="text", required=False, is_condition=True
)
# Among the values that were read, says whether the times were "dates" or "durations".
WRITTEN_AS = "time_written_as"

# No one's first reading comes this long after loading, but a working day begins later than that.
_EARLIEST_HOUR = 5
# A first reading this many intervals after time 0 shows that the clock was running before the test.
_LATE_INTERVALS = {"durations": 3, "numbers": 50}


def with_dates_joined(
    grid: Grid, matches: dict[int, Match], reading: Reading
) -> tuple[Grid, dict[int, Match]]:
    """A column of dates completes one of times of day. Beside elapsed times it is not needed."""
    places = {match.column.name: at for at, match in matches.items()}
    if DATE.name not in places:
        return grid, matches
    date, time = places[DATE.name], places.get("time")
    rest = {at: match for at, match in matches.items() if at != date}
    times = grid.columns[time] if time is not None else None
    if (
        time is None
        or not isinstance(times, list)
        or not all(is_moment(cell) and not has_date(cell) for cell in times)
    ):
        return grid, rest
    hours = [duration_hours(cell) for cell in times]
    if not hours or max(hours) >= 24 or hours[0] == 0:
        return grid, rest
    columns = list(grid.columns)
    columns[time] = [
        f"{day[:10].split(' ')[0]} {cell}" for day, cell in zip(grid.columns[date], times, strict=True)
    ]
    reading.say("dates_joined", date=matches[date].header, time=matches[time].header)
    return replace(grid, columns=columns), rest


def with_specimens_numbered(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Without a column of specimens, a new one begins wherever time starts again."""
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
    """Dates and times of day count from each specimen's first row. Elapsed times stay as they are."""
    if written_as == "numbers" and "specimen" not in table:
        return table
    names = table["specimen"].to_numpy() if "specimen" in table else np.zeros(len(table))
    times = table["time"].groupby(names, sort=False)
    if written_as == "dates":
        reading.say("from_own_start")
    elif _is_a_clock(times, written_as, reading):
        reading.warn("clock_time", header=reading.matches["time"].header)
    else:
        return table
    return table.assign(time=table["time"].to_numpy() - times.transform("min").to_numpy())


def _is_a_clock(times: "pd.api.typing.SeriesGroupBy[float, str]", written_as: str, reading: Reading) -> bool:
    """Whether times that look like elapsed ones are times of day, or a meter that ran before the test."""
    first, last = times.first().to_numpy(), times.max().to_numpy()
    if written_as == "durations" and last.max() < 24 and first.min() >= _EARLIEST_HOUR:
        for _, own in times:
            if (back := np.diff(own.to_numpy()) < 0).any():
                raise QuestionError("needs_dates", str(reading.path), line=own.index[int(back.argmax()) + 1])
        return True
    if not first.any() or (written_as == "numbers" and (len(first) < 2 or (first[1:] < last[:-1]).any())):
        return False
    steps = np.array([np.diff(np.unique(own.to_numpy()[:100]), append=np.inf)[0] for _, own in times])
    return bool((first > _LATE_INTERVALS[written_as] * steps).any())
