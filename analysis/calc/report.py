"""A calculation as a report: verdict, results, each formula with its numbers, and the case."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from analysis.calc.run import Answer
from analysis.report.compose import record_section, titled
from analysis.report.model import Highlight, Highlights, Paragraph, Part, Report, Section, Style, Table
from analysis.report.tables import bare_exponents, interval
from analysis.results import Parameter
from analysis.tables import Dataset
from config.files import read_bytes, read_toml
from config.folders import beside
from config.i18n import Translator


def shown(value: float, tr: Translator) -> str:
    """Format a result to four significant digits, or as ∞."""
    return "∞" if value == math.inf else tr.number(value, 4)


def ends(found: Parameter, tr: Translator, labelled: bool = False) -> str:
    """Format a result's 95 % interval; empty if it has none."""
    if found.low is None:
        return ""
    return interval(
        Parameter(found.value, found.low, None if found.high == math.inf else found.high),
        tr,
        labelled=labelled,
    )


def meaning(name: str, tr: Translator) -> str:
    """Return what the step `name` is, in words. A trailing number, as in one_pass_2, fills a blank."""
    return tr(f"result.{re.sub(r'_[0-9]+$', '', name)}", number=name.rpartition("_")[2])


def checks_table(answer: Answer, tr: Translator) -> Table:
    """Return a table of the checks: what the part has, what it needs, and the verdict."""
    rows = [
        [
            tr(f"check.{name}"),
            *(f"{shown(x, tr)} {tr.unit(check.unit)}".strip() for x in (check.has, check.needs)),
            tr(f"calc.{answer.verdicts[name]}"),
        ]
        for name, check in answer.sheet.checks.items()
    ]
    return Table(
        [tr(f"calc.{name}") for name in ("check", "has", "needs", "verdict")], rows, text_columns=(0, 3)
    )


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[list[str]]:
    """Yield each dotted key of a TOML table with its value."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield [prefix + key, str(value)]


def _steps(answer: Answer, tr: Translator) -> Table:
    rows = [
        [
            meaning(name, tr),
            bare_exponents(f"{step.symbolic(tr)}\n{step.substituted(tr)}").strip(),
            f"{shown(step.value, tr)} {tr.unit(step.unit)}\n{ends(answer.results[name], tr)}".strip(),
        ]
        for name, step in answer.sheet.steps.items()
    ]
    return Table(
        [tr("column.meaning"), tr("calc.formula"), tr("column.value")], rows, tr("calc.steps_caption"), (0, 1)
    )


def _result_parts(answer: Answer, style: Style) -> list[Part]:
    """Return the verdict, the checks, the headline results and the figures."""
    tr = style.tr
    headline = []
    for name in answer.kind.headline:
        if found := answer.results.get(name):
            label = ", ".join(filter(None, [meaning(name, tr), tr.unit(found.unit)]))
            headline.append(Highlight(label, shown(found.value, tr), ends(found, tr, labelled=True)))
    verdict = Paragraph(
        tr(f"calc.verdict_{answer.verdict}"),
        "formula" if answer.verdict in ("met", "unchecked") else "warning",
    )
    parts: list[Part] = [verdict]
    if answer.verdicts:
        parts.append(checks_table(answer, tr))
    return [*parts, Highlights(headline[:4]), *(draw(style) for draw in answer.sheet.figures)]


def compose(answer: Answer, tr: Translator) -> Report:
    """Return the report of a calculation. It reads the case file and its fits again, for their checksums."""
    name = answer.kind.name
    method = tr(f"calc.method_{name}")
    if answer.fits.axes:
        method += " " + tr("calc.intervals")
    warnings: list[Part] = [Paragraph(tr.render(message), "warning") for message in answer.warnings]
    parts: dict[str, list[Part]] = {
        "result": _result_parts(answer, Style(tr, answer.is_simulated)),
        "warnings": warnings or [Paragraph(tr("report.no_warnings"))],
        "working": [_steps(answer, tr), *(table(tr) for table in answer.sheet.tables)],
        "case": [
            Table(
                [tr("record.item"), tr("column.value")],
                list(_entries(read_toml(answer.path))),
                text_columns=(0, 1),
            )
        ],
        "method": [Paragraph(method)],
    }
    files = [answer.path, *(beside(answer.path, fit_name) for fit_name in answer.fits.used)]
    digests = " ".join(hashlib.sha256(read_bytes(path)).hexdigest() for path in files)
    source = Dataset(
        table=pd.DataFrame(),
        title=answer.path.name,
        simulated=answer.is_simulated,
        file_names=tuple(path.name for path in files),
        find_digest=lambda: digests,
    )
    sections = [Section(tr(f"section.{key}"), section) for key, section in parts.items()]
    return titled(tr(f"calc.title_{name}"), source, [*sections, record_section(source, tr)], tr)
