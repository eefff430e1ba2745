"""The report on two campaigns side by side."""

from dataclasses import replace

import numpy as np

from analysis.fatigue import plots, report
from analysis.fatigue.compare import Comparison, factor_form
from analysis.fatigue.loads import unit_name
from analysis.fatigue.sn import SnFit
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import PALETTE, Plot
from analysis.report.tables import highlight, parameter_table, with_interval


def overlay(fits: dict[str, SnFit], style: Style) -> Figure:
    """Draw several campaigns' specimens and median curves on one pair of axes."""
    tr, plot = style.tr, Plot(style, height=4.0)
    axes = plot.axes[0]
    first = next(iter(fits.values()))
    for index, (name, fit) in enumerate(fits.items()):
        colour = PALETTE[index % len(PALETTE)]
        axes.plot(*plots.trace(fit, 0.5), color=colour, label=plot.literal(name))
        plots.points(plot, axes, fit, colour, (None, None))
    cycles = np.concatenate([fit.cycles for fit in fits.values()])
    stress = np.concatenate([fit.stress for fit in fits.values()])
    plot.log_axis(axes.xaxis, tr("sn.cycles_axis"), cycles.min() / 3, cycles.max() * 4)
    plot.log_axis(axes.yaxis, plots.stress_axis(first, tr), stress.min() / 1.08, stress.max() * 1.05)
    plot.legend()
    return plot.figure(tr("compare.caption"))


def findings(fit: Comparison, style: Style) -> Findings:
    """Return the comparison's part of a report: the ratio, the test, and both curves."""
    tr = style.tr
    first, second = fit.fits.values()
    rows = [
        [
            name,
            tr(f"sn_parameter.{name}", unit=unit_name(first.unit)),
            *(with_interval(p, tr, 4) for p in (parameter, second.parameters[name])),
        ]
        for name, parameter in first.parameters.items()
        if name in second.parameters
    ]
    is_one_cycle = (first.ratio, first.mean_stress) == (second.ratio, second.mean_stress)
    return Findings(
        symbols=report.symbols(first if is_one_cycle else replace(first, ratio=None, mean_stress=None), tr),
        highlights=[
            highlight(factor_form(fit.factor)[0], fit.parameters["ratio"], tr),
            Highlight(
                tr("compare.test"),
                f"p = {tr.number(fit.test.p, 2)}",
                tr("compare.test_note", statistic=fit.test.statistic, dof=fit.test.dof),
            ),
        ],
        figures=[overlay(fit.fits, style)],
        parameters=[
            parameter_table(fit.parameters, "compare_parameter", tr),
            Table([tr("column.parameter"), tr("column.meaning"), *fit.fits], rows, text_columns=(0, 1)),
        ],
        method=f"{tr('compare.method')} {tr(f'sn.method_{fit.model}')}",
    )
