"""The leak report's plots and tables."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.leakage.class_report import class_tables, inferred_table
from analysis.leakage.points import FACTOR_UNITS
from analysis.leakage.result import LeakFit
from analysis.leakage.table import is_force
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import INK, MARKERS, PALETTE, WARM, Plot
from analysis.report.tables import (
    compared_table,
    highlight,
    interval,
    parameter_table,
    specimen_names,
    with_interval,
)
from analysis.results import Z_90
from analysis.stats.clustered import Components
from analysis.stats.levels import levels, nearest_level
from analysis.tables.dataset import BOUND_SIGNS
from analysis.tables.words import is_unloading
from config.arrays import Floats
from config.i18n import Translator
from config.physics.gas import PER_METRE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def findings(fit: LeakFit, style: Style) -> Findings:
    """Return the report's parts: the curves, the law, the sealing stresses, the classes and the residuals."""
    tr, gas = style.tr, fit.gas
    parameters = [
        parameter_table(fit.parameters, "leak_parameter", tr),
        *_law_tables(fit, tr),
        *class_tables(fit, tr),
    ]
    if fit.is_unloading_inferred:
        parameters.append(inferred_table(fit, tr))
    gaskets = fit.law.fitted.specimens
    intervals = tr("leak.by_gaskets", count=gaskets) if gaskets else tr("leak.by_points")
    about_gas = tr("leak.gas", gas=tr(f"gas.{gas.name}"), celsius=gas.celsius, kilopascals=gas.kilopascals)
    return Findings(
        symbols=f"{tr('leak.symbols')} {about_gas}",
        highlights=_highlights(fit, tr),
        figures=[_curves(fit, style)],
        parameters=parameters,
        more_figures=[_map(fit, style)] if len(fit.sealing_stresses()) > 1 else [],
        residuals=_residuals(fit, style),
        method=f"{tr('leak.method')} {intervals}",
    )


def _highlights(fit: LeakFit, tr: Translator) -> list[Highlight]:
    found = []
    if fit.sealing_stresses():
        worst = max(fit.sealing_stresses(), key=lambda entry: entry.q.value)
        value = f"{tr.number(worst.q.value)} {tr.unit('MPa')}"
        if worst.extrapolated:
            value += " *"
        label = tr("leak.sealing_at_pressure" if worst.b is None else "leak.sealing_at", p=worst.p, b=worst.b)
        found.append(Highlight(label, value, interval(worst.q, tr, labelled=True)))
    if fit.model == "power":
        found.append(highlight(tr("leak.q_exponent"), fit.parameters["q"], tr))
    found.append(highlight(tr("leak.scatter"), fit.parameters["scatter"], tr))
    if fit.between_gaskets:
        value, ends = _per_cent(fit.between_gaskets, tr).split("\n")
        found.append(Highlight(tr("leak.between"), value, ends))
    return found


def tables(fit: LeakFit, tr: Translator) -> list[Table]:
    """Return the terminal's tables. A test with unloading was made for its classes, so it gets those too."""
    found = _law_tables(fit, tr)
    if len(fit.unloading):
        found += class_tables(fit, tr)
    return found


def _law_tables(fit: LeakFit, tr: Translator) -> list[Table]:
    batches = [
        [
            batch.name,
            str(batch.gaskets),
            with_interval(batch.leak_ratio, tr) if index else "1",
            _per_cent(batch.scatter, tr),
        ]
        for index, batch in enumerate(fit.batches)
    ]
    header = [tr("column.campaign"), tr("column.specimens"), tr("leak.batch_ratio"), tr("leak.between")]
    found = [
        _sealing_table(fit, tr),
        compared_table(fit.compared, tr),
        Table(header, batches, tr("leak.batches_caption"), (0,)),
    ]
    return [table for table in found if table.rows]


def _per_cent(scatter: Components | None, tr: Translator) -> str:
    """Write the scatter between gaskets in per cent of the leak, with its interval on a second line."""
    if scatter is None:
        return "—"
    value, low, high = (
        tr.exact(round(100 * (10 ** min(x or 0.0, 3) - 1), 0))
        for x in (scatter.between.value, scatter.between.low, scatter.between.high)
    )
    return f"{value} %\n{low} … {high} %"


def _map(fit: LeakFit, style: Style) -> Figure:
    """Plot [q] over p and b, or against the one of them that was varied."""
    tr, plot = style.tr, Plot(style, height=3.3)
    axes = plot.axes[0]
    names = fit.varied[1:]
    grids = {
        name: np.geomspace(fit.factors[name].min(), fit.factors[name].max(), 13 if name in names else 1)
        for name in fit.factors
    }
    widths = grids["b"].tolist() if "b" in grids else [None]

    def stresses(confidence: float | None) -> Floats:
        return np.array(
            [[fit.law.stress_for(fit.criterion, p, b, confidence) for p in grids["p"]] for b in widths],
            float,
        )

    if len(names) == 2:
        filled = axes.contourf(grids["p"], grids["b"], stresses(None), 8, cmap="Blues", alpha=0.7)
        axes.clabel(
            axes.contour(filled, colors=INK, linewidths=0.5), fmt=lambda level: tr.exact(round(level, 6))
        )
        plot.log_axis(axes.yaxis, tr("column.b"), *grids["b"][[0, -1]])
    else:
        axes.plot(grids[names[0]], stresses(None).ravel(), color=PALETTE[0], label=tr("sn.median"))
        axes.plot(grids[names[0]], stresses(0.95).ravel(), "--", color=WARM, label=tr("leak.upper"))
        axes.set_ylabel(tr("column.sealing_stress"))
        plot.legend()
    plot.log_axis(axes.xaxis, tr(f"column.{names[0]}"), *grids[names[0]][[0, -1]])
    return plot.figure(tr("leak.map_caption", criterion=fit.criterion))


def _curves(fit: LeakFit, style: Style) -> Figure:
    """Plot the leak against q, with a panel for each width and a colour for each pressure."""
    tr, q = style.tr, fit.factors["q"]
    widths = fit.widths
    pressures = levels(fit.factors["p"])
    plot = Plot(style, height=4.0, panels=len(widths))
    at_width = nearest_level(fit.factors["b"]) if "b" in fit.factors else np.zeros(len(q), int)
    at_pressure = nearest_level(fit.factors["p"])
    span = np.geomspace(q.min() / 1.05, q.max() * 1.05, 40)
    spread = 10 ** (Z_90 * fit.regression.scatter)
    for panel, (axes, b) in enumerate(zip(plot.axes, widths, strict=True)):
        for series, p in enumerate(pressures):
            colour = PALETTE[series]
            median = fit.median_leak(span, p, b)
            axes.fill_between(span, median / spread, median * spread, color=colour, alpha=0.15, lw=0)
            axes.plot(span, median, color=colour, lw=1.1)
            here = (at_width == panel) & (at_pressure == series)
            shown = here & (fit.side == 0)
            axes.plot(q[shown], fit.leak[shown], MARKERS[series], color=colour, label=tr("leak.series", p=p))
            _draw_bounds(plot, panel, fit, here, q, fit.leak, colour)
        _draw_unloadings(axes, fit, b, tr)
        axes.axhline(fit.criterion, color=WARM, ls="--", lw=1.2, label=tr("leak.criterion"))
        if b is not None:
            axes.set_title(tr("leak.panel", b=b))
        lowest = fit.unloading.q.min(initial=span[0])
        plot.log_axis(axes.xaxis, tr("column.q"), lowest / 1.05, span[-1] * 1.05)
        leaks = np.concatenate([fit.leak, fit.unloading.leak, [fit.criterion]])
        plot.log_axis(axes.yaxis, tr("column.leak"), leaks.min() / 3, leaks.max() * 3)
    plot.legend()
    return plot.figure(tr("leak.curves_caption"))


def _draw_unloadings(axes: "Axes", fit: LeakFit, b: float | None, tr: Translator) -> None:
    """Draw the unloadings of the gaskets of about this width, each from the point that it began at."""
    for series in fit.series:
        if b and series.b and abs(np.log(series.b / b)) > 0.1:
            continue
        for branch in series.unloadings:
            order = np.argsort(branch.curve.q)
            axes.plot(branch.curve.q[order], branch.curve.leak[order], ":", color=INK, lw=0.6)
            axes.plot(branch.below.q, branch.below.leak, "x", color=INK, ms=4, label=tr("leak.unloading"))


def _draw_bounds(
    plot: Plot, panel: int, fit: LeakFit, among: NDArray[np.bool_], x: Floats, y: Floats, colour: str
) -> None:
    """Draw the censored points `among` the fit's as arrows."""
    under, over = among & (fit.side < 0), among & (fit.side > 0)
    plot.bounds(plot.axes[panel], x[under], y[under], "down", colour)
    plot.bounds(plot.axes[panel], x[over], y[over], "up", colour)


def _residuals(fit: LeakFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.5, panels=len(fit.varied))
    residuals = (np.log10(fit.leak) - fit.law.log_leak(fit.law.points)) / fit.regression.scatter
    measured = fit.side == 0
    # A bound far on the side where the law expects it says nothing, and would squeeze the rest.
    is_informative = residuals * fit.side > -4
    for panel, (axes, name) in enumerate(zip(plot.axes, fit.varied, strict=True)):
        values = fit.factors[name]
        plot.residual_guides(axes)
        axes.plot(values[measured], residuals[measured], "o", color=INK, ms=3.5)
        _draw_bounds(plot, panel, fit, is_informative, values, residuals, INK)
        plot.log_axis(
            axes.xaxis, f"{name}, {tr.unit(FACTOR_UNITS[name])}", values.min() / 1.2, values.max() * 1.2
        )
    return plot.figure(tr("leak.residuals_caption"))


def _sealing_table(fit: LeakFit, tr: Translator) -> Table:
    return Table(
        caption=tr("leak.sealing_caption", criterion=fit.criterion),
        header=[
            tr("column.b"),
            tr("column.p"),
            tr("column.sealing_stress"),
            tr("column.interval"),
            tr("leak.upper"),
        ],
        rows=[
            [
                "—" if entry.b is None else tr.exact(entry.b),
                tr.exact(entry.p),
                ("* " if entry.extrapolated else "") + tr.number(entry.q.value),
                interval(entry.q, tr),
                tr.number(entry.upper),
            ]
            for entry in fit.sealing_stresses()
        ],
    )


def specimen_table(table: pd.DataFrame, style: Style) -> Table:
    """Tabulate every point as it stands in `table`, in its own unit. An arrow marks an unloading."""
    tr = style.tr
    units = table["leak_unit"] if "leak_unit" in table else [""] * len(table)
    leaks = [
        f"{BOUND_SIGNS[bound]} {tr.number(leak)} {tr.unit(unit).replace('*', '·')}".strip()
        for leak, bound, unit in zip(table["leak"], table["leak_bound"], units, strict=True)
    ]
    loads = [tr.number(q) for q in table["q"]]
    for index in np.flatnonzero(is_force(table)):
        loads[index] = f"{tr.number(table['q'].iloc[index] / 1000)} {tr.unit('kN')}"
    for index in np.flatnonzero(is_unloading(table)):
        loads[index] = f"↓ {loads[index]}"
    columns = {tr("column.specimen"): specimen_names(table)}
    if "b" in table and table["b"].notna().all():
        columns[tr("column.b")] = [tr.exact(b) for b in table["b"]]
    columns[tr("column.p")] = [tr.number(p) for p in table["p"]]
    columns[tr("leak.load" if is_force(table).any() else "column.q")] = loads
    columns[tr("leak.as_measured" if set(units) - {"", PER_METRE} else "column.leak")] = leaks
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)], text_columns=(0,))
