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
    """A normal distribution of strength, with the tests it was fitted to. All is in the unit of `levels`."""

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
        """The log-likelihood of the outcomes at `mean` and `sd`."""
        return _terms((self.levels - self.mean) / self.sd, self.failed)[0]

    @property
    def max_log_likelihood(self) -> float:
        """The greatest log-likelihood if the scatter is free, even where `sd` was assumed.

        Separated data are then fitted by a step, and only a level with both outcomes lowers it.
        """
        if not self.is_separated:
            return self.log_likelihood
        on_step = self.failed[self.levels == self.levels[self.failed].min()]
        counts = np.array([on_step.sum(), (~on_step).sum()])
        return float(special.xlogy(counts, counts / len(on_step)).sum())

    top = max_log_likelihood  # The released name.

    def _allowed_drop(self, confidence: float) -> float:
        expected = special.ndtr(np.where(self.failed, 1, -1) * (self.levels - self.mean) / self.sd)
        return allowed_drop(confidence, max(int((expected < 1 - _FOREGONE).sum()), 6), 2)

    def level(self, share_failing: float, confidence: float | None = None) -> float | None:
        """Give the level at which a share of specimens fails, or its bound by profile likelihood.

        Args:
            share_failing: Between 0 and 1.
            confidence: None for the estimate. Above 0.5 it gives a lower bound, and below 0.5 an upper one.

        Returns:
            The level, or None if the data give no such bound.
        """
        z = float(special.ndtri(share_failing))
        best = self.mean + z * self.sd
        if confidence is None or confidence == 0.5:
            return best
        drop = self._allowed_drop(max(confidence, 1 - confidence))
        span = float(np.ptp(self.levels))
        maximum = self.max_log_likelihood
        # The least and the greatest 1/sd.
        steepness = (1 / self.widest_sd, 1 / (_LEAST_SD * span))

        def above_bound(level: float) -> float:
            distance = (self.levels - level)[:, None]
            assumed = _terms(z + distance[:, 0] / self.sd, self.failed)[0] - self.log_likelihood
            free = _maximise(distance, z, self.failed, np.array([1 / self.sd]), steepness)[1]
            return drop + max(free - maximum, assumed if self.is_separated else -math.inf)

        return first_root(above_bound, best, math.copysign(self.sd / 2, 0.5 - confidence), _REACH * span)

    def mean_interval(self) -> tuple[float | None, float | None]:
        """Give the 95 % interval of the mean. An end is None where the data give none."""
        return self.level(0.5, UPPER_QUANTILE), self.level(0.5, 1 - UPPER_QUANTILE)

    def sd_interval(self) -> tuple[float | None, float | None]:
        """Give the 95 % interval of `sd`. An end is None where the data give none, or `sd` was assumed."""
        if self.is_separated:
            return None, None
        floor = self.log_likelihood - self._allowed_drop(UPPER_QUANTILE)

        def above_bound(log_sd: float) -> float:
            z = (self.levels - self.mean) / math.exp(log_sd)
            return _maximise(np.ones((len(z), 1)), z, self.failed, np.zeros(1))[1] - floor

        low, high = (first_root(above_bound, math.log(self.sd), step, 7.0) for step in (-0.3, 0.3))
        return (None if low is None else math.exp(low)), (None if high is None else math.exp(high))


def fit_probit(levels: Floats, failed: NDArray[np.bool_], assumed_sd: float) -> Probit | None:
    """Fit a normal distribution of strength by maximum likelihood.

    Args:
        levels: The level, such as the stress, at which each specimen was tested.
        failed: Whether each one failed.
        assumed_sd: The scatter to use if no failure lies below a survivor, in the unit of `levels`.

    Returns:
        The fit, or None unless both outcomes occur and the failures' mean level is the higher.
    """
    if failed.all() or not failed.any() or levels[failed].mean() <= levels[~failed].mean() + 1e-12:
        return None
    is_separated = bool(levels[~failed].max() <= levels[failed].min())
    if is_separated:
        centre = (levels[~failed].max() + levels[failed].min()) / 2
        sd = assumed_sd
        (shift,), _ = _maximise(np.ones((len(levels), 1)), (levels - centre) / sd, failed, np.zeros(1))
    else:
        centre, unit = levels.mean(), levels.std()
        design = np.column_stack([np.ones(len(levels)), (levels - centre) / unit])
        (shift, slope), _ = _maximise(design, 0.0, failed, np.zeros(2))
        sd = unit / slope
    return Probit(levels, failed, float(centre - shift * sd), float(sd), is_separated)


def _terms(z: Floats, failed: NDArray[np.bool_]) -> tuple[float, Floats, Floats]:
    """The total log-likelihood at standardised levels, with each point's slope and negated curvature."""
    log_likelihoods, slopes, curvatures = normal_tail_terms(z.clip(-1e4, 1e4), np.where(failed, -1, 1))
    return float(log_likelihoods.sum()), slopes, curvatures


def _maximise(
    design: Floats,
    offset: Floats | float,
    failed: NDArray[np.bool_],
    start: Floats,
    within: tuple[float, float] = (-math.inf, math.inf),
) -> tuple[Floats, float]:
    """Maximise the likelihood of z = offset + design @ coefficients by Newton's method.

    Returns:
        The coefficients, which stay `within` these ends, and their log-likelihood.
    """
    theta = start
    never_singular = 1e-300 * np.eye(len(start))
    log_likelihood, slopes, curvatures = _terms(offset + design @ theta, failed)
    for _ in range(_STEPS):
        gradient = slopes @ design
        step = np.linalg.solve((design.T * curvatures) @ design + never_singular, gradient)
        if not gradient @ step > 1e-16:
            break
        for halvings in range(30):
            trial = (theta + step / 2**halvings).clip(*within)
            found = _terms(offset + design @ trial, failed)
            if found[0] >= log_likelihood:
                break
        if found[0] <= log_likelihood:
            break
        theta = trial
        log_likelihood, slopes, curvatures = found
    return theta, log_likelihood
