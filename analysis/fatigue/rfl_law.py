"""The random fatigue limit's density and survival function, by quadrature over the limit.

θ is (β0, β1, ln σ, μγ, ln σγ), for ln N = β0 + β1·ln(S − γ) + σ·e with ln γ normal(μγ, σγ).
We integrate over w = ln(γ/(S − γ)), in which both ln γ and ln(S − γ) are smooth, and only where neither
e nor γ is beyond `_TAIL` standard deviations. So the nodes follow the narrower of the two.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.stats.scatter import LOG_ROOT_TWO_PI
from config.arrays import Floats

_TAIL = 8.0
_FARTHEST = 30.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(56)


def _logit(log_share: Floats) -> Floats:
    log_share = np.clip(log_share, -_FARTHEST, -np.exp(-_FARTHEST))
    return np.asarray(log_share - np.log(-np.expm1(log_share)))


def log_probabilities(
    theta: Floats, log_stress: Floats, log_life: Floats, survives: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Return each specimen's term of the log-likelihood, and a row of its gradient in θ.

    Args:
        theta: θ, as the module describes it.
        log_stress: ln S of each specimen, in the unit that θ is for.
        log_life: ln N of each specimen.
        survives: True for a run-out, whose term is the log survival. A failure's is the log density of ln N.
    """
    beta0, beta1, log_sigma, mu, log_spread = theta
    sigma, spread = np.exp(log_sigma), np.exp(log_spread)
    sides = np.array([[-_TAIL], [_TAIL]])
    by_limit = _logit(mu + sides * spread - log_stress)
    by_life = -_logit((log_life - beta0 + sides * sigma) / beta1 - log_stress)
    ends = np.maximum(by_limit[0], by_life[0]), np.minimum(by_limit[1], by_life[1])
    # For a far outlier the two do not meet, and what little there is lies between them.
    margin = np.minimum(by_limit[1] - by_limit[0], by_life[1] - by_life[0]).clip(max=1.0) / 2
    margin = np.maximum(margin - np.maximum(ends[1] - ends[0], 0), 0) + 1e-9
    low, high = np.minimum(*ends) - margin, np.maximum(*ends) + margin
    w = ((low + high) / 2)[:, None] + ((high - low) / 2)[:, None] * _NODES
    log_rest = -np.logaddexp(0, w)  # Of S − γ over S.
    log_excess = log_stress[:, None] + log_rest
    z = (log_excess + w - mu) / spread
    e = (log_life[:, None] - beta0 - beta1 * log_excess) / sigma

    life_terms = -0.5 * e**2 - LOG_ROOT_TWO_PI
    by_e = -e  # Their derivative in e.
    if survives.any():
        tail = special.log_ndtr(-e[survives])
        by_e[survives] = -np.exp(np.minimum(life_terms[survives] - tail, 50))
        life_terms[survives] = tail
    nodes = life_terms - 0.5 * z**2 + log_rest + np.log(_WEIGHTS)
    peak = nodes.max(axis=1)
    weights = np.exp(nodes - peak[:, None])
    total = weights.sum(axis=1)
    inside = peak + np.log(total * (high - low) / 2) - LOG_ROOT_TWO_PI - log_spread
    # A failure's density has the factor 1/σ.
    inside[~survives] -= log_sigma
    slopes = [-by_e / sigma, -by_e * log_excess / sigma, -by_e * e, z / spread, z**2 - 1]
    gradient = np.column_stack([(weights * slope).sum(axis=1) / total for slope in slopes])
    gradient[~survives, 2] -= 1

    # With a limit above the last node, and so with one above the stress, a specimen survives.
    z_beyond = (log_stress - np.logaddexp(0, -high) - mu) / spread
    whole = np.logaddexp(inside, np.where(survives, special.log_ndtr(-z_beyond), -np.inf))
    gradient *= np.exp(inside - whole)[:, None]
    edge = np.exp(np.where(survives, np.minimum(-0.5 * z_beyond**2 - LOG_ROOT_TWO_PI - whole, 50), -np.inf))
    gradient[:, 3:] += np.column_stack([edge / spread, edge * z_beyond])
    return whole, gradient
