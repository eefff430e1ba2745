"""Regression on points that come in groups, such as the readings of one specimen.

Specimens differ, so their points are not independent. The fit is the usual one, and its intervals come
from how it moves when each specimen in turn is left out (the jackknife).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from analysis.results import UPPER_QUANTILE, FitError, Parameter
from analysis.stats.censored import Regression, maximum_likelihood
from config.arrays import Floats

_FEWEST_GROUPS = 3
_MOST_GROUPS = 300
_WAVERING = 0.1


@dataclass(frozen=True)
class Clustered:
    """A regression whose covariance allows for the differences between specimens, where it could."""

    regression: Regression
    # How many specimens its intervals rest on; 0 if they treat the points as independent.
    specimens: int

    def scatter_parameter(self, unit: str) -> Parameter:
        """Give the scatter with its 95 % interval, labelled with `unit`. A jackknife's is on a log scale."""
        fitted = self.regression
        if not self.specimens:
            return fitted.scatter_parameter(unit)
        se = math.sqrt(fitted.covariance[-1, -1])
        factor = math.exp(min(fitted.t_quantile * se / fitted.scatter, 50))
        return Parameter(fitted.scatter, fitted.scatter / factor, fitted.scatter * factor, unit, se)


def can_fit(design: Floats) -> bool:
    """Whether `design` has more rows than columns, and columns that are not nearly dependent."""
    scaled = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    return len(design) > design.shape[1] and bool(np.linalg.svd(scaled, compute_uv=False).min() > 1e-4)


def jackknife_covariance(estimates: Floats, whole: Floats | None = None) -> Floats:
    """Estimate the covariance of a fit's parameters from refits that each leave one specimen out.

    Args:
        estimates: A row of parameters for each specimen left out.
        whole: The parameters from all specimens, to measure departures from. Without it, the rows' mean is
            used. That can miss an error which no smaller fit shares: two specimens at two temperatures lie
            exactly on a law, and three do not.
    """
    departures = estimates - (estimates.mean(axis=0) if whole is None else whole)
    return np.asarray(departures.T @ departures * (len(estimates) - 1) / len(estimates))


def fit_clustered(
    design: Floats, response: Floats, side: NDArray[np.int_], groups: ArrayLike | None
) -> Clustered:
    """Fit as `maximum_likelihood` does with normal scatter, and take the covariance from the jackknife.

    Args:
        design: A row for each point and a column for each coefficient.
        response: Each point's value or bound.
        side: 0 for a measured response, +1 if the truth lies above it, and -1 if below.
        groups: Each point's specimen, or None if that is not known.

    Returns:
        The fit. It treats the points as independent if there are under 3 or over 300 specimens, if each has
        only one point, or if one cannot be left out.

    Raises:
        FitError: The fit to all points fails.
    """
    whole = maximum_likelihood(design, response, side)
    names = np.zeros(len(side)) if groups is None else np.asarray(groups, str)
    index = np.unique(names, return_inverse=True)[1]
    count = int(index.max()) + 1
    if not _FEWEST_GROUPS <= count <= min(len(index) - 1, _MOST_GROUPS):
        return Clustered(whole, 0)
    estimates = []
    for left_out in range(count):
        rest = index != left_out
        if not can_fit(design[rest & (side == 0)]):
            return Clustered(whole, 0)
        try:
            part = maximum_likelihood(design[rest], response[rest], side[rest])
        except FitError:
            return Clustered(whole, 0)
        estimates.append([*part.coefficients, part.scatter])
    covariance = jackknife_covariance(np.array(estimates), np.append(whole.coefficients, whole.scatter))
    return Clustered(replace(whole, covariance=covariance, dof=count - 1, inflation=1.0), count)


@dataclass(frozen=True)
class Components:
    """Standard deviations between specimens and within one, and the p-value of there being none between."""

    between: Parameter
    within: float
    p: float


def variance_components(design: Floats, residuals: Floats, groups: ArrayLike) -> Components | None:
    """Split the scatter about a fit into that between specimens and that within one, by ANOVA.

    Args:
        design: The fit's design, for the measured points only.
        residuals: Those points' residuals. The result is in their unit.
        groups: Each point's specimen.

    Returns:
        The components, or None if the design leaves nothing to compare.
    """
    index = np.unique(np.asarray(groups, str), return_inverse=True)[1]
    members = np.eye(index.max(initial=0) + 1)[index]
    basis = np.linalg.qr(design)[0]
    inner = np.column_stack([basis, residuals])
    inner = inner - members @ (members.T @ inner / members.sum(axis=0)[:, None])
    # A factor that only wavers within a specimen, as a measured setting does, is one between specimens.
    directions, sizes, _ = np.linalg.svd(inner[:, :-1], full_matrices=False)
    directions = directions[:, sizes > _WAVERING]
    within_dof = len(residuals) - members.shape[1] - directions.shape[1]
    between_dof = len(residuals) - design.shape[1] - within_dof
    within_squares = float(inner[:, -1] @ inner[:, -1] - np.sum((inner[:, -1] @ directions) ** 2))
    if within_dof < 1 or between_dof < 1 or within_squares < 1e-18:
        return None
    within = within_squares / within_dof
    between = (
        max(float(residuals @ residuals - np.sum((residuals @ basis) ** 2)) - within_squares, 0) / between_dof
    )
    points_each = (len(residuals) - float(np.sum((members.T @ basis) ** 2))) / between_dof
    value, low, high = (
        math.sqrt(max(between / ratio - within, 0) / points_each)
        for ratio in (1, *special.fdtri(between_dof, within_dof, [UPPER_QUANTILE, 1 - UPPER_QUANTILE]))
    )
    return Components(
        Parameter(value, low, high),
        math.sqrt(within),
        float(special.fdtrc(between_dof, within_dof, between / within)),
    )
