"""The order of a report: result, parameters, residuals, warnings, specimens, method, record."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.kind import FitKind, dataset_warnings
from analysis.report.model import Findings, Highlights, Paragraph, Part, Report, Section, Style, Table
from analysis.report.plain import data_table, plain_findings
from analysis.results import Fit, FitError
from analysis.tables import Dataset
from config.i18n import Message, Translator
from config.version import version


def compose(kind: FitKind[Any], dataset: Dataset, outcome: Fit | FitError, tr: Translator) -> Report:
    """Put together the report of a fit, ready for either renderer.

    Args:
        kind: The kind of fit.
        dataset: The data that was fitted, with its excluded rows.
        outcome: The fit. Given its refusal, the report lists the specimens so far and says what is missing.
        tr: Gives the report its language.
    """
    style = Style(tr, dataset.simulated)
    method = [" ".join(map(tr.render, dataset.origin))]
    parts: dict[str, list[Part]] = {}
    if isinstance(outcome, FitError):
        warnings: Sequence[Message] = dataset_warnings(dataset)
        parts["result"] = [Paragraph(f"{tr('report.no_fit')} {tr.render(outcome.message)}", "warning")]
    else:
        warnings = outcome.warnings
        findings = kind.findings(outcome, style) if kind.findings else plain_findings(kind.name, outcome, tr)
        parts["result"] = _result(outcome, findings, tr)
        parts["parameters"] = [*findings.parameters, *findings.more_figures]
        parts["residuals"] = [findings.residuals] if findings.residuals else []
        reason = [tr.render(outcome.model_reason)] if outcome.model_reason else []
        method.insert(0, " ".join([*reason, findings.method]))
    parts["warnings"] = warning_paragraphs(warnings, tr) or [Paragraph(tr("report.no_warnings"))]
    parts["specimens"] = specimen_parts(kind, dataset, style)
    parts["method"] = [Paragraph(text) for text in method if text]
    sections = [*filled_sections(parts, tr), record_section(dataset, tr)]
    return titled(tr.word(f"{kind.name}.title", kind.name), dataset, sections, tr)


def _result(fit: Fit, findings: Findings, tr: Translator) -> list[Part]:
    formulas = [tr.render(line) for line in fit.summary()]
    # Of several lines, the last counts the data.
    counts = formulas.pop() if len(formulas) > 1 else ""
    paragraphs = [Paragraph("\n".join(formulas), "formula"), Paragraph(findings.symbols), Paragraph(counts)]
    parts = warning_paragraphs(fit.leading, tr)
    parts += [paragraph for paragraph in paragraphs if paragraph.text]
    if findings.highlights:
        parts.append(Highlights(findings.highlights))
    if fit.warnings:
        parts.append(Paragraph(tr("report.see_warnings", count=len(fit.warnings)), "warning"))
    return [*parts, *findings.figures]


def warning_paragraphs(warnings: Sequence[Message], tr: Translator) -> list[Part]:
    """A marked paragraph for each warning."""
    return [Paragraph(tr.render(message), "warning") for message in warnings]


def specimen_parts(kind: FitKind[Any], dataset: Dataset, style: Style) -> list[Part]:
    """The table of the data. There is none without rows, or if the kind has findings and no such table."""
    if not len(dataset.table):
        return []
    if kind.specimen_table:
        return [kind.specimen_table(dataset.table, style)]
    if kind.findings is None:
        return [data_table(kind.name, kind.columns, dataset.table, style.tr)]
    return []


def filled_sections(parts: Mapping[str, list[Part]], tr: Translator) -> list[Section]:
    """A section for each entry that has parts, under the heading `section.NAME`."""
    return [Section(tr(f"section.{name}"), content) for name, content in parts.items() if content]


def titled(title: str, dataset: Dataset, sections: list[Section], tr: Translator) -> Report:
    """A report of these sections. The dataset gives its subtitle, and its banner if the data is simulated."""
    return Report(
        language=tr.language,
        title=title,
        subtitle=" · ".join(filter(None, [dataset.title, dataset.lab, dataset.dates])),
        banner=tr("report.simulated") if dataset.simulated else "",
        footer=f"rigdaq {version()}",
        sections=sections,
    )


def record_section(dataset: Dataset, tr: Translator) -> Section:
    """The last section: who tested on what, the exclusions, rigdaq's version and the data's SHA-256."""
    excluded = [("excluded", f"{name}: {reason}") for name, reason in dataset.exclusions]
    lines: dict[str, list[str]] = {}
    for name, text in (*dataset.record, *excluded, ("software", f"rigdaq {version()}")):
        lines.setdefault(tr.word(f"record.{name}", name), []).append(tr.render(text))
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
