"""One specimen's creep curve: creep strain = a·τ^n."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from analysis.creep.log_time import FINE_BINS, LogTimeMeans
from analysis.creep.tertiary import tertiary_start
from analysis.results import FitError
from config.arrays import Floats

_FEWEST_READINGS = 4
_EXPONENT_RANGE = (0.005, 3.0)


@dataclass(frozen=True)
class SpecimenCurve:
    name: str
    temperature: float
    # Magnitudes, in compression too.
    stress: float
    time: Floats
    creep: Floats
    # Creep strain after one hour, and the exponent of time.
    a: float
    n: float
    instantaneous_fitted: bool
    # What was left out: all after this time, and so many temperature excursions.
    tertiary_from: float | None = None
    excursions: int = 0

    def log_creep_at(self, log_time: float) -> float:
        return math.log(self.a) + self.n * log_time

    @property
    def residuals(self) -> Floats:
        """As shares of the final creep strain."""
        return np.asarray((self.creep - self.a * self.time**self.n) / (self.a * self.time[-1] ** self.n))


@dataclass(frozen=True)
class PowerOfTime:
    a: float
    n: float
    offsets: Floats
    squares: float


def fit_power_of_time(name: str, time: Floats, rise: Floats, steps: Floats) -> PowerOfTime:
    """rise = a·time^n + steps @ offsets."""
    if len(time) < _FEWEST_READINGS + max(steps.shape[1] - 1, 0):
        raise FitError("creep_short_record", specimen=name, needed=_FEWEST_READINGS)

    def solve(n: float) -> tuple[float, Floats]:
        design = np.column_stack([(time / time[-1]) ** n, steps])
        factors = np.asarray(np.linalg.lstsq(design, rise)[0], np.float64)
        return float(np.sum((rise - design @ factors) ** 2)), factors

    # For a given n the rest is linear. A grid first, so that the search starts in the right valley.
    grid = np.geomspace(*_EXPONENT_RANGE, 30)
    best = int(np.argmin([solve(n)[0] for n in grid]))
    if best in (0, len(grid) - 1):
        raise FitError("creep_no_power_law", specimen=name)
    found = optimize.minimize_scalar(
        lambda n: solve(n)[0],
        bounds=(grid[best - 1], grid[best + 1]),
        method="bounded",
        options={"xatol": 1e-9},
    )
    squares, factors = solve(n := float(found.x))
    if not found.success or factors[0] <= 1e-9 * np.abs(rise).max():
        raise FitError("creep_no_power_law", specimen=name)
    return PowerOfTime(float(factors[0] / time[-1] ** n), n, factors[1:], squares)


def fit_specimen(
    name: str,
    temperature: float,
    stress: float,
    time: Floats,
    strain: Floats,
    is_off: NDArray[np.bool_] | None = None,
) -> SpecimenCurve:
    """In time order. The last row at time 0 is the instantaneous strain; without one, that is fitted too.

    Rows that are off temperature are left out. What the specimen crept meanwhile is fitted as a step.
    """
    at_loading = strain[time == 0][-1:]
    is_off = np.zeros(len(time), bool) if is_off is None else is_off & (time > 0)
    stretch, used = np.cumsum(is_off & ~np.append(False, is_off[:-1])), (time > 0) & ~is_off
    if not used.any():
        raise FitError("creep_short_record", specimen=name, needed=_FEWEST_READINGS)
    # Compression may be recorded with either sign, but creep must add to the strain of loading.
    rise = (strain - at_loading.sum()) * math.copysign(1.0, strain[used][-1])

    def means(until: float, bins: int | None = None) -> tuple[Floats, Floats, Floats]:
        parts, numbers = [np.empty((3, 0))], np.unique(stretch[used & (time <= until)]).tolist()
        for number in numbers:
            own, binned = (
                used & (time <= until) & (stretch == number),
                LogTimeMeans(bins) if bins else LogTimeMeans(),
            )
            binned.add(time[own], rise[own])
            parts.append(np.vstack([pair := np.array(binned.means()), np.full(pair.shape[1], number)]))
        at, values, stretches = np.concatenate(parts, axis=1)
        free = [number for number in numbers if number or not len(at_loading)]
        return at, values, (stretches[:, None] == np.array(free)).astype(float)

    until = _end_of_steady_creep(name, *means(np.inf, FINE_BINS))
    at, values, steps = means(until or np.inf)
    found = fit_power_of_time(name, at, values, steps)
    creep = values - steps @ found.offsets
    return SpecimenCurve(
        name,
        temperature,
        abs(stress),
        at,
        creep,
        found.a,
        found.n,
        not len(at_loading),
        until,
        int(stretch.max()),
    )


def _end_of_steady_creep(name: str, time: Floats, rise: Floats, steps: Floats) -> float | None:
    """Judged on the last stretch. None also if too little would be left to fit."""
    last = steps[:, -1] > 0 if steps.shape[1] else np.ones(len(time), bool)

    def predict(until: float, at: float) -> float | None:
        early = time <= until
        try:
            found = fit_power_of_time(name, time[early], rise[early], steps[early])
        except FitError:
            return None
        return found.a * at**found.n + float(found.offsets[-1:].sum()) if (early & last).any() else None

    until = tertiary_start(time[last], rise[last], predict)
    return until if until and (time <= until).sum() >= _FEWEST_READINGS and until > 10 * time[0] else None
