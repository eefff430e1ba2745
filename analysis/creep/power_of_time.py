"""Fitting a·τ^n to the readings of one specimen, and testing whether they follow it."""

from dataclasses import dataclass

import numpy as np

from analysis.creep.regression import p_value_of_terms
from analysis.results import WARNING_LEVEL, FitError
from config.arrays import Floats

FEWEST_READINGS = 4
_EXPONENTS = np.geomspace(0.005, 3.0, 51)
# Each round narrows the grid 25 times, which leaves n right to eight digits.
_REFINEMENTS = 6
# The start of a record is never judged on fewer points than this.
SHORTEST_START = 7


@dataclass(frozen=True)
class PowerOfTime:
    """A fitted a·τ^n, with τ in hours.

    Attributes:
        a: The creep strain after one hour.
        n: The exponent of time.
        offsets: The fitted constant for each column of the fit's `steps`.
        squares: The sum of the squared residuals.
    """

    a: float
    n: float
    offsets: Floats
    squares: float


def fit_power_of_time(
    name: str, time: Floats, rise: Floats, steps: Floats, fewest: int = FEWEST_READINGS
) -> PowerOfTime:
    """Fit rise = a·time^n + steps @ offsets by least squares.

    Args:
        name: The specimen's name, for errors.
        time: Hours since loading, rising and above 0.
        rise: The strain at each time.
        steps: A row for each time, and a column of 0 and 1 for each unknown offset, such as the strain of
            loading. It may have no columns.
        fewest: The least number of points. Each offset after the first needs one more.

    Raises:
        FitError: There are too few points, or they do not grow as a power with n between 0.005 and 3.
    """
    if len(time) < fewest + max(steps.shape[1] - 1, 0):
        raise FitError("creep_short_record", specimen=name, needed=FEWEST_READINGS)

    log_share = np.log(time / time[-1])
    to_offsets = np.linalg.pinv(steps)
    free_rise = rise - steps @ (to_offsets @ rise)

    def solve(exponents: Floats) -> tuple[Floats, Floats]:
        """Return for each n the sum of squares and the last creep strain. With n fixed, the fit is linear."""
        powers = np.exp(log_share[:, None] * exponents)
        powers -= steps @ (to_offsets @ powers)
        factors = free_rise @ powers / np.maximum((powers**2).sum(axis=0), 1e-300)
        return ((free_rise[:, None] - powers * factors) ** 2).sum(axis=0), factors

    # A grid that closes in on the best n. It starts wide, so as to start in the right valley.
    grid = _EXPONENTS
    for attempt in range(_REFINEMENTS):
        squares, factors = solve(grid)
        best = int(np.argmin(squares))
        if attempt == 0 and best in (0, len(grid) - 1):
            raise FitError("creep_no_power_law", specimen=name)
        n = float(grid[best])
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], len(grid))
    if factors[best] <= 1e-9 * np.abs(rise).max():
        raise FitError("creep_no_power_law", specimen=name)
    a = float(factors[best] / time[-1] ** n)
    return PowerOfTime(a, n, to_offsets @ (rise - a * time**n), float(squares[best]))


def tangents(time: Floats, n: float) -> list[Floats]:
    """Return four regression columns for offset + a·τ^n at these times.

    The first three span its derivatives by the offset, by a and by n. The last is a bend that it cannot make.
    """
    share = time / time[-1]
    power, logarithm = share**n, np.log(np.where(share > 0, share, 1.0))
    return [np.ones(len(time)), power, power * logarithm, power * logarithm**2]


def p_value_of_bend(time: Floats, strain: Floats, n: float) -> float:
    """Return the p-value of the readings' bend away from a power of time with about this exponent."""
    *terms, bend = tangents(time, n)
    return p_value_of_terms(terms, [bend], strain / np.ptp(strain))


def start_that_follows_a_power(time: Floats, strain: Floats) -> int:
    """Count the first points that follow offset + a·τ^n, and so may be traced back to the loading.

    The count is at least SHORTEST_START, or all the points if there are fewer.
    """
    count = len(time)
    while count > SHORTEST_START:
        try:
            found = fit_power_of_time("", time[:count], strain[:count], np.ones((count, 1)))
            # A shorter start is much less sure, so only a plain bend is reason to take it.
            if p_value_of_bend(time[:count], strain[:count], found.n) > WARNING_LEVEL / 10:
                break
        except FitError:
            pass  # No power at all: try less of the record.
        count = max(count * 3 // 4, SHORTEST_START)
    return count
