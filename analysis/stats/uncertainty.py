"""How a fit hands the joint uncertainty of its parameters to a calculation.

Its 95 % region is cut along its own axes. Each axis is a pair of parameter sets, one at either end, so
that parameters which err together, like Paris' C and m, are never varied apart.
"""

from collections.abc import Sequence

import numpy as np

from analysis.stats.censored import Regression
from config.arrays import Floats

Axes = list[list[dict[str, float]]]


def error_axes(
    names: Sequence[str], estimates: Floats, covariance: Floats, times: float, base: float | None = None
) -> Axes:
    """Find the ends of the principal axes of a fit's region of uncertainty.

    Args:
        names: The parameters' names. Estimates beyond them are left out of the result.
        estimates: Their values.
        covariance: The covariance of the estimates.
        times: How many standard errors each end lies from the estimates; usually the t quantile.
        base: If given, the first estimate is its parameter's logarithm to this base.

    Returns:
        For each axis, the parameters by name at its two ends.
    """
    errors = np.maximum(np.sqrt(np.abs(np.diag(covariance))), 1e-150)
    sizes, directions = np.linalg.eigh(covariance / np.outer(errors, errors))
    steps = (directions * np.sqrt(np.maximum(sizes, 0))).T * errors * times

    def named(values: Floats) -> dict[str, float]:
        first, *rest = values.tolist()
        if base:
            first = base ** min(first, 300)
        return dict(zip(names, [first, *rest], strict=False))

    return [[named(estimates - step), named(estimates + step)] for step in steps]


def regression_axes(names: Sequence[str], regression: Regression, base: float | None = None) -> Axes:
    """Give `error_axes` for the coefficients of a regression, at 95 %."""
    return error_axes(
        names, regression.coefficients, regression.interval_covariance, regression.t_quantile, base
    )
