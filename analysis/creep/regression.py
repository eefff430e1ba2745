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
    """A least-squares fit, with `dof` degrees of freedom in its residuals."""

    coefficients: Floats
    # The coefficients' standard errors for a scatter of 1.
    unit_errors: Floats
    residuals: Floats
    dof: int

    @property
    def squares(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)

    @property
    def scatter(self) -> float:
        """The residuals' standard deviation, or 0 without degrees of freedom."""
        return math.sqrt(self.squares / self.dof) if self.dof else 0.0

    def parameter(self, index: int, unit: str = "") -> Parameter:
        """Return one coefficient, with its 95 % interval if there are more points than coefficients."""
        value = float(self.coefficients[index])
        if not self.dof:
            return Parameter(value, unit=unit)
        error = float(self.unit_errors[index]) * self.scatter
        half = float(special.stdtrit(self.dof, UPPER_QUANTILE)) * error
        return Parameter(value, value - half, value + half, unit, error)


def fit_linear(columns: list[Floats], response: Floats) -> LinearFit:
    """Fit response = Σ coefficient · column. A column that repeats others uses no degree of freedom."""
    design = np.column_stack(columns)
    inverse = np.linalg.pinv(design, rcond=1e-10)
    coefficients = inverse @ response
    rank = round(float(np.trace(inverse @ design)))
    residuals = response - design @ coefficients
    return LinearFit(coefficients, np.linalg.norm(inverse, axis=1), residuals, len(response) - rank)


def p_value_of_terms(
    columns: list[Floats], added: list[Floats], response: Floats, usual_scatter: float | None = None
) -> float:
    """Test whether further terms improve a linear fit, by the F test.

    Args:
        columns: The terms of the plain model.
        added: The further terms.
        response: The values to fit.
        usual_scatter: A standard deviation of the response that is known from experience. It is pooled with
            that of very few points, so that a gross misfit shows even among three or four.

    Returns:
        The p-value of the hypothesis that the `added` terms explain nothing, or 1 where there is no test.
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
    """Return a column for each group, in sorted order, which is 1 in its rows and 0 in the others."""
    labels = np.asarray(groups)
    return [(labels == label).astype(float) for label in np.unique(labels)]
