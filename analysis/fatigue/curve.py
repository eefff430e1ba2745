"""What every S-N model offers, and the specimens that it is fitted to."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from analysis.results import UPPER_QUANTILE, Parameter
from analysis.stats.likelihood import aicc, first_root
from config.arrays import Floats
from config.i18n import Message

# An unbroken specimen was interrupted if a tenth of the failures ran longer, or if it ran under this
# share of the other run-outs' cycles.
_NEAR_BASE = 0.5
_FARTHEST_DECADES = 2.0


@dataclass(frozen=True)
class Specimens:
    """The results of a campaign, with one entry in each array for each specimen.

    Attributes:
        stress: In `unit`.
        cycles: At failure, or when the test was stopped.
        runout: True for a specimen that did not fail, whether or not it reached the base.
        stated_base: The cycles at which tests were to be stopped, if the user said.
        unit: "MPa"; or "kN" or "N·m" if the stress is a force or a moment.
    """

    stress: Floats
    cycles: Floats
    runout: NDArray[np.bool_]
    stated_base: float | None = None
    unit: str = "MPa"

    def __len__(self) -> int:
        return len(self.stress)

    def rows(self, which: NDArray[np.bool_] | NDArray[np.int_]) -> Self:
        """Return the specimens that a mask or an array of indices selects."""
        return replace(self, stress=self.stress[which], cycles=self.cycles[which], runout=self.runout[which])

    def joined(self, other: Self) -> Self:
        """Return these specimens followed by the others, with this campaign's base and unit."""
        stress, cycles = np.append(self.stress, other.stress), np.append(self.cycles, other.cycles)
        return replace(self, stress=stress, cycles=cycles, runout=np.append(self.runout, other.runout))

    @cached_property
    def base(self) -> float | None:
        """The cycles that count as surviving: as stated, or by the run-outs. None if none got there."""
        unbroken = self.cycles[self.runout]
        if self.stated_base is not None:
            return self.stated_base if (self.cycles >= self.stated_base).any() else None
        failures = np.sort(self.cycles[~self.runout])
        long_life = failures[-1 - len(failures) // 10] if len(failures) else 0
        long = unbroken[unbroken >= 0.9 * long_life]
        return float(long[long >= _NEAR_BASE * np.median(long)].min()) if len(long) else None

    @property
    def survived_base(self) -> NDArray[np.bool_]:
        """Whether each reached the base. With a stated base, so did one that failed after it."""
        reached = self.cycles >= (self.base or math.inf)
        return reached & self.runout if self.stated_base is None else reached

    @property
    def is_decided(self) -> NDArray[np.bool_]:
        """Whether each failed or reached the base, and so was not interrupted."""
        return self.survived_base | ~self.runout


def design(stress: Floats) -> Floats:
    """Return the design matrix of a line in lg S: a column of ones, and one of lg S."""
    return np.column_stack([np.ones(len(stress)), np.log10(stress)])


def is_design_bound(survival: float, confidence: float | None) -> bool:
    """Whether a life or a strength is a lower bound on what most specimens reach."""
    return confidence is not None and confidence > 0.5 and survival > 0.5


class Curve(ABC):
    """An S-N model, fitted to the specimens that it is made with. `choice.CURVES` lists the models.

    Stresses are in the specimens' unit. `survival` is the share of specimens that outlive a life. With
    `confidence=None` a method gives the best estimate; otherwise a one-sided bound, which is a lower one
    above 0.5 and an upper one below. Making a curve raises FitError if the data cannot support it.
    """

    model: str
    # Of all specimens, with the density of lg N.
    log_likelihood: float
    parameter_count: int

    @property
    def shows_limit(self) -> bool:
        """Whether the curve levels off at an endurance limit."""
        return False

    def __init__(self, specimens: Specimens) -> None:
        self.specimens = specimens

    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """Return the fitted parameters by name, with their 95 % intervals."""

    @abstractmethod
    def formula(self) -> list[Message]:
        """Return the median curve as a formula with its numbers; empty if there is none."""

    @abstractmethod
    def log_life(self, stress: Floats, survival: float, confidence: float | None) -> Floats:
        """Return lg N at each stress; infinite where that share never fails."""

    @abstractmethod
    def normal_scores(self, stress: Floats, cycles: Floats) -> Floats:
        """Each life's place in the scatter at its stress, as a standard normal deviate."""

    @abstractmethod
    def strength(self, cycles: float, survival: float, confidence: float | None) -> float | None:
        """The stress at which that share outlives these cycles; None if the data do not bound it."""

    def strength_parameter(self, cycles: float, survival: float = 0.5) -> Parameter | None:
        """Return the strength at these cycles with its 95 % interval; None if the data give none."""
        value = self.strength(cycles, survival, None)
        if value is None:
            return None
        low, high = (self.strength(cycles, survival, tail) for tail in (UPPER_QUANTILE, 1 - UPPER_QUANTILE))
        return Parameter(value, low, high, self.specimens.unit)

    def _bound_by_inversion(
        self, best: float, cycles: float, survival: float, confidence: float
    ) -> float | None:
        """The stress nearest to `best` at which the bound on life is these cycles."""

        def excess(log_stress: float) -> float:
            log_life = self.log_life(np.array([10**log_stress]), survival, confidence)
            return float(log_life[0]) - math.log10(cycles)

        start = math.log10(best)
        sign = math.copysign(1, excess(start))
        root = first_root(lambda at: sign * excess(at), start, sign * 0.01, _FARTHEST_DECADES)
        return None if root is None else 10**root

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for the number of failures. The lower, the better the model."""
        return aicc(self.log_likelihood, self.parameter_count, int((~self.specimens.runout).sum()))

    @property
    def name(self) -> str:
        """The model's name in a table of compared models."""
        return self.model
