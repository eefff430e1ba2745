"""Fitting a law to several specimens. Each counts once, since its readings are not independent."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import numpy as np
from scipy import optimize, special

from analysis.creep.specimen import SpecimenCurve
from analysis.results import UPPER_QUANTILE, FitError, Parameter
from analysis.stats.anova import mean_parameter
from analysis.stats.uncertainty import Axes, error_axes
from config.arrays import FloatOrArray, Floats
from config.physics.gas import GAS_CONSTANT, ZERO_CELSIUS

A_UNIT = "1/(MPa^m*h^n)"
B_UNIT = "1/(MPa^m*h)"


@dataclass(frozen=True)
class TemperatureLaw:
    """ln A and m against temperature in °C. The first coefficient is always a constant term of ln A."""

    name: str
    units: dict[str, str]
    log_a: Callable[[Floats, FloatOrArray], FloatOrArray]
    m: Callable[[Floats, FloatOrArray], FloatOrArray]


ISOTHERMAL = TemperatureLaw("isothermal", {"A": A_UNIT, "m": ""}, lambda c, t: c[0], lambda c, t: c[1])
POWER = TemperatureLaw(
    "power",
    {"A0": A_UNIT, "A_exponent": "", "m0": "", "m_exponent": ""},
    lambda c, t: c[0] + c[1] * np.log(t),
    lambda c, t: c[2] * t ** c[3],
)
ARRHENIUS = TemperatureLaw(
    "arrhenius",
    {"A0": A_UNIT, "Q": "kJ/mol", "m0": "", "m_slope": "1/°C"},
    lambda c, t: c[0] - 1000 * c[1] / (GAS_CONSTANT * (t + ZERO_CELSIUS)),
    lambda c, t: c[2] + c[3] * t,
)


@dataclass(frozen=True)
class Scatter:
    """Of ln creep strain between specimens: a sum of squares, and its degrees of freedom."""

    squares: float
    dof: int

    @property
    def deviation(self) -> float:
        return math.sqrt(self.squares / self.dof) if self.dof else 0.0

    @classmethod
    def across(cls, fits: Sequence["PooledFit"]) -> Self:
        own = [fit.own_scatter for fit in fits]
        return cls(sum(entry.squares for entry in own), sum(entry.dof for entry in own))


@dataclass(frozen=True)
class PooledFit:
    law: TemperatureLaw
    curves: Sequence[SpecimenCurve]
    # The law's coefficients, and last n.
    estimates: Floats
    covariance: Floats
    # Of ln creep strain, one for each specimen.
    residuals: Floats
    own_scatter: Scatter
    # What the intervals rest on: its own scatter, or one shared with other temperatures.
    scatter: Scatter

    def parameters(self) -> dict[str, Parameter]:
        return {
            name: self._derive(itemgetter(index), unit, is_log=index == 0)
            for index, (name, unit) in enumerate(self.law.units.items())
        } | {"n": self.exponent()}

    def error_axes(self) -> Axes:
        if not self.scatter.dof:
            return []
        times = float(special.stdtrit(self.scatter.dof, UPPER_QUANTILE))
        return error_axes([*self.law.units, "n"], self.estimates, self.covariance, times, math.e)

    def exponent(self) -> Parameter:
        return mean_exponent(self.curves)

    def m(self, temperature: float) -> Parameter:
        return self._derive(lambda c: self.law.m(c, temperature), "")

    def b(self, time: float, temperature: float) -> Parameter:
        """B = n·A·τ^(n−1), the factor of q^m in the creep rate per hour."""
        return self._derive(
            lambda c: math.log(c[-1]) + self.law.log_a(c, temperature) + (c[-1] - 1) * math.log(time),
            B_UNIT,
            is_log=True,
        )

    def creep(self, temperature: float, stress: float, time: Floats) -> Floats:
        log_a, m = self.law.log_a(self.estimates, temperature), self.law.m(self.estimates, temperature)
        return np.asarray(np.exp(log_a) * stress**m * time ** self.estimates[-1])

    def _derive(
        self, function: Callable[[Floats], FloatOrArray], unit: str, is_log: bool = False
    ) -> Parameter:
        """A function of the estimates, with its interval by the delta method."""
        value = float(function(self.estimates))
        ends = [value]
        if self.scatter.dof:
            steps = np.eye(len(self.estimates)) * 1e-6
            gradient = (
                np.array([function(self.estimates + h) - function(self.estimates - h) for h in steps]) / 2e-6
            )
            variance = max(gradient @ self.covariance @ gradient, 0.0)
            half = float(special.stdtrit(self.scatter.dof, UPPER_QUANTILE)) * math.sqrt(variance)
            ends += [value - half, value + half]
        value, *bounds = (math.exp(min(end, 700)) if is_log else end for end in ends)
        low, high = bounds or (None, None)
        return Parameter(value, low, high, unit)


def mean_exponent(curves: Sequence[SpecimenCurve]) -> Parameter:
    return mean_parameter([curve.n for curve in curves])


def middle_log_time(curves: Sequence[SpecimenCurve]) -> float:
    """Specimens are compared in the middle of their records, where each curve is best known."""
    return float(np.mean([np.log(curve.time[curve.is_major]).mean() for curve in curves]))


def fit_pooled(
    law: TemperatureLaw, curves: Sequence[SpecimenCurve], log_time: float, shared: Scatter | None = None
) -> PooledFit:
    temperatures, log_stress, exponents, levels = np.array(
        [
            (curve.temperature, math.log(curve.stress), curve.n, curve.log_creep_at(log_time))
            for curve in curves
        ]
    ).T
    start = np.zeros(len(law.units))
    start[0], start[len(start) // 2] = levels.mean(), 1.0
    if law is POWER:
        # Its m is not linear in the coefficients, so the search starts from the best law with one m.
        design = np.column_stack([np.ones(len(levels)), np.log(temperatures), log_stress])
        start[:3] = np.linalg.lstsq(design, levels)[0]

    def misfit(c: Floats) -> Floats:
        return np.asarray(law.log_a(c, temperatures) + law.m(c, temperatures) * log_stress - levels)

    found = optimize.least_squares(misfit, start, jac="3-point", x_scale="jac", xtol=1e-13, ftol=1e-13)
    jacobian = np.asarray(found.jac)
    if not found.success or np.linalg.matrix_rank(jacobian) < len(start):
        raise FitError("not_converged")
    count, residuals, departures = len(curves), -found.fun, exponents - exponents.mean()
    own = Scatter(float(residuals @ residuals), count - len(start))
    scatter, n_deviation = shared or own, exponents.std(ddof=1)
    norms = np.linalg.norm(residuals) * np.linalg.norm(departures)
    correlation = residuals @ departures / norms if own.dof and norms else 0.0
    influence = np.linalg.pinv(jacobian)
    covariance = np.zeros((len(start) + 1, len(start) + 1))
    covariance[:-1, :-1] = influence @ influence.T * scatter.deviation**2
    covariance[-1, -1] = n_deviation**2 / count
    covariance[-1, :-1] = covariance[:-1, -1] = (
        influence.mean(axis=1) * correlation * scatter.deviation * n_deviation
    )
    # From the level at the middle time to the level at one hour, which is ln A.
    to_one_hour = np.eye(len(covariance))
    to_one_hour[0, -1] = -log_time
    estimates = to_one_hour @ np.append(found.x, exponents.mean())
    return PooledFit(
        law, curves, estimates, to_one_hour @ covariance @ to_one_hour.T, residuals, own, scatter
    )
