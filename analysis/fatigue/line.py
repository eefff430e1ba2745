"""The straight S-N line: lg N = intercept + slope · lg S + scatter · e."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from analysis.fatigue.curve import Curve, Specimens, design
from analysis.results import CONFIDENCE, UPPER_QUANTILE, Parameter
from analysis.stats import scatter
from analysis.stats.censored import least_squares, maximum_likelihood
from analysis.stats.pivots import Pivots
from config.arrays import Floats
from config.i18n import Message

_LG_CYCLES = "lg cycles"
# A run-out that was this sure to survive tells nothing.
_FOREGONE = 1e-6


class Line(Curve):
    """A straight line in lg S and lg N.

    `model` is "e739" for least squares through the failures alone; or "lognormal" or "weibull" for maximum
    likelihood with the run-outs as censored lives.
    """

    parameter_count = 3

    def __init__(self, specimens: Specimens, model: str) -> None:
        super().__init__(specimens)
        self.model = model
        self.law: scatter.Law = "extreme" if model == "weibull" else "normal"
        rows = design(specimens.stress)
        log_life = np.log10(specimens.cycles)
        failed = ~specimens.runout
        if model == "e739":
            self.regression = least_squares(rows[failed], log_life[failed])
        else:
            self.regression = maximum_likelihood(rows, log_life, specimens.runout.astype(int), self.law)
        self.log_likelihood = self.regression.log_likelihood

    @cached_property
    def _pivots(self) -> Pivots:
        """Simulated pivots, which give the bounds of Weibull lives as the noncentral t does for lognormal."""
        tested = self.specimens
        is_foregone = scatter.log_survival(self.law, self._z(tested.stress, tested.cycles)) > -_FOREGONE
        specimens = tested.rows(~(tested.runout & is_foregone))
        stops = np.where(
            specimens.runout, specimens.cycles, np.maximum(specimens.cycles, specimens.base or np.inf)
        )
        return Pivots(self.regression, self.law, design(specimens.stress), np.log10(stops))

    def parameters(self) -> dict[str, Parameter]:
        """Return `intercept`, `slope` and `scatter`, of lg N on lg S."""
        fitted = self.regression
        found = {
            "intercept": fitted.coefficient(0, _LG_CYCLES),
            "slope": fitted.coefficient(1),
            "scatter": fitted.scatter_parameter(_LG_CYCLES),
        }
        if self.law == "normal":
            return found
        tails = UPPER_QUANTILE, 1 - UPPER_QUANTILE
        lines = np.column_stack([self._pivots.lower_bound(np.eye(3)[:2], tail) for tail in tails])
        ends = [*lines.tolist(), (fitted.scatter / self._pivots.scatter_ratios(tails)).tolist()]
        return {
            name: Parameter(p.value, low, high, p.unit, p.se)
            for (name, p), (low, high) in zip(found.items(), ends, strict=True)
        }

    def formula(self) -> list[Message]:
        """Return the median line as a formula."""
        intercept, slope = self.regression.coefficients
        median = intercept + self.regression.scatter * float(scatter.quantile(self.law, 0.5))
        return [
            Message(
                "sn.formula", {"intercept": median, "sign": "−" if slope < 0 else "+", "slope": abs(slope)}
            )
        ]

    def log_life(self, stress: Floats, survival: float, confidence: float | None) -> Floats:
        """Return lg N at each stress, or with a confidence its tolerance bound. It is always finite."""
        rows = design(stress)
        z = float(scatter.quantile(self.law, 1 - survival))
        if confidence is None:
            return rows @ self.regression.coefficients + z * self.regression.scatter
        if self.law == "normal":
            return self.regression.lower_tolerance_bound(rows, survival, confidence)
        return self._pivots.lower_bound(np.column_stack([rows, np.full(len(rows), z)]), confidence)

    def band(self, stress: Floats) -> Floats:
        """Half the width, in lg N, of the band that holds the whole median line (ASTM E739)."""
        widening = (
            math.sqrt(2 * special.fdtri(2, self.regression.dof, CONFIDENCE)) / self.regression.t_quantile
        )
        return widening * self.regression.half_width(design(stress))

    def _z(self, stress: Floats, cycles: Floats) -> Floats:
        return (np.log10(cycles) - design(stress) @ self.regression.coefficients) / self.regression.scatter

    def normal_scores(self, stress: Floats, cycles: Floats) -> Floats:
        """Return each life's place in the scatter about the line, as a standard normal deviate."""
        z = self._z(stress, cycles)
        if self.law == "normal":
            return z
        return np.asarray(-special.ndtri_exp(np.minimum(scatter.log_survival(self.law, z), -1e-300)))

    def strength(self, cycles: float, survival: float, confidence: float | None) -> float | None:
        """Return the stress for these cycles; None if the line rises, or puts it over three decades away."""
        slope = float(self.regression.coefficients[1])
        middle = np.median(self.specimens.stress, keepdims=True)
        decades = (math.log10(cycles) - float(self.log_life(middle, survival, None)[0])) / slope
        if slope >= 0 or abs(decades) > 3:
            return None
        best = float(middle[0] * 10**decades)
        return best if confidence is None else self._bound_by_inversion(best, cycles, survival, confidence)
