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
    """A fitted line: response = design @ coefficients + scatter · e.

    e is standard normal unless it was fitted with another law. `scatter` is in the unit of the response.
    """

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
        """Student's t for a two-sided 95 % interval."""
        return float(special.stdtrit(self.dof, UPPER_QUANTILE))

    @property
    def interval_covariance(self) -> Floats:
        """The coefficients' covariance to use with `t_quantile`."""
        return self.covariance[:-1, :-1] * self.inflation**2

    def coefficient(self, index: int, unit: str = "") -> Parameter:
        """Give the coefficient of column `index` with its 95 % interval, labelled with `unit`."""
        value, se = float(self.coefficients[index]), math.sqrt(self.covariance[index, index])
        half = self.t_quantile * self.inflation * se
        return Parameter(value, value - half, value + half, unit, se)

    def scatter_parameter(self, unit: str) -> Parameter:
        """Give the scatter with its 95 % interval by chi-squared, labelled with `unit`."""
        low, high = (
            self.scatter * self.inflation * math.sqrt(self.dof / special.chdtri(self.dof, tail))
            for tail in (1 - UPPER_QUANTILE, UPPER_QUANTILE)
        )
        return Parameter(self.scatter, low, high, unit, math.sqrt(self.covariance[-1, -1]))

    def half_width(self, design: Floats) -> Floats:
        """Give the half-width of the 95 % interval of the line, at each row of `design`."""
        return self.t_quantile * np.sqrt(_quadratic_form(design, self.interval_covariance))

    def lower_tolerance_bound(self, design: Floats, share_above: float, confidence: float) -> Floats:
        """Give the response that a share of the population exceeds, with some confidence.

        It assumes normal scatter, and uses the noncentral t once the correlation that censoring gives the
        line and the scatter is taken out.

        Args:
            design: A row for each point at which the bound is wanted.
            share_above: The share that lies above the bound, such as 0.9.
            confidence: The one-sided confidence, such as 0.95.
        """
        cross_covariance = design @ self.covariance[:-1, -1]
        slope_on_scatter = cross_covariance / self.covariance[-1, -1]
        error = np.sqrt(
            _quadratic_form(design, self.covariance[:-1, :-1]) - slope_on_scatter * cross_covariance
        )
        noncentrality = (special.ndtri(share_above) - slope_on_scatter) * self.scatter / error
        margin = self.inflation * error * special.nctdtrit(self.dof, noncentrality, confidence)
        return np.asarray(design @ self.coefficients - slope_on_scatter * self.scatter - margin)


def _quadratic_form(rows: Floats, matrix: Floats) -> Floats:
    return np.asarray(((rows @ matrix) * rows).sum(axis=-1))


def is_separable(design: Floats) -> bool:
    """Whether each column of `design`, after the first of ones, varies independently of the others."""
    spread = design[:, 1:] - design[:, 1:].mean(axis=0)
    norms = np.linalg.norm(spread, axis=0)
    return bool(norms.min() > 1e-9 and np.linalg.svd(spread / norms, compute_uv=False).min() > 0.02)


def least_squares(design: Floats, response: Floats) -> Regression:
    """Fit uncensored points by ordinary least squares.

    Args:
        design: A row for each point and a column for each coefficient. It needs more rows than columns.
        response: Each point's value.

    Returns:
        The fit. Its scatter is the residual standard deviation, on rows less columns degrees of freedom.

    Raises:
        FitError: The points lie exactly on the line.
    """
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
    """Fit points of which some are only bounds, by maximum likelihood.

    Args:
        design: A row for each point and a column for each coefficient. The caller makes sure that the
            measured rows alone could be fitted; then a maximum exists.
        response: Each point's value or bound.
        side: 0 for a measured response, +1 if the truth lies above it, and -1 (normal law only) if below.
        law: The law of the scatter.

    Raises:
        FitError: The measured points lie exactly on a line, or the search does not converge.
    """
    exact = side == 0
    start = least_squares(design[exact], response[exact])
    # Work on residuals from that start in an orthogonal basis, so that units and ranges do not matter.
    basis, triangle = np.linalg.qr(design)
    residuals = response - design @ start.coefficients
    unit = math.sqrt(np.mean(residuals[exact | (residuals * side > 0)] ** 2))
    # In (coefficients/scatter, 1/scatter) the log-likelihood is concave: Newton's method finds its maximum.
    theta, log_likelihood, hessian = _maximise(np.column_stack([-basis, residuals / unit]), side, law)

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
        log_likelihood=log_likelihood - measured * math.log(unit),
    )


def _maximise(rows: Floats, side: NDArray[np.int_], law: Law) -> tuple[Floats, float, Floats]:
    """Newton's method with step halving. Returns the estimate, its log-likelihood and its Hessian."""
    theta = np.append(np.zeros(rows.shape[1] - 1), 1.0)
    log_likelihood, gradient, hessian = _log_likelihood(theta, rows, side, law)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(-hessian, gradient)
        if gradient @ step < _CONVERGED:
            return theta, log_likelihood, hessian
        for halvings in range(40):
            trial = theta + step / 2**halvings
            if trial[-1] > 0:  # It is 1/scatter.
                at_trial = _log_likelihood(trial, rows, side, law)
                if at_trial[0] >= log_likelihood - 1e-9:
                    theta = trial
                    log_likelihood, gradient, hessian = at_trial
                    break
    raise FitError("not_converged")


def _log_likelihood(
    theta: Floats, rows: Floats, side: NDArray[np.int_], law: Law
) -> tuple[float, Floats, Floats]:
    """The log-likelihood with its gradient and Hessian. `rows @ theta` are the standardised residuals."""
    point_log_likelihoods, slopes, curvatures = terms(law, rows @ theta, side)
    measured = int((side == 0).sum())
    gradient = slopes @ rows
    hessian = -(rows.T * curvatures) @ rows
    gradient[-1] += measured / theta[-1]
    hessian[-1, -1] -= measured / theta[-1] ** 2
    return float(point_log_likelihoods.sum() + measured * math.log(theta[-1])), gradient, hessian
