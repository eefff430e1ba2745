"""One specimen's relaxation: its loading, its heating, and PQR, none of which needs a law."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.creep.log_time import LogTimeMeans
from analysis.creep.pooled import TemperatureLaw
from analysis.creep.record import AT_REST, FULL_LOAD
from analysis.creep.relaxation_heating import APART, REACHED, find_hold
from analysis.creep.specimen import SpecimenCurve
from analysis.results import FitError, warning
from config.arrays import Floats
from config.i18n import Message

# A record may miss the time that is asked for by this ratio.
SAME_TIME = 1.02
# To even out noise, PQR comes from a line through the readings this near in ln τ, if there are so many.
_NEAR, _FEWEST_NEAR = 0.05, 5
# A stress before the heating that is below this share of the greatest only seats the specimen.
_ASSEMBLED = 0.6


def relaxed(initial: Floats | float, modulus: float, flow: Floats, m: Floats | float) -> Floats:
    """The stress once the integral of B over time has reached `flow`."""
    x = modulus * flow * initial ** (m - 1)
    bend = np.where(np.abs(m - 1) < 1e-9, 1e-9, m - 1)
    return np.asarray(initial * np.exp(-np.log1p(np.maximum(bend * x, -1 + 1e-12)) / bend))


@dataclass(frozen=True)
class Relaxation:
    """One specimen's record, averaged in log time from the end of its loading. °C, MPa and hours."""

    name: str
    temperature: float
    initial: float
    # None if it is not known; the record then gives PQR, and no law.
    modulus: float | None
    time: Floats
    stress: Floats
    hours: float
    # Remaining over initial stress, after `hours` at its temperature.
    pqr: float
    # The hours that loading took. B(τ) runs from its start, and `time` from its end.
    ramp: float = 0.0
    # If it was loaded at another temperature: that one, and the hours from then until it was at its own.
    loaded_at: float | None = None
    heating: float = 0.0

    @property
    def stiffness(self) -> float:
        """The modulus, for the law, which cannot do without it."""
        if self.modulus is None:
            raise FitError("relaxation_needs_modulus")
        return self.modulus

    def predicted(self, law: TemperatureLaw, estimates: Floats) -> Floats:
        n = estimates[-1]
        flow = np.exp(np.minimum(law.log_a(estimates, self.temperature), 200)) * (
            (self.time + self.ramp) ** n - self.ramp**n
        )
        return relaxed(
            self.initial, self.stiffness, flow, np.clip(law.m(estimates, self.temperature), 0.01, 50)
        )

    def as_creep(self, fit_m: float, log_a: float, n: float) -> SpecimenCurve:
        """The creep that its initial stress would have given, if it had been held."""
        bend = fit_m - 1 or 1e-9
        creep = self.initial / self.stiffness * np.expm1(bend * np.log(self.initial / self.stress)) / bend
        a = math.exp(log_a) * self.initial**fit_m
        time, creep = self.time + self.ramp, creep + a * self.ramp**n
        return SpecimenCurve(self.name, self.temperature, self.initial, time, creep, a, n, False)


def read_record(name: str, rows: pd.DataFrame, hours: float | None) -> tuple[Relaxation, list[Message]]:
    """`rows` has the columns time (in order), stress, temperature and modulus (NaN if unknown).

    PQR is taken after `hours` at the test's temperature. Where the record does not reach them, or
    without them, it is taken at the record's end. Returns the record, and warnings about it.
    """
    time, temperature = rows["time"].to_numpy(), rows["temperature"].to_numpy()
    stress = np.abs(rows["stress"].to_numpy())
    start = _end_of_loading(time, stress, temperature)
    later = np.flatnonzero((time > time[start]) & (stress > AT_REST * stress[start]))
    if not len(later):
        raise FitError("relaxation_no_readings", specimen=name)
    loaded = np.append(start, later)
    hold, warnings = find_hold(time[loaded], temperature[loaded]), []
    if hold.last < len(later):
        warnings.append(warning("relaxation_cooled", specimen=name, temperature=round(hold.temperature, 0)))
    held, later = loaded[hold.first : hold.last + 1], later[: hold.last]
    if np.abs(temperature[held] - hold.temperature).max() > APART:
        low, high = float(temperature[held].min()), float(temperature[held].max())
        warnings.append(warning("relaxation_unsteady", specimen=name, low=low, high=high))
    if len(held) == 1:  # Only its last reading is at temperature, so the time can only run from the loading.
        warnings.append(warning("relaxation_heating_unseen", specimen=name))
        held = loaded[[0, hold.last]]
    at, left = _stress_after(hours, time[held[1:]] - time[held[0]], stress[held[1:]])

    means = LogTimeMeans()
    means.add(time[later] - time[start], stress[later])
    modulus = float(rows["modulus"].to_numpy()[start])
    record = Relaxation(
        name,
        hold.temperature,
        float(stress[start]),
        modulus if math.isfinite(modulus) else None,
        *means.means(),
        hours=at,
        pqr=left / float(stress[start]),
        ramp=_ramp(time, stress, start),
        loaded_at=float(temperature[start]) if hold.first else None,
        heating=float(time[held[0]] - time[start]),
    )
    return record, warnings


def _end_of_loading(time: Floats, stress: Floats, temperature: Floats) -> int:
    """The place of the reading that is the initial stress."""
    # Heating can lift the stress above that of the assembly, which is the one that PQR refers to.
    if np.ptp(temperature) > APART:
        heating = int((np.abs(temperature - temperature[0]) > REACHED).argmax())
        if stress[:heating].max() >= _ASSEMBLED * stress.max():
            time, stress = time[:heating], stress[:heating]
    # A table timed from the loading is taken at its word, though noise may lift a later reading.
    at_zero = np.flatnonzero((time == 0) & (stress >= FULL_LOAD * stress.max()))
    return int(at_zero[-1] if len(at_zero) else stress.argmax())


def _ramp(time: Floats, stress: Floats, start: int) -> float:
    """The hours from the last reading at rest, or else from time 0, to the end of the loading."""
    resting = np.flatnonzero(stress[:start] <= AT_REST * stress[start])
    if not len(resting):
        return max(float(time[start]), 0.0)
    if resting[-1] == start - 1:  # The load came between two readings.
        return 0.0
    return float(time[start] - time[resting[-1]])


def _stress_after(hours: float | None, time: Floats, stress: Floats) -> tuple[float, float]:
    """The time nearest to `hours` that the readings span, and the stress then."""
    time, stress = time[time > 0], stress[time > 0]
    at = float(time[-1])
    if hours and hours <= SAME_TIME * at:
        at = hours if hours * SAME_TIME >= time[0] else float(time[0])
    distance = np.log(time / at)
    is_near = np.abs(distance) <= _NEAR
    if len(np.unique(time[is_near])) >= _FEWEST_NEAR:
        return at, float(np.polyfit(distance[is_near], stress[is_near], 1)[1])
    return at, float(np.interp(0.0, distance, stress))
