"""Table parts that every report shares."""

import math
import re
from collections.abc import Mapping, Sequence

import pandas as pd

from analysis.report.model import Highlight, Table
from analysis.results import Parameter
from analysis.stats.likelihood import Candidate
from config.i18n import Translator, catalogue

_MOST_DIGITS = 6


def interval(parameter: Parameter, tr: Translator, digits: int = 3, labelled: bool = False) -> str:
    """A parameter's 95 % interval as text: "1.2 … 3.4", "≥ 1.2", "≤ 3.4", or that it has none.

    Args:
        parameter: The estimate. Its unit is not shown.
        tr: Gives the language.
        digits: Significant digits. A narrow interval gets up to 6, so that its ends differ.
        labelled: Whether the words "95 % interval" stand before it.
    """
    low, high = parameter.low, parameter.high
    if low is None and high is None:
        return tr("report.no_interval")
    if high is None:
        ends = f"≥ {tr.number(low, digits)}"
    elif low is None:
        ends = f"≤ {tr.number(high, digits)}"
    else:
        while digits < _MOST_DIGITS and tr.number(low, digits) == tr.number(high, digits):
            digits += 1
        ends = f"{tr.number(low, digits)} … {tr.number(high, digits)}"
    return tr("report.labelled_interval", ends=ends) if labelled else ends


def highlight(label: str, parameter: Parameter, tr: Translator) -> Highlight:
    """A box for the head of a report, with the value and its interval. `label` is translated already."""
    return Highlight(label, tr.number(parameter.value), interval(parameter, tr, labelled=True))


def parameter_table(
    parameters: Mapping[str, Parameter], meanings: str, tr: Translator, **values: object
) -> Table:
    """A row for each parameter: its name, meaning, value, interval and unit.

    Args:
        parameters: The estimates, by name.
        meanings: The catalogue's section that explains each name. A name that it lacks gets a dash.
        tr: Gives the language.
        **values: For the blanks of the meanings.
    """
    rows = []
    for name, parameter in parameters.items():
        code = f"{meanings}.{name}"
        meaning = tr(code, **values) if code in catalogue(tr.language) else "—"
        unit = tr.unit(parameter.unit) or "—"
        rows.append([name, meaning, tr.number(parameter.value, 4), interval(parameter, tr), unit])
    header = [tr(f"column.{name}") for name in ("parameter", "meaning", "value", "interval", "unit")]
    return Table(header, rows, text_columns=(0, 1, 4))


def specimen_names(table: pd.DataFrame) -> list[str]:
    """The name of each row's specimen, or where it has none, the row's number from 1."""
    names = table["specimen"].fillna("") if "specimen" in table else [""] * len(table)
    return [str(name) or str(number) for number, name in enumerate(names, 1)]


def with_interval(parameter: Parameter | None, tr: Translator, digits: int = 3) -> str:
    """A cell with the value on its first line and the interval on its second. None gives a dash."""
    if parameter is None:
        return "—"
    return f"{tr.number(parameter.value, digits)}\n{interval(parameter, tr, digits)}"


def compared_table(candidates: Sequence[Candidate], tr: Translator) -> Table:
    """The models that could be fitted, with their AICc above the best. It has no rows if only one could."""
    usable = [candidate for candidate in candidates if candidate.aicc < math.inf]
    least = min((candidate.aicc for candidate in usable), default=0)
    rows = [
        [c.name, str(c.parameter_count), tr.number(c.log_likelihood, 4), tr.exact(round(c.aicc - least, 1))]
        for c in usable
    ]
    header = [tr(f"column.{name}") for name in ("model", "parameters", "log_likelihood", "aicc")]
    return Table(header, rows if len(rows) > 1 else [], tr("report.compared_caption"), (0,))


def bare_exponents(text: str) -> str:
    """Rewrite x^(−2.5) as x^−2.5, for the terminal. Any longer exponent keeps its brackets."""
    return re.sub(r"\^\((−?[\w.,]+)\)", r"^\1", text)
