"""From a raw creep record to a curve: the load, the moment it came, and the strain that it gave at once.

A record comes in pieces, and may be read more than once, so weeks of it need little memory.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from analysis.creep.log_time import FINE_BINS, LogTimeMeans
from analysis.creep.power_of_time import fit_power_of_time, start_that_follows_a_power
from analysis.results import FitError
from config.arrays import Floats

# Starts a pass over a record. Each piece is an array of times in hours, and one of values.
Pieces = Callable[[], Iterator[tuple[Floats, Floats]]]

# A load of at least this share of the held one is the full load.
FULL_LOAD = 0.98
# In °C. A reading further than this from the test's temperature is in an excursion.
EXCURSION = 2.5
# A specimen is at rest under at most this share of the held load.
AT_REST = 0.02
_STRAIN_LEVELS = 20
# Loading has ended when a step of strain takes so many times as long as the first.
_SLOWING = 3


@dataclass(frozen=True)
class Loading:
    """When the load came and went, in the record's hours.

    Attributes:
        rest: The last reading at rest, or None if the record does not show the loading.
        full: The first reading at full load.
        end: The last reading at full load.
    """

    rest: float | None
    full: float
    end: float


def loading_from_load(load: Pieces, held: float) -> Loading:
    """Find the loading in a record of the load.

    Args:
        load: The record, with either sign.
        held: The magnitude of the full load, in the record's unit.
    """
    rest: float | None = None
    full: float | None = None
    end = 0.0
    for times, values in load():
        loaded = times[np.abs(values) >= FULL_LOAD * held]
        if full is None:
            before = times < loaded.min(initial=np.inf)
            resting = times[before & (np.abs(values) <= AT_REST * held)]
            if len(resting):
                rest = float(resting[-1])
            elif rest is None and before.any():
                # Where it was never at rest, the record's start must do for the ramp's.
                rest = float(times[0])
        if len(loaded):
            if full is None:
                full = float(loaded[0])
            end = float(loaded[-1])
    return Loading(rest, full or 0.0, end)


def loading_from_strain(growth: Pieces, most: float) -> Loading:
    """Find the loading in a record of the strain, for a rig that does not measure its load.

    The loading ends where the strain's first steep rise slows down, and the test at the greatest strain.

    Args:
        growth: The strain since the first reading, signed so that creep is positive.
        most: Its greatest value.
    """
    levels = most * np.arange(1, _STRAIN_LEVELS) / _STRAIN_LEVELS
    reached: list[float] = []
    first_times: list[float] = []
    peak = -np.inf
    end = rest = 0.0
    for times, values in growth():
        if not first_times:
            first_times = times[:3].tolist()
        crossings = np.searchsorted(np.maximum.accumulate(values), levels[len(reached) :])
        if not reached:
            rest = float(times[: crossings[0]][values[: crossings[0]] <= levels[0] / 10].max(initial=rest))
        reached += times[crossings[crossings < len(times)]].tolist()
        if values.max() >= peak:
            peak = values.max()
            end = float(times[values == peak][-1])
    pace = np.diff(reached)
    # A creep curve that starts at once takes less time over each step than over the next.
    if len(pace) < 2 or reached[0] <= first_times[-1] or reached[0] - first_times[0] <= pace[0]:
        return Loading(None, first_times[0], end)
    # A rise that never slows down is creep that speeds up.
    is_slow = pace > _SLOWING * pace[0]
    if not is_slow.any():
        return Loading(None, first_times[0], end)
    return Loading(rest, reached[int(is_slow.argmax())], end)


def excursions(temperature: Pieces, usual: float) -> list[tuple[float, float, float]]:
    """Find the spells in which the temperature was more than EXCURSION off.

    Args:
        temperature: The record, in °C.
        usual: The test's temperature, in °C.

    Returns:
        For each spell: the time of the last reading before it and of the first after it, in hours, and its
        greatest departure in °C, with its sign. A time is infinite if the record begins or ends in the spell.
    """
    found: list[tuple[float, float, float]] = []
    last_time = -np.inf
    was_off = False
    for times, values in temperature():
        departures = values - usual
        is_off = np.abs(departures) > EXCURSION
        edges = [0, *(np.flatnonzero(np.diff(is_off)) + 1).tolist(), len(times)]
        for first, stop in itertools.pairwise(edges):
            if is_off[first]:
                if not was_off:
                    found.append((last_time, np.inf, 0.0))
                start, end, greatest = found[-1]
                greatest = max(greatest, departures[first:stop].min(), departures[first:stop].max(), key=abs)
                found[-1] = (start, end, float(greatest))
            elif was_off:
                start, _, greatest = found[-1]
                found[-1] = (start, float(times[first]), greatest)
            last_time = float(times[stop - 1])
            was_off = bool(is_off[first])
    return found


def creep_curve(
    growth: Pieces, loading: Loading, upsets: list[tuple[float, float, float]]
) -> tuple[Floats, Floats, Floats]:
    """Reduce a record to a creep curve, in equal steps of log time since the loading.

    If the loading was seen, its moment and its strain are those with which a power of time fits best: even
    the first reading at full load may hold a tenth of all the creep.

    Args:
        growth: The strain since the specimen was at rest, signed so that creep is positive.
        loading: When the full load was on.
        upsets: The temperature's excursions, as `excursions` returns them.

    Returns:
        The hours since loading, the total strain, and the temperature's departure in °C, which is 0 outside
        the excursions. The first entry of each is at time 0.
    """
    ramp = 0.0 if loading.rest is None else loading.full - loading.rest
    edges = np.array([time for start, end, _ in upsets for time in (np.nextafter(start, np.inf), end)])
    stretches: dict[int, LogTimeMeans] = {}
    at_full: float | None = None
    for times, values in growth():
        is_loaded = (times >= loading.full) & (times <= loading.end)
        if at_full is None and is_loaded.any():
            at_full = float(values[is_loaded][0])
        later = is_loaded & (times > loading.full + ramp / 4)
        stretch = np.searchsorted(edges, times, side="right")
        for number in np.unique(stretch[later]).tolist():
            in_stretch = later & (stretch == number)
            stretches.setdefault(number, LogTimeMeans(FINE_BINS)).add(
                times[in_stretch] - loading.full, values[in_stretch]
            )
    columns = [np.empty((3, 0))]
    for number, means in sorted(stretches.items()):
        time, strain = means.means()
        # The stretches between the edges alternate, and the odd ones are the excursions.
        off_by = upsets[number // 2][2] if number % 2 else 0.0
        columns.append(np.array([time, strain, np.full(len(time), off_by)]))
    time, strain, departure = np.concatenate(columns, axis=1)
    head_start, at_once = origin(time, strain, departure != 0, ramp)
    if at_once is None:
        at_once = at_full or 0.0
    return np.append(0, time + head_start), np.append(at_once, strain), np.append(0, departure)


def origin(
    time: Floats, strain: Floats, is_off: NDArray[np.bool_], ramp: float
) -> tuple[float, float | None]:
    """Find the moment within a loading ramp from which the early creep is a power of time.

    Args:
        time: Hours since the full load was reached.
        strain: The total strain at each time.
        is_off: Whether the temperature was off then.
        ramp: The hours that the loading took.

    Returns:
        How many hours before the full load the creep began, and the strain then. They are 0 and None if the
        curve cannot be traced back.
    """
    early = (np.cumsum(is_off) == 0) & (time <= time.max(initial=0) / 3)
    if not ramp or not early.any():
        return 0.0, None
    means = LogTimeMeans(FINE_BINS)
    means.add(time[early], strain[early])
    mean_times, values = means.means()

    def fit(share: float, count: int) -> tuple[float, float]:
        """Return the sum of squares and the strain of loading, for a head start of this share of the ramp."""
        found = fit_power_of_time("", mean_times[:count] + share * ramp, values[:count], np.ones((count, 1)))
        return found.squares, float(found.offsets[0])

    def best_share(count: int) -> float:
        best = optimize.minimize_scalar(
            lambda share: fit(share, count)[0], bounds=(0, 1), method="bounded", options={"xatol": 1e-4}
        )
        return min((0.0, round(float(best.x), 3), 1.0), key=lambda share: fit(share, count))

    try:
        share = best_share(len(mean_times))
        count = start_that_follows_a_power(mean_times + share * ramp, values)
        if count < len(mean_times):
            share = best_share(count)
        at_once = fit(share, count)[1]
    except FitError:
        return 0.0, None
    if not 0 < at_once < values[0]:
        return 0.0, None
    return share * ramp, at_once
