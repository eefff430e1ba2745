"""Miner's sum of a load history or a spectrum against a fitted S-N curve."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis import arrays
from analysis.damage.form import Form, describe
from analysis.damage.loading import Loading, count_history
from analysis.damage.miner import RULES, MinerCurve, amplitude_share, mean_over_amplitude
from analysis.results import Fit, FitError, Parameter, warning
from config.arrays import Floats
from config.i18n import Message, Translator

_MEAN_TOLERANCE = 0.1


@dataclass(frozen=True, kw_only=True)
class DamageFit(Fit):
    """Miner's sum for one pass of a load. `model` is the rule, and `n` the number of rows that were read.

    Its parameters are `damage` and, unless that is 0, `repeats`: the passes to a damage of 1.
    """

    curve: MinerCurve
    # The sensitivity to mean stress that was used.
    psi: float
    # Of each counted cycle: its stress in the curve's measure, and how often it occurs.
    stress: Floats
    counts: Floats
    # The damage by each rule that the curve allows.
    by_rule: dict[str, float]
    table_is: Form = "history"
    stress_unit: str = "MPa"

    def summary(self) -> list[Message]:
        """Word the damage with its rule, and then how many cycles were counted."""
        values = {"damage": self.by_rule[self.model], "rule": Message(f"damage.{self.model}")}
        counts = describe(self.table_is, self.n, float(self.counts.sum()))
        return [Message("damage.formula", values), counts]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Add the cycles, the damage by each rule, and the curve to the JSON of every fit."""
        return super().to_json(tr) | {
            "cycles": float(self.counts.sum()),
            "by_rule": self.by_rule,
            "psi": self.psi,
            "miner_curve": asdict(self.curve),
            "table_is": self.table_is,
            "stress_unit": self.stress_unit,
        }


def fit_damage(
    history: Floats, curve: MinerCurve, model: str | None = None, psi: float | None = None
) -> DamageFit:
    """Count a history by rainflow, and sum its damage by Miner's rule.

    Args:
        history: Stresses in time order, in MPa.
        curve: The S-N curve, in MPa.
        model: As for `sum_damage`.
        psi: As for `sum_damage`.

    Raises:
        InputError: The history is not one column of finite numbers, or `sum_damage` refuses.
    """
    return sum_damage(count_history(history), curve, model, psi)


def sum_damage(
    loading: Loading, curve: MinerCurve, model: str | None = None, psi: float | None = None
) -> DamageFit:
    """Sum the damage of counted cycles by Miner's rule.

    Args:
        loading: The cycles.
        curve: The S-N curve, in the same unit.
        model: The rule for cycles under the endurance limit: "original", "elementary" or "haibach". By
            default Haibach's, or the elementary one if the curve has no limit.
        psi: The sensitivity to mean stress: a cycle acts as one of amplitude + psi · mean. None counts as 0,
            but warns if the means matter.

    Raises:
        InputError: There is no such rule.
        FitError: There is no cycle, the stresses are far beyond the curve's, or a limit or an R is missing.
    """
    arrays.require_model("damage", model, RULES)
    if not loading.cycles:
        raise FitError("damage_no_cycles")
    stress = _in_curves_measure(loading, curve, psi or 0.0)
    rule = model or curve.rules[-1]
    by_rule = {name: float(curve.damage(stress, name) @ loading.count) for name in (*curve.rules, rule)}
    if not math.isfinite(by_rule["elementary"]):
        raise FitError("damage_too_large")
    warnings = list(loading.warnings)
    if curve.stress_is == "unstated":
        warnings.append(warning("curve_measure_assumed"))
    warnings += _mean_warnings(loading, curve, stress, psi)
    parameters = {"damage": Parameter(by_rule[rule])}
    if by_rule[rule]:
        parameters["repeats"] = Parameter(1 / by_rule[rule])
    return DamageFit(
        model=rule,
        model_reason=None if model else Message(f"damage.chose_{rule}"),
        n=loading.rows,
        n_censored=0,
        parameters=parameters,
        warnings=tuple(warnings),
        leading=loading.warnings,
        curve=curve,
        psi=psi or 0.0,
        stress=stress,
        counts=loading.count,
        by_rule=by_rule,
        table_is=loading.form,
        stress_unit=loading.unit,
    )


def _in_curves_measure(loading: Loading, curve: MinerCurve, psi: float) -> Floats:
    if loading.mean is not None:
        return curve.stress(loading.level / 2, loading.mean, psi)
    # Cycles that give no mean are taken to have the curve's own R.
    if loading.measure == curve.stress_is:
        return loading.level
    if loading.measure == "maximum" and curve.ratio is None:
        raise FitError("spectrum_needs_ratio")
    amplitude = loading.level * amplitude_share(loading.measure, curve.ratio)
    return amplitude / amplitude_share(curve.stress_is, curve.ratio)


def _mean_warnings(loading: Loading, curve: MinerCurve, stress: Floats, psi: float | None) -> list[Message]:
    if loading.mean is None:
        # The curve's R matters only to a correction that was asked for, or to the amplitude of a maximum.
        if psi or (loading.measure == "maximum") != (curve.stress_is == "maximum"):
            return [warning("spectrum_ratio_assumed")]
        return []
    amplitude = loading.level / 2
    weights = curve.damage(stress, "elementary") * loading.count
    curve_mean = amplitude * mean_over_amplitude(-1 if curve.ratio is None else curve.ratio)
    if psi is None and weights @ np.abs(loading.mean - curve_mean) > _MEAN_TOLERANCE * (weights @ amplitude):
        return [warning("mean_not_corrected")]
    return []
