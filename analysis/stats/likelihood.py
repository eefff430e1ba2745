"""Bounds from the shape of a likelihood, for where it is far from quadratic; and comparing models by it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from scipy import optimize, special

# By this much of AICc a model must beat a plainer one. Smaller leads come about by chance.
CLEAR_LEAD = 4.0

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


class Candidate(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def log_likelihood(self) -> float: ...
    @property
    def parameter_count(self) -> int: ...
    @property
    def aicc(self) -> float: ...


def aicc(log_likelihood: float, parameters: int, measured: int) -> float:
    """Akaike's criterion for a small sample. Censored points do not count towards its size."""
    spare = measured - parameters - 1
    return -2 * log_likelihood + 2 * parameters * (1 + (parameters + 1) / spare) if spare > 0 else math.inf


def compared_json(candidates: Sequence[Candidate]) -> list[dict[str, Any]]:
    return [
        {"model": c.name, "log_likelihood": c.log_likelihood, "aicc": c.aicc if c.aicc < math.inf else None}
        for c in candidates
    ]
