"""The packing report's plots and tables."""

import numpy as np
import pandas as pd

from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.report.tables import parameter_table, specimen_names
from analysis.seals.packing import PackingFit
from analysis.tables.dataset import BOUND_SIGNS
from analysis.tables.words import is_unloading


def findings(fit: PackingFit, style: Style) -> Findings:
    """Return the report's parts: the laws among their points, and their values at the median stress."""
    tr = style.tr
    q = float(f"{fit.table['q'].median():.2g}")
    values = {name: float(law(q)) for name, law in fit.laws.items() if name in ("kf", "f", "permeability")}
    return Findings(
        symbols=tr("packing.symbols"),
        highlights=[
            Highlight(
                tr(f"packing.{name}"),
                tr.number(np.exp(-value) if name == "permeability" else value),
                tr("packing.at", q=q),
            )
            for name, value in values.items()
        ],
        figures=[_laws(fit, style)],
        parameters=[parameter_table(fit.parameters, "packing_parameter", tr)],
        method=tr("packing.method"),
    )


def _laws(fit: PackingFit, style: Style) -> Figure:
    """Plot each law among its points. k gets a panel only if it is the only law."""
    names = [name for name in fit.laws if name != "k"] or ["k"]
    tr, plot = style.tr, Plot(style, height=3.2, panels=len(names), share_y=False)
    for axes, name in zip(plot.axes, names, strict=True):
        law = fit.laws[name]
        x, y, side = fit.points[name]
        grid = np.linspace(x.min(), x.max(), 40)
        lines = [law(grid) + sign * law.half_width(grid) for sign in (-1, 0, 1)]
        axes.set(xlabel=tr("packing.q_axis"), ylabel=tr(f"packing.{name}"))
        if name == "permeability":
            y = np.exp(-y)
            lines = [np.exp(-line) for line in lines]
            plot.log_axis(axes.yaxis, tr("packing.permeability"), y.min() / 3, y.max() * 3)
            plot.bounds(axes, x[side > 0], y[side > 0], "down", INK)
            plot.bounds(axes, x[side < 0], y[side < 0], "up", INK)
        elif name == "loading":
            x, grid = 100 * x, 100 * grid
            down = fit.table[is_unloading(fit.table)]
            axes.set(xlabel=tr("column.strain"), ylabel=tr("packing.q_axis"))
            exponent = fit.parameters.get("recovery_exponent")
            if exponent:
                axes.plot(
                    100 * down["strain"].abs(), down["q"], "x", color=WARM, ms=4, label=tr("leak.unloading")
                )
                shares = np.linspace(down["q"].min() / lines[1][-1], 1, 30)
                axes.plot(
                    grid[-1] * shares ** (1 / exponent.value), lines[1][-1] * shares, "--", color=WARM, lw=1
                )
        axes.fill_between(grid, lines[0], lines[2], color=ACCENT, alpha=0.15, lw=0)
        axes.plot(grid, lines[1], color=ACCENT)
        axes.plot(x[side == 0], y[side == 0], "o", color=INK, ms=3)
    plot.legend()
    return plot.figure(tr("packing.caption"))


def specimen_table(table: pd.DataFrame, style: Style) -> Table:
    """Tabulate every point as it stands in `table`. An arrow marks an unloading."""
    tr = style.tr
    shown = [name for name in ("q_bottom", "strain", "p", "flow") if name in table]
    rows = []
    for name, is_down, point in zip(
        specimen_names(table), is_unloading(table), table.to_dict("records"), strict=True
    ):
        cells = {column: tr.number(point[column]) for column in shown}
        if "strain" in cells:
            cells["strain"] = tr.number(100 * point["strain"])
        if "flow" in cells:
            cells["flow"] = BOUND_SIGNS[point.get("flow_bound", 0)] + cells["flow"]
        load = tr.number(point["q"])
        rows.append([name, f"↓ {load}" if is_down else load, *cells.values()])
    header = [tr("column.specimen"), tr("packing.q_axis"), *(tr(f"column.{name}") for name in shown)]
    return Table(header, rows, text_columns=(0,))
