"""The relaxation report's plots and tables."""

import numpy as np

from analysis.creep import report
from analysis.creep.pooled import ISOTHERMAL
from analysis.creep.relaxation import RelaxationFit
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import PALETTE, Plot
from analysis.results import span
from config.i18n import Translator


def findings(fit: RelaxationFit, style: Style) -> Findings:
    tr, creep = style.tr, report.findings(fit, style)
    pqr = Highlight("PQR", tr.render(span([r.pqr for r in fit.records])), tr("relaxation.pqr_note"))
    return Findings(
        symbols=f"{creep.symbols} {tr('relaxation.symbols')}",
        highlights=[pqr, *creep.highlights],
        figures=[_curves(fit, style)],
        parameters=[*tables(fit, tr), *creep.parameters],
        more_figures=[*creep.figures[:-1], *creep.more_figures],
        method=tr("relaxation.method"),
    )


def tables(fit: RelaxationFit, tr: Translator) -> list[Table]:
    header = [
        tr("column.specimen"),
        "t, °C",
        tr("relaxation.initial"),
        tr("relaxation.modulus"),
        tr("column.time"),
        "PQR",
    ]
    rows = [
        [r.name, tr.exact(round(r.temperature, 1)), *map(tr.number, (r.initial, r.modulus, r.hours, r.pqr))]
        for r in fit.records
    ]
    return [Table(header, rows, tr("relaxation.table_caption"), (0,))]


def _curves(fit: RelaxationFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.2, panels=len(fit.temperatures))
    records, time = (
        {record.name: record for record in fit.records},
        np.concatenate([r.time for r in fit.records]),
    )
    for axes, entry in zip(plot.axes, fit.temperatures, strict=True):
        for series, record in enumerate(records[curve.name] for curve in entry.curves):
            colour = PALETTE[series % len(PALETTE)]
            axes.plot(record.time, record.stress, "o", color=colour, ms=2)
            if entry.pooled:
                axes.plot(
                    record.time, record.predicted(ISOTHERMAL, entry.pooled.estimates), color=colour, lw=1
                )
        axes.set(
            title=tr("creep.panel", temperature=entry.temperature),
            ylabel=tr("column.q"),
            ylim=(0, 1.05 * max(r.initial for r in fit.records)),
        )
        plot.log_axis(axes.xaxis, tr("column.time"), time.min() / 1.5, time.max() * 1.5)
    return plot.figure(tr("relaxation.curves_caption"))
