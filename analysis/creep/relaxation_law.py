"""Fitting the flow law to records of relaxation: at each temperature, then against temperature."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from analysis.creep.kachanov import temperature_laws
from analysis.creep.pooled import ISOTHERMAL, PooledFit, Scatter, TemperatureLaw
from analysis.creep.relaxation_record import Relaxation
from analysis.creep.result import Isotherm
from analysis.results import FitError, Parameter, warning
from analysis.stats.clustered import jackknife_covariance
from analysis.stats.levels import by_temperature, varies
from config.arrays import Floats
from config.i18n import Message

_FEWEST_READINGS = 4
# As shares of the stress: a smaller fall is none, and a greater departure from the law is a misfit.
_LEAST_FALL, _POOR_CURVE = 0.005, 0.05


class _JointFit(PooledFit):
    def exponent(self) -> Parameter:
        return self._derive(lambda c: c[-1], "")


@dataclass(frozen=True)
class FlowLaws:
    """What could be fitted, which may be nothing. The warnings say why, and `misfits` what does not suit."""

    isotherms: list[Isotherm]
    # The chosen temperature law first; with one temperature, the fit at it.
    overall: list[PooledFit]
    misfits: list[Message]
    warnings: list[Message]


def fit_flow_laws(records: Sequence[Relaxation], law: str | None) -> FlowLaws:
    """From those records that can serve. `law` is the temperature law that was asked for, if any."""
    reasons = {record.name: _unfit_because(record) for record in records}
    warnings = [
        warning(reason, specimens=", ".join(name for name, own in reasons.items() if own == reason))
        for reason in dict.fromkeys(reasons.values())
        if reason
    ]
    usable = [record for record in records if not reasons[record.name]]
    isotherms, fitted, misfits = [], [], []
    for places in by_temperature([record.temperature for record in usable]):
        group = [usable[at] for at in places]
        temperature = round(float(np.mean([record.temperature for record in group])), 1)
        try:
            fit = _fit(ISOTHERMAL, group, _isothermal_start(group))
        except FitError:
            warnings.append(warning("relaxation_no_law_at", temperature=temperature))
            continue
        isotherms.append(Isotherm(temperature, fit.curves, fit))
        fitted += group
        misfits += _misfit(group, fit, temperature)
    try:
        found = temperature_laws(isotherms, law, lambda form: _fit(form, fitted, _law_start(form, isotherms)))
    except FitError as error:
        found = []
        warnings.append(warning("relaxation_no_temperature_law", reason=error.message))
    overall = [fit for fit in found if fit]
    return FlowLaws(isotherms, overall, misfits, [*warnings, *_lacks(isotherms)])


def _unfit_because(record: Relaxation) -> str:
    """The code of a warning, or nothing if the record can serve the law."""
    if record.stress[-1] > (1 - _LEAST_FALL) * record.initial:
        return "relaxation_no_fall"
    if record.loaded_at is not None:
        return "relaxation_not_isothermal"
    if len(record.time) < _FEWEST_READINGS:
        return "relaxation_few_readings"
    if record.modulus is None:
        return "relaxation_no_modulus"
    return ""


def _misfit(records: list[Relaxation], fit: PooledFit, temperature: float) -> list[Message]:
    errors = {r.name: np.abs(r.predicted(ISOTHERMAL, fit.estimates) / r.stress - 1).max() for r in records}
    poor = [name for name, error in errors.items() if error > _POOR_CURVE]
    if not poor:
        return []
    most = round(100 * float(max(errors.values())), 0)
    return [warning("relaxation_poor", temperature=temperature, error=most, specimens=", ".join(poor))]


def _lacks(isotherms: list[Isotherm]) -> Iterator[Message]:
    for entry in isotherms:
        if not varies(np.array([curve.stress for curve in entry.curves])):
            yield warning("relaxation_one_stress", temperature=entry.temperature)
        if entry.pooled and not entry.pooled.scatter.dof:
            yield warning("relaxation_few", temperature=entry.temperature)
    if len(isotherms) == 1:
        yield warning("one_temperature")
    if len(isotherms) == 2:
        yield warning("two_temperatures")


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
