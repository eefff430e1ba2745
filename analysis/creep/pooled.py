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
    """How A and m of creep strain = A·q^m·τ^n depend on temperature.

    Attributes:
        name: As the option `--law` and the JSON spell it.
        units: The unit of each coefficient by its name, in their order. The first coefficient is always the
            constant term of ln A, and is reported as its exponential.
        log_a: Gives ln A, for MPa and hours, from the coefficients and the temperature in °C.
        m: Gives m from the same.
    """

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
    """The scatter of ln creep strain between specimens: a sum of squares, and its degrees of freedom."""

    squares: float
    dof: int

    @property
    def deviation(self) -> float:
        """The standard deviation, or 0 without degrees of freedom."""
        return math.sqrt(self.squares / self.dof) if self.dof else 0.0

    @classmethod
    def across(cls, fits: Sequence["PooledFit"]) -> Self:
        """Pool the residual scatter of several fits."""
        scatters = [fit.own_scatter for fit in fits]
        return cls(sum(entry.squares for entry in scatters), sum(entry.dof for entry in scatters))


@dataclass(frozen=True)
class PooledFit:
    """Creep strain = A·q^m·τ^n fitted to several specimens, with q in MPa and τ in hours.

    Attributes:
        law: How A and m depend on temperature; ISOTHERMAL for the fit at one temperature.
        curves: The specimens that it was fitted to.
        estimates: The coefficients of `law`, and last n.
        covariance: That of `estimates`.
        residuals: Each specimen's ln creep strain less the law's.
        own_scatter: The scatter of these residuals.
        scatter: The scatter that the intervals rest on: `own_scatter`, or one shared with other temperatures.
    """

    law: TemperatureLaw
    curves: Sequence[SpecimenCurve]
    estimates: Floats
    covariance: Floats
    residuals: Floats
    own_scatter: Scatter
    scatter: Scatter

    def parameters(self) -> dict[str, Parameter]:
        """Return the law's coefficients and n by name, with 95 % intervals where there are any."""
        return {
            name: self._derive(itemgetter(index), unit, is_log=index == 0)
            for index, (name, unit) in enumerate(self.law.units.items())
        } | {"n": self.exponent()}

    def error_axes(self) -> Axes:
        """Return the ends of each axis of the parameters' joint 95 % region; none without intervals."""
        if not self.scatter.dof:
            return []
        t_quantile = float(special.stdtrit(self.scatter.dof, UPPER_QUANTILE))
        return error_axes([*self.law.units, "n"], self.estimates, self.covariance, t_quantile, math.e)

    def exponent(self) -> Parameter:
        """Return n, the exponent of time."""
        return mean_exponent(self.curves)

    def m(self, temperature: float) -> Parameter:
        """Return m, the exponent of stress, at a temperature in °C."""
        return self._derive(lambda c: self.law.m(c, temperature), "")

    def b(self, time: float, temperature: float) -> Parameter:
        """Return B = n·A·τ^(n−1) in 1/(MPa^m·h), so that the creep rate is B·q^m.

        Args:
            time: τ, the hours since loading.
            temperature: In °C.
        """
        return self._derive(
            lambda c: math.log(c[-1]) + self.law.log_a(c, temperature) + (c[-1] - 1) * math.log(time),
            B_UNIT,
            is_log=True,
        )

    def creep(self, temperature: float, stress: float, time: Floats) -> Floats:
        """Return the median creep strain in mm/mm, without the strain of loading.

        Args:
            temperature: In °C.
            stress: Its magnitude in MPa.
            time: The hours since loading.
        """
        log_a, m = self.law.log_a(self.estimates, temperature), self.law.m(self.estimates, temperature)
        return np.asarray(np.exp(log_a) * stress**m * time ** self.estimates[-1])

    def _derive(
        self, function: Callable[[Floats], FloatOrArray], unit: str, is_log: bool = False
    ) -> Parameter:
        """Evaluate a function of the estimates, with its interval by the delta method.

        With `is_log`, the function gives the logarithm of the parameter.
        """

        def reported(number: float) -> float:
            return math.exp(min(number, 700)) if is_log else number

        value = float(function(self.estimates))
        if not self.scatter.dof:
            return Parameter(reported(value), unit=unit)
        steps = np.eye(len(self.estimates)) * 1e-6
        differences = [function(self.estimates + step) - function(self.estimates - step) for step in steps]
        gradient = np.array(differences) / 2e-6
        variance = max(gradient @ self.covariance @ gradient, 0.0)
        half = float(special.stdtrit(self.scatter.dof, UPPER_QUANTILE)) * math.sqrt(variance)
        return Parameter(reported(value), reported(value - half), reported(value + half), unit)


def mean_exponent(curves: Sequence[SpecimenCurve]) -> Parameter:
    """Return the mean of the specimens' exponents of time n, with its 95 % interval."""
    return mean_parameter([curve.n for curve in curves])


def middle_log_time(curves: Sequence[SpecimenCurve]) -> float:
    """Return the mean ln time (h) of the records.

    Specimens are compared at that time, where each curve is best known.
    """
    return float(np.mean([np.log(curve.time[curve.is_major]).mean() for curve in curves]))


def fit_pooled(
    law: TemperatureLaw, curves: Sequence[SpecimenCurve], log_time: float, shared: Scatter | None = None
) -> PooledFit:
    """Fit a law by least squares to one value of ln creep strain for each specimen.

    Args:
        law: How A and m depend on temperature.
        curves: Each specimen's power of time. The fit's n is the mean of theirs.
        log_time: ln of the time in hours at which the specimens are compared.
        shared: A scatter for the intervals to rest on, in place of the fit's own.

    Raises:
        FitError: The search did not converge, or the specimens cannot tell the coefficients apart.
    """
    temperatures, log_stress, exponents, levels = np.array(
        [
            (curve.temperature, math.log(curve.stress), curve.n, curve.log_creep_at(log_time))
            for curve in curves
        ]
    ).T
    start = np.zeros(len(law.units))
    start[0] = levels.mean()
    start[len(start) // 2] = 1.0  # The second half of the coefficients is m's, with its constant first.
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
    count = len(curves)
    residuals = -found.fun
    own_scatter = Scatter(float(residuals @ residuals), count - len(start))
    scatter = shared or own_scatter
    # A specimen's level and its n may err together, which the covariance must hold.
    departures = exponents - exponents.mean()
    n_deviation = exponents.std(ddof=1)
    norms = np.linalg.norm(residuals) * np.linalg.norm(departures)
    correlation = residuals @ departures / norms if own_scatter.dof and norms else 0.0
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
        law, curves, estimates, to_one_hour @ covariance @ to_one_hour.T, residuals, own_scatter, scatter
    )
