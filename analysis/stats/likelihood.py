"""Bounds from the shape of a likelihood, for where it is far from quadratic; and comparing models by it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from scipy import optimize, special

# By this much of AICc a model must beat a plainer one. Smaller leads come about by chance.
CLEAR_LEAD = 4.0

_DOUBLINGS = 12


def allowed_drop(confidence: float, points: int, fitted: int) -> float:
    """Give how far the profile log-likelihood lies under its maximum at a one-sided bound.

    It is chosen so that a normal sample gets the bound of Student's t.

    Args:
        confidence: The one-sided confidence, such as 0.975.
        points: The number of informative points.
        fitted: The number of parameters that use up degrees of freedom.
    """
    dof = max(points - fitted, 1)
    return (dof + fitted) / 2 * math.log1p(float(special.stdtrit(dof, confidence)) ** 2 / dof)


def first_root(function: Callable[[float], float], start: float, step: float, reach: float) -> float | None:
    """Find where a function reaches zero, by doubling steps and then Brent's method.

    Args:
        function: It is positive at `start`.
        start: Where the search begins.
        step: The first step. Its sign gives the direction.
        reach: The greatest distance from `start` to search.

    Returns:
        The root, or None if there is none within `reach` or within 2048 times the first step.
    """
    inner = start
    for doubling in range(_DOUBLINGS):
        distance = min(abs(step) * 2**doubling, reach)
        outer = start + math.copysign(distance, step)
        if function(outer) <= 0:
            if function(inner) <= 0:
                return inner
            return float(optimize.brentq(function, inner, outer, xtol=1e-10))
        if distance == reach:
            break
        inner = outer
    return None


class Candidate(Protocol):
    """A fitted model that can be compared with others of the same data."""

    @property
    def name(self) -> str:
        """The model's name, as `--model` takes it."""

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at its maximum."""

    @property
    def parameter_count(self) -> int:
        """How many parameters were fitted."""

    @property
    def aicc(self) -> float:
        """Akaike's criterion, as the function `aicc` gives it."""


def aicc(log_likelihood: float, parameters: int, measured: int) -> float:
    """Give Akaike's criterion for a small sample. Lower is better; it is infinite for too few points.

    Args:
        log_likelihood: The model's maximum.
        parameters: How many it has.
        measured: The number of uncensored points. Censored ones do not count towards the sample's size.
    """
    spare = measured - parameters - 1
    return -2 * log_likelihood + 2 * parameters * (1 + (parameters + 1) / spare) if spare > 0 else math.inf


def compared_json(candidates: Sequence[Candidate]) -> list[dict[str, Any]]:
    """Give the JSON of each candidate: `model`, `log_likelihood`, and `aicc`, which is None if infinite."""
    return [
        {"model": c.name, "log_likelihood": c.log_likelihood, "aicc": c.aicc if c.aicc < math.inf else None}
        for c in candidates
    ]
