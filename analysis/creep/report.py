"""The creep report's plots and tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.creep.pooled import ISOTHERMAL, PooledFit
from analysis.creep.result import CreepFit
from analysis.report.model import Figure, Findings, Style, Table
from analysis.report.plot import ACCENT, INK, MARKERS, PALETTE, Plot
from analysis.report.tables import bare_exponents, highlight, parameter_table, with_interval
from analysis.results import Z_90, Parameter, three_digits


def findings(fit: CreepFit, style: Style) -> Findings:
    tr = style.tr
    fitted = [entry for entry in fit.temperatures if entry.pooled]
    shown = {
        tr("creep.m_at", temperature=entry.temperature): entry.parameters["m"]
        for entry in fitted[:1] + fitted[-1:]
    }
    laws = [fit.overall, *fit.other_laws] if fit.overall and fit.overall.law is not ISOTHERMAL else []
    found = Findings(
        symbols=tr("creep.symbols"),
        highlights=[
            highlight(label, value, tr)
            for label, value in (shown | {tr("creep.n"): fit.parameters["n"]}).items()
        ],
        figures=[*([_laws(fit, laws, style)] if laws else []), _curves(fit, style)],
        parameters=[
            *(
                [_law_table(law, style) for law in laws]
                or [parameter_table(fit.parameters, "creep_parameter", tr)]
            ),
            _isotherm_table(fit, style),
            *([_b_table(fit, style)] if fitted else []),
        ],
        more_figures=[_b_over_time(fit, style)] if fitted else [],
        residuals=_residuals(fit, style),
        method=tr("creep.method"),
    )
    return _with_tension(found, fit, style) if fit.mode else found


def _with_tension(own: Findings, fit: CreepFit, style: Style) -> Findings:
    """Each part says which mode it shows, and those of tension follow."""
    mode = style.tr(f"creep.{fit.mode}")
    other = findings(fit.tension, style) if fit.tension else Findings("", [], [], [])
    parts: dict[str, Any] = {
        name: [replace(part, caption=f"{mode}. {part.caption}") for part in getattr(own, name)]
        + getattr(other, name)
        for name in ("figures", "parameters", "more_figures")
    }
    parts["more_figures"] += (
        [replace(other.residuals, caption=f"{style.tr('creep.tension')}. {other.residuals.caption}")]
        if other.residuals
        else []
    )
    return replace(
        own,
        highlights=[
            replace(own.highlights[0], label=f"{mode}: {own.highlights[0].label}"),
            *other.highlights,
        ],
        **parts,
    )


def _law_table(fit: PooledFit, style: Style) -> Table:
    tr, values = style.tr, {name: parameter.value for name, parameter in fit.parameters().items()}
    formula = bare_exponents(tr(f"creep.formula_{fit.law.name}", **values))
    caption = tr(
        "creep.law_caption",
        name=tr(f"creep.law_{fit.law.name}"),
        formula=formula,
        scatter=100 * fit.own_scatter.deviation,
    )
    return replace(parameter_table(fit.parameters(), "creep_parameter", tr), caption=caption)


def _b_over_time(fit: CreepFit, style: Style) -> Figure:
    tr, plot, ends = style.tr, Plot(style, height=3.0), []
    axes, time = (
        plot.axes[0],
        np.geomspace(min(c.time[0] for c in fit.curves), max(c.time[-1] for c in fit.curves), 12),
    )
    for series, entry in enumerate(fit.temperatures):
        if entry.pooled:
            colour, (value, low, high) = (
                PALETTE[series % len(PALETTE)],
                _columns([entry.pooled.b(t, entry.temperature) for t in time]),
            )
            axes.fill_between(time, low, high, color=colour, alpha=0.2, lw=0)
            axes.plot(time, value, color=colour, label=tr("creep.panel", temperature=entry.temperature))
            ends += [value.min(), value.max()]
    plot.log_axis(axes.xaxis, tr("column.time"), time[0], time[-1])
    plot.log_axis(axes.yaxis, f"B, {tr.unit('1/(MPa^m*h)')}", min(ends) / 2, max(ends) * 2)
    plot.legend()
    return plot.figure(tr("creep.b_time_caption"))


def _laws(fit: CreepFit, laws: list[PooledFit], style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.8, panels=2, share_y=False)
    fitted = [entry for entry in fit.temperatures if entry.pooled]
    temperatures = np.linspace(fitted[0].temperature, fitted[-1].temperature, 40)
    for axes, name in zip(plot.axes, "Bm", strict=True):
        for law, colour, form in zip(laws, (ACCENT, PALETTE[1]), ("-", "--"), strict=False):
            value, low, high = _columns([law.b(1.0, t) if name == "B" else law.m(t) for t in temperatures])
            axes.fill_between(temperatures, low, high, color=colour, alpha=0.15, lw=0)
            axes.plot(temperatures, value, form, color=colour, label=tr(f"creep.law_{law.law.name}"))
        value, low, high = _columns([entry.parameters[name] for entry in fitted])
        at = [entry.temperature for entry in fitted]
        axes.errorbar(at, value, [value - low, high - value], fmt="o", color=INK, capsize=3, lw=1)
        axes.set_xlabel(tr("column.temperature"))
        if name == "B":
            plot.log_axis(axes.yaxis, tr("creep.b_axis"), low.min() / 1.3, high.max() * 1.3)
        else:
            axes.set_ylabel("m")
    plot.legend()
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
                spread = np.exp(Z_90 * entry.pooled.scatter.deviation)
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


def _isotherm_table(fit: CreepFit, style: Style) -> Table:
    tr = style.tr
    return Table(
        caption=tr("creep.isotherms_caption"),
        header=[tr("column.temperature"), tr("column.specimens"), f"A, {tr('unit.1/(MPa^m*h^n)')}", "m", "n"],
        rows=[
            [
                tr.exact(entry.temperature),
                str(len(entry.curves)),
                *(with_interval(entry.parameters.get(name), tr) for name in ("A", "m", "n")),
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
                *(with_interval(entry.pooled.b(t, entry.temperature), tr) for t in times),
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
