"""The plots and tables of a report on Norton's law."""

import numpy as np

from analysis.creep.measured import at_each_temperature
from analysis.creep.measured_report import measured_parts, rate_plot, ratio_highlight
from analysis.creep.norton import NortonFit
from analysis.creep.pooled import B_UNIT
from analysis.creep.series import look
from analysis.report.model import Figure, Findings, Style, Table
from analysis.report.plot import INK, Plot
from analysis.report.tables import highlight, parameter_table, with_interval
from config.i18n import Translator


def findings(fit: NortonFit, style: Style) -> Findings:
    """Of one mode of loading."""
    tr, ratios = style.tr, fit.ratios
    labels = {"m": tr("norton.m"), "Q": tr("norton.energy" if fit.has_activation_energy else "norton.Q")}
    highlights = [
        highlight(labels[name], fit.parameters[name], tr) for name in "mQ" if name in fit.parameters
    ]
    tables = [parameter_table(fit.parameters, "norton_parameter", tr)] if fit.parameters else []
    rates = residuals = None
    if len(ratios):
        highlights += ratio_highlight((ratios.min(), ratios.max()), tr("norton.ratio_note"), tr)
        plot = rate_plot(fit.tests, style, lambda plot: _draw_lines(plot, fit, tr))
        rates = plot.figure(f"{tr('creep.rates_caption')} {tr('norton.lines_caption')}")
        residuals = _residuals(fit, style)
    parts = measured_parts(fit, style, rates)
    if len(fit.temperatures) > 1:
        # On the first page, as the warnings send the reader to it.
        parts.insert(1, _isotherm_table(fit, tr))
    return Findings(
        symbols=tr("norton.symbols"),
        highlights=highlights,
        figures=parts,
        parameters=tables,
        residuals=residuals,
        method=f"{tr('creep.method_measured')} {tr('norton.method')}",
    )


def _looks(fit: NortonFit) -> dict[str, tuple[str, str]]:
    """By specimen, the colour and marker of its temperature in the plot of the rates."""
    groups = at_each_temperature(fit.tests).values()
    return {test.name: look(series) for series, group in enumerate(groups) for test in group}


def _draw_lines(plot: Plot, fit: NortonFit, tr: Translator) -> None:
    axes, looks = plot.axes[0], _looks(fit)
    for entry in fit.temperatures:
        colour, _ = looks[entry.tests[0].name]
        stress = np.array([entry.tests[0].stress / 1.05, entry.tests[-1].stress * 1.05])
        axes.plot(stress, [fit.rate(entry.temperature, q) for q in stress], color=colour, lw=1.2)
        if entry.line and len(fit.temperatures) > 1:
            log_a, m = entry.line.coefficients
            axes.plot(stress, np.exp(log_a + m * np.log(stress)), "--", color=colour, lw=0.9)
    axes.plot([], [], color=INK, lw=1.2, label=tr("norton.law_line"))
    if len(fit.temperatures) > 1 and any(entry.line for entry in fit.temperatures):
        axes.plot([], [], "--", color=INK, lw=0.9, label=tr("norton.own_line"))


def _isotherm_table(fit: NortonFit, tr: Translator) -> Table:
    return Table(
        caption=tr("norton.isotherms_caption"),
        header=[tr("column.temperature"), tr("column.specimens"), f"A, {tr.unit(B_UNIT)}", "m"],
        rows=[
            [
                tr.exact(entry.temperature),
                str(len(entry.tests)),
                *(with_interval(entry.parameters.get(name), tr) for name in ("A", "m")),
            ]
            for entry in fit.temperatures
        ],
    )


def _residuals(fit: NortonFit, style: Style) -> Figure:
    tr, plot, looks = style.tr, Plot(style, height=2.5), _looks(fit)
    axes = plot.axes[0]
    for test, ratio in zip(fit.used, fit.ratios, strict=True):
        colour, marker = looks[test.name]
        temperature = next(e.temperature for e in fit.temperatures if any(test is own for own in e.tests))
        axes.plot(test.stress, ratio, marker, color=colour, label=tr("creep.panel", temperature=temperature))
    axes.axhline(1, color=INK, lw=0.8)
    axes.set_ylabel(tr("creep.ratio"))
    stresses = [test.stress for test in fit.used]
    plot.log_axis(axes.xaxis, tr("creep.stress_axis"), min(stresses) / 1.2, max(stresses) * 1.2)
    plot.legend()
    return plot.figure(tr("norton.residuals_caption"))
