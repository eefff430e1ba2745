"""Table parts that every report shares."""

import math
import re
from collections.abc import Mapping, Sequence

import pandas as pd

from analysis.report.model import Highlight, Table
from analysis.results import Parameter
from analysis.stats.likelihood import Candidate
from config.i18n import Translator


def interval(parameter: Parameter, tr: Translator, digits: int = 3, labelled: bool = False) -> str:
    if parameter.low is None and parameter.high is None:
        return tr("report.no_interval")
    if parameter.low is None or parameter.high is None:
        ends = (
            f"≥ {tr.number(parameter.low, digits)}"
            if parameter.high is None
            else f"≤ {tr.number(parameter.high, digits)}"
        )
        return tr("report.labelled_interval", ends=ends) if labelled else ends
    # A narrow interval needs more digits, or its ends would read the same.
    while digits < 6 and tr.number(parameter.low, digits) == tr.number(parameter.high, digits):
        digits += 1
    ends = f"{tr.number(parameter.low, digits)} … {tr.number(parameter.high, digits)}"
    return tr("report.labelled_interval", ends=ends) if labelled else ends


def highlight(label: str, parameter: Parameter, tr: Translator) -> Highlight:
    return Highlight(label, tr.number(parameter.value), interval(parameter, tr, labelled=True))


def parameter_table(
    parameters: Mapping[str, Parameter], meanings: str, tr: Translator, **values: object
) -> Table:
    """`meanings` is the catalogue's section that explains each name, and `values` fill its blanks."""
    return Table(
        header=[tr(f"column.{name}") for name in ("parameter", "meaning", "value", "interval", "unit")],
        rows=[
            [
                name,
                tr(f"{meanings}.{name}", **values),
                tr.number(p.value, 4),
                interval(p, tr),
                tr.unit(p.unit) or "—",
            ]
            for name, p in parameters.items()
        ],
        text_columns=(0, 1, 4),
    )


def specimen_names(table: pd.DataFrame) -> list[str]:
    """Their own names, or else row numbers."""
    names = table["specimen"].fillna("") if "specimen" in table else [""] * len(table)
    return [str(name) or str(number) for number, name in enumerate(names, 1)]


def with_interval(parameter: Parameter | None, tr: Translator, digits: int = 3) -> str:
    """A cell of two lines."""
    return (
        "—"
        if parameter is None
        else f"{tr.number(parameter.value, digits)}\n{interval(parameter, tr, digits)}"
    )


def compared_table(candidates: Sequence[Candidate], tr: Translator) -> Table:
    """Without rows unless there was a choice."""
    usable = [candidate for candidate in candidates if candidate.aicc < math.inf]
    least = min((candidate.aicc for candidate in usable), default=0)
    rows = [
        [c.name, str(c.parameter_count), tr.number(c.log_likelihood, 4), tr.exact(round(c.aicc - least, 1))]
        for c in usable
    ]
    header = [tr(f"column.{name}") for name in ("model", "parameters", "log_likelihood", "aicc")]
    return Table(header, rows if len(rows) > 1 else [], tr("report.compared_caption"), (0,))


def bare_exponents(text: str) -> str:
    """x^(−2.5) as x^−2.5. Any longer exponent keeps its brackets."""
    return re.sub(r"\^\((−?[\w.,]+)\)", r"^\1", text)
