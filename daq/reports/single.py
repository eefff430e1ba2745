"""The report of one finished test: its conditions, its record as plots, and its events."""

from pathlib import Path

import numpy as np

from analysis.kind import dataset_warnings
from analysis.registry import fit_kind
from analysis.report.compose import (
    filled_sections,
    record_section,
    specimen_parts,
    titled,
    warning_paragraphs,
)
from analysis.report.model import Figure, Part, Report, Style, Table
from analysis.report.plot import PALETTE, Plot
from analysis.report.render import RENDERERS
from config.files import replace_file
from config.i18n import Language, Translator
from daq.campaigns.amend import finished_test
from daq.campaigns.datasets import dataset_of, rig_kind
from daq.journal import Event, RigTest
from daq.journal.overview import Overview
from daq.journal.records import EventKind
from daq.reports.traces import Trace, plots_of
from daq.times import utc_text

_MOST_EVENTS = 200
_TIME = "%Y-%m-%d %H:%M:%S"
# A longer test is plotted against hours.
_MOST_SECONDS = 7200


def report_of_test(data_dir: Path, test_id: int, lab_name: str, tr: Translator) -> Report:
    """Put together the report of one test. Raises InputError unless the journal has it as finished."""
    with Overview(data_dir) as overview:
        journal = overview.journal
        test = finished_test(journal, test_id)
        while overview.take_more():
            pass
        plots = plots_of(overview, test.rig, test, test.started_ns, test.ended_ns or 0)
        fit = rig_kind(test.kind).fit
        dataset = dataset_of(journal, fit, [test], lab_name)
        # Later events, such as a report being written, must not change this report.
        events = [e for e in journal.latest_events(_MOST_EVENTS, test.id) if e.kind != EventKind.REPORT]
    style = Style(tr, test.simulated)
    parts: dict[str, list[Part]] = {
        "result": [_conditions(test, tr)],
        "warnings": warning_paragraphs(dataset_warnings(dataset), tr),
        "readings": [
            _figure(test, channel, unit, traces, style) for (channel, unit), traces in plots.items()
        ],
        "events": [_events(events, tr)] if events else [],
    }
    if fit:
        parts["result"] += specimen_parts(fit_kind(fit), dataset, style)
    sections = [*filled_sections(parts, tr), record_section(dataset, tr)]
    return titled(tr("record.test_title", specimen=test.specimen), dataset, sections, tr)


def _conditions(test: RigTest, tr: Translator) -> Table:
    kind = rig_kind(test.kind)
    outcome = tr.word(f"outcome.{test.outcome}", str(test.outcome))
    period = f"{utc_text(test.started_ns, _TIME)} – {utc_text(test.ended_ns or 0, _TIME)} UTC"
    rows = [
        [tr("console.outcome"), f"{outcome} ({tr.render(test.reason or '')})"],
        [tr("console.time"), period],
    ]
    for name, value in test.conditions.items():
        unit = kind.conditions[name].unit if name in kind.conditions else ""
        rows.append([tr.word(kind.field_key(name), name), f"{tr.exact(value)} {tr.unit(unit)}"])
    return Table([tr("column.parameter"), tr("column.value")], rows, text_columns=(0, 1))


def _events(events: list[Event], tr: Translator) -> Table:
    rows = [[utc_text(event.time_ns, _TIME), tr.render(event.text)] for event in events]
    return Table(["UTC", tr("console.event")], rows, text_columns=(0, 1))


def _figure(test: RigTest, channel: str, unit: str, traces: list[Trace], style: Style) -> Figure:
    tr = style.tr
    plot = Plot(style, height=1.9)
    axes = plot.axes[0]
    is_long = max(trace.seconds[-1] for trace in traces) * test.time_scale > _MOST_SECONDS
    time_unit, seconds_in_unit = ("h", 3600) if is_long else ("s", 1)
    for trace in traces:
        # The channel's own readings have one colour, and its peaks and valleys another.
        colour = PALETTE[0] if trace.name == channel else PALETTE[1]
        axes.plot(trace.seconds * test.time_scale / seconds_in_unit, trace.values, lw=0.9, color=colour)
    axes.set_xlabel(f"{tr('console.time')}, {tr.unit(time_unit)}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: tr.exact(float(np.round(value, 12))))
    return plot.figure(tr("record.trace", channel=", ".join(filter(None, [channel, tr.unit(unit)]))))


def write_test_report(data_dir: str, test_id: int, lab_name: str, language: Language, out: str) -> None:
    """Write a finished test's report as PDF or HTML, as the ending of `out` asks."""
    report = report_of_test(Path(data_dir), test_id, lab_name, Translator(language))
    replace_file(Path(out), RENDERERS[Path(out).suffix.lower()](report))
