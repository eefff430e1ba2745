"""Endurance limits at several stress ratios: the sensitivity ψ, and the usual corrections beside it."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from analysis.damage.miner import amplitude_share, mean_over_amplitude
from analysis.fatigue import conditions
from analysis.fatigue.compare import common_cycles, fit_campaigns, own_warnings, require_one_unit, strength_of
from analysis.fatigue.haigh_groups import curves_of, cycle_name, with_ratios
from analysis.fatigue.sn import SnFit
from analysis.options import number
from analysis.report.tables import specimen_names
from analysis.results import (
    WARNING_LEVEL,
    Z_UPPER,
    Fit,
    FitError,
    Parameter,
    scaled,
    warning,
)
from analysis.stats.likelihood import first_root
from config import InputError, require_choice
from config.arrays import Floats
from config.i18n import Message, Translator, say

# Each correction, and the constant that it takes.
CORRECTIONS = {
    "psi": "psi",
    "goodman": "tensile_strength",
    "gerber": "tensile_strength",
    "soderberg": "yield_strength",
    "walker": "walker_gamma",
}


def equivalent_amplitude(amplitude: ArrayLike, mean: ArrayLike, correction: str, constant: float) -> Floats:
    """The amplitude at R = −1 that does the same harm. Only ψ and Walker credit a compressive mean."""
    require_choice(say("what.correction"), correction, CORRECTIONS)
    amplitude, mean = np.asarray(amplitude, float), np.asarray(mean, float)
    if correction == "psi":
        return np.asarray(np.maximum(amplitude + constant * mean, 0))
    if correction == "walker":
        return np.asarray(np.maximum(amplitude + mean, 0) ** (1 - constant) * amplitude**constant)
    left = 1 - (np.maximum(mean, 0) / constant) ** (2 if correction == "gerber" else 1)
    return np.where(left > 0, amplitude / np.maximum(left, 1e-300), np.inf)


@dataclass(frozen=True)
class LimitPoint:
    ratio: float
    amplitude: Parameter
    mean: float
    # Whether its campaign was held at this mean stress. Otherwise it was held at this R.
    is_mean_held: bool = False


@dataclass(frozen=True, kw_only=True)
class MeanStressFit(Fit):
    fits: dict[str, SnFit]
    points: list[LimitPoint]
    cycles: float
    # By correction: the limit at R = −1 that it starts from, and its constant.
    corrections: dict[str, tuple[float, float]]
    tensile_strength: float | None
    yield_strength: float | None

    @property
    def unit(self) -> str:
        return self.points[0].amplitude.unit

    def limit_amplitude(self, ratio: float, correction: str = "psi") -> float:
        """What a correction predicts at this R."""
        require_choice(say("what.correction_for_these_data"), correction, self.corrections)
        (reversed_limit, constant), slope = self.corrections[correction], mean_over_amplitude(ratio)

        def room(log_amplitude: float) -> float:
            amplitude = math.exp(log_amplitude)
            harm = float(equivalent_amplitude(amplitude, slope * amplitude, correction, constant))
            return reversed_limit - min(harm, 2 * reversed_limit)

        root = first_root(room, math.log(reversed_limit) - 12, 1.0, 16.0)
        return math.inf if root is None else math.exp(root)

    def summary(self) -> list[Message]:
        values = {name: self.parameters[name].value for name in ("sigma_minus_1", "psi")}
        return [
            Message("haigh.formula", values),
            Message("haigh.counts", {"ratios": len(self.points), "cycles": self.cycles}),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        points = [
            asdict(point)
            | {
                "predicted": {
                    name: x
                    for name in self.corrections
                    if (x := self.limit_amplitude(point.ratio, name)) < math.inf
                }
            }
            for point in self.points
        ]
        return super().to_json(tr) | {"cycles": self.cycles, "stress_unit": self.unit, "points": points}


def fit_mean_stress(
    fits: Sequence[SnFit],
    cycles: float | None = None,
    tensile_strength: float | None = None,
    yield_strength: float | None = None,
) -> MeanStressFit:
    """Each fit must know its `stress_is`, and its `ratio` or `mean_stress`. The strengths are in their unit.

    Cycles wholly in compression (R over 1) are shown, but ψ and Walker's curve are fitted without them.
    """
    named = {name: fit for fit in fits if (name := cycle_name(fit.ratio, fit.mean_stress))}
    if len(named) < 2 or len(named) < len(fits):
        raise FitError("haigh_needs_ratios")
    if any(fit.stress_is == "unstated" or fit.ratio == 1 for fit in fits):
        raise FitError("haigh_needs_measure")
    require_one_unit(fits)
    if tensile_strength and yield_strength and yield_strength > tensile_strength:
        raise InputError("The yield strength is above the tensile strength. Check both.")
    cycles, warnings = common_cycles(list(fits), cycles)
    points = sorted((_point(name, fit, cycles) for name, fit in named.items()), key=lambda point: point.ratio)
    with_tension = [point for point in points if point.ratio < 1]
    if len(with_tension) < 2:
        raise FitError("haigh_needs_tension")
    parameters, misfit = _parameters(with_tension)
    warnings += [warning("haigh_compression", ratio=point.ratio) for point in points if point.ratio > 1]
    for name, fit in named.items():
        if fit.stress_is == "maximum" and (fit.ratio or 0) > 1:
            warnings.append(warning("in_campaign", name=name, text=warning("maximum_in_compression")))
    if misfit < WARNING_LEVEL:
        warnings.append(warning("haigh_not_straight"))
    if not 0 <= parameters["psi"].value <= 1:
        warnings.append(warning("psi_implausible"))
    measured = next((point.amplitude.value for point in points if point.ratio == -1), None)
    if measured is None:
        warnings.append(warning("no_reversed_campaign"))
    start = measured or parameters["sigma_minus_1"].value
    corrections = {
        "psi": (parameters["sigma_minus_1"].value, parameters["psi"].value),
        "goodman": (start, tensile_strength),
        "gerber": (start, tensile_strength),
        "soderberg": (start, yield_strength),
        "walker": (parameters["walker_limit"].value, parameters["walker_gamma"].value),
    }
    return MeanStressFit(
        model=fits[0].model,
        n=sum(fit.n for fit in fits),
        n_censored=sum(fit.n_censored for fit in fits),
        parameters=parameters,
        warnings=(*warnings, *own_warnings(named)),
        fits=named,
        points=points,
        cycles=cycles,
        corrections={
            name: (limit, constant) for name, (limit, constant) in corrections.items() if constant is not None
        },
        tensile_strength=tensile_strength,
        yield_strength=yield_strength,
    )


def _point(name: str, fit: SnFit, cycles: float) -> LimitPoint:
    strength = strength_of(name, fit, cycles)
    if fit.ratio is None:
        return _point_at_mean(strength, fit.stress_is, fit.mean_stress or 0.0)
    # Wholly in compression, a table's "maximum" is the greatest magnitude: σmin, with σmax = σmin/R.
    share = amplitude_share(fit.stress_is, 1 / fit.ratio if fit.ratio > 1 else fit.ratio)
    amplitude = scaled(strength, share, fit.unit)
    return LimitPoint(fit.ratio, amplitude, amplitude.value * mean_over_amplitude(fit.ratio))


def _point_at_mean(strength: Parameter, stress_is: str, mean: float) -> LimitPoint:
    if stress_is == "maximum":
        low, high = (end - mean if end and end > mean else None for end in (strength.low, strength.high))
        amplitude = Parameter(strength.value - mean, low, high, strength.unit)
    else:
        amplitude = scaled(strength, amplitude_share(stress_is, None), strength.unit)
    if amplitude.value <= 0:
        raise FitError("haigh_no_line")
    return LimitPoint((mean - amplitude.value) / (mean + amplitude.value), amplitude, mean, is_mean_held=True)


def _parameters(points: list[LimitPoint]) -> tuple[dict[str, Parameter], float]:
    """And the straight diagram's p-value. Errors lie along each R's ray, so 1/σa is regressed on σm/σa."""
    amplitudes = np.array([point.amplitude.value for point in points])
    slopes = np.array([mean_over_amplitude(point.ratio) for point in points])
    ends = [(point.amplitude.low, point.amplitude.high) for point in points]
    is_bounded = all(low and high for low, high in ends)
    errors = np.array(
        [math.log(high / low) / (2 * Z_UPPER) if is_bounded and low and high else 1.0 for low, high in ends]
    )
    unit = points[0].amplitude.unit

    def estimate(value: float, gradient: ArrayLike, covariance: Floats, unit: str = "") -> Parameter:
        se = math.sqrt(np.asarray(gradient) @ covariance @ np.asarray(gradient))
        return (
            Parameter(value, value - Z_UPPER * se, value + Z_UPPER * se, unit, se)
            if is_bounded
            else Parameter(value, unit=unit)
        )

    (a, b), straight, squares = _weighted_line(slopes, 1 / amplitudes, errors / amplitudes)
    (c, d), walker, _ = _weighted_line(-np.log1p(slopes), np.log(amplitudes), errors)
    is_held = np.array([point.is_mean_held for point in points])
    if is_held.any() and a > 0:
        # At a fixed mean an error in σa moves σm/σa too, and so partly along the first fits' lines.
        across = np.where(is_held, a, 1 / amplitudes)
        (a, b), straight, squares = _weighted_line(slopes, 1 / amplitudes, errors * across)
        across = np.where(is_held, 1 - d * slopes / (1 + slopes), 1)
        (c, d), walker, _ = _weighted_line(-np.log1p(slopes), np.log(amplitudes), errors * across)
    if a <= 0 or a + b <= 0:
        raise FitError("haigh_no_line")
    parameters = {
        "psi": estimate(b / a, [-b / a**2, 1 / a], straight),
        "sigma_minus_1": estimate(1 / a, [1 / a**2, 0], straight, unit),
        "sigma_0": estimate(2 / (a + b), [2 / (a + b) ** 2] * 2, straight, unit),
        "walker_gamma": estimate(1 - d, [0, 1], walker),
        "walker_limit": estimate(math.exp(c), [math.exp(c), 0], walker, unit),
    }
    return parameters, float(special.chdtrc(len(points) - 2, squares)) if is_bounded and len(
        points
    ) > 2 else 1.0


def _weighted_line(x: Floats, y: Floats, errors: Floats) -> tuple[list[float], Floats, float]:
    """Intercept and slope, their covariance, and χ². Scatter beyond the errors widens the covariance."""
    design = np.column_stack([np.ones(len(x)), x]) / errors[:, None]
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ (y / errors)
    squares = float(np.sum((y / errors - design @ coefficients) ** 2))
    return coefficients.tolist(), inverse @ inverse.T * max(squares / max(len(x) - 2, 1), 1), squares


def fit_table(
    rows: pd.DataFrame,
    model: str | None,
    cycles: str | None = None,
    ratios: str | None = None,
    tensile_strength: str | None = None,
    yield_strength: str | None = None,
    **options: str,
) -> MeanStressFit:
    """The options are the command line's, as text. Strengths among them are in the table's own unit."""
    unit = conditions.stress_unit(rows)
    groups, warnings = curves_of(with_ratios(rows.assign(specimen=specimen_names(rows)), ratios))
    fits, reason = fit_campaigns(groups, model, **options)
    in_column = conditions.values_of(rows, "tensile_strength")
    strength = number("tensile_strength", tensile_strength, unit)
    if strength is None and in_column and unit == "MPa":
        strength = float(np.median(in_column))
    fit = fit_mean_stress(
        list(fits.values()),
        number("cycles", cycles),
        strength,
        number("yield_strength", yield_strength, unit),
    )
    return replace(fit, model_reason=reason, warnings=(*warnings, *fit.warnings))
