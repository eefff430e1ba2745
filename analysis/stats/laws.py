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
    if (measured := int((sides == 0).sum())) <= design.shape[1] or not can_fit(design[sides == 0]):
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
        return np.asarray(np.exp(_design(factors, self.varied) @ self.fitted.regression.coefficients))

    def exponent(self, factor: str) -> float:
        return (
            float(self.fitted.regression.coefficients[1 + self.varied.index(factor)])
            if factor in self.varied
            else 0.0
        )

    def parameters(self) -> dict[str, Parameter]:
        fitted = self.fitted.regression
        log = fitted.coefficient(0)
        value, low, high = (math.exp(min(end or 0.0, 700)) for end in (log.value, log.low, log.high))
        return {self.name: Parameter(value, low, high, self.unit)} | {
            f"{self.name}_{factor}": fitted.coefficient(index, "1/°C" if factor == "t" else "")
            for index, factor in enumerate(self.varied, 1)
        }

    def formula(self, symbol: str, symbols: Mapping[str, str] | None = None) -> Message:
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


def fit_power_law(
    name: str, unit: str, response: Floats, factors: Mapping[str, Floats], groups: ArrayLike | None
) -> PowerLaw:
    if not len(response):
        raise FitError("law_few_points", name=name, count=0, needed=3)
    varied = tuple(
        key
        for key, values in factors.items()
        if (np.ptp(values) > _LEAST_TEMPERATURE_SPAN if key == "t" else varies(values))
    )
    design = _design(factors, varied)
    if len(varied) > 1 and len(response) > len(varied) + 1 and not is_separable(design):
        raise FitError("leak_inseparable", names=", ".join(varied))
    fixed = {key: float(np.median(values)) for key, values in factors.items() if key not in varied}
    return PowerLaw(name, unit, _fit(name, design, np.log(response), groups), varied, fixed)


@dataclass(frozen=True)
class Polynomial:
    fitted: Clustered

    def __call__(self, x: ArrayLike) -> Floats:
        return np.asarray(
            np.polynomial.polynomial.polyval(np.asarray(x, float), self.fitted.regression.coefficients)
        )

    def half_width(self, x: Floats) -> Floats:
        return self.fitted.regression.half_width(np.vander(x, len(self.fitted.regression.coefficients), True))

    def parameters(self, units: Mapping[str, str]) -> dict[str, Parameter]:
        """`units` names them, lowest power first."""
        fitted = self.fitted.regression
        return {
            name: fitted.coefficient(at, unit)
            for at, (name, unit) in enumerate(units.items())
            if at < len(fitted.coefficients)
        }

    def formula(self, symbol: str, variable: str) -> Message:
        constant, *rest = self.fitted.regression.coefficients.tolist()
        terms = tuple(signed_term(value, variable + "²" * at) for at, value in enumerate(rest))
        return Message("format.power_law", {"symbol": symbol, "coefficient": constant, "powers": terms})


def fit_polynomial(
    name: str, x: Floats, y: Floats, degree: int, groups: ArrayLike | None, side: ArrayLike | None = None
) -> Polynomial:
    """Of a lower degree if x has too few levels for this one."""
    measured = np.sort(x if side is None else x[np.asarray(side) == 0])
    levels = 1 + int((np.diff(measured) > (SAME_LEVEL - 1) * np.abs(measured[1:])).sum())
    levels = max(levels, 3) if len(measured) and measured[-1] > 1.5 * measured[0] and levels == 1 else levels
    return Polynomial(_fit(name, np.vander(x, min(degree, levels - 1) + 1, True), y, groups, side))


def specimen_warnings(*fits: Clustered) -> list[Message]:
    return [] if all(fit.specimens for fit in fits) else [warning("points_as_independent")]
