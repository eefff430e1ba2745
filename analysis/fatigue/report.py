"""The S-N report's plots and tables."""

import numpy as np
import pandas as pd

from analysis.fatigue.sn import SnFit, design
from analysis.fatigue.table import runouts
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.report.tables import highlight, parameter_table, specimen_names
from analysis.results import three_digits

_MOST_LEVELS = 10


def findings(fit: SnFit, style: Style) -> Findings:
    tr = style.tr
    slope, scatter = fit.parameters["slope"], fit.parameters["scatter"]
    spread = fit.life(fit.stress[0], 0.1, None) / fit.life(fit.stress[0], 0.9, None)
    measure = tr(f"sn.stress_is_{fit.stress_is}")
    return Findings(
        symbols=measure if fit.ratio is None else f"{measure} {tr('sn.ratio', ratio=fit.ratio)}",
        highlights=[
            highlight(tr("sn.slope"), slope, tr),
            highlight(tr("sn.scatter"), scatter, tr),
            Highlight(tr("sn.spread"), tr.number(spread), tr("sn.spread_note")),
        ],
        figures=[_curve(fit, style)],
        parameters=[parameter_table(fit.parameters, "sn_parameter", tr), _life_table(fit, style)],
        residuals=_residuals(fit, style),
        method=tr(f"sn.method_{fit.model}"),
    )


def _curve(fit: SnFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=4.3)
    axes = plot.axes[0]
    stress = np.geomspace(fit.stress.min(), fit.stress.max(), 60)
    median = fit.life(stress, 0.5, None)
    error = 10 ** np.minimum(fit.regression.half_width(design(stress)), 30)
    shortest, longest = fit.life(stress, 0.9, None), fit.life(stress, 0.1, None)
    axes.fill_betweenx(stress, shortest, longest, color=ACCENT, alpha=0.15, lw=0, label=tr("sn.band"))
    axes.plot(median, stress, color=ACCENT, label=tr("sn.median"))
    axes.plot(median / error, stress, ":", color=ACCENT, lw=1, label=tr("sn.median_interval"))
    axes.plot(median * error, stress, ":", color=ACCENT, lw=1)
    failed = ~fit.runout
    failing = np.geomspace(fit.stress[failed].min(), fit.stress[failed].max(), 60)
    axes.plot(fit.life(failing), failing, "--", color=WARM, lw=1.3, label=tr("sn.design"))
    axes.plot(fit.cycles[failed], fit.stress[failed], "o", color=INK, label=tr("outcome.failure"))
    plot.bounds(axes, fit.cycles[fit.runout], fit.stress[fit.runout], "right", INK, tr("outcome.runout"))
    # Run-outs with one stress and one base hide each other.
    points, counts = np.unique(
        np.column_stack([fit.cycles, fit.stress])[fit.runout], axis=0, return_counts=True
    )
    for point, count in zip(points[counts > 1], counts[counts > 1], strict=True):
        axes.annotate(f"×{count}", tuple(point), (17, 0), textcoords="offset points", va="center", fontsize=8)
    plot.log_axis(axes.xaxis, tr("sn.cycles_axis"), fit.cycles.min() / 4, fit.cycles.max() * 4)
    plot.log_axis(axes.yaxis, tr(f"sn.axis_{fit.stress_is}"), stress[0] / 1.04, stress[-1] * 1.04)
    plot.legend()
    return plot.figure(tr("sn.curve_caption"))


def _residuals(fit: SnFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.5)
    axes, failed = plot.axes[0], ~fit.runout
    residuals = np.log10(fit.cycles / fit.life(fit.stress, 0.5, None)) / fit.regression.scatter
    plot.residual_guides(axes)
    axes.plot(fit.stress[failed], residuals[failed], "o", color=INK)
    plot.bounds(axes, fit.stress[fit.runout], residuals[fit.runout], "up", INK)
    axes.set_xlabel(tr(f"sn.axis_{fit.stress_is}"))
    return plot.figure(tr("sn.residuals_caption"))


def _life_table(fit: SnFit, style: Style) -> Table:
    tr = style.tr
    # Below the lowest failure the line may have left the material behind, on a plateau.
    levels = np.unique(fit.stress[~fit.runout])
    if len(levels) > _MOST_LEVELS:
        levels = np.unique([three_digits(level) for level in np.linspace(levels[0], levels[-1], 7)])
    shares = ((0.5, None), (0.9, None), (0.9, 0.95))
    return Table(
        caption=tr("sn.life_caption"),
        header=[tr("column.stress"), tr("sn.median"), tr("sn.survival_90"), tr("sn.design")],
        rows=[
            [tr.exact(level), *(tr.number(fit.life(level, *share)) for share in shares)]
            for level in map(float, levels[::-1])
        ],
    )


def specimen_table(table: pd.DataFrame, style: Style) -> Table:
    tr = style.tr
    stated = table["outcome"] if "outcome" in table else [""] * len(table)
    outcomes = [
        "interrupted" if word == "interrupted" else "runout" if runout else "failure"
        for word, runout in zip(stated, runouts(table), strict=True)
    ]
    cells = zip(specimen_names(table), table["stress"], table["cycles"], outcomes, strict=True)
    return Table(
        header=[tr("column.specimen"), tr("column.stress"), tr("column.cycles"), tr("column.outcome")],
        rows=[
            [name, tr.exact(stress), tr.exact(life), tr(f"outcome.{end}")]
            for name, stress, life, end in cells
        ],
        text_columns=(0, 3),
    )
