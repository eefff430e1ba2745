"""Normally scattered strength, from specimens that either failed at their level or did not."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.results import UPPER_QUANTILE
from analysis.stats.likelihood import allowed_drop, first_root
from analysis.stats.scatter import normal_tail_terms
from config.arrays import Floats

_STEPS = 100
# Of the spread of the levels: a strength this sharp is a step.
_LEAST_SD = 1e-7
_REACH = 20.0
# A specimen whose outcome was this sure tells nothing.
_FOREGONE = 1e-4


@dataclass(frozen=True)
class Probit:
    levels: Floats
    failed: NDArray[np.bool_]
    mean: float
    sd: float
    # Whether `sd` was assumed, because no failure lies below a survivor.
    is_separated: bool
    # The bounds of a level consider no scatter wider than this.
    widest_sd: float = math.inf

    @property
    def log_likelihood(self) -> float:
        return _terms((self.levels - self.mean) / self.sd, self.failed)[0]

    @property
    def top(self) -> float:
        """The greatest log-likelihood with a free scatter. A step may have one level with both outcomes."""
        if not self.is_separated:
            return self.log_likelihood
        on_step = self.failed[self.levels == self.levels[self.failed].min()]
        counts = np.array([on_step.sum(), (~on_step).sum()])
        return float(special.xlogy(counts, counts / len(on_step)).sum())

    def _drop(self, confidence: float) -> float:
        expected = special.ndtr(np.where(self.failed, 1, -1) * (self.levels - self.mean) / self.sd)
        return allowed_drop(confidence, max(int((expected < 1 - _FOREGONE).sum()), 6), 2)

    def level(self, share_failing: float, confidence: float | None = None) -> float | None:
        """At which that share fails; or its lower bound, which below 0.5 confidence is an upper one."""
        z = float(special.ndtri(share_failing))
        best = self.mean + z * self.sd
        if confidence is None or confidence == 0.5:
            return best
        drop, span = self._drop(max(confidence, 1 - confidence)), float(np.ptp(self.levels))

        top, steepness = self.top, (1 / self.widest_sd, 1 / (_LEAST_SD * span))

        def above_bound(level: float) -> float:
            distance = (self.levels - level)[:, None]
            assumed = _terms(z + distance[:, 0] / self.sd, self.failed)[0] - self.log_likelihood
            free = _climb(distance, z, self.failed, np.array([1 / self.sd]), steepness)[1]
            return drop + max(free - top, assumed if self.is_separated else -math.inf)

        return first_root(above_bound, best, math.copysign(self.sd / 2, 0.5 - confidence), _REACH * span)

    def mean_interval(self) -> tuple[float | None, float | None]:
        return self.level(0.5, UPPER_QUANTILE), self.level(0.5, 1 - UPPER_QUANTILE)

    def sd_interval(self) -> tuple[float | None, float | None]:
        if self.is_separated:
            return None, None
        floor = self.log_likelihood - self._drop(UPPER_QUANTILE)

        def above_bound(log_sd: float) -> float:
            z = (self.levels - self.mean) / math.exp(log_sd)
            return _climb(np.ones((len(z), 1)), z, self.failed, np.zeros(1))[1] - floor

        low, high = (first_root(above_bound, math.log(self.sd), step, 7.0) for step in (-0.3, 0.3))
        return (None if low is None else math.exp(low)), (None if high is None else math.exp(high))


def fit_probit(levels: Floats, failed: NDArray[np.bool_], assumed_sd: float) -> Probit | None:
    """None unless both outcomes occur and failures are the likelier at higher levels."""
    if failed.all() or not failed.any() or levels[failed].mean() <= levels[~failed].mean() + 1e-12:
        return None
    if is_separated := bool(levels[~failed].max() <= levels[failed].min()):
        centre, sd = (levels[~failed].max() + levels[failed].min()) / 2, assumed_sd
        (shift,), _ = _climb(np.ones((len(levels), 1)), (levels - centre) / sd, failed, np.zeros(1))
    else:
        centre, unit = levels.mean(), levels.std()
        design = np.column_stack([np.ones(len(levels)), (levels - centre) / unit])
        (shift, slope), _ = _climb(design, 0.0, failed, np.zeros(2))
        sd = unit / slope
    return Probit(levels, failed, float(centre - shift * sd), float(sd), is_separated)


def _terms(z: Floats, failed: NDArray[np.bool_]) -> tuple[float, Floats, Floats]:
    heights, slopes, bends = normal_tail_terms(z.clip(-1e4, 1e4), np.where(failed, -1, 1))
    return float(heights.sum()), slopes, bends


def _climb(
    design: Floats,
    offset: Floats | float,
    failed: NDArray[np.bool_],
    start: Floats,
    within: tuple[float, float] = (-math.inf, math.inf),
) -> tuple[Floats, float]:
    """Newton's method on a concave likelihood. The coefficients stay `within` these ends."""
    theta, never_singular = start, 1e-300 * np.eye(len(start))
    height, slopes, bends = _terms(offset + design @ theta, failed)
    for _ in range(_STEPS):
        gradient = slopes @ design
        step = np.linalg.solve((design.T * bends) @ design + never_singular, gradient)
        if not gradient @ step > 1e-16:
            break
        for halvings in range(30):
            trial = (theta + step / 2**halvings).clip(*within)
            if (found := _terms(offset + design @ trial, failed))[0] >= height:
                break
        if found[0] <= height:
            break
        theta, (height, slopes, bends) = trial, found
    return theta, height
