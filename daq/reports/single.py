"""The report of one finished test: its conditions, its record as plots, and its events."""

from pathlib import Path

import numpy as np

from analysis import FITS
from analysis.kind import dataset_warnings
from analysis.report.compose import record_section, titled
from analysis.report.model import Figure, Paragraph, Part, Report, Section, Style, Table
from analysis.report.plot import PALETTE, Plot
from analysis.report.render import RENDERERS
from config.files import replace_file
from config.i18n import Language, Translator
from config.i18n.phrases import retell
from daq.campaigns.amend import finished_test
from daq.campaigns.datasets import dataset_of
from daq.journal import RigTest
from daq.journal.overview import Overview
from daq.reports.traces import Trace, plots_of
from daq.rigs import RIG_KINDS
from daq.times import utc_text

_MOST_EVENTS = 200
_TIME = "%Y-%m-%d %H:%M:%S"


def report_of_test(data_dir: Path, test_id: int, lab_name: str, tr: Translator) -> Report:
    with Overview(data_dir) as overview:
        journal, test = overview.journal, finished_test(overview.journal, test_id)
        while overview.take_more():
            pass
        plots = plots_of(overview, test.rig, test, test.started_ns, test.ended_ns or 0)
        fit = RIG_KINDS[test.kind].fit
        dataset = dataset_of(journal, fit, [test], lab_name)
        # Later events, such as a report being written, must not change this report.
        events = [e for e in journal.latest_events(_MOST_EVENTS, test.id) if e.kind != "report"]
    style = Style(tr, test.simulated)
    tabled = FITS[fit].specimen_table if fit and len(dataset.table) else None
    told = [[utc_text(event.time_ns, _TIME), retell(event.text, tr.language)] for event in events]
    sections: dict[str, list[Part]] = {
        "result": [_conditions(test, tr), *([tabled(dataset.table, style)] if tabled else [])],
        "warnings": [Paragraph(tr.render(message), "warning") for message in dataset_warnings(dataset)],
        "readings": [_figure(test, *key, traces, style) for key, traces in plots.items()],
        "events": [Table(["UTC", tr("console.event")], told, text_columns=(0, 1))] if told else [],
    }
    parts = [Section(tr(f"section.{name}"), section) for name, section in sections.items() if section]
    return titled(
        tr("record.test_title", specimen=test.specimen), dataset, [*parts, record_section(dataset, tr)], tr
    )


def _conditions(test: RigTest, tr: Translator) -> Table:
    kind = RIG_KINDS[test.kind]
    rows = [
        [
            tr("console.outcome"),
            f"{tr(f'outcome.{test.outcome}')} ({retell(test.reason or '', tr.language)})",
        ],
        [
            tr("console.time"),
            f"{utc_text(test.started_ns, _TIME)} – {utc_text(test.ended_ns or 0, _TIME)} UTC",
        ],
    ]
    rows += [
        [
            tr(f"field.{'amplitude' if (test.kind, name) == ('fatigue', 'stress') else name}"),
            f"{tr.exact(value)} {tr.unit(kind.conditions[name].unit)}",
        ]
        for name, value in test.conditions.items()
    ]
    return Table([tr("column.parameter"), tr("column.value")], rows, text_columns=(0, 1))


def _figure(test: RigTest, channel: str, unit: str, traces: list[Trace], style: Style) -> Figure:
    plot, tr = Plot(style, height=1.9), style.tr
    axes, is_long = plot.axes[0], max(trace.seconds[-1] for trace in traces) * test.time_scale > 7200
    for trace in traces:
        times = trace.seconds * test.time_scale / (3600 if is_long else 1)
        axes.plot(times, trace.values, lw=0.9, color=PALETTE[trace.name != channel])
    axes.set_xlabel(f"{tr('console.time')}, {tr.unit('h' if is_long else 's')}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: tr.exact(float(np.round(value, 12))))
    return plot.figure(tr("record.trace", channel=", ".join(filter(None, [channel, tr.unit(unit)]))))


def write_test_report(data_dir: str, test_id: int, lab_name: str, language: Language, out: str) -> None:
    report = report_of_test(Path(data_dir), test_id, lab_name, Translator(language))
    replace_file(Path(out), RENDERERS[Path(out).suffix.lower()](report))
