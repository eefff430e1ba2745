"""The points of a Haigh diagram, and the straight line and Walker's curve through them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis.damage.miner import amplitude_share, mean_over_amplitude
from analysis.fatigue.compare import (
    strength_of,
)
from analysis.fatigue.sn import SnFit
from analysis.results import (
    Z_UPPER,
    FitError,
    Parameter,
    scaled,
)
from config.arrays import Floats


@dataclass(frozen=True)
class LimitPoint:
    """One point of a Haigh diagram: a campaign's R, with the amplitude and the mean at its strength."""

    ratio: float
    amplitude: Parameter
    mean: float
    # Whether its campaign was held at this mean stress. Otherwise it was held at this R.
    is_mean_held: bool = False


def limit_point(name: str, fit: SnFit, cycles: float) -> LimitPoint:
    """Return a campaign's strength at these cycles as a point. Raises FitError if it gives none."""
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


def fit_diagram(points: list[LimitPoint]) -> tuple[dict[str, Parameter], float]:
    """Fit the straight diagram and Walker's curve to points with R under 1.

    Errors lie along each R's ray, so 1/σa = a + b·σm/σa is regressed. Walker's curve is
    ln σa = c − d·ln(1 + σm/σa).

    Returns:
        The parameters of `MeanStressFit`, and the p-value of the straight diagram; 1 if it has no test.

    Raises:
        FitError: The line's limit at R = −1 or at R = 0 is not positive.
    """
    amplitudes = np.array([point.amplitude.value for point in points])
    slopes = np.array([mean_over_amplitude(point.ratio) for point in points])
    ends = [(point.amplitude.low, point.amplitude.high) for point in points]
    log_widths = [math.log(high / low) for low, high in ends if low and high]
    is_bounded = len(log_widths) == len(points)
    # The standard errors of ln σa. Unless every point has one, all weigh the same.
    errors = np.array(log_widths) / (2 * Z_UPPER) if is_bounded else np.ones(len(points))
    unit = points[0].amplitude.unit

    def estimate(value: float, gradient: ArrayLike, covariance: Floats, unit: str = "") -> Parameter:
        se = math.sqrt(np.asarray(gradient) @ covariance @ np.asarray(gradient))
        if not is_bounded:
            return Parameter(value, unit=unit)
        return Parameter(value, value - Z_UPPER * se, value + Z_UPPER * se, unit, se)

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
    if not is_bounded or len(points) <= 2:
        return parameters, 1.0
    return parameters, float(special.chdtrc(len(points) - 2, squares))


def _weighted_line(x: Floats, y: Floats, errors: Floats) -> tuple[list[float], Floats, float]:
    """Intercept and slope, their covariance, and χ². Scatter beyond the errors widens the covariance."""
    design = np.column_stack([np.ones(len(x)), x]) / errors[:, None]
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ (y / errors)
    squares = float(np.sum((y / errors - design @ coefficients) ** 2))
    return coefficients.tolist(), inverse @ inverse.T * max(squares / max(len(x) - 2, 1), 1), squares
