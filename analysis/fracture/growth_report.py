"""The report of a crack growth fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.fracture.growth import CrackFit
from analysis.report.model import Figure, Findings, Style
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.report.tables import highlight, parameter_table
from config.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 1500
_GREY = "#7b8794"
_RANGE_LOOK: dict[str, Any] = {"color": ACCENT, "alpha": 0.1, "lw": 0}


def findings(fit: CrackFit, style: Style) -> Findings:
    """Return a crack growth fit's part of a report: C and m, the records, the rates and residuals."""
    tr = style.tr
    shown = {name: fit.parameters[name] for name in "Cm"}
    if fit.between_specimens:
        shown["between"] = fit.between_specimens.between
    method = [f"crack.method_{fit.model}", "crack.method"]
    if fit.range_is != "given":
        method.append("crack.method_range")
    return Findings(
        symbols=tr("crack.symbols"),
        highlights=[highlight(tr(f"crack_parameter.{name}"), value, tr) for name, value in shown.items()],
        figures=[_growth_figure(fit, style)],
        parameters=[parameter_table(dict(fit.parameters) | shown, "crack_parameter", tr)],
        residuals=_residual_figure(fit, style),
        method=" ".join(map(tr, method)),
    )


def _growth_figure(fit: CrackFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.8, panels=2, share_y=False)
    lengths, axes = plot.axes
    for _, record in fit.readings.groupby("specimen"):
        lengths.plot(record["cycles"] / 1000, record["a"], color=ACCENT, lw=0.6)
    lengths.set(xlabel=tr("crack.kilocycles"), ylabel=tr("crack.length"))
    if len(fit.all_rates) > fit.n:
        lengths.axhspan(fit.rates["a"].min(), fit.rates["a"].max(), **_RANGE_LOOK)

    drawn = _draw_rates(plot, axes, fit, style, fit.all_rates["rate"])
    for rates, form, label in ((fit.all_rates, ":", None), (fit.rates, "-", tr("crack.law"))):
        k = np.array([rates["delta_k"].min(), rates["delta_k"].max()])
        axes.plot(k, _law(fit, k), form, color=WARM, lw=1.2, label=label)
    plot.log_axis(axes.yaxis, tr("crack.rate"), drawn.min() / 1.5, drawn.max() * 1.5)
    plot.legend()
    return plot.figure(tr("crack.caption", drawn=len(drawn), rates=len(fit.all_rates)))


def _residual_figure(fit: CrackFit, style: Style) -> Figure:
    """Draw each rate over the law's. Across decades of rate a bend is hard to see; as a ratio it is plain."""
    plot, rates = Plot(style, height=2.6), fit.all_rates
    axes = plot.axes[0]
    drawn = _draw_rates(plot, axes, fit, style, rates["rate"] / _law(fit, rates["delta_k"].to_numpy()))
    axes.axhline(1, color=WARM, lw=1.2)
    plot.log_axis(axes.yaxis, style.tr("crack.ratio"), drawn.min() / 1.2, drawn.max() * 1.2)
    return plot.figure(style.tr("crack.residual_caption"))


def _law(fit: CrackFit, delta_k: Floats) -> Floats:
    return fit.parameters["C"].value * delta_k ** fit.parameters["m"].value


def _draw_rates(plot: Plot, axes: "Axes", fit: CrackFit, style: Style, values: "pd.Series[float]") -> Floats:
    """A value for each of `all_rates` against its ΔK, with the straight range. Returns those drawn."""
    tr, k = style.tr, fit.all_rates["delta_k"].to_numpy()
    rows = np.random.default_rng(0).permutation(len(k))[:_MOST_DRAWN]
    inside, outside = rows[rows < fit.n], rows[rows >= fit.n]
    axes.plot(k[inside], values.iloc[inside], ".", ms=3, color=INK, alpha=0.6, label=tr("crack.fitted"))
    if len(k) > fit.n:
        axes.plot(
            k[outside], values.iloc[outside], "o", ms=3, mfc="none", mec=_GREY, label=tr("crack.outside")
        )
        axes.axvspan(k[: fit.n].min(), k[: fit.n].max(), label=tr("crack.range"), **_RANGE_LOOK)
    plot.log_axis(axes.xaxis, tr("crack.delta_k"), k.min() / 1.1, k.max() * 1.1)
    return np.asarray(values.iloc[rows], float)
