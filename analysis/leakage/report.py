"""The leak report's plots and tables."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from analysis.leakage.power import FACTOR_UNITS, LeakFit, levels
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import INK, MARKERS, PALETTE, WARM, Plot
from analysis.report.tables import highlight, interval, parameter_table, specimen_names
from analysis.results import Floats
from analysis.tables.dataset import BOUND_SIGNS


def findings(fit: LeakFit, style: Style) -> Findings:
    tr = style.tr
    slope, scatter = fit.parameters["q"], fit.parameters["scatter"]
    highlights = [
        highlight(tr("leak.q_exponent"), slope, tr),
        highlight(tr("leak.scatter"), scatter, tr),
    ]
    tables = [parameter_table(fit.parameters, "leak_parameter", tr)]
    if fit.seals:
        worst = max(fit.sealing_stresses(), key=lambda entry: entry.q.value)
        value = f"{tr.number(worst.q.value)} {tr.unit('MPa')}{' *' if worst.extrapolated else ''}"
        label = tr("leak.sealing_at", p=worst.p, b=worst.b)
        highlights.insert(0, Highlight(label, value, interval(worst.q, tr, labelled=True)))
        tables.append(_sealing_table(fit, style))
    return Findings(
        symbols=tr("leak.symbols"),
        highlights=highlights,
        figures=[_curves(fit, style)],
        parameters=tables,
        residuals=_residuals(fit, style),
        method=tr("leak.method"),
    )


def _nearest_level(values: Floats) -> NDArray[np.intp]:
    return np.asarray(np.abs(np.log(values[:, None] / np.array(levels(values)))).argmin(axis=1))


def _curves(fit: LeakFit, style: Style) -> Figure:
    tr, q = style.tr, fit.factors["q"]
    widths, pressures = levels(fit.factors["b"]), levels(fit.factors["p"])
    plot = Plot(style, height=4.0, panels=len(widths))
    at_width, at_pressure = _nearest_level(fit.factors["b"]), _nearest_level(fit.factors["p"])
    span = np.array([q.min() / 1.05, q.max() * 1.05])
    spread = 10 ** (special.ndtri(0.9) * fit.regression.scatter)
    for panel, (axes, b) in enumerate(zip(plot.axes, widths, strict=True)):
        for series, p in enumerate(pressures):
            colour, median = PALETTE[series], fit.median_leak(span, p, b)
            axes.fill_between(span, median / spread, median * spread, color=colour, alpha=0.15, lw=0)
            axes.plot(span, median, color=colour, lw=1.1)
            here = (at_width == panel) & (at_pressure == series)
            shown = here & (fit.side == 0)
            axes.plot(q[shown], fit.leak[shown], MARKERS[series], color=colour, label=tr("leak.series", p=p))
            _draw_bounds(plot, panel, fit, here, q, fit.leak, colour)
        axes.axhline(fit.criterion, color=WARM, ls="--", lw=1.2, label=tr("leak.criterion"))
        axes.set_title(tr("leak.panel", b=b))
        plot.log_axis(axes.xaxis, tr("column.q"), span[0] / 1.05, span[1] * 1.05)
        low, high = min(fit.leak.min(), fit.criterion), max(fit.leak.max(), fit.criterion)
        plot.log_axis(axes.yaxis, tr("column.leak"), low / 3, high * 3)
    plot.legend()
    return plot.figure(tr("leak.curves_caption"))


def _draw_bounds(
    plot: Plot, panel: int, fit: LeakFit, among: NDArray[np.bool_], x: Floats, y: Floats, colour: str
) -> None:
    under, over = among & (fit.side < 0), among & (fit.side > 0)
    plot.bounds(plot.axes[panel], x[under], y[under], "down", colour)
    plot.bounds(plot.axes[panel], x[over], y[over], "up", colour)


def _residuals(fit: LeakFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.5, panels=len(fit.varied))
    residuals = np.log10(fit.leak / fit.median_leak(**fit.factors)) / fit.regression.scatter
    measured = fit.side == 0
    # A bound far on the side where the law expects it says nothing, and would squeeze the rest.
    telling = residuals * fit.side > -4
    for panel, (axes, name) in enumerate(zip(plot.axes, fit.varied, strict=True)):
        values = fit.factors[name]
        plot.residual_guides(axes)
        axes.plot(values[measured], residuals[measured], "o", color=INK, ms=3.5)
        _draw_bounds(plot, panel, fit, telling, values, residuals, INK)
        plot.log_axis(
            axes.xaxis, f"{name}, {tr.unit(FACTOR_UNITS[name])}", values.min() / 1.2, values.max() * 1.2
        )
    return plot.figure(tr("leak.residuals_caption"))


def _sealing_table(fit: LeakFit, style: Style) -> Table:
    tr = style.tr
    return Table(
        caption=tr("leak.sealing_caption", criterion=fit.criterion),
        header=[tr("column.b"), tr("column.p"), tr("column.sealing_stress"), tr("column.interval")],
        rows=[
            [
                tr.exact(entry.b),
                tr.exact(entry.p),
                ("* " if entry.extrapolated else "") + tr.number(entry.q.value),
                interval(entry.q, tr),
            ]
            for entry in fit.sealing_stresses()
        ],
    )


def specimen_table(table: pd.DataFrame, style: Style) -> Table:
    tr = style.tr
    cells = zip(
        specimen_names(table), *(table[name] for name in ("b", "p", "q", "leak", "leak_bound")), strict=True
    )
    return Table(
        header=[tr(f"column.{name}") for name in ("specimen", "b", "p", "q", "leak")],
        rows=[
            [name, tr.exact(b), tr.number(p), tr.number(q), f"{BOUND_SIGNS[bound]} {tr.number(leak)}".strip()]
            for name, b, p, q, leak, bound in cells
        ],
        text_columns=(0,),
    )
