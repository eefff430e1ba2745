"""One specimen's creep curve: creep strain = a·τ^n."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.creep.log_time import FINE_BINS, LogTimeMeans
from analysis.creep.noise import reading_noise
from analysis.creep.power_of_time import FEWEST_READINGS
from analysis.creep.power_of_time import PowerOfTime as PowerOfTime
from analysis.creep.power_of_time import fit_power_of_time as fit_power_of_time
from analysis.creep.rates import LeastRate, least_rate
from analysis.creep.tertiary import tertiary_start
from analysis.results import FitError
from config.arrays import Floats

_BINS = 10  # Steps a decade.
# Where tertiary creep comes early, so many points are still fitted: one more than a and n need.
_FEWEST_BEFORE_TERTIARY = 3
# Creep under this share of a curve's last is too small to judge a law by.
_MINOR_CREEP = 0.1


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
    # The standard deviation of one reading.
    noise: float = 0.0

    def log_creep_at(self, log_time: float) -> float:
        return math.log(self.a) + self.n * log_time

    @property
    def fitted(self) -> Floats:
        return np.asarray(self.a * self.time**self.n)

    @property
    def residuals(self) -> Floats:
        """As shares of the final creep strain."""
        return np.asarray((self.creep - self.fitted) / self.fitted[-1])

    @property
    def is_major(self) -> NDArray[np.bool_]:
        """The points at which the creep is large enough to judge a law by."""
        return np.asarray(self.fitted >= _MINOR_CREEP * self.fitted[-1])


def stretches(is_off: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each reading, how many temperature excursions have begun by then."""
    return np.cumsum(is_off & ~np.append(False, is_off[:-1]), dtype=np.intp)


def fit_specimen(
    name: str,
    temperature: float,
    stress: float,
    time: Floats,
    strain: Floats,
    is_off: NDArray[np.bool_] | None = None,
    least: LeastRate | None = None,
) -> SpecimenCurve:
    """In time order. The last row at time 0 is the instantaneous strain; without one, that is fitted too.

    Rows that are off temperature are left out. What the specimen crept meanwhile is fitted as a step.
    `least` is the record's least rate, if that is known already.
    """
    at_loading = strain[time == 0][-1:]
    is_off = np.zeros(len(time), bool) if is_off is None else is_off & (time > 0)
    stretch, used = stretches(is_off), (time > 0) & ~is_off
    if not used.any():
        raise FitError("creep_short_record", specimen=name, needed=FEWEST_READINGS)
    # Compression may be recorded with either sign, but creep must add to the strain of loading.
    rise = (strain - at_loading.sum()) * math.copysign(1.0, strain[used][-1])

    def means(until: float, bins: int) -> tuple[Floats, Floats, Floats]:
        """Times, strains, and a column for each step to be fitted."""
        taken = used & (time <= until)
        parts, numbers = [np.empty((3, 0))], np.flatnonzero(np.bincount(stretch[taken])).tolist()
        for number in numbers:
            own, binned = taken & (stretch == number), LogTimeMeans(bins)
            binned.add(time[own], rise[own])
            at, values = binned.means()
            parts.append(np.array([at, values, np.full(len(at), number)]))
        at, values, numbered = np.concatenate(parts, axis=1)
        free = [number for number in numbers if number or not len(at_loading)]
        return at, values, (numbered[:, None] == np.array(free)).astype(float)

    at, values, steps = means(np.inf, _BINS)
    until, fewest = None, FEWEST_READINGS
    if least is None:
        least = least_rate(time[used], rise[used], reading_noise(time[used], rise[used]), stretch[used])
    if least and least.stage == "tertiary" and len(at) > FEWEST_READINGS:
        until = _end_of_steady_creep(name, *means(np.inf, FINE_BINS), least)
    if until:
        fewest = _FEWEST_BEFORE_TERTIARY if len(at_loading) else FEWEST_READINGS
        until = max(until, float(at[fewest - 1]) * (1 + 1e-9))
        at, values, steps = means(until, _BINS)
    found = fit_power_of_time(name, at, values, steps, fewest)
    return SpecimenCurve(
        name=name,
        temperature=temperature,
        stress=abs(stress),
        time=at,
        creep=values - steps @ found.offsets,
        a=found.a,
        n=found.n,
        instantaneous_fitted=not len(at_loading),
        tertiary_from=until,
        excursions=int(stretch.max()),
    )


def _end_of_steady_creep(
    name: str, time: Floats, rise: Floats, steps: Floats, least: LeastRate
) -> float | None:
    """Judged on the last stretch."""
    last = steps[:, -1] > 0 if steps.shape[1] else np.ones(len(time), bool)

    def predict(until: float, at: float) -> float | None:
        early = time <= until
        if not (early & last).any():
            return None
        try:
            found = fit_power_of_time(name, time[early], rise[early], steps[early])
        except FitError:
            return None
        return float(found.a * at**found.n + found.offsets[-1:].sum())

    return tertiary_start(time[last], rise[last], predict, least)
