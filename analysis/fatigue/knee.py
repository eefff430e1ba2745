"""A line down to the endurance limit: lognormal life above it, and lognormal strength at the base."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.fatigue.curve import Curve, Specimens
from analysis.fatigue.line import Line
from analysis.results import UPPER_QUANTILE, Z_90, Parameter, ratio_interval
from analysis.stats.probit import Probit, fit_probit
from analysis.stats.scatter import terms
from config.arrays import Floats
from config.i18n import Message

# Standard deviations from 10 % to 90 %.
_SPREAD = 2 * Z_90
_FEWEST_ON_THE_LINE = 4
# Measured stresses of one level differ by up to this share.
STRESS_SPREAD = 0.005
# Standard deviations of lg strength. Metals have about the first; the second is a TS of 1.6, which is rare.
USUAL_LIMIT_SD, _WIDEST_LIMIT_SD = 0.03, 0.08


class Knee(Curve):
    """The S-N curve of design codes: a straight line, and a plateau at the endurance limit.

    `on_line` is a mask of the specimens that the line is fitted to, if not the usual ones.

    Attributes:
        line: The sloping part.
        limit: The scatter of lg strength at the base; None if the outcomes give no limit.
    """

    model = "knee"
    parameter_count = 5

    def __init__(self, specimens: Specimens, on_line: NDArray[np.bool_] | None = None) -> None:
        super().__init__(specimens)
        on_line = _on_the_line(specimens) if on_line is None else on_line
        self.line = Line(specimens.rows(on_line), "lognormal")
        self._k = -float(self.line.regression.coefficients[1])
        self.limit = self._fit_limit()
        self.log_likelihood = self._whole_log_likelihood()

    @property
    def has_slope(self) -> bool:
        """Whether the lives show beyond chance that they fall as the stress rises."""
        return (self.line.regression.coefficient(1).high or 0.0) < 0

    def _fit_limit(self) -> Probit | None:
        """Fit the limit to the outcomes alone, so a staircase gives one even if its lives give no slope."""
        specimens = self.specimens
        decided = self.specimens.is_decided
        assumed_sd = self.line.regression.scatter / self._k if self.has_slope else USUAL_LIMIT_SD
        limit = fit_probit(np.log10(specimens.stress[decided]), ~specimens.survived_base[decided], assumed_sd)
        if limit is None:
            return None
        # A few outcomes cannot rule out an endless scatter, which would leave the limit without bounds.
        return replace(limit, widest_sd=max(_WIDEST_LIMIT_SD, 2 * limit.sd))

    @property
    def shows_limit(self) -> bool:
        """Whether the outcomes give an endurance limit."""
        return self.limit is not None

    def _whole_log_likelihood(self) -> float:
        """The two parts are fitted apart. This is the likelihood of the one law that they make together."""
        specimens = self.specimens
        z = self.line.normal_scores(specimens.stress, specimens.cycles)
        # A failure's term is a density in z, which dividing by the scatter turns into one in lg N.
        log_scale = np.where(specimens.runout, 0.0, math.log(self.line.regression.scatter))
        life_terms = terms("normal", z, specimens.runout.astype(int))[0] - log_scale
        if self.limit is None or specimens.base is None:
            return float(life_terms.sum())
        z_limit = (np.log10(specimens.stress) - self.limit.mean) / self.limit.sd
        log_share_by_base = special.log_ndtr(
            self.line.normal_scores(specimens.stress, np.full(len(z), specimens.base))
        )
        failing = special.log_ndtr(z_limit) - log_share_by_base
        interrupted = np.log1p(-np.minimum(np.exp(np.minimum(failing + special.log_ndtr(z), 0)), 1 - 1e-12))
        outcomes = [specimens.survived_base, specimens.runout]
        return float(
            np.select(outcomes, [special.log_ndtr(-z_limit), interrupted], failing + life_terms).sum()
        )

    def parameters(self) -> dict[str, Parameter]:
        """Return k, `endurance_limit`, `knee_cycles`, `tn` and `ts`, as far as the data give them.

        k is the exponent of N ∝ S^(−k). `tn` and `ts` are the ratios of the 90 % to the 10 % quantile,
        of life and of the limit.
        """
        slope = self.line.regression.coefficient(1)
        life_sd = self.line.regression.scatter_parameter("")
        found = {"k": Parameter(self._k, -(slope.high or 0.0), -(slope.low or 0.0), "", slope.se)}
        tn = _scatter_range(life_sd.value, life_sd.low, life_sd.high)
        if self.limit is None:
            return found | {"tn": tn}
        low, high = (_power_of_ten(end) for end in self.limit.mean_interval())
        limit = Parameter(10**self.limit.mean, low, high, self.specimens.unit)
        ts = _scatter_range(self.limit.sd, *self.limit.sd_interval())
        if self._k <= 0:
            return {"endurance_limit": limit, "tn": tn, "ts": ts}
        return found | {"endurance_limit": limit, "knee_cycles": self._knee_cycles(limit), "tn": tn, "ts": ts}

    def _knee_cycles(self, limit: Parameter) -> Parameter:
        """Return the line's life at the limit. The errors of the line and of the limit are independent."""
        at = np.array([limit.value])
        life, low, high = (
            _power_of_ten(float(self.line.log_life(at, 0.5, confidence)[0]))
            for confidence in (None, UPPER_QUANTILE, 1 - UPPER_QUANTILE)
        )
        least, most = (
            _power_of_ten(self._k * math.log10(end / limit.value)) if end else None
            for end in (limit.low, limit.high)
        )
        return ratio_interval(Parameter(life or math.inf, low, high), Parameter(1.0, least, most), "cycles")

    def formula(self) -> list[Message]:
        """Return the sloping part as a formula; empty if there is a limit but the lives do not fall."""
        if self.limit is None:
            return self.line.formula()
        if self._k <= 0:
            return []
        cycles = 10 ** float(self.line.log_life(np.array([10**self.limit.mean]), 0.5, None)[0])
        return [Message("sn.formula_knee", {"cycles": cycles, "limit": 10**self.limit.mean, "k": self._k})]

    def log_life(self, stress: Floats, survival: float, confidence: float | None) -> Floats:
        """Return lg N on the line; infinite at the endurance limit of that share, and under it."""
        log_limit = -math.inf
        if self.limit:
            level = self.limit.level(1 - survival, confidence)
            if level is not None:
                log_limit = level
            elif _is_upper_bound(confidence):
                log_limit = math.inf
        is_safe = np.log10(stress) <= log_limit
        return np.where(is_safe, np.inf, self.line.log_life(stress, survival, confidence))

    def normal_scores(self, stress: Floats, cycles: Floats) -> Floats:
        """Return each life's normal deviate from the line, which holds among the specimens that fail."""
        return self.line.normal_scores(stress, cycles)

    def strength(self, cycles: float, survival: float, confidence: float | None) -> float | None:
        """Return the endurance limit from the base on, and before it the higher of the limit and the line."""
        limit = _power_of_ten(self.limit.level(1 - survival, confidence)) if self.limit else None
        if self.limit and cycles >= (self.specimens.base or math.inf):
            return limit
        if self._k <= 0:
            return None
        on_line = self.line.strength(cycles, survival, confidence)
        if self.limit and _is_upper_bound(confidence) and None in (limit, on_line):
            return None
        return max(filter(None, (limit, on_line)), default=None)


def finite_lives(specimens: Specimens) -> NDArray[np.bool_]:
    """Return a mask of the specimens that ended short of the base, from the lowest failure up.

    If their failures are too few for a line, it marks every failure.
    """
    stress = specimens.stress
    ended_early = ~specimens.survived_base
    failures = stress[~specimens.runout & ended_early]
    if len(failures) < 3 or failures.max() <= failures.min() * (1 + STRESS_SPREAD):
        return ~specimens.runout
    return np.asarray(ended_early & (stress >= failures.min()))


def _on_the_line(specimens: Specimens) -> NDArray[np.bool_]:
    """Return a mask of the specimens that the sloping part is fitted to.

    It begins at the highest level with both outcomes, as lower ones show only their weakest specimens.
    Where most specimens form a staircase, too little lies above it to give a slope, so every failure counts.
    """
    stress = specimens.stress
    finite = finite_lives(specimens)
    failed = finite & ~specimens.runout
    is_above = stress > stress[specimens.survived_base].max(initial=0) * (1 + STRESS_SPREAD)
    upper = stress[failed & is_above]
    is_mostly_staircase = 2 * is_above.sum() < len(specimens)
    if is_mostly_staircase or len(upper) < _FEWEST_ON_THE_LINE:
        return finite
    if upper.max() <= upper.min() * (1 + 2 * STRESS_SPREAD):
        return finite
    highest_mixed = stress[failed & ~is_above].max(initial=0)
    return np.asarray(finite & (stress >= highest_mixed * (1 - STRESS_SPREAD)))


def _is_upper_bound(confidence: float | None) -> bool:
    return confidence is not None and confidence < 0.5


def _power_of_ten(exponent: float | None) -> float | None:
    """Return 10 to this power; None if there is none, or it is so far out that it bounds nothing."""
    return None if exponent is None or abs(exponent) > 100 else 10**exponent


def _scatter_range(sd: float, low: float | None, high: float | None) -> Parameter:
    """Return the ratio of the 90 % to the 10 % quantile, from a standard deviation in lg and its interval."""
    least, most = (None if end is None else _power_of_ten(_SPREAD * end) for end in (low, high))
    return Parameter(10 ** min(_SPREAD * sd, 100), least, most)
