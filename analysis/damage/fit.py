"""Miner's sum of a stress history against a fitted S-N curve."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis import arrays
from analysis.damage.listing import rainflow
from analysis.damage.miner import RULES, MinerCurve, mean_over_amplitude
from analysis.results import Fit, FitError, Parameter, warning
from config.arrays import Floats
from config.i18n import Message, Translator

_MEAN_TOLERANCE = 0.1


@dataclass(frozen=True, kw_only=True)
class DamageFit(Fit):
    curve: MinerCurve
    psi: float
    # Of each counted cycle: its stress in the curve's measure, and 1 or 0.5.
    stress: Floats
    counts: Floats
    by_rule: dict[str, float]

    def summary(self) -> list[Message]:
        values = {"damage": self.by_rule[self.model], "rule": Message(f"damage.{self.model}")}
        return [
            Message("damage.formula", values),
            Message("damage.counts", {"samples": self.n, "cycles": float(self.counts.sum())}),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        extra = {"cycles": float(self.counts.sum()), "by_rule": self.by_rule, "psi": self.psi}
        return super().to_json(tr) | extra | {"miner_curve": asdict(self.curve)}


def fit_damage(
    history: Floats, curve: MinerCurve, model: str | None = None, psi: float | None = None
) -> DamageFit:
    arrays.require_model("damage", model, RULES)
    if not len(cycles := rainflow(history)):
        raise FitError("damage_no_cycles")
    amplitude, mean, counts = (
        cycles["range"].to_numpy() / 2,
        cycles["mean"].to_numpy(),
        cycles["count"].to_numpy(),
    )
    stress, rule = curve.stress(amplitude, mean, psi or 0.0), model or curve.rules[-1]
    by_rule = {name: float(curve.damage(stress, name) @ counts) for name in (*curve.rules, rule)}
    if not math.isfinite(by_rule["elementary"]):
        raise FitError("damage_too_large")
    warnings = [warning("curve_measure_assumed")] if curve.stress_is == "unstated" else []
    weights = curve.damage(stress, "elementary") * counts
    own = mean_over_amplitude(-1 if curve.ratio is None else curve.ratio)
    if psi is None and weights @ np.abs(mean - own * amplitude) > _MEAN_TOLERANCE * (weights @ amplitude):
        warnings.append(warning("mean_not_corrected"))
    parameters = {"damage": Parameter(by_rule[rule])}
    if by_rule[rule]:
        parameters["repeats"] = Parameter(1 / by_rule[rule])
    return DamageFit(
        model=rule,
        model_reason=None if model else Message(f"damage.chose_{rule}"),
        n=len(history),
        n_censored=0,
        parameters=parameters,
        warnings=tuple(warnings),
        curve=curve,
        psi=psi or 0.0,
        stress=stress,
        counts=counts,
        by_rule=by_rule,
    )
