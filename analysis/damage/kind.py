"""`rigdaq fit damage`: Miner's sum of a stress history against a fitted S-N curve."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis import arrays
from analysis.damage.listing import rainflow
from analysis.damage.miner import RULES, MinerCurve, amplitude_share, mean_over_amplitude
from analysis.kind import FitKind
from analysis.options import number, saved_fit
from analysis.report.model import Findings, Highlight, Style, Table
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.report.tables import parameter_table
from analysis.results import Fit, FitError, Floats, Parameter, warning
from analysis.tables import Column
from config.i18n import Message, Translator

STRESS = Column("stress", "s|σ|sigma|напряжение", "MPa", known_by=("N",))

_MEAN_TOLERANCE = 0.1
_MOST_DRAWN = 400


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


def _fit_table(
    table: pd.DataFrame, model: str | None, curve: str | None = None, psi: str | None = None
) -> DamageFit:
    if curve is None:
        raise FitError("damage_needs_curve")
    miner = MinerCurve.from_fit(saved_fit(Path(curve)), curve)
    return fit_damage(table["stress"].to_numpy(), miner, model, number("psi", psi, above=-1e-9))


def _findings(fit: DamageFit, style: Style) -> Findings:
    tr, plot, curve = style.tr, Plot(style, height=3.8), fit.curve
    axes, order = plot.axes[0], np.argsort(-fit.stress)
    stress, exceeded = fit.stress[order], np.cumsum(fit.counts[order])
    drawn = np.unique(np.geomspace(1, len(stress), _MOST_DRAWN).round().astype(int) - 1)
    axes.step(exceeded[drawn], stress[drawn], color=INK, label=tr("damage.spectrum"))
    top = 1.3 * max(stress[0], curve.endurance_limit or 0)
    levels = np.unique(
        np.append(np.geomspace(top / 8, top, 50), np.array([1, 1 - 1e-9]) * (curve.endurance_limit or top))
    )
    for rule, form, colour in (
        ("elementary", ":", ACCENT),
        ("haibach", "--", WARM),
        ("original", "-", ACCENT),
    ):
        if rule in curve.rules:
            axes.plot(
                1 / np.maximum(curve.damage(levels, rule), 1e-30),
                levels,
                form,
                color=colour,
                label=tr(f"damage.{rule}"),
            )
    plot.log_axis(axes.xaxis, tr("sn.cycles_axis"), 0.5, max(1e9, 10 * exceeded[-1]))
    plot.log_axis(axes.yaxis, tr(f"sn.axis_{curve.stress_is}"), top / 8, top)
    plot.legend()
    repeats = {
        rule: tr("damage.repeats_note", repeats=1 / damage) if damage else ""
        for rule, damage in fit.by_rule.items()
    }
    largest = stress[0] * amplitude_share(curve.stress_is, curve.ratio)
    return Findings(
        symbols=tr("damage.symbols", k=curve.k, psi=fit.psi, largest=float(largest)),
        highlights=[
            Highlight(tr(f"damage.{rule}"), tr.number(damage), repeats[rule])
            for rule, damage in fit.by_rule.items()
        ],
        figures=[plot.figure(tr("damage.caption"))],
        parameters=[parameter_table(fit.parameters, "damage_parameter", tr), _classes(fit, style)],
        method=tr("damage.method"),
    )


def _classes(fit: DamageFit, style: Style) -> Table:
    tr, edges = style.tr, np.linspace(0, max(fit.stress.max(), 1e-9), 9)
    counts = np.histogram(fit.stress, edges, weights=fit.counts)[0]
    damage = np.histogram(fit.stress, edges, weights=fit.counts * fit.curve.damage(fit.stress, fit.model))[0]
    rows = [
        [
            f"{tr.number(edges[at])} … {tr.number(edges[at + 1])}",
            tr.exact(counts[at]),
            tr.number(damage[at]) if damage[at] else "0",
        ]
        for at in range(7, -1, -1)
    ]
    return Table(
        [tr("column.stress"), tr("column.cycles"), tr("damage_parameter.damage")],
        rows,
        tr("damage.classes_caption"),
    )


DAMAGE = FitKind(
    name="damage", columns=(STRESS,), fit_table=_fit_table, options=("curve", "psi"), findings=_findings
)
