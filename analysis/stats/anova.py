"""The statistics of plain samples: a mean with its interval, and F tests."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis.results import UPPER_QUANTILE, Parameter
from config.arrays import Floats


@dataclass(frozen=True)
class FTest:
    """The statistic `f`, its degrees of freedom (numerator, denominator), and its upper-tail p-value."""

    f: float
    dof: tuple[int, int]
    p: float


def f_test(extra_squares: float, extra_dof: int, error_squares: float, error_dof: int) -> FTest | None:
    """Test whether extra terms explain more than the error does.

    Args:
        extra_squares: The sum of squares that the extra terms account for.
        extra_dof: Its degrees of freedom.
        error_squares: The sum of squares that is left.
        error_dof: Its degrees of freedom.

    Returns:
        The test, or None if either has no degrees of freedom or there is no error.
    """
    if extra_dof < 1 or error_dof < 1 or error_squares < 1e-18:
        return None
    f = max(extra_squares, 0.0) / extra_dof / (error_squares / error_dof)
    return FTest(f, (extra_dof, error_dof), float(special.fdtrc(extra_dof, error_dof, f)))


def group_test(residuals: Floats, groups: ArrayLike, fitted: int) -> FTest | None:
    """Test whether the groups' mean residuals differ from zero, as in a test for lack of fit.

    Args:
        residuals: Each point's residual from the fit.
        groups: Each point's group, such as its stress level.
        fitted: How many degrees of freedom of the groups' means the fit has used up.

    Returns:
        The test, or None where the data allow none.
    """
    _, index, counts = np.unique(groups, return_inverse=True, return_counts=True)
    means = (np.bincount(index, residuals) / counts)[index]
    within = float(np.sum((residuals - means) ** 2))
    return f_test(float(np.sum(means**2)), len(counts) - fitted, within, len(residuals) - len(counts))


def mean_parameter(values: list[float], unit: str = "") -> Parameter:
    """Estimate the mean of values in `unit`, with Student's 95 % interval if there are two or more."""
    mean, count = float(np.mean(values)), len(values)
    if count == 1:
        return Parameter(mean, unit=unit)
    half = float(special.stdtrit(count - 1, UPPER_QUANTILE) * np.std(values, ddof=1) / math.sqrt(count))
    return Parameter(mean, mean - half, mean + half, unit)
