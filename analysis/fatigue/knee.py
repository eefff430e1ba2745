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
    """`on_line` marks the specimens that the sloping part is fitted to, if not the usual ones."""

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
        """It rests on the outcomes, so a staircase gives a limit even where its lives give no slope."""
        specimens, decided = self.specimens, self.specimens.is_decided
        assumed_sd = self.line.regression.scatter / self._k if self.has_slope else USUAL_LIMIT_SD
        limit = fit_probit(np.log10(specimens.stress[decided]), ~specimens.survived_base[decided], assumed_sd)
        if limit is None:
            return None
        # A few outcomes cannot rule out an endless scatter, which would leave the limit without bounds.
        return replace(limit, widest_sd=max(_WIDEST_LIMIT_SD, 2 * limit.sd))

    @property
    def shows_limit(self) -> bool:
        return self.limit is not None

    def _whole_log_likelihood(self) -> float:
        """The two parts are fitted apart. This is the likelihood of the one law that they make together."""
        specimens, sd = self.specimens, self.line.regression.scatter
        z = self.line.normal_scores(specimens.stress, specimens.cycles)
        heights = terms("normal", z, specimens.runout.astype(int))[0] - ~specimens.runout * math.log(sd)
        if self.limit is None or specimens.base is None:
            return float(heights.sum())
        weak = (np.log10(specimens.stress) - self.limit.mean) / self.limit.sd
        by_base = special.log_ndtr(self.line.normal_scores(specimens.stress, np.full(len(z), specimens.base)))
        failing = special.log_ndtr(weak) - by_base
        interrupted = np.log1p(-np.minimum(np.exp(np.minimum(failing + special.log_ndtr(z), 0)), 1 - 1e-12))
        outcomes = [specimens.survived_base, specimens.runout]
        return float(np.select(outcomes, [special.log_ndtr(-weak), interrupted], failing + heights).sum())

    def parameters(self) -> dict[str, Parameter]:
        slope, life_sd = self.line.regression.coefficient(1), self.line.regression.scatter_parameter("")
        found = {"k": Parameter(self._k, -(slope.high or 0.0), -(slope.low or 0.0), "", slope.se)}
        tn = _spread(life_sd.value, life_sd.low, life_sd.high)
        if self.limit is None:
            return found | {"tn": tn}
        low, high = (_power(end) for end in self.limit.mean_interval())
        limit = Parameter(10**self.limit.mean, low, high, self.specimens.unit)
        ts = _spread(self.limit.sd, *self.limit.sd_interval())
        if self._k <= 0:
            return {"endurance_limit": limit, "tn": tn, "ts": ts}
        return found | {"endurance_limit": limit, "knee_cycles": self._knee_cycles(limit), "tn": tn, "ts": ts}

    def _knee_cycles(self, limit: Parameter) -> Parameter:
        """The line's error at the limit and the limit's own are independent."""
        at = np.array([limit.value])
        life, low, high = (
            _power(float(self.line.log_life(at, 0.5, confidence)[0]))
            for confidence in (None, UPPER_QUANTILE, 1 - UPPER_QUANTILE)
        )
        shifts = (end and _power(self._k * math.log10(end / limit.value)) for end in (limit.low, limit.high))
        return ratio_interval(Parameter(life or math.inf, low, high), Parameter(1.0, *shifts), "cycles")  # type: ignore[arg-type]

    def formula(self) -> list[Message]:
        if self.limit is None:
            return self.line.formula()
        if self._k <= 0:
            return []
        cycles = 10 ** float(self.line.log_life(np.array([10**self.limit.mean]), 0.5, None)[0])
        return [Message("sn.formula_knee", {"cycles": cycles, "limit": 10**self.limit.mean, "k": self._k})]

    def log_life(self, stress: Floats, survival: float, confidence: float | None) -> Floats:
        limit = self.limit and self.limit.level(1 - survival, confidence)
        if limit is None and self.limit and (confidence or 1) < 0.5:
            limit = math.inf
        is_safe = np.log10(stress) <= (-math.inf if limit is None else limit)
        return np.where(is_safe, np.inf, self.line.log_life(stress, survival, confidence))

    def normal_scores(self, stress: Floats, cycles: Floats) -> Floats:
        """Among the specimens that fail."""
        return self.line.normal_scores(stress, cycles)

    def strength(self, cycles: float, survival: float, confidence: float | None) -> float | None:
        limit = _power(self.limit.level(1 - survival, confidence)) if self.limit else None
        if self.limit and cycles >= (self.specimens.base or math.inf):
            return limit
        if self._k <= 0:
            return None
        on_line = self.line.strength(cycles, survival, confidence)
        if self.limit and (confidence or 1) < 0.5 and None in (limit, on_line):
            return None
        return max(filter(None, (limit, on_line)), default=None)


def finite_lives(specimens: Specimens) -> NDArray[np.bool_]:
    """All that ended short of the base, from the lowest failure up; or else every failure."""
    stress, ended_early = specimens.stress, ~specimens.survived_base
    failures = stress[~specimens.runout & ended_early]
    if len(failures) < 3 or failures.max() <= failures.min() * (1 + STRESS_SPREAD):
        return ~specimens.runout
    return np.asarray(ended_early & (stress >= failures.min()))


def _on_the_line(specimens: Specimens) -> NDArray[np.bool_]:
    """From the highest level with both outcomes up, as lower ones show only their weakest specimens.

    Where most specimens form a staircase, too little lies above it to give a slope, so every failure counts.
    """
    stress, finite = specimens.stress, finite_lives(specimens)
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


def _power(exponent: float | None) -> float | None:
    return None if exponent is None or abs(exponent) > 100 else 10**exponent


def _spread(sd: float, low: float | None, high: float | None) -> Parameter:
    ends = (None if end is None else _power(_SPREAD * end) for end in (low, high))
    return Parameter(10 ** min(_SPREAD * sd, 100), next(ends), next(ends))
