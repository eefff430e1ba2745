"""Miner's damage sum against a median S-N line, with three rules for cycles under the endurance limit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from analysis.results import FitError
from config import InputError
from config.arrays import Floats
from config.i18n import Message, say

RULES = ("original", "elementary", "haibach")


def mean_over_amplitude(ratio: float) -> float:
    """Give a cycle's mean stress over its amplitude, from its stress ratio R, which must not be 1."""
    return (1 + ratio) / (1 - ratio)


def amplitude_share(stress_is: str, ratio: float | None) -> float:
    """Give the amplitude of a cycle whose stress is 1 in some measure.

    Args:
        stress_is: "amplitude", "range" or "maximum". Anything else is taken for amplitude.
        ratio: The stress ratio R. Only a maximum needs it.

    Raises:
        FitError: It is a maximum, and R is None.
    """
    if stress_is != "maximum":
        return 0.5 if stress_is == "range" else 1.0
    if ratio is None:
        raise FitError("maximum_needs_ratio")
    return abs(1 - ratio) / 2


def saved_unit(saved: Mapping[str, Any]) -> str:
    """Give the unit of stress in the JSON of an S-N fit: MPa, kN or N·m."""
    return str(saved.get("stress_unit") or "MPa")


@dataclass(frozen=True)
class MinerCurve:
    """A median S-N line: lg N = intercept − k · lg S.

    Attributes:
        intercept: lg N at S = 1, with N in cycles.
        k: The slope, which is positive.
        endurance_limit: In the unit and measure of S, or None if the curve shows none.
        stress_is: The measure of S: "amplitude", "range", "maximum" or "unstated".
        ratio: The stress ratio R of its tests, or None if that is not known.
    """

    intercept: float
    k: float
    endurance_limit: float | None
    stress_is: str = "amplitude"
    ratio: float | None = None

    @classmethod
    def from_fit(cls, saved: Mapping[str, Any], name: str) -> Self:
        """Make the curve from the JSON of an S-N fit, for a history in MPa.

        Args:
            saved: What `rigdaq fit sn --json` prints, parsed.
            name: What an error calls the fit, such as its file.

        Raises:
            InputError: `as_saved` refuses it, it is not in MPa, or it is in maximum stress without its R.
        """
        curve = cls.as_saved(saved, name)
        if saved_unit(saved) != "MPa":
            raise FitError("curve_not_in_stress", name=name, unit=Message(f"unit.{saved_unit(saved)}"))
        amplitude_share(curve.stress_is, curve.ratio)  # It refuses a maximum without its R.
        return curve

    @classmethod
    def as_saved(cls, saved: Mapping[str, Any], name: str) -> Self:
        """Do as `from_fit`, but in the fit's own unit, which `saved_unit` gives, and even without its R.

        Raises:
            InputError: It is no S-N fit, or its life does not fall as stress rises.
        """
        try:
            curve = cls(**saved["miner_curve"])
            is_sound = curve.k > 0 and np.isfinite(curve.intercept + (curve.endurance_limit or 0))
        except (KeyError, TypeError) as error:
            raise InputError(say("refusal.not_an_sn_fit", name=name)) from error
        if not is_sound:
            raise InputError(say("refusal.curve_does_not_fall", name=name))
        return curve

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules that this curve allows. The last is the default."""
        return RULES if self.endurance_limit else ("elementary",)

    def stress(self, amplitude: Floats, mean: Floats, psi: float = 0.0) -> Floats:
        """Give the stress, in the curve's measure and at its R, that does the same damage as each cycle.

        Args:
            amplitude: Each cycle's amplitude, in the curve's unit.
            mean: Each cycle's mean, in the same unit.
            psi: The sensitivity to mean stress. A curve without an R is taken to have R = −1.

        Raises:
            FitError: The curve is in maximum stress, and has no R.
        """
        curve_mean_share = mean_over_amplitude(-1 if self.ratio is None else self.ratio)
        equivalent_amplitude = np.maximum(amplitude + psi * mean, 0) / (1 + psi * curve_mean_share)
        return np.asarray(equivalent_amplitude / amplitude_share(self.stress_is, self.ratio))

    def damage(self, stress: Floats, rule: str) -> Floats:
        """Give the damage of one cycle, 1/N, at each stress.

        Args:
            stress: In the curve's unit and measure.
            rule: Under the endurance limit, "original" counts nothing, "elementary" keeps the slope k, and
                "haibach" takes 2k − 1.

        Raises:
            FitError: The rule is not among the curve's `rules`.
        """
        if rule not in self.rules:
            raise FitError("rule_needs_limit", rule=rule)
        with np.errstate(over="ignore", under="ignore"):
            on_line = (stress / 10 ** (self.intercept / self.k)) ** self.k
            if rule == "elementary" or not self.endurance_limit:
                return np.asarray(on_line)
            share_of_limit = np.minimum(stress / self.endurance_limit, 1)
            if rule == "original":
                return np.where(share_of_limit < 1, 0.0, on_line)
            return np.asarray(on_line * share_of_limit ** max(self.k - 1, 0))
