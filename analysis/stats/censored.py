"""Linear regression where some responses are only bounds.

It serves run-outs (the life is above the bound) and leaks under the meter's floor (below it).
With normal scatter and no censoring, every interval and bound here equals the exact least-squares one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.results import UPPER_QUANTILE, FitError, Parameter
from analysis.stats.scatter import LOG_ROOT_TWO_PI, Law, terms
from config.arrays import Floats

_MOST_STEPS = 100
_CONVERGED = 1e-14
_LEAST_SCATTER = 1e-9


@dataclass(frozen=True)
class Regression:
    """response = design @ coefficients + scatter · e, with e standard normal unless fitted otherwise."""

    coefficients: Floats
    scatter: float
    # Of the coefficients and then the scatter, from the observed information.
    covariance: Floats
    # Uncensored points less coefficients.
    dof: int
    # Maximum likelihood underrates the scatter of a small sample; this factor corrects that.
    inflation: float
    log_likelihood: float

    @property
    def t_quantile(self) -> float:
        return float(special.stdtrit(self.dof, UPPER_QUANTILE))

    @property
    def interval_covariance(self) -> Floats:
        """The coefficients' covariance to use with `t_quantile`."""
        return self.covariance[:-1, :-1] * self.inflation**2

    def coefficient(self, index: int, unit: str = "") -> Parameter:
        value, se = float(self.coefficients[index]), math.sqrt(self.covariance[index, index])
        half = self.t_quantile * self.inflation * se
        return Parameter(value, value - half, value + half, unit, se)

    def scatter_parameter(self, unit: str) -> Parameter:
        low, high = (
            self.scatter * self.inflation * math.sqrt(self.dof / special.chdtri(self.dof, tail))
            for tail in (1 - UPPER_QUANTILE, UPPER_QUANTILE)
        )
        return Parameter(self.scatter, low, high, unit, math.sqrt(self.covariance[-1, -1]))

    def half_width(self, design: Floats) -> Floats:
        """Of the 95 % interval of the median at each row."""
        return self.t_quantile * np.sqrt(_quadratic_form(design, self.interval_covariance))

    def lower_tolerance_bound(self, design: Floats, share_above: float, confidence: float) -> Floats:
        """By the noncentral t, once the correlation that censoring gives line and scatter is taken out."""
        shared = design @ self.covariance[:-1, -1]
        lean = shared / self.covariance[-1, -1]
        error = np.sqrt(_quadratic_form(design, self.covariance[:-1, :-1]) - lean * shared)
        noncentrality = (special.ndtri(share_above) - lean) * self.scatter / error
        margin = self.inflation * error * special.nctdtrit(self.dof, noncentrality, confidence)
        return np.asarray(design @ self.coefficients - lean * self.scatter - margin)


def _quadratic_form(rows: Floats, matrix: Floats) -> Floats:
    return np.asarray(((rows @ matrix) * rows).sum(axis=-1))


def is_separable(design: Floats) -> bool:
    """Whether each column, after the first of ones, varies in a way of its own."""
    spread = design[:, 1:] - design[:, 1:].mean(axis=0)
    norms = np.linalg.norm(spread, axis=0)
    return bool(norms.min() > 1e-9 and np.linalg.svd(spread / norms, compute_uv=False).min() > 0.02)


def least_squares(design: Floats, response: Floats) -> Regression:
    count, width = design.shape
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ response
    squares = float(np.sum((response - design @ coefficients) ** 2))
    scatter = math.sqrt(squares / (count - width))
    if scatter < _LEAST_SCATTER:
        raise FitError("no_scatter")
    covariance = np.zeros((width + 1, width + 1))
    covariance[:-1, :-1] = scatter**2 * inverse @ inverse.T
    covariance[-1, -1] = scatter**2 / (2 * (count - width))
    log_likelihood = -count * (LOG_ROOT_TWO_PI + 0.5 * math.log(squares / count) + 0.5)
    return Regression(coefficients, scatter, covariance, count - width, 1.0, log_likelihood)


def maximum_likelihood(
    design: Floats, response: Floats, side: NDArray[np.int_], law: Law = "normal"
) -> Regression:
    """`side` is 0 for a measured response, +1 if the truth lies above it and -1 if below.

    The caller makes sure that the measured rows alone could be fitted; then a maximum exists.
    """
    exact = side == 0
    start = least_squares(design[exact], response[exact])
    # Work on residuals from that start in an orthogonal basis, so that units and ranges do not matter.
    basis, triangle = np.linalg.qr(design)
    residuals = response - design @ start.coefficients
    unit = math.sqrt(np.mean(residuals[exact | (residuals * side > 0)] ** 2))
    # In (coefficients/scatter, 1/scatter) the log-likelihood is concave: Newton's method finds its top.
    theta, height, hessian = _climb(np.column_stack([-basis, residuals / unit]), side, law)

    scatter = unit / theta[-1]
    to_design = np.linalg.inv(triangle)
    shift = to_design @ theta[:-1] * scatter
    jacobian = np.zeros_like(hessian)
    jacobian[:-1, :-1] = to_design * scatter
    jacobian[:, -1] = -np.append(shift, scatter) / theta[-1]
    measured = int(exact.sum())
    return Regression(
        coefficients=start.coefficients + shift,
        scatter=float(scatter),
        covariance=jacobian @ np.linalg.inv(-hessian) @ jacobian.T,
        dof=start.dof,
        inflation=math.sqrt(measured / start.dof),
        log_likelihood=height - measured * math.log(unit),
    )


def _climb(rows: Floats, side: NDArray[np.int_], law: Law) -> tuple[Floats, float, Floats]:
    theta = np.append(np.zeros(rows.shape[1] - 1), 1.0)
    height, gradient, hessian = _log_likelihood(theta, rows, side, law)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(-hessian, gradient)
        if gradient @ step < _CONVERGED:
            return theta, height, hessian
        for trial in (theta + step / 2**halvings for halvings in range(40)):
            if trial[-1] > 0 and (found := _log_likelihood(trial, rows, side, law))[0] >= height - 1e-9:
                theta, (height, gradient, hessian) = trial, found
                break
    raise FitError("not_converged")


def _log_likelihood(
    theta: Floats, rows: Floats, side: NDArray[np.int_], law: Law
) -> tuple[float, Floats, Floats]:
    """With its gradient and Hessian. `rows @ theta` are the standardised residuals."""
    heights, slopes, bends = terms(law, rows @ theta, side)
    measured = int((side == 0).sum())
    gradient, hessian = slopes @ rows, -(rows.T * bends) @ rows
    gradient[-1] += measured / theta[-1]
    hessian[-1, -1] -= measured / theta[-1] ** 2
    return float(heights.sum() + measured * math.log(theta[-1])), gradient, hessian
