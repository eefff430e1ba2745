"""The plots and tables of a report on Norton's law."""

import numpy as np

from analysis.creep.measured import at_each_temperature
from analysis.creep.measured_report import measured_parts, rate_plot, ratio_highlight
from analysis.creep.norton import NortonFit
from analysis.creep.pooled import B_UNIT
from analysis.creep.series import colour_and_marker
from analysis.report.model import Figure, Findings, Style, Table
from analysis.report.plot import INK, Plot
from analysis.report.tables import highlight, parameter_table, with_interval
from config.i18n import Translator


def findings(fit: NortonFit, style: Style) -> Findings:
    """Return the report's parts for one mode of loading."""
    tr, ratios = style.tr, fit.ratios
    labels = {"m": tr("norton.m"), "Q": tr("norton.energy" if fit.has_activation_energy else "norton.Q")}
    highlights = [
        highlight(labels[name], fit.parameters[name], tr) for name in ("m", "Q") if name in fit.parameters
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


def _styles_by_specimen(fit: NortonFit) -> dict[str, tuple[str, str]]:
    """Return by specimen the colour and marker that its temperature has in the plot of the rates."""
    groups = at_each_temperature(fit.tests).values()
    return {test.name: colour_and_marker(series) for series, group in enumerate(groups) for test in group}


def _draw_lines(plot: Plot, fit: NortonFit, tr: Translator) -> None:
    axes, styles = plot.axes[0], _styles_by_specimen(fit)
    for entry in fit.temperatures:
        colour, _ = styles[entry.tests[0].name]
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
    tr, plot, styles = style.tr, Plot(style, height=2.5), _styles_by_specimen(fit)
    axes = plot.axes[0]
    temperatures = {test.name: entry.temperature for entry in fit.temperatures for test in entry.tests}
    for test, ratio in zip(fit.used, fit.ratios, strict=True):
        colour, marker = styles[test.name]
        label = tr("creep.panel", temperature=temperatures[test.name])
        axes.plot(test.stress, ratio, marker, color=colour, label=label)
    axes.axhline(1, color=INK, lw=0.8)
    axes.set_ylabel(tr("creep.ratio"))
    stresses = [test.stress for test in fit.used]
    plot.log_axis(axes.xaxis, tr("creep.stress_axis"), min(stresses) / 1.2, max(stresses) * 1.2)
    plot.legend()
    return plot.figure(tr("norton.residuals_caption"))
