"""Bounds from the shape of a likelihood, for where it is far from quadratic."""

import math
from collections.abc import Callable

from scipy import optimize, special

_DOUBLINGS = 12


def allowed_drop(confidence: float, points: int, fitted: int) -> float:
    """The fall of the log-likelihood at a one-sided bound. It gives Student's t in a normal sample."""
    dof = max(points - fitted, 1)
    return (dof + fitted) / 2 * math.log1p(float(special.stdtrit(dof, confidence)) ** 2 / dof)


def first_root(function: Callable[[float], float], start: float, step: float, reach: float) -> float | None:
    """Where a function, positive at `start`, reaches zero in the direction of `step`, if within reach."""
    inner = start
    for doubling in range(_DOUBLINGS):
        distance = min(abs(step) * 2**doubling, reach)
        outer = start + math.copysign(distance, step)
        if function(outer) <= 0:
            return (
                inner if function(inner) <= 0 else float(optimize.brentq(function, inner, outer, xtol=1e-10))
            )
        if distance == reach:
            break
        inner = outer
    return None
