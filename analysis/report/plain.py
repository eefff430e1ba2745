"""The parts of a report for a kind of fit that brings none of its own."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from analysis.report.model import Findings, Table
from analysis.report.tables import highlight, parameter_table, specimen_names
from analysis.results import Fit
from analysis.tables import Column
from analysis.tables.dataset import BOUND_SIGNS
from config.i18n import Translator

_MOST_HIGHLIGHTS = 4
_MOST_ROWS = 300


def plain_findings(kind_name: str, fit: Fit, tr: Translator) -> Findings:
    """The first parameters as highlights, and a table of each set of parameters.

    The messages `KIND.symbols`, `KIND.method` and `KIND_parameter.NAME` are used where they exist.
    """
    meanings = f"{kind_name}_parameter"
    highlights = [
        highlight(_label(tr.word(f"{meanings}.{name}", name), parameter.unit, tr), parameter, tr)
        for name, parameter in fit.parameters.items()
    ]
    return Findings(
        symbols=tr.word(f"{kind_name}.symbols", ""),
        highlights=highlights[:_MOST_HIGHLIGHTS],
        figures=[],
        parameters=[
            replace(parameter_table(parameters, meanings, tr), caption=tr.render(title))
            for title, parameters in fit.parameter_sets().items()
        ],
        method=tr.word(f"{kind_name}.method", ""),
    )


def data_table(kind_name: str, columns: Sequence[Column], table: pd.DataFrame, tr: Translator) -> Table:
    """The first rows of the data. The message `KIND_column.NAME` names a column, where it exists."""
    shown = table.head(_MOST_ROWS)
    present = [column for column in columns if column.name in table and column.name != "specimen"]
    header = [_label(tr.word(f"{kind_name}_column.{c.name}", c.name), c.unit, tr) for c in present]
    cells = [specimen_names(shown), *(_cells(column, shown, tr) for column in present)]
    return Table(
        header=[tr("column.specimen"), *header],
        rows=[list(row) for row in zip(*cells, strict=True)],
        caption=tr("report.first_rows", shown=len(shown), rows=len(table)) if len(shown) < len(table) else "",
        text_columns=(0, *(at for at, column in enumerate(present, 1) if not column.is_numeric)),
    )


def _label(name: str, unit: str, tr: Translator) -> str:
    return f"{name}, {tr.unit(unit)}" if unit else name


def _cells(column: Column, table: pd.DataFrame, tr: Translator) -> list[str]:
    if not column.is_numeric:
        return [str(cell) for cell in table[column.name]]
    sides = table.get(f"{column.name}_bound", [0] * len(table))
    return [
        "—" if pd.isna(value) else BOUND_SIGNS[int(side)] + tr.exact(float(value))
        for value, side in zip(table[column.name], sides, strict=True)
    ]
