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
    share = np.asarray(share_below, np.float64)
    return np.asarray(special.ndtri(share) if law == "normal" else np.log(-np.log1p(-share)))


def log_survival(law: Law, z: Floats) -> Floats:
    return np.asarray(special.log_ndtr(-z) if law == "normal" else -np.exp(np.minimum(z, 300)))


def terms(law: Law, z: Floats, side: NDArray[np.int_]) -> tuple[Floats, Floats, Floats]:
    """Each point's log-likelihood, its slope in z, and its negated curvature.

    `side` is 0 for a measured point, +1 if the truth lies above it, and -1 (normal only) if below.
    """
    exact = side == 0
    if law == "extreme":
        hazard = np.exp(np.minimum(z, 300))
        return exact * z - hazard, exact - hazard, hazard
    height, slope, bend = -0.5 * z**2 - LOG_ROOT_TWO_PI, -z, np.ones(z.shape)
    if not exact.all():
        bounded = ~exact
        height[bounded], slope[bounded], bend[bounded] = normal_tail_terms(z[bounded], side[bounded])
    return height, slope, bend


def normal_tail_terms(z: Floats, side: NDArray[np.int_]) -> tuple[Floats, Floats, Floats]:
    """`terms` of the normal law, for points that are all bounds."""
    beyond = side * z
    tail = special.log_ndtr(-beyond)
    hazard = np.exp(-0.5 * z**2 - LOG_ROOT_TWO_PI - tail)
    return tail, -hazard * side, hazard * (hazard - beyond)
