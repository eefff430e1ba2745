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
    """`limits` are the responses at which each row would have been stopped."""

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
        """Of each row of `weights` times the coefficients and the scatter."""
        fitted, own = self._fitted, np.column_stack([weights[:, :-1] @ self._to_basis, weights[:, -1]])
        errors = self._estimates @ own.T - weights[:, -1]
        pivots = errors / np.sqrt(np.einsum("ri,cij,rj->cr", own, self._covariances, own, optimize=True))
        se = np.sqrt(((weights @ fitted.covariance) * weights).sum(axis=1))
        estimate = weights @ np.append(fitted.coefficients, fitted.scatter)
        return np.asarray(estimate - np.quantile(pivots, confidence, axis=0) * se)

    def scatter_ratios(self, shares: tuple[float, float]) -> Floats:
        """Quantiles of the fitted scatter over the true one."""
        return np.asarray(np.quantile(self._estimates[:, -1], shares))


def _refit(
    law: scatter.Law, basis: Floats, response: Floats, side: NDArray[np.int_]
) -> tuple[Floats, Floats]:
    """Newton's method on all campaigns at once, in (coefficients/scatter, 1/scatter)."""
    count, width = len(response), basis.shape[1]
    rows = np.concatenate([np.broadcast_to(-basis, (count, *basis.shape)), response[..., None]], axis=2)
    measured = (side == 0).sum(axis=1)
    theta, information = np.tile(np.eye(width + 1)[-1], (count, 1)), np.empty((count, width + 1, width + 1))
    active = np.arange(count)
    for _ in range(_STEPS):
        own, now = rows[active], theta[active]
        _, slope, bend = scatter.terms(law, (own @ now[..., None])[..., 0], side[active])
        gradient, curvature = (slope[:, None] @ own)[:, 0], (own * bend[..., None]).swapaxes(1, 2) @ own
        gradient[:, -1] += measured[active] / now[:, -1]
        curvature[:, -1, -1] += measured[active] / now[:, -1] ** 2
        information[active] = curvature = curvature + 1e-10 * np.eye(width + 1)
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        gain = np.abs((gradient * step).sum(axis=1))
        # Damped so, a step on a concave likelihood stays safe without a line search.
        theta[active] = now + step / (1 + np.sqrt(gain) * (gain > 0.25))[:, None]
        if not len(active := active[gain > _CONVERGED]):
            break
    sigma = 1 / theta[:, -1:]
    estimates = np.column_stack([theta[:, :-1] * sigma, sigma])
    jacobian = np.eye(width + 1) * sigma[..., None]
    jacobian[:, :, -1] = -estimates * sigma
    return estimates, jacobian @ np.linalg.inv(information) @ jacobian.swapaxes(1, 2)
