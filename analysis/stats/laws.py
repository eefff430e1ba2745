"""Small empirical laws, fitted with intervals that respect the specimens: power laws and polynomials."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.results import FitError, Parameter, signed_term, warning
from analysis.stats.censored import is_separable
from analysis.stats.clustered import Clustered, can_fit, fit_clustered
from analysis.stats.levels import SAME_LEVEL, varies
from config.arrays import Floats
from config.i18n import Message

ROOM_CELSIUS = 20.0
_LEAST_TEMPERATURE_SPAN = 3.0
# Computed points can lie exactly on a law, and a regression needs some scatter.
_DITHER = 1e-7
# A formula leaves out a factor with a smaller exponent, as it changes none of the digits shown.
_NO_EXPONENT = 2e-5


def _fit(
    name: str, design: Floats, response: Floats, groups: ArrayLike | None, side: ArrayLike | None = None
) -> Clustered:
    sides = np.zeros(len(response), int) if side is None else np.asarray(side, int)
    measured = int((sides == 0).sum())
    if measured <= design.shape[1] or not can_fit(design[sides == 0]):
        raise FitError("law_few_points", name=name, count=measured, needed=design.shape[1] + 1)
    dither = _DITHER * np.random.default_rng(0).normal(size=len(response))
    return fit_clustered(design, response + dither, sides, groups)


@dataclass(frozen=True)
class PowerLaw:
    """y = coefficient · Π factor^exponent. The factor t, in °C, enters as exp(exponent · (t − 20))."""

    name: str
    unit: str
    fitted: Clustered
    varied: tuple[str, ...]
    # The factors that were not varied, with their one value.
    fixed: Mapping[str, float]

    def __call__(self, **factors: ArrayLike) -> Floats:
        """Evaluate the law. Give each varied factor by name, in the unit that it was fitted in."""
        return np.asarray(np.exp(_design(factors, self.varied) @ self.fitted.regression.coefficients))

    def exponent(self, factor: str) -> float:
        """Give a factor's exponent: in 1/°C for t, and 0 for a factor that was not varied."""
        if factor not in self.varied:
            return 0.0
        return float(self.fitted.regression.coefficients[1 + self.varied.index(factor)])

    def parameters(self) -> dict[str, Parameter]:
        """Give the coefficient under the law's name, and each exponent as NAME_FACTOR, with intervals."""
        fitted = self.fitted.regression
        log = fitted.coefficient(0)
        value, low, high = (math.exp(min(end or 0.0, 700)) for end in (log.value, log.low, log.high))
        return {self.name: Parameter(value, low, high, self.unit)} | {
            f"{self.name}_{factor}": fitted.coefficient(index, "1/°C" if factor == "t" else "")
            for index, factor in enumerate(self.varied, 1)
        }

    def formula(self, symbol: str, symbols: Mapping[str, str] | None = None) -> Message:
        """Word the law as a formula for `symbol`. `symbols` gives factors other symbols than their names."""
        powers = tuple(
            Message(
                "format.warming" if name == "t" else "format.power",
                {"name": (symbols or {}).get(name, name), "value": self.exponent(name)},
            )
            for name in self.varied
            if name == "t" or abs(self.exponent(name)) > _NO_EXPONENT
        )
        return Message(
            "format.power_law",
            {"symbol": symbol, "coefficient": self.parameters()[self.name].value, "powers": powers},
        )


def _design(factors: Mapping[str, ArrayLike], varied: tuple[str, ...]) -> Floats:
    columns = [np.asarray(factors[name], float) for name in varied]
    terms = [
        column - ROOM_CELSIUS if name == "t" else np.log(column)
        for name, column in zip(varied, columns, strict=True)
    ]
    size = max(np.size(values) for values in factors.values())
    return np.column_stack([np.ones(size), *(np.broadcast_to(term, size) for term in terms)])


def _is_varied(factor: str, values: Floats) -> bool:
    if factor == "t":
        return bool(np.ptp(values) > _LEAST_TEMPERATURE_SPAN)
    return varies(values)


def fit_power_law(
    name: str, unit: str, response: Floats, factors: Mapping[str, Floats], groups: ArrayLike | None
) -> PowerLaw:
    """Fit a power law by regression on logarithms. A factor that was not varied gets no exponent.

    Args:
        name: The name of its coefficient, among parameters and in errors.
        unit: The unit of the coefficient.
        response: The positive values to fit.
        factors: Each point's factors by name. All are positive, but for `t`, the temperature in °C.
        groups: Each point's specimen, or None if that is not known.

    Raises:
        FitError: There are too few points, or the factors were only varied together.
    """
    if not len(response):
        raise FitError("law_few_points", name=name, count=0, needed=3)
    varied = tuple(key for key, values in factors.items() if _is_varied(key, values))
    design = _design(factors, varied)
    if len(varied) > 1 and len(response) > len(varied) + 1 and not is_separable(design):
        raise FitError("leak_inseparable", names=", ".join(varied))
    fixed = {key: float(np.median(values)) for key, values in factors.items() if key not in varied}
    return PowerLaw(name, unit, _fit(name, design, np.log(response), groups), varied, fixed)


@dataclass(frozen=True)
class Polynomial:
    """y = c₀ + c₁·x + c₂·x² + …, in the units that it was fitted in."""

    fitted: Clustered

    def __call__(self, x: ArrayLike) -> Floats:
        """Evaluate it at each `x`."""
        return np.asarray(
            np.polynomial.polynomial.polyval(np.asarray(x, float), self.fitted.regression.coefficients)
        )

    def half_width(self, x: Floats) -> Floats:
        """Give the half-width of the 95 % interval of the curve at each `x`."""
        return self.fitted.regression.half_width(np.vander(x, len(self.fitted.regression.coefficients), True))

    def parameters(self, units: Mapping[str, str]) -> dict[str, Parameter]:
        """Give the coefficients with their intervals.

        Args:
            units: The unit of each by its name, lowest power first. Names beyond the fitted degree are left
                out.
        """
        fitted = self.fitted.regression
        return {
            name: fitted.coefficient(at, unit)
            for at, (name, unit) in enumerate(units.items())
            if at < len(fitted.coefficients)
        }

    def formula(self, symbol: str, variable: str) -> Message:
        """Word it as a formula for `symbol` in `variable`. The degree may be 2 at most."""
        constant, *rest = self.fitted.regression.coefficients.tolist()
        terms = tuple(signed_term(value, variable + "²" * at) for at, value in enumerate(rest))
        return Message("format.power_law", {"symbol": symbol, "coefficient": constant, "powers": terms})


def fit_polynomial(
    name: str, x: Floats, y: Floats, degree: int, groups: ArrayLike | None, side: ArrayLike | None = None
) -> Polynomial:
    """Fit a polynomial, of a lower degree if x has too few levels for the one asked for.

    Args:
        name: What an error calls the law.
        x: Each point's factor.
        y: Each point's value or bound.
        degree: The highest degree wanted.
        groups: Each point's specimen, or None if that is not known.
        side: 0 for a measured y, +1 if the truth lies above it, and -1 if below. None if all were measured.

    Raises:
        FitError: There are too few measured points.
    """
    measured = np.sort(x if side is None else x[np.asarray(side) == 0])
    levels = 1 + int((np.diff(measured) > (SAME_LEVEL - 1) * np.abs(measured[1:])).sum())
    if levels == 1 and len(measured) and measured[-1] > 1.5 * measured[0]:
        levels = 3  # A sweep in small steps has no gaps between its levels.
    return Polynomial(_fit(name, np.vander(x, min(degree, levels - 1) + 1, True), y, groups, side))


def specimen_warnings(*fits: Clustered) -> list[Message]:
    """Warn once if the intervals of any of these fits treat the points as independent."""
    return [] if all(fit.specimens for fit in fits) else [warning("points_as_independent")]
