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
    curve: MinerCurve
    psi: float
    # Of each counted cycle: its stress in the curve's measure, and how often it occurs.
    stress: Floats
    counts: Floats
    by_rule: dict[str, float]
    table_is: Form = "history"
    stress_unit: str = "MPa"

    def summary(self) -> list[Message]:
        values = {"damage": self.by_rule[self.model], "rule": Message(f"damage.{self.model}")}
        counts = describe(self.table_is, self.n, float(self.counts.sum()))
        return [Message("damage.formula", values), counts]

    def to_json(self, tr: Translator) -> dict[str, Any]:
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
    """Miner's sum of stresses in time order, in MPa. The other arguments are those of `sum_damage`."""
    return sum_damage(count_history(history), curve, model, psi)


def sum_damage(
    loading: Loading, curve: MinerCurve, model: str | None = None, psi: float | None = None
) -> DamageFit:
    """Miner's sum of counted cycles against a curve in the same unit.

    `model` is the rule for cycles under the endurance limit, and `psi` the sensitivity to mean stress.
    """
    arrays.require_model("damage", model, RULES)
    if not loading.cycles:
        raise FitError("damage_no_cycles")
    stress, rule = _in_curves_measure(loading, curve, psi or 0.0), model or curve.rules[-1]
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
    amplitude, weights = loading.level / 2, curve.damage(stress, "elementary") * loading.count
    own_mean = amplitude * mean_over_amplitude(-1 if curve.ratio is None else curve.ratio)
    if psi is None and weights @ np.abs(loading.mean - own_mean) > _MEAN_TOLERANCE * (weights @ amplitude):
        return [warning("mean_not_corrected")]
    return []
