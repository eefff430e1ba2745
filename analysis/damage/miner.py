"""Miner's damage sum against a median S-N line, with three rules for cycles under the endurance limit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from analysis.results import FitError
from config import InputError
from config.arrays import Floats
from config.i18n import Message

RULES = ("original", "elementary", "haibach")


def mean_over_amplitude(ratio: float) -> float:
    return (1 + ratio) / (1 - ratio)


def amplitude_share(stress_is: str, ratio: float | None) -> float:
    """The amplitude of a cycle whose stress is 1 in this measure. Unstated is taken for amplitude."""
    if stress_is != "maximum":
        return 0.5 if stress_is == "range" else 1.0
    if ratio is None:
        raise FitError("maximum_needs_ratio")
    return abs(1 - ratio) / 2


def saved_unit(saved: Mapping[str, Any]) -> str:
    """The unit of a saved S-N fit's stress: MPa, kN or N·m."""
    return str(saved.get("stress_unit") or "MPa")


@dataclass(frozen=True)
class MinerCurve:
    """lg N = intercept − k · lg S, with S and the limit in the curve's own measure of stress."""

    intercept: float
    k: float
    endurance_limit: float | None
    stress_is: str = "amplitude"
    ratio: float | None = None

    @classmethod
    def from_fit(cls, saved: Mapping[str, Any], name: str) -> Self:
        """From the JSON of an S-N fit, for a history in MPa. `name` is what an error calls the fit."""
        curve = cls.as_saved(saved, name)
        if saved_unit(saved) != "MPa":
            raise FitError("curve_not_in_stress", name=name, unit=Message(f"unit.{saved_unit(saved)}"))
        amplitude_share(curve.stress_is, curve.ratio)
        return curve

    @classmethod
    def as_saved(cls, saved: Mapping[str, Any], name: str) -> Self:
        """The same in the fit's own unit, which `saved_unit` gives, and even if it lacks its R."""
        try:
            curve = cls(**saved["miner_curve"])
            is_sound = curve.k > 0 and np.isfinite(curve.intercept + (curve.endurance_limit or 0))
        except (KeyError, TypeError) as error:
            raise InputError(f"{name}: is no S-N fit. Make one with `rigdaq fit sn --json`.") from error
        if not is_sound:
            raise InputError(
                f"{name}: its life does not fall as stress rises, so it gives no damage. Refit it."
            )
        return curve

    @property
    def rules(self) -> tuple[str, ...]:
        return RULES if self.endurance_limit else ("elementary",)

    def stress(self, amplitude: Floats, mean: Floats, psi: float = 0.0) -> Floats:
        """The curve's stress that does the same harm."""
        own_mean = mean_over_amplitude(-1 if self.ratio is None else self.ratio)
        harm = np.maximum(amplitude + psi * mean, 0) / (1 + psi * own_mean)
        return np.asarray(harm / amplitude_share(self.stress_is, self.ratio))

    def damage(self, stress: Floats, rule: str) -> Floats:
        """Of one cycle at each stress."""
        if rule not in self.rules:
            raise FitError("rule_needs_limit", rule=rule)
        with np.errstate(over="ignore", under="ignore"):
            on_line = (stress / 10 ** (self.intercept / self.k)) ** self.k
            if rule == "elementary" or not self.endurance_limit:
                return np.asarray(on_line)
            under = np.minimum(stress / self.endurance_limit, 1)
            return np.asarray(on_line * (under >= 1 if rule == "original" else under ** max(self.k - 1, 0)))
