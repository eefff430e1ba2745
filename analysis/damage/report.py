"""The report of a damage sum."""

import numpy as np

from analysis.damage.fit import DamageFit
from analysis.report.model import Findings, Highlight, Style, Table
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.report.tables import parameter_table

_MOST_DRAWN = 400
_LEAST_CYCLES = 0.5
# A spectrum with more levels than this is shown in classes, as a history is.
_MOST_BLOCKS = 20


def findings(fit: DamageFit, style: Style) -> Findings:
    """Make the report's content: the spectrum beside the curve, and the damage by rule and by level."""
    tr = style.tr
    curve = fit.curve
    plot = Plot(style, height=3.8)
    axes = plot.axes[0]
    order = np.argsort(-fit.stress)
    stress = fit.stress[order]
    exceeded = np.cumsum(fit.counts[order])
    drawn = np.unique(np.geomspace(1, len(stress), _MOST_DRAWN).round().astype(int) - 1)
    if len(stress) <= _MOST_DRAWN:
        drawn = np.arange(len(stress))
    # The highest step begins at the axis, and the lowest ends on it.
    cycles = np.concatenate([[_LEAST_CYCLES], exceeded[drawn], exceeded[-1:]])
    steps = np.concatenate([stress[:1], stress[drawn], [0]])
    axes.step(cycles, steps, color=INK, label=tr("damage.spectrum"))
    top = 1.3 * max(stress[0], curve.endurance_limit or 0)
    # The curves bend at the limit, so they need a point on it and one just under it.
    at_limit = np.array([1, 1 - 1e-9]) * (curve.endurance_limit or top)
    levels = np.unique(np.append(np.geomspace(top / 8, top, 50), at_limit))
    for rule, line_style, colour in (
        ("elementary", ":", ACCENT),
        ("haibach", "--", WARM),
        ("original", "-", ACCENT),
    ):
        if rule in curve.rules:
            axes.plot(
                1 / np.maximum(curve.damage(levels, rule), 1e-30),
                levels,
                line_style,
                color=colour,
                label=tr(f"damage.{rule}"),
            )
    plot.log_axis(axes.xaxis, tr("column.cycles"), _LEAST_CYCLES, max(1e9, 10 * exceeded[-1]))
    plot.log_axis(axes.yaxis, _level_label(fit, style), top / 8, top)
    plot.legend()
    repeats = {
        rule: tr("damage.repeats_note", repeats=1 / damage) if damage else ""
        for rule, damage in fit.by_rule.items()
    }
    largest = {"largest": float(stress[0]), "unit": tr.unit(fit.stress_unit)}
    return Findings(
        symbols=tr("damage.symbols", k=curve.k, psi=fit.psi, **largest),
        highlights=[
            Highlight(tr(f"damage.{rule}"), tr.number(damage), repeats[rule])
            for rule, damage in fit.by_rule.items()
        ],
        figures=[plot.figure(tr("damage.caption"))],
        parameters=[parameter_table(fit.parameters, "damage_parameter", tr), _shares(fit, style)],
        method=" ".join([tr(f"damage.method_{fit.table_is}"), tr("damage.method")]),
    )


def _level_label(fit: DamageFit, style: Style) -> str:
    """The curve's measure, with its unit."""
    measure = "amplitude" if fit.curve.stress_is == "unstated" else fit.curve.stress_is
    return f"{style.tr(f'damage.{measure}').capitalize()}, {style.tr.unit(fit.stress_unit)}"


def _shares(fit: DamageFit, style: Style) -> Table:
    """Tabulate where the damage comes from: by block for a short spectrum, and otherwise by class."""
    if fit.table_is != "spectrum" or len(fit.stress) > _MOST_BLOCKS:
        return _classes(fit, style)
    tr = style.tr
    damage = fit.counts * fit.curve.damage(fit.stress, fit.model)
    rows = [
        [tr.number(level), tr.exact(count), tr.number(share) if share else "0"]
        for level, count, share in zip(fit.stress, fit.counts, damage, strict=True)
    ]
    return Table(_share_header(fit, style), rows, tr("damage.blocks_caption"))


def _share_header(fit: DamageFit, style: Style) -> list[str]:
    return [_level_label(fit, style), style.tr("column.cycles"), style.tr("damage_parameter.damage")]


def _classes(fit: DamageFit, style: Style) -> Table:
    tr = style.tr
    edges = np.linspace(0, max(fit.stress.max(), 1e-9), 9)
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
        _share_header(fit, style),
        rows,
        tr("damage.classes_caption"),
    )
