"""Bounds that allow for the shapes of curve that a campaign cannot rule out.

A few specimens seldom tell a straight line from one that bends towards a limit, or show whether a plateau
follows. A model that the user names is taken at its word. One that we chose is not.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from analysis.fatigue.curve import Specimens, design, is_design_bound
from analysis.fatigue.line import Line
from analysis.results import FitError
from analysis.stats.censored import maximum_likelihood
from analysis.stats.probit import Probit
from config.arrays import Floats

# The asymptotes that are tried, as shares of the lowest stress on the line. 0 is the straight line.
_ASYMPTOTES = (0.0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9)
# A bend counts while its log-likelihood is this near the best.
_AS_LIKELY = 1.0
_GRID_POINTS = 25


class Bend:
    """Stromeyer's curve: lg N is linear in lg(S − asymptote). The scatter widens as the curve flattens."""

    def __init__(self, specimens: Specimens, asymptote: float) -> None:
        self.asymptote = asymptote
        rows, weights = self._weighted(specimens.stress)
        log_life = weights * np.log10(specimens.cycles)
        self._regression = maximum_likelihood(rows, log_life, specimens.runout.astype(int))
        self.log_likelihood = self._regression.log_likelihood + np.log(weights[~specimens.runout]).sum()

    def _weighted(self, stress: Floats) -> tuple[Floats, Floats]:
        """The rows of the regression, and the weights that make its scatter the same at every stress."""
        weights = np.sqrt(1 - self.asymptote / stress)
        return design(stress - self.asymptote) * weights[:, None], weights

    def design_log_life(self, stress: Floats, survival: float, confidence: float) -> Floats:
        """Return the lower tolerance bound of lg N at stresses above the asymptote."""
        rows, weights = self._weighted(stress)
        return self._regression.lower_tolerance_bound(rows, survival, confidence) / weights


class CautiousLine(Line):
    """The same line and parameters, with safer bounds.

    Its design life is no longer than that of any likely bend through the specimens `finite`.
    Its upper bounds of strength are no lower than those of `plateau`, the limit that a knee would have.
    """

    def __init__(self, line: Line, finite: Specimens, plateau: Probit | None = None) -> None:
        super().__init__(line.specimens, line.model)
        self._finite, self._plateau = finite, plateau
        self._grid = np.geomspace(finite.stress.min(), finite.stress.max(), _GRID_POINTS)
        self._shortenings: dict[tuple[float, float], Floats] = {}

    @cached_property
    def _likely_bends(self) -> list[Bend]:
        """The bends that fit nearly as well as the best; empty if the straight line is the best."""
        bends = []
        for share in _ASYMPTOTES:
            with suppress(FitError):
                bends.append(Bend(self._finite, share * self._grid[0]))
        best = max(bends, key=lambda bend: bend.log_likelihood)
        if best.asymptote == 0:
            return []
        least = best.log_likelihood - _AS_LIKELY
        return [bend for bend in bends if bend.asymptote > 0 and bend.log_likelihood > least]

    def _shortening(self, survival: float, confidence: float) -> Floats:
        """By how much, in lg N, the bends shorten the design life at each stress of the grid."""
        if (survival, confidence) not in self._shortenings:
            straight = super().log_life(self._grid, survival, confidence)
            bent = [bend.design_log_life(self._grid, survival, confidence) for bend in self._likely_bends]
            shortest = np.min([straight, *bent], axis=0)
            # A life that is safe at one stress is safe at any lower one.
            shortest = np.maximum.accumulate(shortest[::-1])[::-1]
            self._shortenings[survival, confidence] = np.maximum(straight - shortest, 0)
        return self._shortenings[survival, confidence]

    def log_life(self, stress: Floats, survival: float, confidence: float | None) -> Floats:
        """Return lg N as `Line` does, but shorten a design bound to that of the likely bends."""
        straight = super().log_life(stress, survival, confidence)
        if confidence is None or not is_design_bound(survival, confidence):
            return straight
        return straight - np.interp(
            np.log(stress), np.log(self._grid), self._shortening(survival, confidence)
        )

    def strength(self, cycles: float, survival: float, confidence: float | None) -> float | None:
        """Return the strength as `Line` does, but raise an upper bound to that of the plateau."""
        on_line = super().strength(cycles, survival, confidence)
        if on_line is None or self._plateau is None or confidence is None or confidence >= 0.5:
            return on_line
        log_limit = self._plateau.level(1 - survival, confidence)
        return None if log_limit is None else max(on_line, 10**log_limit)
