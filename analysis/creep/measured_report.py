"""The parts of a creep report that need no law, and what the reports of all creep models share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from analysis.creep.campaign import CreepCampaign
from analysis.creep.measured import CreepTest, at_each_temperature, stress_exponent
from analysis.creep.series import StressSeries, colour_and_marker
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import INK, Plot
from analysis.report.tables import with_interval
from analysis.results import three_digits
from config.i18n import Translator

Result = TypeVar("Result", bound=CreepCampaign)
Captioned = TypeVar("Captioned", Figure, Table, Figure | Table)

# A record is drawn through so many readings in equal steps, and as many again in logarithmic steps.
_DRAWN = 200
# In a record of at most so many readings, each gets a marker.
_MARKED = 40
# Isochronous strains that span more than this ratio get a logarithmic axis.
_WIDE_RANGE = 30
# Per cent. A smaller strain is written with a power of ten.
_LEAST_PLAIN = 1e-4


def measured_parts(fit: CreepCampaign, style: Style, rates: Figure | None = None) -> list[Figure | Table]:
    """Return the figures and tables that need no law, in the order of the report.

    A figure given as `rates` takes the place of the plain plot of the least rates.
    """
    if not fit.tests:
        return []
    if rates is None and sum(test.least is not None for test in fit.tests) > 1:
        rates = rate_plot(fit.tests, style).figure(style.tr("creep.rates_caption"))
    parts = [
        _records(fit.tests, style),
        rates,
        rate_table(fit, style.tr),
        strain_table(fit, style.tr),
        _isochronous(fit, style),
        exponent_table(fit, style.tr),
    ]
    return [part for part in parts if part]


def ratio_highlight(ratios: tuple[float, float] | None, note: str, tr: Translator) -> list[Highlight]:
    """Return a highlight of the least and greatest ratio of law to measurement; none without `ratios`."""
    if ratios is None:
        return []
    low, high = (tr.exact(round(ratio, 2)) for ratio in ratios)
    return [Highlight(tr("creep.ratio"), low if low == high else f"{low} … {high}", note)]


def in_order(tests: Sequence[CreepTest]) -> list[CreepTest]:
    """Sort the tests by temperature, and then by stress."""
    return [test for group in at_each_temperature(tests).values() for test in group]


def _conditions(test: CreepTest, tr: Translator) -> list[str]:
    return [test.name, tr.exact(round(test.temperature, 1)), tr.exact(float(f"{test.stress:.4g}"))]


def _conditions_header(tr: Translator) -> list[str]:
    return [tr("column.specimen"), "t, °C", f"q, {tr.unit('MPa')}"]


def rate_table(fit: CreepCampaign, tr: Translator) -> Table:
    """Tabulate each specimen's least creep rate, its time, the last stage of creep and the duration."""
    rows = []
    for test in in_order(fit.tests):
        cells = ["—", "—", "—"]
        if test.least:
            bound = "" if test.has_reached_least_rate else "≤ "
            cells = [
                bound + tr.number(test.least.rate),
                _hours(test.least.time, tr),
                tr(f"creep.stage_{test.least.stage}"),
            ]
        rows.append([*_conditions(test, tr), *cells, _hours(float(test.time[-1]), tr)])
    names = ("least_rate", "least_rate_time", "stage", "duration")
    header = [*_conditions_header(tr), *(tr(f"creep.{name}") for name in names)]
    return Table(header, rows, tr("creep.rate_table_caption"), (0,), long_names=True)


def _hours(hours: float, tr: Translator) -> str:
    return tr.exact(round(hours) if hours >= 100 else three_digits(hours))


def _per_cent(strain: float, tr: Translator) -> str:
    """Write a strain in per cent, small ones too without a power of ten, so that a column scans well."""
    value = 100 * strain
    if _LEAST_PLAIN <= abs(value) < 0.01:
        return tr.exact(float(f"{value:.2g}"))
    return tr.number(value)


def strain_table(fit: CreepCampaign, tr: Translator) -> Table:
    """Tabulate each specimen's strain of loading, and its creep strain and modulus at the set times."""
    rows = []
    for test in in_order(fit.tests):
        loading = "—"
        if test.loading_strain is not None:
            loading = _per_cent(test.loading_strain, tr)
            if test.loading_source == "fitted":
                loading += "*"
        cells = []
        for hours in fit.set_times:
            creep, modulus = test.creep_at(hours), test.modulus_at(hours)
            cell = "—" if creep is None else _per_cent(creep, tr)
            if modulus:
                cell += f"\n{tr.exact(three_digits(modulus))}"
            cells.append(cell)
        rows.append([*_conditions(test, tr), loading, *cells])
    times = [tr("creep.hours", time=hours) for hours in fit.set_times]
    caption = tr("creep.strain_table_caption")
    if any(test.loading_source == "fitted" for test in fit.tests):
        caption += " " + tr("creep.strain_table_fitted")
    header = [*_conditions_header(tr), tr("creep.on_loading"), *times]
    return Table(header, rows, caption, (0,), long_names=True)


def exponent_table(fit: CreepCampaign, tr: Translator) -> Table | None:
    """Tabulate the exponent of stress by temperature and set time. None if the tests give none."""
    rows = []
    for temperature, tests in at_each_temperature(fit.tests).items():
        exponents = [stress_exponent(tests, hours) for hours in fit.set_times]
        if any(exponents):
            rows.append([tr.exact(temperature), *(with_interval(m, tr) for m in exponents)])
    if not rows:
        return None
    times = [tr("creep.hours", time=hours) for hours in fit.set_times]
    return Table(["t, °C", *times], rows, tr("creep.exponent_table_caption"))


def _records(tests: Sequence[CreepTest], style: Style) -> Figure:
    """Plot the measured creep curves, with a panel for each temperature."""
    tr, groups = style.tr, at_each_temperature(tests)
    plot = Plot(style, height=3.0, panels=len(groups), share_y=False)
    series = StressSeries([[test.stress for test in group] for group in groups.values()], tr)
    for panel, (axes, (temperature, group)) in enumerate(zip(plot.axes, groups.items(), strict=True)):
        for test in group:
            colour, marker, label = series.of(panel, test.stress)
            count = len(test.time)
            shown = np.union1d(np.linspace(1, count, _DRAWN).round(), np.geomspace(1, count, _DRAWN).round())
            time, creep = test.time[shown.astype(int) - 1], 100 * test.creep[shown.astype(int) - 1]
            axes.plot(
                time, creep, marker=marker if count <= _MARKED else "", ms=2, color=colour, lw=1, label=label
            )
            if test.least and test.least.stage == "tertiary":
                axes.plot(test.least.time, np.interp(test.least.time, time, creep), "|", color=INK, ms=7)
        axes.set(title=tr("creep.panel", temperature=temperature), xlabel=tr("column.time"), ylim=(0, None))
        axes.set_xlim(0, None)
        axes.locator_params(axis="x", nbins=4)
    plot.label_rows(tr("creep.strain_axis"))
    series.legend(plot)
    caption = tr("creep.records_caption")
    if any(test.least and test.least.stage == "tertiary" for test in tests):
        caption += " " + tr("creep.records_marks")
    return plot.figure(caption)


def rate_plot(tests: Sequence[CreepTest], style: Style, lines: Callable[[Plot], None] | None = None) -> Plot:
    """Plot the least rates against stress. `lines` may draw a law on the plot before it is scaled."""
    tr, plot = style.tr, Plot(style, height=2.7)
    axes = plot.axes[0]
    for series, (temperature, group) in enumerate(at_each_temperature(tests).items()):
        colour, marker = colour_and_marker(series)
        axes.plot([], [], marker, color=colour, label=tr("creep.panel", temperature=temperature))
        for test in group:
            if test.least:
                fill = colour if test.has_reached_least_rate else "none"
                axes.plot(test.stress, test.least.rate, marker, color=colour, mfc=fill)
    if lines:
        lines(plot)
    stress, rates = np.array([(test.stress, test.least.rate) for test in tests if test.least]).T
    plot.log_axis(axes.xaxis, tr("creep.stress_axis"), stress.min() / 1.2, stress.max() * 1.2)
    plot.log_axis(axes.yaxis, tr("creep.least_rate"), rates.min() / 2, rates.max() * 2)
    plot.legend()
    return plot


def _isochronous(fit: CreepCampaign, style: Style) -> Figure | None:
    """Plot stress against strain at each set time.

    The strain is the total if every specimen gives that, and otherwise the creep strain.
    """
    tr, groups = style.tr, at_each_temperature(fit.tests)
    groups = {
        t: group for t, group in groups.items() if any(stress_exponent(group, h) for h in fit.set_times)
    }
    if not groups:
        return None
    is_total = all(test.loading_strain is not None for test in fit.tests)
    strain_at = CreepTest.strain_at if is_total else CreepTest.creep_at
    axis_label = tr("creep.total_axis" if is_total else "creep.strain_axis")
    plot = Plot(style, height=2.8, panels=len(groups), share_y=False)
    for axes, (temperature, group) in zip(plot.axes, groups.items(), strict=True):
        drawn: list[float] = []
        for series, hours in enumerate(fit.set_times):
            colour, marker = colour_and_marker(series)
            points = [(three_digits(test.stress), 100 * (strain_at(test, hours) or 0.0)) for test in group]
            stress, strain = np.reshape([point for point in points if point[1] > 0], (-1, 2)).T
            settings = np.unique(stress)
            axes.plot(strain, stress, marker, color=colour, ms=3, label=tr("creep.at_time", time=hours))
            axes.plot([strain[stress == q].mean() for q in settings], settings, color=colour, lw=1)
            drawn += strain.tolist()
        axes.set(title=tr("creep.panel", temperature=temperature), xlabel=axis_label)
        if drawn and max(drawn) > _WIDE_RANGE * min(drawn):
            plot.log_axis(axes.xaxis, axis_label, min(drawn) / 1.5, max(drawn) * 1.5)
        else:
            axes.set(xlim=(0, None), ylim=(0, None))
    plot.label_rows(tr("creep.stress_axis"))
    plot.legend()
    return plot.figure(tr("creep.isochronous_caption"))


def in_each_mode(fit: Result, style: Style, of_one: Callable[[Result, Style], Findings]) -> Findings:
    """Return a fit's findings, where `of_one` makes those of one mode of loading.

    With two modes, each caption names its mode, and the parts of tension follow those of compression.
    """
    main = of_one(fit, style)
    if not fit.tension:
        return main
    tension = of_one(cast(Result, fit.tension), style)
    modes = style.tr("creep.compression"), style.tr("creep.tension")

    def captioned(*parts_by_mode: Sequence[Captioned]) -> list[Captioned]:
        both = zip(modes, parts_by_mode, strict=True)
        return [replace(part, caption=f"{mode}. {part.caption}") for mode, parts in both for part in parts]

    highlights = [
        replace(entry, label=f"{mode}: {entry.label}")
        for mode, findings in zip(modes, (main, tension), strict=True)
        for entry in findings.highlights[:2]
    ]
    residuals = captioned(
        [main.residuals] if main.residuals else [], [tension.residuals] if tension.residuals else []
    )
    return replace(
        main,
        highlights=highlights,
        figures=captioned(main.figures, tension.figures),
        parameters=captioned(main.parameters, tension.parameters),
        more_figures=[*captioned(main.more_figures, tension.more_figures), *residuals[1:]],
        residuals=residuals[0] if residuals else None,
    )


def terminal_tables(fit: CreepCampaign, tr: Translator) -> list[Table]:
    """Return the tables of least rates and of strains that the terminal shows, for each mode."""
    tables = [rate_table(fit, tr), strain_table(fit, tr)]
    if fit.mode:
        tables = [replace(table, caption=f"{tr(f'creep.{fit.mode}')}. {table.caption}") for table in tables]
    if fit.tension:
        tables += terminal_tables(fit.tension, tr)
    return tables
