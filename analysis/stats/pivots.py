"""Calibrating a censored regression's bounds by refitting campaigns simulated from it (bootstrap-t).

The draws are seeded and the rows sorted, so the same data always gives the same bound.
"""

import numpy as np
from numpy.typing import NDArray

from analysis.stats import scatter
from analysis.stats.censored import Regression
from config.arrays import Floats

_CAMPAIGNS = 4000
_MOST_POINTS = 200_000
_STEPS = 30
_CONVERGED = 1e-7


class Pivots:
    """The sampling distribution of a regression with run-outs, from up to 4000 simulated campaigns.

    Args:
        fitted: The regression, which the simulation takes for the truth.
        law: Its law of scatter.
        design: Its design, with a row for each specimen.
        limits: The response at which each specimen would have been stopped.
    """

    def __init__(self, fitted: Regression, law: scatter.Law, design: Floats, limits: Floats) -> None:
        self._fitted = fitted
        order = np.lexsort((limits, *design.T))
        design, limits = design[order], limits[order]
        self._to_basis = np.linalg.inv(np.linalg.qr(design)[1])
        basis = design @ self._to_basis
        campaigns = min(_CAMPAIGNS, max(_MOST_POINTS // len(design), 1000))
        # In units in which the fitted line is 0 and its scatter 1.
        draws = scatter.quantile(law, np.random.default_rng(0).random((campaigns, len(design))))
        stops = (limits - design @ fitted.coefficients) / fitted.scatter
        side = (draws > stops).astype(np.int_)
        spread = np.einsum("cn,ni,nj->cij", 1.0 - side, basis, basis)
        # As with the real campaign, only those that could be fitted count.
        can_fit = ((side == 0).sum(axis=1) > design.shape[1]) & (np.linalg.det(spread) > 1e-9)
        self._estimates, self._covariances = _refit(
            law, basis, np.minimum(draws, stops)[can_fit], side[can_fit]
        )

    def lower_bound(self, weights: Floats, confidence: float) -> Floats:
        """Give lower confidence bounds of linear combinations of the estimates.

        Args:
            weights: A row for each combination, with a weight for each coefficient and last for the scatter.
            confidence: The one-sided confidence, such as 0.95.
        """
        fitted = self._fitted
        in_basis = np.column_stack([weights[:, :-1] @ self._to_basis, weights[:, -1]])
        errors = self._estimates @ in_basis.T - weights[:, -1]
        pivots = errors / np.sqrt(
            np.einsum("ri,cij,rj->cr", in_basis, self._covariances, in_basis, optimize=True)
        )
        se = np.sqrt(((weights @ fitted.covariance) * weights).sum(axis=1))
        estimate = weights @ np.append(fitted.coefficients, fitted.scatter)
        return np.asarray(estimate - np.quantile(pivots, confidence, axis=0) * se)

    def scatter_ratios(self, shares: tuple[float, float]) -> Floats:
        """Give the quantiles, at these two shares, of the fitted scatter over the true one."""
        return np.asarray(np.quantile(self._estimates[:, -1], shares))


def _refit(
    law: scatter.Law, basis: Floats, response: Floats, side: NDArray[np.int_]
) -> tuple[Floats, Floats]:
    """Run Newton's method on all campaigns at once, in (coefficients/scatter, 1/scatter).

    Returns:
        Each campaign's coefficients and scatter, and their covariance.
    """
    count, width = len(response), basis.shape[1]
    rows = np.concatenate([np.broadcast_to(-basis, (count, *basis.shape)), response[..., None]], axis=2)
    measured = (side == 0).sum(axis=1)
    theta = np.tile(np.eye(width + 1)[-1], (count, 1))
    information = np.empty((count, width + 1, width + 1))
    active = np.arange(count)
    for _ in range(_STEPS):
        active_rows, current = rows[active], theta[active]
        _, slope, point_curvature = scatter.terms(
            law, (active_rows @ current[..., None])[..., 0], side[active]
        )
        gradient = (slope[:, None] @ active_rows)[:, 0]
        curvature = (active_rows * point_curvature[..., None]).swapaxes(1, 2) @ active_rows
        gradient[:, -1] += measured[active] / current[:, -1]
        curvature[:, -1, -1] += measured[active] / current[:, -1] ** 2
        curvature += 1e-10 * np.eye(width + 1)
        information[active] = curvature
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        gain = np.abs((gradient * step).sum(axis=1))
        # Damped so, a step on a concave likelihood stays safe without a line search.
        damping = np.where(gain > 0.25, 1 + np.sqrt(gain), 1.0)
        theta[active] = current + step / damping[:, None]
        active = active[gain > _CONVERGED]
        if not len(active):
            break
    sigma = 1 / theta[:, -1:]
    estimates = np.column_stack([theta[:, :-1] * sigma, sigma])
    jacobian = np.eye(width + 1) * sigma[..., None]
    jacobian[:, :, -1] = -estimates * sigma
    return estimates, jacobian @ np.linalg.inv(information) @ jacobian.swapaxes(1, 2)
