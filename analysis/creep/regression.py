"""Least squares on a few values, such as one for each specimen, and the test of a term that a law lacks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis.results import UPPER_QUANTILE, Parameter
from analysis.stats.anova import f_test
from config.arrays import Floats

# With fewer degrees of freedom than this, the data say next to nothing about their own scatter.
_FEWEST_DOF = 3
# A usual scatter then stands in, with the weight of so many specimens.
_USUAL_SCATTER_DOF = 3


@dataclass(frozen=True)
class LinearFit:
    coefficients: Floats
    # The coefficients' standard errors for a scatter of 1.
    unit_errors: Floats
    residuals: Floats
    dof: int

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def scatter(self) -> float:
        return math.sqrt(self.squares / self.dof) if self.dof else 0.0

    def parameter(self, index: int, unit: str = "") -> Parameter:
        """One coefficient with its 95 % interval, which needs more points than coefficients."""
        value = float(self.coefficients[index])
        if not self.dof:
            return Parameter(value, unit=unit)
        error = float(self.unit_errors[index]) * self.scatter
        half = float(special.stdtrit(self.dof, UPPER_QUANTILE)) * error
        return Parameter(value, value - half, value + half, unit, error)


def fit_linear(columns: list[Floats], response: Floats) -> LinearFit:
    """response = Σ coefficient · column. A column that repeats the others uses no degree of freedom."""
    design = np.column_stack(columns)
    inverse = np.linalg.pinv(design, rcond=1e-10)
    coefficients = inverse @ response
    rank = round(float(np.trace(inverse @ design)))
    residuals = response - design @ coefficients
    return LinearFit(coefficients, np.linalg.norm(inverse, axis=1), residuals, len(response) - rank)


def chance_of_gain(
    columns: list[Floats], added: list[Floats], response: Floats, usual_scatter: float | None = None
) -> float:
    """The p-value of the F test that the `added` columns explain nothing; 1 where there is no test.

    With `usual_scatter`, a gross misfit shows even among three or four points.
    """
    plain, extended = fit_linear(columns, response), fit_linear([*columns, *added], response)
    squares, dof = extended.squares, extended.dof
    if usual_scatter and dof < _FEWEST_DOF:
        squares += _USUAL_SCATTER_DOF * usual_scatter**2
        dof += _USUAL_SCATTER_DOF
    # Computed points can lie exactly on the extended law, which is no reason to pass the plain one.
    squares = max(squares, 1e-17)
    test = f_test(plain.squares - extended.squares, plain.dof - extended.dof, squares, dof)
    return test.p if test else 1.0


def indicators(groups: ArrayLike) -> list[Floats]:
    """A column for each group, which is 1 in its rows and 0 in the others."""
    labels = np.asarray(groups)
    return [(labels == label).astype(float) for label in np.unique(labels)]
