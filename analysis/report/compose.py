"""The order of a report: result, parameters, residuals, warnings, specimens, method, record."""

from importlib.metadata import version
from typing import Any

from analysis.kind import FitKind, dataset_warnings
from analysis.report.model import Highlights, Paragraph, Part, Report, Section, Style, Table
from analysis.results import Fit, FitError
from analysis.tables import Dataset
from config.i18n import Translator


def compose(kind: FitKind[Any], dataset: Dataset, outcome: Fit | FitError, tr: Translator) -> Report:
    """Given a refusal, the report lists the specimens so far and says what the fit still needs."""
    style = Style(tr, dataset.simulated)
    method: list[Part] = [Paragraph(" ".join(map(tr.render, dataset.origin)))]
    parts: dict[str, list[Part]]
    if isinstance(outcome, FitError):
        warnings = tuple(dataset_warnings(dataset))
        parts = {"result": [Paragraph(f"{tr('report.no_fit')} {tr.render(outcome.message)}", "warning")]}
    else:
        warnings, findings = outcome.warnings, kind.findings(outcome, style)
        *formulas, counts = map(tr.render, outcome.summary())
        pointer = [Paragraph(tr("report.see_warnings", count=len(warnings)), "warning")] if warnings else []
        parts = {
            "result": [
                *(Paragraph(tr.render(message), "warning") for message in outcome.leading),
                Paragraph("\n".join(formulas), "formula"),
                Paragraph(findings.symbols),
                Paragraph(counts),
                Highlights(findings.highlights),
                *pointer,
                *findings.figures,
            ],
            "parameters": [*findings.parameters, *findings.more_figures],
            "residuals": [findings.residuals] if findings.residuals else [],
        }
        reason = [tr.render(outcome.model_reason)] if outcome.model_reason else []
        method.insert(0, Paragraph(" ".join([*reason, findings.method])))
    parts["warnings"] = [Paragraph(tr.render(message), "warning") for message in warnings]
    parts["warnings"] = parts["warnings"] or [Paragraph(tr("report.no_warnings"))]
    parts["specimens"] = (
        [kind.specimen_table(dataset.table, style)] if len(dataset.table) and kind.specimen_table else []
    )
    parts["method"] = method
    sections = [Section(tr(f"section.{name}"), section) for name, section in parts.items() if section]
    return titled(tr(f"{kind.name}.title"), dataset, [*sections, record_section(dataset, tr)], tr)


def titled(title: str, dataset: Dataset, sections: list[Section], tr: Translator) -> Report:
    return Report(
        language=tr.language,
        title=title,
        subtitle=" · ".join(filter(None, [dataset.title, dataset.lab, dataset.dates])),
        banner=tr("report.simulated") if dataset.simulated else "",
        footer=f"rigdaq {version('rigdaq')}",
        sections=sections,
    )


def record_section(dataset: Dataset, tr: Translator) -> Section:
    excluded = [("excluded", f"{name}: {reason}") for name, reason in dataset.exclusions]
    lines: dict[str, list[str]] = {}
    for name, text in (*dataset.record, *excluded, ("software", f"rigdaq {version('rigdaq')}")):
        lines.setdefault(tr(f"record.{name}"), []).append(tr.render(text))
    rows = [[name, "; ".join(texts)] for name, texts in lines.items()]
    rows += _digest_rows(dataset, tr)
    return Section(
        tr("section.record"), [Table([tr("record.item"), tr("column.value")], rows, text_columns=(0, 1))]
    )


def _digest_rows(dataset: Dataset, tr: Translator) -> list[list[str]]:
    # The space lets a narrow page break the line.
    digests = [f"{digest[:32]} {digest[32:]}" for digest in dataset.digest.split()]
    if len(dataset.file_names) == len(digests):
        return [[f"SHA-256, {name}", text] for name, text in zip(dataset.file_names, digests, strict=True)]
    return [[tr("record.digest"), text] for text in digests]
