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
    """`times` is the t quantile. With a `base`, the first estimate is its parameter's logarithm."""
    errors = np.maximum(np.sqrt(np.abs(np.diag(covariance))), 1e-150)
    sizes, directions = np.linalg.eigh(covariance / np.outer(errors, errors))
    steps = (directions * np.sqrt(np.maximum(sizes, 0))).T * errors * times

    def named(values: Floats) -> dict[str, float]:
        first, *rest = values.tolist()
        return dict(zip(names, [base ** min(first, 300) if base else first, *rest], strict=False))

    return [[named(estimates - step), named(estimates + step)] for step in steps]


def regression_axes(names: Sequence[str], regression: Regression, base: float | None = None) -> Axes:
    return error_axes(
        names, regression.coefficients, regression.interval_covariance, regression.t_quantile, base
    )
