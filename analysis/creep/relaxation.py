"""The same flow law from stress relaxation: dq/dτ = −E·B(τ, t)·q^m, with E the held joint's stiffness."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from analysis import arrays
from analysis.clustered import jackknife_covariance
from analysis.creep.kachanov import MODELS, readings, temperature_laws
from analysis.creep.log_time import LogTimeMeans
from analysis.creep.pooled import ISOTHERMAL, PooledFit, Scatter, TemperatureLaw
from analysis.creep.record import AT_REST, FULL_LOAD
from analysis.creep.result import CreepFit, Isotherm
from analysis.creep.specimen import SpecimenCurve
from analysis.levels import by_temperature, varies
from analysis.results import FitError, Parameter, warning
from config.arrays import Floats
from config.i18n import Message, Translator

_FEWEST_READINGS = 4
_LEAST_FALL = 0.005
_POOR_CURVE = 0.05


def relaxed(initial: Floats | float, modulus: float, flow: Floats, m: Floats | float) -> Floats:
    """The stress once the integral of B over time has reached `flow`."""
    x = modulus * flow * initial ** (m - 1)
    bend = np.where(np.abs(m - 1) < 1e-9, 1e-9, m - 1)
    return np.asarray(initial * np.exp(-np.log1p(np.maximum(bend * x, -1 + 1e-12)) / bend))


@dataclass(frozen=True)
class Relaxation:
    """One specimen's record, averaged in log time from its greatest stress."""

    name: str
    temperature: float
    initial: float
    modulus: float
    time: Floats
    stress: Floats
    hours: float
    # Remaining over initial stress, at `hours`.
    pqr: float
    # The hours that loading took. B(τ) runs from its start, and `time` from its end.
    ramp: float = 0.0

    def predicted(self, law: TemperatureLaw, estimates: Floats) -> Floats:
        n = estimates[-1]
        flow = np.exp(np.minimum(law.log_a(estimates, self.temperature), 200)) * (
            (self.time + self.ramp) ** n - self.ramp**n
        )
        return relaxed(
            self.initial, self.modulus, flow, np.clip(law.m(estimates, self.temperature), 0.01, 50)
        )

    def as_creep(self, fit_m: float, log_a: float, n: float) -> SpecimenCurve:
        """The creep that its initial stress would have given, if it had been held."""
        bend = fit_m - 1 or 1e-9
        creep = self.initial / self.modulus * np.expm1(bend * np.log(self.initial / self.stress)) / bend
        a = math.exp(log_a) * self.initial**fit_m
        time, creep = self.time + self.ramp, creep + a * self.ramp**n
        return SpecimenCurve(self.name, self.temperature, self.initial, time, creep, a, n, False)


class _JointFit(PooledFit):
    def exponent(self) -> Parameter:
        return self._derive(lambda c: c[-1], "")


@dataclass(frozen=True, kw_only=True)
class RelaxationFit(CreepFit):
    records: Sequence[Relaxation]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        shown = ("name", "temperature", "initial", "modulus", "hours", "pqr")
        return super().to_json(tr) | {
            "specimens": [{key: asdict(r)[key] for key in shown} for r in self.records]
        }


def fit_relaxation(
    specimen: ArrayLike,
    temperature: ArrayLike,
    stress: ArrayLike,
    time: ArrayLike,
    modulus: ArrayLike,
    model: str | None = "kachanov",
    law: str | None = None,
    hours: float | None = None,
) -> RelaxationFit:
    """°C, MPa and hours. `modulus` is the MPa that the stress falls by for a creep strain of 1.

    PQR is given at `hours`, or else at each record's end.
    """
    arrays.require_model("relaxation", model, MODELS)
    moduli = arrays.positive("modulus", modulus) * np.ones(np.size(stress))
    table = readings(specimen, temperature=temperature, stress=stress, time=time, modulus=moduli)
    records = [
        _record(str(name), rows.sort_values("time", kind="stable"), hours)
        for name, rows in table.groupby("specimen", sort=False)
    ]
    if not records:
        raise FitError("creep_no_specimens")
    groups = [[records[at] for at in group] for group in by_temperature([r.temperature for r in records])]
    fits = [_fit(ISOTHERMAL, group, _isothermal_start(group)) for group in groups]
    isotherms = [
        Isotherm(round(float(np.mean([r.temperature for r in group])), 1), fit.curves, fit)
        for group, fit in zip(groups, fits, strict=True)
    ]
    ordered = [record for group in groups for record in group]
    overall, *others = temperature_laws(
        isotherms, law, lambda form: _fit(form, ordered, _law_start(form, isotherms))
    )
    assert overall is not None
    warnings = [
        warning("relaxation_one_stress", temperature=entry.temperature)
        for entry in isotherms
        if not varies(np.array([c.stress for c in entry.curves]))
    ]
    warnings += [
        warning("relaxation_few", temperature=entry.temperature)
        for entry, fit in zip(isotherms, fits, strict=True)
        if not fit.scatter.dof
    ]
    warnings += (
        [warning("one_temperature" if len(fits) == 1 else "two_temperatures")] if len(fits) < 3 else []
    )
    if poor := [
        r.name
        for group, fit in zip(groups, fits, strict=True)
        for r in group
        if np.abs(np.log(r.stress / r.predicted(ISOTHERMAL, fit.estimates))).max() > _POOR_CURVE
    ]:
        warnings.append(warning("relaxation_poor", specimens=", ".join(poor)))
    return RelaxationFit(
        model="kachanov",
        model_reason=None if model else Message("creep.chose_kachanov"),
        n=len(records),
        n_censored=0,
        parameters=overall.parameters(),
        warnings=tuple(warnings),
        temperatures=isotherms,
        overall=overall,
        other_laws=list(filter(None, others)),
        records=ordered,
    )


def _record(name: str, rows: pd.DataFrame, hours: float | None) -> Relaxation:
    time, stress = rows["time"].to_numpy(), np.abs(rows["stress"].to_numpy())
    # A table timed from the loading is taken at its word, though noise may lift a later reading.
    at_zero = np.flatnonzero((time == 0) & (stress >= FULL_LOAD * stress.max()))
    start = int(at_zero[-1] if len(at_zero) else stress.argmax())
    later = (time > time[start]) & (stress > AT_REST * stress[start])
    means = LogTimeMeans()
    means.add(time[later] - time[start], stress[later])
    at, values = means.means()
    if len(at) < _FEWEST_READINGS:
        raise FitError("creep_short_record", specimen=name, needed=_FEWEST_READINGS)
    if values[-1] > (1 - _LEAST_FALL) * stress[start]:
        raise FitError("relaxation_none", specimen=name)
    end = float(time[later][-1] - time[start])
    if hours and hours > 1.02 * end:
        raise FitError("relaxation_too_short", specimen=name, hours=hours, end=end)
    slope, level = np.polyfit(np.log(at[-3:]), values[-3:], 1)
    left = np.interp(
        np.log(hours or end),
        np.log(np.append(at, 1.03 * end)),
        np.append(values, level + slope * np.log(1.03 * end)),
    )
    conditions = (
        float(rows["temperature"].median()),
        float(stress[start]),
        float(rows["modulus"].to_numpy()[start]),
    )
    resting = np.flatnonzero(stress[:start] <= AT_REST * stress[start])
    began = (time[resting[-1]] if resting[-1] < start - 1 else time[start]) if len(resting) else 0.0
    ramp = max(float(time[start] - began), 0.0)
    return Relaxation(name, *conditions, at, values, hours or end, float(left / stress[start]), ramp)


def _isothermal_start(records: list[Relaxation]) -> Floats:
    curves = [record.as_creep(2.0, 0.0, 0.0) for record in records]
    return np.array(
        [np.mean([math.log(c.creep[-1] / c.stress**2 / c.time[-1] ** 0.2) for c in curves]), 2.0, 0.2]
    )


def _law_start(law: TemperatureLaw, isotherms: list[Isotherm]) -> Floats:
    temperatures = np.array([entry.temperature for entry in isotherms])
    log_a, m, n = np.array([entry.pooled.estimates for entry in isotherms if entry.pooled]).T

    def misfit(c: Floats) -> Floats:
        return np.append(law.log_a(c, temperatures) - log_a, law.m(c, temperatures) - m)

    return np.append(
        optimize.least_squares(misfit, [log_a.mean(), 0, m.mean(), 0], x_scale="jac").x, n.mean()
    )


def _solve(law: TemperatureLaw, records: Sequence[Relaxation], start: Floats) -> Floats:
    def misfit(estimates: Floats) -> Floats:
        """Each specimen weighs the same, however long and however deep its record."""
        return np.concatenate(
            [
                np.log(r.predicted(law, estimates) / r.stress)
                / math.log(r.initial / r.stress[-1])
                / len(r.time) ** 0.5
                for r in records
            ]
        )

    found = optimize.least_squares(
        misfit,
        start,
        bounds=([-np.inf] * (len(start) - 1) + [0], np.inf),
        x_scale="jac",
        xtol=1e-12,
        ftol=1e-12,
        max_nfev=500,
    )
    if (
        not found.success
        or not 0 < found.x[-1] < 3
        or not 0.01 < np.min(law.m(found.x, records[0].temperature)) < 50
    ):
        raise FitError("not_converged")
    return np.asarray(found.x)


def _fit(law: TemperatureLaw, records: list[Relaxation], start: Floats) -> PooledFit:
    estimates, dof = (
        _solve(law, records, start),
        len(records) - 1 if len(records) >= len(law.units) + 1 else 0,
    )
    covariance = np.zeros((len(start), len(start)))
    try:
        if dof:
            covariance = jackknife_covariance(
                np.array(
                    [_solve(law, records[:at] + records[at + 1 :], estimates) for at in range(len(records))]
                )
            )
    except FitError:
        dof = 0
    curves = [
        r.as_creep(
            float(law.m(estimates, r.temperature)),
            float(law.log_a(estimates, r.temperature)),
            float(estimates[-1]),
        )
        for r in records
    ]
    residuals = np.array([math.log(c.creep[-1] / (c.a * c.time[-1] ** c.n)) for c in curves])
    scatter = Scatter(float(residuals @ residuals), dof)
    return _JointFit(law, curves, estimates, covariance, residuals, scatter, scatter)
