"""The relaxation report's plots and tables."""

import numpy as np

from analysis.creep import report
from analysis.creep.pooled import ISOTHERMAL
from analysis.creep.relaxation import RelaxationFit
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import INK, PALETTE, Plot
from analysis.report.tables import interval
from analysis.results import span
from analysis.stats.levels import by_temperature
from config.i18n import Translator

# With more specimens than this, the legend would crowd out the plot.
_MOST_NAMED = len(PALETTE)


def findings(fit: RelaxationFit, style: Style) -> Findings:
    """Return the report's parts: PQR and the records, and the law's parts if there is a law."""
    tr = style.tr
    if not fit.temperatures:
        return Findings(
            symbols=tr("relaxation.pqr_symbols"),
            highlights=[_pqr_highlight(fit, tr)],
            figures=[_curves(fit, style)],
            parameters=tables(fit, tr),
            method=tr("relaxation.pqr_method"),
        )
    creep = report.findings(fit, style)
    return Findings(
        symbols=f"{tr('relaxation.pqr_symbols')} {creep.symbols} {tr('relaxation.symbols')}",
        highlights=[_pqr_highlight(fit, tr), *creep.highlights],
        figures=[_curves(fit, style)],
        parameters=[*tables(fit, tr), *creep.parameters],
        more_figures=[*creep.figures[:-1], *creep.more_figures],
        method=f"{tr('relaxation.pqr_method')} {tr('relaxation.method')}",
    )


def _pqr_highlight(fit: RelaxationFit, tr: Translator) -> Highlight:
    first, *others = fit.pqr
    if others:
        return Highlight("PQR", tr.render(span([r.pqr for r in fit.records])), tr("relaxation.pqr_note"))
    return Highlight("PQR", tr.number(first.mean.value), interval(first.mean, tr, labelled=True))


def tables(fit: RelaxationFit, tr: Translator) -> list[Table]:
    """Tabulate PQR for each set of conditions, if some were repeated, and for each specimen."""
    means = fit.pqr
    if len(means) == len(fit.records):
        return [_specimen_table(fit, tr)]
    header = ["t, °C", tr("relaxation.initial"), tr("relaxation.hours"), tr("column.specimens"), "PQR"]
    rows = [
        [
            tr.exact(round(entry.temperature, 1)),
            tr.number(entry.initial),
            tr.number(entry.hours),
            str(entry.n_specimens),
            tr.number(entry.mean.value),
            interval(entry.mean, tr),
        ]
        for entry in means
    ]
    return [
        Table([*header, tr("column.interval")], rows, tr("relaxation.means_caption")),
        _specimen_table(fit, tr),
    ]


def _specimen_table(fit: RelaxationFit, tr: Translator) -> Table:
    records = fit.records
    columns = {
        tr("column.specimen"): [r.name for r in records],
        "t, °C": [tr.exact(round(r.temperature, 1)) for r in records],
        tr("relaxation.initial"): [tr.number(r.initial) for r in records],
    }
    if any(r.modulus for r in records):
        columns[tr("relaxation.modulus")] = [tr.number(r.modulus) for r in records]
    if any(r.heating for r in records):
        columns[tr("relaxation.heating")] = [tr.number(r.heating or None) for r in records]
    columns[tr("relaxation.hours")] = [tr.number(r.hours) for r in records]
    columns["PQR"] = [tr.number(r.pqr) for r in records]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(list(columns), rows, tr("relaxation.table_caption"), (0,))


def _curves(fit: RelaxationFit, style: Style) -> Figure:
    """Plot the stress against time, with a panel for each temperature.

    Time is logarithmic where there is a law. Otherwise it is plain, which shows the loading and the heating.
    """
    groups = by_temperature([record.temperature for record in fit.records])
    tr, plot = style.tr, Plot(style, height=3.2, panels=len(groups))
    laws = {curve.name: entry.pooled for entry in fit.temperatures for curve in entry.curves}
    is_named = len(fit.records) <= _MOST_NAMED
    for axes, indices in zip(plot.axes, groups, strict=True):
        for series, index in enumerate(indices):
            record, law = fit.records[index], laws.get(fit.records[index].name)
            colour = PALETTE[(index if is_named else series) % len(PALETTE)]
            time, stress = record.time, record.stress
            if not laws:
                time, stress = np.append(0, time), np.append(record.initial, stress)
                axes.plot(time, stress, color=colour, lw=0.5)
            axes.plot(
                time, stress, "o", color=colour, ms=2.5, label=plot.literal(record.name) if is_named else None
            )
            if law:
                axes.plot(time, record.predicted(ISOTHERMAL, law.estimates), color=colour, lw=1)
        for record in (fit.records[index] for index in indices):
            if record.heating:
                axes.axvline(record.heating, color=INK, ls=":", lw=0.8, label=tr("relaxation.at_temperature"))
            remaining = record.pqr * record.initial
            axes.plot(record.heating + record.hours, remaining, "D", color=INK, mfc="none", ms=6, label="PQR")
        temperature = round(float(np.mean([fit.records[index].temperature for index in indices])), 1)
        axes.set(
            title=tr("creep.panel", temperature=temperature),
            xlabel=tr("column.time"),
            ylabel=tr("column.q"),
            ylim=(0, 1.05 * max(max(r.initial, r.stress.max()) for r in fit.records)),
        )
        if laws:
            times = np.concatenate([r.time for r in fit.records])
            plot.log_axis(axes.xaxis, tr("column.time"), times.min() / 1.5, times.max() * 1.5)
    plot.legend()
    return plot.figure(tr("relaxation.curves_caption" if laws else "relaxation.records_caption"))
