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
    stress: Floats
    cycles: Floats
    runout: NDArray[np.bool_]
    stated_base: float | None = None
    # Of `stress`, which may also be a force (kN) or a moment (N·m).
    unit: str = "MPa"

    def __len__(self) -> int:
        return len(self.stress)

    def rows(self, which: NDArray[np.bool_] | NDArray[np.int_]) -> Self:
        return replace(self, stress=self.stress[which], cycles=self.cycles[which], runout=self.runout[which])

    def joined(self, other: Self) -> Self:
        stress, cycles = np.append(self.stress, other.stress), np.append(self.cycles, other.cycles)
        return replace(self, stress=stress, cycles=cycles, runout=np.append(self.runout, other.runout))

    @cached_property
    def base(self) -> float | None:
        """The cycles that its run-outs have survived; None if it has none."""
        unbroken = self.cycles[self.runout]
        if self.stated_base is not None:
            return self.stated_base if (self.cycles >= self.stated_base).any() else None
        failures = np.sort(self.cycles[~self.runout])
        long = unbroken[unbroken >= (0.9 * failures[-1 - len(failures) // 10] if len(failures) else 0)]
        return float(long[long >= _NEAR_BASE * np.median(long)].min()) if len(long) else None

    @property
    def survived_base(self) -> NDArray[np.bool_]:
        reached = self.cycles >= (self.base or math.inf)
        return reached & self.runout if self.stated_base is None else reached

    @property
    def is_decided(self) -> NDArray[np.bool_]:
        """Whether it failed or reached the base, and so was not interrupted."""
        return self.survived_base | ~self.runout


def design(stress: Floats) -> Floats:
    return np.column_stack([np.ones(len(stress)), np.log10(stress)])


def is_design_bound(survival: float, confidence: float | None) -> bool:
    """Whether a life or a strength is a lower bound on what most specimens reach."""
    return confidence is not None and confidence > 0.5 and survival > 0.5


class Curve(ABC):
    """With `confidence=None` a method gives the best estimate; otherwise a lower bound."""

    model: str
    # Of all specimens, with the density of lg N.
    log_likelihood: float
    parameter_count: int

    @property
    def shows_limit(self) -> bool:
        """Whether it levels off."""
        return False

    def __init__(self, specimens: Specimens) -> None:
        self.specimens = specimens

    @abstractmethod
    def parameters(self) -> dict[str, Parameter]: ...

    @abstractmethod
    def formula(self) -> list[Message]: ...

    @abstractmethod
    def log_life(self, stress: Floats, survival: float, confidence: float | None) -> Floats:
        """lg N; infinite where that share never fails."""

    @abstractmethod
    def normal_scores(self, stress: Floats, cycles: Floats) -> Floats:
        """Each life's place in the scatter at its stress, as a standard normal deviate."""

    @abstractmethod
    def strength(self, cycles: float, survival: float, confidence: float | None) -> float | None:
        """The stress at which that share outlives these cycles; None if the data do not bound it."""

    def strength_parameter(self, cycles: float, survival: float = 0.5) -> Parameter | None:
        if (value := self.strength(cycles, survival, None)) is None:
            return None
        low, high = (self.strength(cycles, survival, tail) for tail in (UPPER_QUANTILE, 1 - UPPER_QUANTILE))
        return Parameter(value, low, high, self.specimens.unit)

    def _bound_by_inversion(
        self, best: float, cycles: float, survival: float, confidence: float
    ) -> float | None:
        """The stress nearest to `best` at which the bound on life is these cycles."""

        def excess(log_stress: float) -> float:
            return float(self.log_life(np.array([10**log_stress]), survival, confidence)[0]) - math.log10(
                cycles
            )

        sign = math.copysign(1, excess(start := math.log10(best)))
        root = first_root(lambda at: sign * excess(at), start, sign * 0.01, _FARTHEST_DECADES)
        return None if root is None else 10**root

    @property
    def aicc(self) -> float:
        return aicc(self.log_likelihood, self.parameter_count, int((~self.specimens.runout).sum()))

    @property
    def name(self) -> str:
        return self.model
