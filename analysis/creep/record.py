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

# Hours, and values.
Pieces = Callable[[], Iterator[tuple[Floats, Floats]]]

FULL_LOAD = 0.98
EXCURSION = 2.5  # °C
AT_REST = 0.02
_STRAIN_LEVELS = 20
# Loading has ended when a step of strain takes so many times as long as the first.
_SLOWING = 3


@dataclass(frozen=True)
class Loading:
    """In the record's hours: the last reading at rest, and the first and the last at full load."""

    rest: float | None
    full: float
    end: float


def loading_from_load(load: Pieces, held: float) -> Loading:
    rest, full, end = None, None, 0.0
    for times, values in load():
        loaded = times[np.abs(values) >= FULL_LOAD * held]
        if full is None:
            before = times < loaded.min(initial=np.inf)
            # Where it was never at rest, the record's start must do for the ramp's.
            resting = times[before & (np.abs(values) <= AT_REST * held)]
            rest = (
                float(resting[-1])
                if len(resting)
                else float(times[0])
                if rest is None and before.any()
                else rest
            )
        if len(loaded):
            full, end = float(loaded[0]) if full is None else full, float(loaded[-1])
    return Loading(rest, full or 0.0, end)


def loading_from_strain(growth: Pieces, most: float) -> Loading:
    """Loading ends where the strain's first steep rise slows down; the record ends at its greatest strain."""
    levels = most * np.arange(1, _STRAIN_LEVELS) / _STRAIN_LEVELS
    reached: list[float] = []
    first_times: list[float] = []
    peak, end, rest = -np.inf, 0.0, 0.0
    for times, values in growth():
        first_times = first_times or times[:3].tolist()
        at = np.searchsorted(np.maximum.accumulate(values), levels[len(reached) :])
        if not reached:
            rest = float(times[: at[0]][values[: at[0]] <= levels[0] / 10].max(initial=rest))
        reached += times[at[at < len(times)]].tolist()
        if values.max() >= peak:
            peak, end = values.max(), float(times[values == values.max()][-1])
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
    """From the last reading before each to the first after it, and its greatest departure."""
    found: list[list[float]] = []
    last_time, was_off = -np.inf, False
    for times, values in temperature():
        departures = values - usual
        is_off = np.abs(departures) > EXCURSION
        edges = [0, *(np.flatnonzero(np.diff(is_off)) + 1).tolist(), len(times)]
        for start, end in itertools.pairwise(edges):
            if is_off[start]:
                found += [] if was_off else [[last_time, np.inf, 0.0]]
                found[-1][2] = max(
                    [found[-1][2], departures[start:end].min(), departures[start:end].max()], key=abs
                )
            elif was_off:
                found[-1][1] = times[start]
            last_time, was_off = times[end - 1], bool(is_off[start])
    return [(float(start), float(end), float(departure)) for start, end, departure in found]


def creep_curve(
    growth: Pieces, loading: Loading, upsets: list[tuple[float, float, float]]
) -> tuple[Floats, Floats, Floats]:
    """Hours since loading, the total strain, and the temperature's departure. The first row is at time 0.

    If the loading was seen, its moment and the strain at once are those with which a power of time fits
    best: even the first reading at full load may hold a tenth of all the creep.
    """
    ramp = 0.0 if loading.rest is None else loading.full - loading.rest
    edges = np.array([time for start, end, _ in upsets for time in (np.nextafter(start, np.inf), end)])
    stretches: dict[int, LogTimeMeans] = {}
    at_full: float | None = None
    for times, values in growth():
        is_loaded = (times >= loading.full) & (times <= loading.end)
        at_full = float(values[is_loaded][0]) if at_full is None and is_loaded.any() else at_full
        later = is_loaded & (times > loading.full + ramp / 4)
        stretch = np.searchsorted(edges, times, side="right")
        for number in np.unique(stretch[later]).tolist():
            own = later & (stretch == number)
            stretches.setdefault(number, LogTimeMeans(FINE_BINS)).add(times[own] - loading.full, values[own])
    columns = [np.empty((3, 0))]
    for number, means in sorted(stretches.items()):
        time, strain = means.means()
        columns.append(
            np.array([time, strain, np.full(len(time), upsets[number // 2][2] if number % 2 else 0.0)])
        )
    time, strain, departure = np.concatenate(columns, axis=1)
    head_start, at_once = origin(time, strain, departure != 0, ramp)
    return (
        np.append(0, time + head_start),
        np.append((at_full or 0.0) if at_once is None else at_once, strain),
        np.append(0, departure),
    )


def origin(
    time: Floats, strain: Floats, is_off: NDArray[np.bool_], ramp: float
) -> tuple[float, float | None]:
    """How many hours before full load the creep began, and the strain then, if the curve can be traced back.

    `time` is in hours since full load, and `ramp` the loading's length. Only the early record decides.
    """
    early = (np.cumsum(is_off) == 0) & (time <= time.max(initial=0) / 3)
    if not ramp or not early.any():
        return 0.0, None
    means = LogTimeMeans(FINE_BINS)
    means.add(time[early], strain[early])
    at, values = means.means()

    def fit(share: float, count: int) -> tuple[float, float]:
        found = fit_power_of_time("", at[:count] + share * ramp, values[:count], np.ones((count, 1)))
        return found.squares, float(found.offsets[0])

    def best_share(count: int) -> float:
        best = optimize.minimize_scalar(
            lambda share: fit(share, count)[0], bounds=(0, 1), method="bounded", options={"xatol": 1e-4}
        )
        return min((0.0, round(float(best.x), 3), 1.0), key=lambda share: fit(share, count))

    try:
        share = best_share(len(at))
        count = start_that_follows_a_power(at + share * ramp, values)
        if count < len(at):
            share = best_share(count)
        at_once = fit(share, count)[1]
    except FitError:
        return 0.0, None
    if not 0 < at_once < values[0]:
        return 0.0, None
    return share * ramp, at_once
