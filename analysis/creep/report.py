"""The creep report: what needs no law, and then the plots and tables of Kachanov's law."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.creep import norton_report
from analysis.creep.measured_report import in_each_mode, measured_parts, ratio_highlight
from analysis.creep.misfit import law_over_readings
from analysis.creep.norton import NortonFit
from analysis.creep.pooled import ISOTHERMAL, PooledFit
from analysis.creep.result import CreepFit
from analysis.creep.series import StressSeries, colour_and_marker
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import ACCENT, INK, PALETTE, Plot
from analysis.report.tables import bare_exponents, highlight, parameter_table, with_interval
from analysis.results import Z_90, Parameter
from config.i18n import Translator

# The plot of the curves reaches down to this share of the smallest final creep strain, at most.
_LEAST_SHOWN = 0.01


def findings(fit: CreepFit | NortonFit, style: Style) -> Findings:
    """Return the report's parts for either creep model.

    A fit without creep tests, as from relaxation, gets the law's parts only, with its curves last.
    """
    if isinstance(fit, NortonFit):
        return in_each_mode(fit, style, norton_report.findings)
    return in_each_mode(fit, style, _kachanov_findings)


def _kachanov_findings(fit: CreepFit, style: Style) -> Findings:
    tr = style.tr
    measured = measured_parts(fit, style)
    if not fit.curves:
        return Findings(tr("creep.symbols"), [], measured, [], method=tr("creep.method_measured"))
    is_fitted = any(entry.pooled for entry in fit.temperatures)
    if fit.overall and fit.overall.law is not ISOTHERMAL:
        laws = [fit.overall, *fit.other_laws]
        tables = [_law_table(law, style) for law in laws]
    else:
        laws = []
        tables = [parameter_table(fit.parameters, "creep_parameter", tr)]
    if fit.activation_energy:
        energy = parameter_table({"Q_rate": fit.activation_energy}, "creep_parameter", tr)
        tables.append(replace(energy, caption=tr("creep.energy_caption")))
    tables.append(_isotherm_table(fit, style))
    law_figures = [_laws(fit, laws, style)] if laws else []
    law_figures.append(_curves(fit, style))
    more_figures = law_figures if measured else []
    if is_fitted:
        tables.append(_b_table(fit, style))
        more_figures.append(_b_over_time(fit, style))
    return Findings(
        symbols=tr("creep.symbols"),
        highlights=_highlights(fit, tr),
        figures=measured or law_figures,
        parameters=tables,
        more_figures=more_figures,
        residuals=_residuals(fit, style),
        method=f"{tr('creep.method_measured')} {tr('creep.method')}",
    )


def _highlights(fit: CreepFit, tr: Translator) -> list[Highlight]:
    fitted = [entry for entry in fit.temperatures if entry.pooled]
    shown = {tr("creep.m_at", temperature=e.temperature): e.parameters["m"] for e in fitted[:1] + fitted[-1:]}
    shown[tr("creep.n")] = fit.parameters["n"]
    found = [highlight(label, value, tr) for label, value in shown.items()]
    if fit.tests:
        found += ratio_highlight(fit.law_over_readings, tr("creep.ratio_note"), tr)
    return found


def _law_table(fit: PooledFit, style: Style) -> Table:
    tr = style.tr
    values = {name: parameter.value for name, parameter in fit.parameters().items()}
    formula = bare_exponents(tr(f"creep.formula_{fit.law.name}", **values))
    caption = tr(
        "creep.law_caption",
        name=tr(f"creep.law_{fit.law.name}"),
        formula=formula,
        scatter=100 * fit.own_scatter.deviation,
    )
    return replace(parameter_table(fit.parameters(), "creep_parameter", tr), caption=caption)


def _b_over_time(fit: CreepFit, style: Style) -> Figure:
    """Plot B against time at each temperature."""
    tr, plot = style.tr, Plot(style, height=3.0)
    ends = []
    axes = plot.axes[0]
    first = min(curve.time[curve.is_major][0] for curve in fit.curves)
    time = np.geomspace(first, max(curve.time[-1] for curve in fit.curves), 12)
    for series, entry in enumerate(fit.temperatures):
        if entry.pooled:
            colour, _ = colour_and_marker(series)
            value, low, high = _values_and_ends([entry.pooled.b(t, entry.temperature) for t in time])
            axes.fill_between(time, low, high, color=colour, alpha=0.2, lw=0)
            axes.plot(time, value, color=colour, label=tr("creep.panel", temperature=entry.temperature))
            ends += [low.min(), high.max()]
    plot.log_axis(axes.xaxis, tr("column.time"), time[0], time[-1])
    plot.log_axis(axes.yaxis, f"B, {tr.unit('1/(MPa^m*h)')}", min(ends) / 2, max(ends) * 2)
    plot.legend()
    return plot.figure(tr("creep.b_time_caption"))


def _laws(fit: CreepFit, laws: list[PooledFit], style: Style) -> Figure:
    """Plot B and m against temperature, with each temperature law."""
    tr, plot = style.tr, Plot(style, height=2.8, panels=2, share_y=False)
    fitted = [entry for entry in fit.temperatures if entry.pooled]
    temperatures = np.linspace(fitted[0].temperature, fitted[-1].temperature, 40)
    for axes, name in zip(plot.axes, ("B", "m"), strict=True):
        for law, colour, form in zip(laws, (ACCENT, PALETTE[1]), ("-", "--"), strict=False):
            value, low, high = _values_and_ends(
                [law.b(1.0, t) if name == "B" else law.m(t) for t in temperatures]
            )
            axes.fill_between(temperatures, low, high, color=colour, alpha=0.15, lw=0)
            axes.plot(temperatures, value, form, color=colour, label=tr(f"creep.law_{law.law.name}"))
        value, low, high = _values_and_ends([entry.parameters[name] for entry in fitted])
        tested = [entry.temperature for entry in fitted]
        axes.errorbar(tested, value, [value - low, high - value], fmt="o", color=INK, capsize=3, lw=1)
        axes.set_xlabel(tr("column.temperature"))
        if name == "B":
            plot.log_axis(axes.yaxis, tr("creep.b_axis"), low.min() / 1.3, high.max() * 1.3)
        else:
            axes.set_ylabel("m")
    plot.legend()
    return plot.figure(tr("creep.laws_caption"))


def _values_and_ends(parameters: list[Parameter]) -> np.ndarray:
    """Return three rows: the values, and their intervals' ends. A missing end is the value itself."""
    return np.array([(p.value, p.low or p.value, p.high or p.value) for p in parameters]).T


def _curves(fit: CreepFit, style: Style) -> Figure:
    """Plot the creep curves on logarithmic axes, with the fit at each temperature."""
    tr, plot = style.tr, Plot(style, height=2.9, panels=len(fit.temperatures))
    series = StressSeries([[curve.stress for curve in entry.curves] for entry in fit.temperatures], tr)
    lowest = _LEAST_SHOWN * min(curve.fitted[-1] for curve in fit.curves)
    first = min(curve.time[curve.fitted >= lowest][0] for curve in fit.curves)
    last = max(curve.time[-1] for curve in fit.curves)
    ends = 100 * np.concatenate([curve.fitted[curve.fitted >= lowest] for curve in fit.curves])
    for panel, (axes, entry) in enumerate(zip(plot.axes, fit.temperatures, strict=True)):
        drawn = set()
        for curve in sorted(entry.curves, key=lambda curve: (curve.stress, -curve.time[-1])):
            colour, marker, label = series.of(panel, curve.stress)
            axes.plot(curve.time, 100 * curve.creep, marker, color=colour, ms=2, label=label)
            if entry.pooled and label not in drawn:
                drawn.add(label)
                time = np.array([first, curve.time[-1]])
                median = 100 * entry.pooled.creep(entry.temperature, curve.stress, time)
                spread = np.exp(Z_90 * entry.pooled.scatter.deviation)
                axes.fill_between(time, median / spread, median * spread, color=colour, alpha=0.2, lw=0)
                axes.plot(time, median, color=colour, lw=0.9)
        axes.set_title(tr("creep.panel", temperature=entry.temperature))
        plot.log_axis(axes.xaxis, tr("column.time"), first / 1.5, last * 1.5)
        plot.log_axis(axes.yaxis, tr("creep.strain_axis"), ends.min() / 1.3, ends.max() * 1.3)
    series.legend(plot)
    return plot.figure(tr("creep.curves_caption"))


def _residuals(fit: CreepFit, style: Style) -> Figure:
    """Plot the law over each reading. With one stress, a specimen's own curve stands in for the law."""
    tr, plot = style.tr, Plot(style, height=2.7, panels=len(fit.temperatures))
    series = StressSeries([[curve.stress for curve in entry.curves] for entry in fit.temperatures], tr)
    time = np.concatenate([curve.time[curve.is_major] for curve in fit.curves])
    for panel, (axes, entry) in enumerate(zip(plot.axes, fit.temperatures, strict=True)):
        for curve in sorted(entry.curves, key=lambda curve: curve.stress):
            colour, marker, label = series.of(panel, curve.stress)
            times, ratios = law_over_readings(entry.pooled, curve)
            axes.plot(times, ratios, marker=marker, ms=2, color=colour, lw=0.8, label=label)
        axes.axhline(1, color=INK, lw=0.8)
        axes.set(title=tr("creep.panel", temperature=entry.temperature), ylabel=tr("creep.ratio"))
        plot.log_axis(axes.xaxis, tr("column.time"), time.min() / 1.5, time.max() * 1.5)
    # A law that is all but exact should look so.
    low, high = plot.axes[0].get_ylim()
    plot.axes[0].set_ylim(min(low, 0.95), max(high, 1.05))
    series.legend(plot)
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
    tr = style.tr
    times = fit.b_times()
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
    """Tabulate each specimen's conditions and its first and last strain, as they stand in `table`."""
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
                tr.exact(float(f"{last['time']:.4g}")),
                tr.number(100 * at_loading[-1] if len(at_loading) else None),
                tr.number(100 * last["strain"]),
            ]
        )
    names = ("specimen", "temperature", "stress", "last_time")
    header = [*(tr(f"column.{name}") for name in names), tr("creep.first_strain"), tr("column.final_strain")]
    return Table(header, rows, tr("creep.as_read_caption"), (0,), long_names=True)
