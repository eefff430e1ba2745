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
    """One specimen's creep in equal steps of log time, and the power a·τ^n fitted to it.

    Attributes:
        name: The specimen's name.
        temperature: In °C.
        stress: Its magnitude in MPa, in compression too.
        time: The hours since loading.
        creep: The magnitude of the creep strain at each time, in mm/mm.
        a: The fitted creep strain after one hour.
        n: The fitted exponent of time.
        instantaneous_fitted: Whether the strain of loading was fitted, and not read.
        tertiary_from: The time in hours after which the record was left out as tertiary creep, or None.
        excursions: How many temperature excursions were left out.
        noise: The standard deviation of one reading.
    """

    name: str
    temperature: float
    stress: float
    time: Floats
    creep: Floats
    a: float
    n: float
    instantaneous_fitted: bool
    tertiary_from: float | None = None
    excursions: int = 0
    noise: float = 0.0

    def log_creep_at(self, log_time: float) -> float:
        """Return ln of the fitted creep strain, given ln of the time in hours."""
        return math.log(self.a) + self.n * log_time

    @property
    def fitted(self) -> Floats:
        """The fitted creep strain at each of its times."""
        return np.asarray(self.a * self.time**self.n)

    @property
    def residuals(self) -> Floats:
        """The measured less the fitted creep strain, as shares of the last fitted one."""
        return np.asarray((self.creep - self.fitted) / self.fitted[-1])

    @property
    def is_major(self) -> NDArray[np.bool_]:
        """For each point, whether the creep is large enough there to judge a law by."""
        return np.asarray(self.fitted >= _MINOR_CREEP * self.fitted[-1])


def stretches(is_off: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Count for each reading the temperature excursions that have begun by then."""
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
    """Fit creep strain = a·τ^n to one specimen's readings, up to any tertiary creep.

    Args:
        name: The specimen's name.
        temperature: In °C.
        stress: In MPa, with either sign.
        time: The hours since loading, in rising order.
        strain: The total strain in mm/mm, with either sign. The last reading at time 0 is the strain of
            loading; without one, that is fitted too.
        is_off: The readings at which the temperature was off. They are left out, and what the specimen crept
            meanwhile is fitted as a step.
        least: The record's least rate, if that is known already.

    Raises:
        FitError: There are too few readings, or they do not grow as a power of time.
    """
    at_loading = strain[time == 0][-1:]  # One value or none, so its sum is that value or 0.
    is_off = np.zeros(len(time), bool) if is_off is None else is_off & (time > 0)
    stretch = stretches(is_off)
    used = (time > 0) & ~is_off
    if not used.any():
        raise FitError("creep_short_record", specimen=name, needed=FEWEST_READINGS)
    # Compression may be recorded with either sign, but creep must add to the strain of loading.
    rise = (strain - at_loading.sum()) * math.copysign(1.0, strain[used][-1])

    def means(until: float, bins: int) -> tuple[Floats, Floats, Floats]:
        """Average the record up to `until`. Return times, strains, and a column for each step to fit."""
        taken = used & (time <= until)
        numbers = np.flatnonzero(np.bincount(stretch[taken])).tolist()
        parts = [np.empty((3, 0))]
        for number in numbers:
            in_stretch = taken & (stretch == number)
            binned = LogTimeMeans(bins)
            binned.add(time[in_stretch], rise[in_stretch])
            mean_times, values = binned.means()
            parts.append(np.array([mean_times, values, np.full(len(mean_times), number)]))
        mean_times, values, numbered = np.concatenate(parts, axis=1)
        # Each stretch after an excursion has an unknown offset. The first has one without a row at time 0.
        free = [number for number in numbers if number > 0 or not len(at_loading)]
        return mean_times, values, (numbered[:, None] == np.array(free)).astype(float)

    mean_times, values, steps = means(np.inf, _BINS)
    until = None
    fewest = FEWEST_READINGS
    if least is None:
        least = least_rate(time[used], rise[used], reading_noise(time[used], rise[used]), stretch[used])
    if least and least.stage == "tertiary" and len(mean_times) > FEWEST_READINGS:
        until = _end_of_steady_creep(name, *means(np.inf, FINE_BINS), least)
    if until:
        fewest = _FEWEST_BEFORE_TERTIARY if len(at_loading) else FEWEST_READINGS
        until = max(until, float(mean_times[fewest - 1]) * (1 + 1e-9))
        mean_times, values, steps = means(until, _BINS)
    found = fit_power_of_time(name, mean_times, values, steps, fewest)
    return SpecimenCurve(
        name=name,
        temperature=temperature,
        stress=abs(stress),
        time=mean_times,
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
    """Return the time in hours at which tertiary creep begins, judged after the last excursion."""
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
