"""The report of a staircase test."""

import numpy as np

from analysis.fatigue.staircase import StaircaseFit
from analysis.report.model import Findings, Highlight, Style
from analysis.report.plot import ACCENT, INK, Plot
from analysis.report.tables import highlight, parameter_table


def findings(fit: StaircaseFit, style: Style) -> Findings:
    from matplotlib.ticker import MaxNLocator

    tr, plot, mean = style.tr, Plot(style, height=3.2), fit.parameters["mean"]
    axes, number = plot.axes[0], np.arange(1, fit.n + 1)
    axes.plot(number, fit.stress, color="#9aa5b1", lw=0.8)
    axes.plot(number[~fit.runout], fit.stress[~fit.runout], "o", color=INK, label=tr("outcome.failure"))
    axes.plot(
        number[fit.runout], fit.stress[fit.runout], "o", color=INK, mfc="white", label=tr("outcome.runout")
    )
    axes.axhline(mean.value, color=ACCENT, label=tr("staircase.mean"))
    if mean.low and mean.high:
        axes.axhspan(mean.low, mean.high, color=ACCENT, alpha=0.15, lw=0, label=tr("column.interval"))
    axes.set(xlabel=tr("staircase.order_axis"), ylabel=tr("sn.axis_unstated"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    plot.legend()
    return Findings(
        symbols=tr("staircase.symbols", step=fit.step),
        highlights=[
            *(highlight(tr(f"staircase.{name}"), fit.parameters[name], tr) for name in ("mean", "sd")),
            Highlight(tr("staircase.design"), tr.number(fit.design_strength), tr("staircase.design_note")),
        ],
        figures=[plot.figure(tr("staircase.caption"))],
        parameters=[parameter_table(fit.parameters, "staircase_parameter", tr)],
        method=tr(f"staircase.method_{fit.model}"),
    )
