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
# A fall by less than this share of the initial stress is none.
_LEAST_FALL = 0.005
# A departure from the law by more than this share of the stress is a misfit.
_POOR_CURVE = 0.05


class _JointFit(PooledFit):
    """A fit in which n is estimated with the other coefficients, not averaged over the specimens."""

    def exponent(self) -> Parameter:
        """Return n, with its interval from the joint covariance."""
        return self._derive(lambda c: c[-1], "")


@dataclass(frozen=True)
class FlowLaws:
    """The laws that could be fitted, which may be none.

    Attributes:
        isotherms: The fit at each temperature, coolest first.
        overall: The temperature laws, the chosen one first. With one temperature, the fit at it.
        misfits: The warnings that the law does not suit the records.
        warnings: The other warnings, such as why a record or a law is missing.
    """

    isotherms: list[Isotherm]
    overall: list[PooledFit]
    misfits: list[Message]
    warnings: list[Message]


def fit_flow_laws(records: Sequence[Relaxation], law: str | None) -> FlowLaws:
    """Fit Kachanov's law to those records that can serve. What fails becomes a warning.

    Args:
        records: All the campaign's records.
        law: The temperature law that was asked for, "power" or "arrhenius", or None.

    Raises:
        InputError: `law` is unknown.
    """
    reasons = {record.name: _unfit_because(record) for record in records}
    warnings = [
        warning(reason, specimens=", ".join(name for name, code in reasons.items() if code == reason))
        for reason in dict.fromkeys(reasons.values())
        if reason
    ]
    usable = [record for record in records if not reasons[record.name]]
    isotherms, fitted, misfits = [], [], []
    for indices in by_temperature([record.temperature for record in usable]):
        group = [usable[index] for index in indices]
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
    return FlowLaws(isotherms, overall, misfits, [*warnings, *_design_warnings(isotherms)])


def _unfit_because(record: Relaxation) -> str:
    """Return the code of the warning why a record cannot serve the law, or "" if it can."""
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


def _design_warnings(isotherms: list[Isotherm]) -> Iterator[Message]:
    """Yield a warning for each thing that the campaign has too few specimens for."""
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
    """Guess ln A, m and n: usual exponents, and the A with which they meet the records' ends."""
    m, n = 2.0, 0.2
    curves = [record.as_creep(m, 0.0, 0.0) for record in records]
    log_a = [math.log(curve.creep[-1] / curve.stress**m / curve.time[-1] ** n) for curve in curves]
    return np.array([np.mean(log_a), m, n])


def _law_start(law: TemperatureLaw, isotherms: list[Isotherm]) -> Floats:
    """Guess a temperature law's coefficients and n from the fits at each temperature."""
    temperatures = np.array([entry.temperature for entry in isotherms])
    log_a, m, n = np.array([entry.pooled.estimates for entry in isotherms if entry.pooled]).T

    def misfit(c: Floats) -> Floats:
        return np.append(law.log_a(c, temperatures) - log_a, law.m(c, temperatures) - m)

    return np.append(
        optimize.least_squares(misfit, [log_a.mean(), 0, m.mean(), 0], x_scale="jac").x, n.mean()
    )


def _solve(law: TemperatureLaw, records: Sequence[Relaxation], start: Floats) -> Floats:
    """Find the law's coefficients and n by least squares. Raises FitError unless m and n are plausible."""

    def residuals(estimates: Floats) -> Floats:
        weighted = []
        for record in records:
            errors = np.log(record.predicted(law, estimates) / record.stress)
            # Each specimen weighs the same, however long and however deep its record.
            weighted.append(errors / math.log(record.initial / record.stress[-1]) / len(record.time) ** 0.5)
        return np.concatenate(weighted)

    lower_bounds = np.full(len(start), -np.inf)
    lower_bounds[-1] = 0  # Only n is bounded.
    found = optimize.least_squares(
        residuals, start, bounds=(lower_bounds, np.inf), x_scale="jac", xtol=1e-12, ftol=1e-12, max_nfev=500
    )
    if (
        not found.success
        or not 0 < found.x[-1] < 3
        or not 0.01 < np.min(law.m(found.x, records[0].temperature)) < 50
    ):
        raise FitError("not_converged")
    return np.asarray(found.x)


def _fit(law: TemperatureLaw, records: list[Relaxation], start: Floats) -> PooledFit:
    """Fit a law to all the records together, with intervals from leaving out each in turn."""
    estimates = _solve(law, records, start)
    dof = len(records) - 1 if len(records) > len(law.units) else 0
    covariance = np.zeros((len(start), len(start)))
    if dof:
        subsets = [records[:index] + records[index + 1 :] for index in range(len(records))]
        try:
            covariance = jackknife_covariance(
                np.array([_solve(law, subset, estimates) for subset in subsets])
            )
        except FitError:
            dof = 0
    curves = [
        record.as_creep(
            float(law.m(estimates, record.temperature)),
            float(law.log_a(estimates, record.temperature)),
            float(estimates[-1]),
        )
        for record in records
    ]
    residuals = np.array(
        [math.log(curve.creep[-1] / (curve.a * curve.time[-1] ** curve.n)) for curve in curves]
    )
    scatter = Scatter(float(residuals @ residuals), dof)
    return _JointFit(law, curves, estimates, covariance, residuals, scatter, scatter)
