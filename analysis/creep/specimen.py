"""One specimen's creep curve: creep strain = a·τ^n."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from analysis.creep.log_time import LogTimeMeans
from analysis.results import FitError, Floats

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

    def log_creep_at(self, log_time: float) -> float:
        return math.log(self.a) + self.n * log_time

    @property
    def residuals(self) -> Floats:
        """As shares of the final creep strain."""
        return np.asarray((self.creep - self.a * self.time**self.n) / (self.a * self.time[-1] ** self.n))


def fit_specimen(name: str, temperature: float, stress: float, time: Floats, strain: Floats) -> SpecimenCurve:
    """The last row at time 0 is the instantaneous strain. Without such a row, that is fitted too."""
    at_loading = strain[time == 0][-1:]
    means = LogTimeMeans()
    means.add(time[time > 0], strain[time > 0])
    time, strain = means.means()
    if len(time) < _FEWEST_READINGS:
        raise FitError("creep_short_record", specimen=name, needed=_FEWEST_READINGS)
    rise = strain - at_loading[0] if len(at_loading) else strain
    # Compression may be recorded with either sign, but creep must add to the strain of loading.
    direction = math.copysign(1.0, strain[-1])
    rise = rise * direction

    def solve(n: float) -> tuple[float, Floats]:
        shape = (time / time[-1]) ** n
        design = shape[:, None] if len(at_loading) else np.column_stack([shape, np.ones(len(time))])
        factors = np.linalg.lstsq(design, rise)[0]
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
    n = float(found.x)
    final, *offset = solve(n)[1]
    if not found.success or final <= 1e-9 * np.abs(strain).max():
        raise FitError("creep_no_power_law", specimen=name)
    creep = rise - sum(offset)
    return SpecimenCurve(name, temperature, abs(stress), time, creep, final / time[-1] ** n, n, bool(offset))
