"""The creep report's plots and tables."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from analysis.creep.kachanov import CreepFit
from analysis.creep.pooled import ISOTHERMAL
from analysis.report.model import Figure, Findings, Style, Table
from analysis.report.plot import ACCENT, INK, MARKERS, PALETTE, Plot
from analysis.report.tables import highlight, interval, parameter_table
from analysis.results import Parameter, three_digits


def findings(fit: CreepFit, style: Style) -> Findings:
    tr = style.tr
    fitted = [entry for entry in fit.temperatures if entry.pooled]
    ends = {entry.temperature: entry.parameters["m"] for entry in (fitted[0], fitted[-1])}
    shown = {tr("creep.m_at", temperature=t): m for t, m in ends.items()} | {
        tr("creep.n"): fit.parameters["n"]
    }
    has_law = fit.overall.law is not ISOTHERMAL
    return Findings(
        symbols=tr("creep.symbols"),
        highlights=[highlight(label, value, tr) for label, value in shown.items()],
        figures=[*([_laws(fit, style)] if has_law else []), _curves(fit, style)],
        parameters=[
            parameter_table(fit.parameters, "creep_parameter", tr),
            _isotherm_table(fit, style),
            _b_table(fit, style),
        ],
        residuals=_residuals(fit, style),
        method=tr("creep.method"),
    )


def _laws(fit: CreepFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.5, panels=2, share_y=False)
    fitted = [entry for entry in fit.temperatures if entry.pooled]
    temperatures = np.linspace(fitted[0].temperature, fitted[-1].temperature, 40)
    laws: dict[str, Callable[[float], Parameter]] = {"B": partial(fit.overall.b, 1.0), "m": fit.overall.m}
    for axes, (name, law) in zip(plot.axes, laws.items(), strict=True):
        value, low, high = _columns([law(t) for t in temperatures])
        axes.fill_between(temperatures, low, high, color=ACCENT, alpha=0.15, lw=0)
        axes.plot(temperatures, value, color=ACCENT)
        value, low, high = _columns([entry.parameters[name] for entry in fitted])
        at = [entry.temperature for entry in fitted]
        axes.errorbar(at, value, [value - low, high - value], fmt="o", color=INK, capsize=3, lw=1)
        axes.set_xlabel(tr("column.temperature"))
        if name == "B":
            plot.log_axis(axes.yaxis, tr("creep.b_axis"), low.min() / 1.3, high.max() * 1.3)
        else:
            axes.set_ylabel("m")
    return plot.figure(tr("creep.laws_caption"))


def _columns(parameters: list[Parameter]) -> np.ndarray:
    return np.array([(p.value, p.low or p.value, p.high or p.value) for p in parameters]).T


def _curves(fit: CreepFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.9, panels=len(fit.temperatures))
    curves = [curve for entry in fit.temperatures for curve in entry.curves]
    stresses = sorted({three_digits(curve.stress) for curve in curves})
    time = np.array([min(curve.time[0] for curve in curves), max(curve.time[-1] for curve in curves)])
    ends = np.concatenate([100 * curve.a * curve.time[[0, -1]] ** curve.n for curve in curves])
    for axes, entry in zip(plot.axes, fit.temperatures, strict=True):
        for series, stress in enumerate(stresses):
            colour, marker = PALETTE[series % len(PALETTE)], MARKERS[series % len(MARKERS)]
            here = [curve for curve in entry.curves if three_digits(curve.stress) == stress]
            label = tr("creep.series", stress=stress)
            for curve in here:
                axes.plot(curve.time, 100 * curve.creep, marker, color=colour, ms=2, label=label)
            if here and entry.pooled:
                median = 100 * entry.pooled.creep(entry.temperature, here[0].stress, time)
                spread = np.exp(special.ndtri(0.9) * entry.pooled.scatter.deviation)
                axes.fill_between(time, median / spread, median * spread, color=colour, alpha=0.2, lw=0)
                axes.plot(time, median, color=colour, lw=0.9)
        axes.set_title(tr("creep.panel", temperature=entry.temperature))
        plot.log_axis(axes.xaxis, tr("column.time"), time[0] / 1.5, time[1] * 1.5)
        plot.log_axis(axes.yaxis, tr("creep.strain_axis"), ends.min() / 1.3, ends.max() * 1.3)
    plot.legend()
    return plot.figure(tr("creep.curves_caption"))


def _residuals(fit: CreepFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.7, panels=2, share_y=False)
    between, within = plot.axes
    for series, entry in enumerate(fit.temperatures):
        colour, marker = PALETTE[series % len(PALETTE)], MARKERS[series % len(MARKERS)]
        if entry.pooled:
            stresses, label = (
                [c.stress for c in entry.curves],
                tr("creep.panel", temperature=entry.temperature),
            )
            between.plot(stresses, 100 * np.expm1(entry.pooled.residuals), marker, color=colour, label=label)
        for curve in entry.curves:
            within.plot(curve.time, 100 * curve.residuals, color=colour, lw=0.7, alpha=0.8)
    for axes, label in ((between, "creep.between_axis"), (within, "creep.within_axis")):
        axes.axhline(0, color=INK, lw=0.8)
        axes.set_ylabel(tr(label))
    between.set_xlabel(tr("column.stress"))
    time = np.concatenate([curve.time for entry in fit.temperatures for curve in entry.curves])
    plot.log_axis(within.xaxis, tr("column.time"), time.min() / 1.5, time.max() * 1.5)
    plot.legend()
    return plot.figure(tr("creep.residuals_caption"))


def _with_interval(parameter: Parameter | None, style: Style) -> str:
    return (
        "—" if parameter is None else f"{style.tr.number(parameter.value)}\n{interval(parameter, style.tr)}"
    )


def _isotherm_table(fit: CreepFit, style: Style) -> Table:
    tr = style.tr
    return Table(
        caption=tr("creep.isotherms_caption"),
        header=[tr("column.temperature"), tr("column.specimens"), f"A, {tr('unit.1/(MPa^m*h^n)')}", "m", "n"],
        rows=[
            [
                tr.exact(entry.temperature),
                str(len(entry.curves)),
                *(_with_interval(entry.parameters.get(name), style) for name in ("A", "m", "n")),
            ]
            for entry in fit.temperatures
        ],
    )


def _b_table(fit: CreepFit, style: Style) -> Table:
    tr, times = style.tr, fit.b_times()
    return Table(
        caption=tr("creep.b_caption"),
        header=["t, °C", *(tr("creep.at_time", time=time) for time in times)],
        rows=[
            [
                tr.exact(entry.temperature),
                *(_with_interval(entry.pooled.b(t, entry.temperature), style) for t in times),
            ]
            for entry in fit.temperatures
            if entry.pooled
        ],
    )


def specimen_table(table: pd.DataFrame, style: Style) -> Table:
    tr = style.tr
    rows = []
    for name, readings in table.groupby("specimen", sort=False):
        at_loading = readings["strain"][readings["time"] == 0].to_numpy()
        last = readings.iloc[int(readings["time"].argmax())]
        rows.append(
            [
                str(name),
                tr.exact(round(readings["temperature"].median(), 1)),
                tr.exact(readings["stress"].median()),
                tr.number(last["time"]),
                tr.number(100 * at_loading[-1] if len(at_loading) else None),
                tr.number(100 * last["strain"]),
            ]
        )
    names = ("specimen", "temperature", "stress", "last_time", "instantaneous", "final_strain")
    return Table(header=[tr(f"column.{name}") for name in names], rows=rows, text_columns=(0,))
