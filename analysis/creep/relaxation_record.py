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
# To even out noise, PQR comes from a line through the readings this near in ln τ.
_NEAR = 0.05
# With fewer such readings, it is interpolated.
_FEWEST_NEAR = 5
# A stress before the heating that is below this share of the greatest only seats the specimen.
_ASSEMBLED = 0.6


def relaxed(initial: Floats | float, modulus: float, flow: Floats, m: Floats | float) -> Floats:
    """Return the stress in MPa that remains at a held strain, by dq/dτ = −E·B·q^m.

    Args:
        initial: The initial stress in MPa.
        modulus: E, the stiffness of the held joint in MPa.
        flow: The integral of B over time, in 1/MPa^m. From the loading on, it is A·τ^n.
        m: The exponent of stress.
    """
    x = modulus * flow * initial ** (m - 1)
    m_less_one = np.where(np.abs(m - 1) < 1e-9, 1e-9, m - 1)
    return np.asarray(initial * np.exp(-np.log1p(np.maximum(m_less_one * x, -1 + 1e-12)) / m_less_one))


@dataclass(frozen=True)
class Relaxation:
    """One specimen's record of relaxation, averaged in equal steps of log time.

    Attributes:
        name: The specimen's name.
        temperature: The test's temperature in °C.
        initial: The stress at the end of loading, in MPa.
        modulus: The stiffness of the held joint in MPa. If it is None, the record gives PQR and no law.
        time: The hours since the end of loading.
        stress: The stress at each time, in MPa.
        hours: The time at temperature after which `pqr` was taken.
        pqr: The remaining over the initial stress.
        ramp: The hours that the loading took. B(τ) runs from its start.
        loaded_at: The temperature in °C at which it was loaded, if that was not the test's.
        heating: The hours from the end of loading until it reached the test's temperature.
    """

    name: str
    temperature: float
    initial: float
    modulus: float | None
    time: Floats
    stress: Floats
    hours: float
    pqr: float
    ramp: float = 0.0
    loaded_at: float | None = None
    heating: float = 0.0

    @property
    def stiffness(self) -> float:
        """The modulus in MPa, for a law that needs it. Raises FitError if it is not known."""
        if self.modulus is None:
            raise FitError("relaxation_needs_modulus")
        return self.modulus

    def predicted(self, law: TemperatureLaw, estimates: Floats) -> Floats:
        """Return the stress in MPa by a law, at each of the record's times.

        Args:
            law: How A and m depend on temperature.
            estimates: Its coefficients, and last n.

        Raises:
            FitError: The modulus is not known.
        """
        n = estimates[-1]
        # The limits keep a search that strays far from overflowing.
        a = np.exp(np.minimum(law.log_a(estimates, self.temperature), 200))
        m = np.clip(law.m(estimates, self.temperature), 0.01, 50)
        flow = a * ((self.time + self.ramp) ** n - self.ramp**n)
        return relaxed(self.initial, self.stiffness, flow, m)

    def as_creep(self, fit_m: float, log_a: float, n: float) -> SpecimenCurve:
        """Return the creep curve that the initial stress would have given, had it been held.

        Args:
            fit_m: The law's exponent of stress at the record's temperature.
            log_a: Its ln A there, for MPa and hours.
            n: Its exponent of time.

        Raises:
            FitError: The modulus is not known.
        """
        m_less_one = 1e-9 if fit_m == 1 else fit_m - 1
        creep = (
            self.initial
            / self.stiffness
            * np.expm1(m_less_one * np.log(self.initial / self.stress))
            / m_less_one
        )
        a = math.exp(log_a) * self.initial**fit_m
        time, creep = self.time + self.ramp, creep + a * self.ramp**n
        return SpecimenCurve(self.name, self.temperature, self.initial, time, creep, a, n, False)


def read_record(name: str, rows: pd.DataFrame, hours: float | None) -> tuple[Relaxation, list[Message]]:
    """Find one specimen's loading, its time at temperature and its PQR.

    Args:
        name: The specimen's name.
        rows: Its readings in time order: time (h), stress (MPa), temperature (°C) and modulus (MPa, or NaN).
        hours: The time at temperature after which PQR is taken. If the record does not cover it, the nearest
            time that it covers serves. None takes the record's end.

    Returns:
        The record, and the warnings about it.

    Raises:
        FitError: No reading under load follows the initial stress.
    """
    time, temperature = rows["time"].to_numpy(), rows["temperature"].to_numpy()
    stress = np.abs(rows["stress"].to_numpy())
    start = _end_of_loading(time, stress, temperature)
    later = np.flatnonzero((time > time[start]) & (stress > AT_REST * stress[start]))
    if not len(later):
        raise FitError("relaxation_no_readings", specimen=name)
    loaded = np.append(start, later)
    hold = find_hold(time[loaded], temperature[loaded])
    warnings = []
    if hold.last < len(later):
        warnings.append(warning("relaxation_cooled", specimen=name, temperature=round(hold.temperature, 0)))
    held = loaded[hold.first : hold.last + 1]
    later = later[: hold.last]
    if np.abs(temperature[held] - hold.temperature).max() > APART:
        low, high = float(temperature[held].min()), float(temperature[held].max())
        warnings.append(warning("relaxation_unsteady", specimen=name, low=low, high=high))
    if len(held) == 1:  # Only its last reading is at temperature, so the time can only run from the loading.
        warnings.append(warning("relaxation_heating_unseen", specimen=name))
        held = loaded[[0, hold.last]]
    pqr_hours, remaining = _stress_after(hours, time[held[1:]] - time[held[0]], stress[held[1:]])

    means = LogTimeMeans()
    means.add(time[later] - time[start], stress[later])
    modulus = float(rows["modulus"].to_numpy()[start])
    record = Relaxation(
        name,
        hold.temperature,
        float(stress[start]),
        modulus if math.isfinite(modulus) else None,
        *means.means(),
        hours=pqr_hours,
        pqr=remaining / float(stress[start]),
        ramp=_ramp(time, stress, start),
        loaded_at=float(temperature[start]) if hold.first else None,
        heating=float(time[held[0]] - time[start]),
    )
    return record, warnings


def _end_of_loading(time: Floats, stress: Floats, temperature: Floats) -> int:
    """Return the index of the reading that is the initial stress."""
    # Heating can lift the stress above that of the assembly, which is the one that PQR refers to.
    if np.ptp(temperature) > APART:
        heating = int((np.abs(temperature - temperature[0]) > REACHED).argmax())
        if stress[:heating].max() >= _ASSEMBLED * stress.max():
            time, stress = time[:heating], stress[:heating]
    # A table timed from the loading is taken at its word, though noise may lift a later reading.
    at_zero = np.flatnonzero((time == 0) & (stress >= FULL_LOAD * stress.max()))
    return int(at_zero[-1] if len(at_zero) else stress.argmax())


def _ramp(time: Floats, stress: Floats, start: int) -> float:
    """Return the hours from the last reading at rest, or else from time 0, to the end of the loading."""
    resting = np.flatnonzero(stress[:start] <= AT_REST * stress[start])
    if not len(resting):
        return max(float(time[start]), 0.0)
    if resting[-1] == start - 1:  # The load came between two readings.
        return 0.0
    return float(time[start] - time[resting[-1]])


def _stress_after(hours: float | None, time: Floats, stress: Floats) -> tuple[float, float]:
    """Return the time nearest to `hours` that the readings span, and the stress then."""
    time, stress = time[time > 0], stress[time > 0]
    chosen = float(time[-1])
    if hours and hours <= SAME_TIME * chosen:
        chosen = hours if hours * SAME_TIME >= time[0] else float(time[0])
    distance = np.log(time / chosen)
    is_near = np.abs(distance) <= _NEAR
    if len(np.unique(time[is_near])) >= _FEWEST_NEAR:
        return chosen, float(np.polyfit(distance[is_near], stress[is_near], 1)[1])
    return chosen, float(np.interp(0.0, distance, stress))
