"""The least-squares line of lg rate on lg ΔK, with intervals that allow for how the rates were made."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.stats.clustered import Clustered, fit_clustered
from analysis.stats.levels import varies
from config.arrays import Floats

FEWEST_RATES = 3
# With too few specimens to leave out, the rates are parted into stretches of ΔK.
_RATES_A_STRETCH = 7
_FEWEST_STRETCHES, _MOST_STRETCHES = 5, 10
# How much m depends on a chosen end is seen by cutting off this share more of the range.
_FURTHER_CUT = 0.15


def can_fit(rates: pd.DataFrame) -> bool:
    """Whether there are enough rates, at different crack lengths, for a line."""
    return len(rates) >= FEWEST_RATES and varies(rates["a"].to_numpy())


def log_columns(rates: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the design matrix (ones and lg ΔK) and the response (lg rate) of these rates."""
    return np.vander(np.log10(rates["delta_k"]), 2, True), np.log10(rates["rate"].to_numpy())


def fit_line(rates: pd.DataFrame) -> Clustered:
    """Fit the line to rates with the columns specimen, delta_k (MPa·√m) and rate (m/cycle).

    Neighbouring rates share readings, so its errors come from leaving out whole specimens in turn or,
    with too few of them, whole stretches of ΔK.
    """
    design, response = log_columns(rates)
    measured = np.zeros(len(rates), int)
    fitted = fit_clustered(design, response, measured, rates["specimen"])
    if fitted.specimens:
        return fitted
    count = np.clip(len(rates) // _RATES_A_STRETCH, _FEWEST_STRETCHES, _MOST_STRETCHES)
    stretches = (rates["delta_k"].rank(method="first") - 1) * count // len(rates)
    return replace(fit_clustered(design, response, measured, stretches), specimens=0)


def shift_by_errors(rates: pd.DataFrame, errors: Floats) -> Floats:
    """Return how far these errors in lg rate, one for each rate, move lg C and m."""
    return np.asarray(np.linalg.lstsq(log_columns(rates)[0], errors)[0])


def shift_by_noise(rates: pd.DataFrame, fitted: Clustered) -> Floats:
    """Return how far uneven noise moves lg C and m.

    Noise lowers the mean of a logarithm by half its variance, which tilts a line with one noisier end.
    """
    design, response = log_columns(rates)
    squares = (response - design @ fitted.regression.coefficients) ** 2
    return shift_by_errors(rates, -math.log(10) / 2 * (squares - squares.mean()))


def shifts_by_range(rates: pd.DataFrame, low: float, high: float) -> list[Floats]:
    """How lg C and m move when more is cut from each end that was cut, at the ΔK `low` and `high`."""
    design, response = log_columns(rates)
    share = (design[:, 1] - design[:, 1].min()) / np.ptp(design[:, 1])
    narrower = []
    if low > 0:
        narrower.append(share >= _FURTHER_CUT)
    if high < math.inf:
        narrower.append(share <= 1 - _FURTHER_CUT)
    residuals = response - design @ np.linalg.lstsq(design, response)[0]
    return [shift_by_errors(rates[rows], residuals[rows]) for rows in narrower if can_fit(rates[rows])]


def widened(fitted: Clustered, shifts: list[Floats]) -> Clustered:
    """Return the fit with wider intervals: each shift of lg C and m counts as one more standard error."""
    covariance = fitted.regression.covariance.copy()
    for shift in shifts:
        covariance[:2, :2] += np.outer(shift, shift)
    return replace(fitted, regression=replace(fitted.regression, covariance=covariance))
