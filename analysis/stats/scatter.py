"""The two laws of scatter: normal, and smallest extreme value, which makes lives Weibull."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from config.arrays import Floats

Law = Literal["normal", "extreme"]

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def quantile(law: Law, share_below: ArrayLike) -> Floats:
    """Give the standardised value under which each share, from 0 to 1, of the law lies."""
    share = np.asarray(share_below, np.float64)
    return np.asarray(special.ndtri(share) if law == "normal" else np.log(-np.log1p(-share)))


def log_survival(law: Law, z: Floats) -> Floats:
    """Give the natural logarithm of the share of the law that lies above each standardised value."""
    return np.asarray(special.log_ndtr(-z) if law == "normal" else -np.exp(np.minimum(z, 300)))


def terms(law: Law, z: Floats, side: NDArray[np.int_]) -> tuple[Floats, Floats, Floats]:
    """Give each point's log-likelihood, its slope in z, and its negated curvature.

    Args:
        law: The law of the scatter.
        z: Standardised residuals. The term for the scale of the scatter is the caller's to add.
        side: 0 for a measured point, +1 if the truth lies above it, and -1 (normal law only) if below.
    """
    exact = side == 0
    if law == "extreme":
        hazard = np.exp(np.minimum(z, 300))
        # Only a measured point has the term z. Multiplying by the mask is quicker than choosing.
        return exact * z - hazard, exact - hazard, hazard
    log_likelihood = -0.5 * z**2 - LOG_ROOT_TWO_PI
    slope = -z
    curvature = np.ones(z.shape)
    if not exact.all():
        bounded = ~exact
        log_likelihood[bounded], slope[bounded], curvature[bounded] = normal_tail_terms(
            z[bounded], side[bounded]
        )
    return log_likelihood, slope, curvature


def normal_tail_terms(z: Floats, side: NDArray[np.int_]) -> tuple[Floats, Floats, Floats]:
    """Give `terms` of the normal law for points that are all bounds, so that `side` is +1 or -1."""
    beyond = side * z
    tail = special.log_ndtr(-beyond)
    hazard = np.exp(-0.5 * z**2 - LOG_ROOT_TWO_PI - tail)
    return tail, -hazard * side, hazard * (hazard - beyond)
