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
    return "∞" if value == math.inf else tr.number(value, 4)


def ends(found: Parameter, tr: Translator, labelled: bool = False) -> str:
    if found.low is None:
        return ""
    return interval(
        Parameter(found.value, found.low, None if found.high == math.inf else found.high),
        tr,
        labelled=labelled,
    )


def meaning(name: str, tr: Translator) -> str:
    return tr(f"result.{re.sub(r'_[0-9]+$', '', name)}", number=name.rpartition("_")[2])


def checks_table(answer: Answer, tr: Translator) -> Table:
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
    for key, value in table.items():
        yield from (
            _entries(value, f"{prefix}{key}.") if isinstance(value, dict) else [[prefix + key, str(value)]]
        )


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


def compose(answer: Answer, tr: Translator) -> Report:
    name, style = answer.kind.name, Style(tr, answer.is_simulated)
    headline = [
        Highlight(
            ", ".join(filter(None, [meaning(key, tr), tr.unit(found.unit)])),
            shown(found.value, tr),
            ends(found, tr, True),
        )
        for key in answer.kind.headline
        if (found := answer.results.get(key))
    ]
    verdict = Paragraph(
        tr(f"calc.verdict_{answer.verdict}"),
        "formula" if answer.verdict in ("met", "unchecked") else "warning",
    )
    warnings: list[Part] = [Paragraph(tr.render(message), "warning") for message in answer.warnings]
    parts: dict[str, list[Part]] = {
        "result": [
            verdict,
            *([checks_table(answer, tr)] if answer.verdicts else []),
            Highlights(headline[:4]),
            *(draw(style) for draw in answer.sheet.figures),
        ],
        "warnings": warnings or [Paragraph(tr("report.no_warnings"))],
        "working": [_steps(answer, tr), *(table(tr) for table in answer.sheet.tables)],
        "case": [
            Table(
                [tr("record.item"), tr("column.value")],
                list(_entries(read_toml(answer.path))),
                text_columns=(0, 1),
            )
        ],
        "method": [
            Paragraph(" ".join([tr(f"calc.method_{name}"), *[tr("calc.intervals")] * bool(answer.fits.axes)]))
        ],
    }
    files = [answer.path, *(beside(answer.path, own) for own in answer.fits.used)]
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
