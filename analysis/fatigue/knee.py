"""A line down to the endurance limit: lognormal life above it, and lognormal strength at the base."""

import math

import numpy as np
from scipy import special

from analysis.fatigue.curve import Curve, Specimens
from analysis.fatigue.line import Line
from analysis.probit import Probit, fit_probit
from analysis.results import UPPER_QUANTILE, Z_90, Parameter, ratio_interval
from analysis.scatter import terms
from config.arrays import Floats
from config.i18n import Message

# Standard deviations from 10 % to 90 %.
_SPREAD = 2 * Z_90
_FEWEST_ON_THE_LINE = 4
# Measured stresses of one level differ by up to this share.
STRESS_SPREAD = 0.005


class Knee(Curve):
    model = "knee"
    parameter_count = 5

    def __init__(self, specimens: Specimens) -> None:
        super().__init__(specimens)
        self.line = Line(specimens.rows(_on_the_line(specimens)), "lognormal")
        self._k = -float(self.line.regression.coefficients[1])
        decided = specimens.is_decided
        self.limit: Probit | None = None
        if self._k > 0:
            levels, failed = np.log10(specimens.stress[decided]), ~specimens.survived_base[decided]
            self.limit = fit_probit(levels, failed, self.line.regression.scatter / self._k)
        self.log_likelihood = self._whole_log_likelihood()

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
        limit = Parameter(10**self.limit.mean, low, high, "MPa")
        ts = _spread(self.limit.sd, *self.limit.sd_interval())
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
        on_line = self.line.strength(cycles, survival, confidence)
        if self.limit and (confidence or 1) < 0.5 and None in (limit, on_line):
            return None
        return max(filter(None, (limit, on_line)), default=None)


def _on_the_line(specimens: Specimens) -> np.ndarray:
    """From the highest level with both outcomes up: lower ones show only their weakest specimens."""
    stress, ended_early = specimens.stress, ~specimens.survived_base
    highest_survivor = stress[specimens.survived_base].max(initial=0) * (1 + STRESS_SPREAD)
    failures = np.sort(stress[~specimens.runout & ended_early])[::-1]
    lowest = failures[failures <= highest_survivor].max(initial=0)
    # Lower failures are taken in only as far as a slope needs them.
    for level in failures[failures <= lowest]:
        kept = failures[failures >= level * (1 - STRESS_SPREAD)]
        if len(kept) >= _FEWEST_ON_THE_LINE and kept[0] > kept[-1] * (1 + 2 * STRESS_SPREAD):
            return np.asarray(ended_early & (stress >= kept[-1]))
    has_slope = len(failures) >= 3 and failures[0] > failures[-1] * (1 + STRESS_SPREAD)
    return np.asarray(ended_early & (stress >= failures[-1]) if has_slope else ~specimens.runout)


def _power(exponent: float | None) -> float | None:
    return None if exponent is None or abs(exponent) > 100 else 10**exponent


def _spread(sd: float, low: float | None, high: float | None) -> Parameter:
    ends = (None if end is None else _power(_SPREAD * end) for end in (low, high))
    return Parameter(10 ** min(_SPREAD * sd, 100), next(ends), next(ends))
