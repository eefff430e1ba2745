"""The report of a staircase test."""

import numpy as np
import pandas as pd

from analysis.fatigue import report
from analysis.fatigue.loads import load_label, load_name, unit_name
from analysis.fatigue.marks import read_marks
from analysis.fatigue.staircase import StaircaseFit, in_test_order
from analysis.report.model import Findings, Highlight, Style, Table
from analysis.report.plot import ACCENT, INK, Plot
from analysis.report.tables import highlight, parameter_table
from analysis.results import FitError


def findings(fit: StaircaseFit, style: Style) -> Findings:
    """Return a staircase's part of a report: the strength, and the specimens in test order."""
    from matplotlib.ticker import MaxNLocator

    tr, plot = style.tr, Plot(style, height=3.2)
    mean = fit.parameters["mean"]
    unit = unit_name(fit.stress_unit)
    axes = plot.axes[0]
    number = np.arange(1, fit.n + 1) if fit.places is None else fit.places
    axes.plot(number, fit.stress, color="#9aa5b1", lw=0.8)
    axes.plot(number[~fit.runout], fit.stress[~fit.runout], "o", color=INK, label=tr("outcome.failure"))
    axes.plot(
        number[fit.runout], fit.stress[fit.runout], "o", color=INK, mfc="white", label=tr("outcome.runout")
    )
    axes.axhline(mean.value, color=ACCENT, label=tr("staircase.mean", unit=unit))
    if mean.low and mean.high:
        axes.axhspan(mean.low, mean.high, color=ACCENT, alpha=0.15, lw=0, label=tr("column.interval"))
    axes.set(
        xlabel=tr("staircase.order_axis"),
        ylabel=tr.render(load_label(fit.stress_unit, fit.stress_is, "load.axis")),
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    plot.legend()
    load = tr.render(load_name(fit.stress_unit, fit.stress_is)).lower()
    symbols = [tr("staircase.symbols", load=load, step=fit.step, unit=unit)]
    if fit.base:
        symbols.append(tr("staircase.base", base=fit.base))
    return Findings(
        symbols=" ".join([*symbols, *report.notes(fit.stress_unit, fit.ratio, None, tr)]),
        highlights=[
            *(
                highlight(tr(f"staircase.{name}", unit=unit), fit.parameters[name], tr)
                for name in ("mean", "sd")
            ),
            Highlight(
                tr("staircase.design", unit=unit), tr.number(fit.design_strength), tr("staircase.design_note")
            ),
        ],
        figures=[plot.figure(tr("staircase.caption"))],
        parameters=[parameter_table(fit.parameters, "staircase_parameter", tr)],
        method=tr(f"staircase.method_{fit.model}"),
    )


def specimen_table(table: pd.DataFrame, style: Style) -> Table:
    """Return the specimens in test order. Bare marks whose sense the steps do not tell stay as typed."""
    table = in_test_order(table)
    try:
        table, _ = read_marks(table, None)
    except FitError:
        return report.specimen_table(table, style, as_typed=True)
    return report.specimen_table(table, style)
