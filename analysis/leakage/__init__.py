"""Gasket leakage w = f(q, p, b)."""

from analysis.kind import FitKind
from analysis.leakage import report, table
from analysis.leakage.fit import fit_leak
from analysis.leakage.result import LeakFit

LEAK = FitKind(
    name="leak",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=("criterion", "gas", "reference", "pressure_is", "diameter", "rz", "approach"),
    tables=report.tables,
    findings=report.findings,
    specimen_table=report.specimen_table,
)

__all__ = ["LEAK", "LeakFit", "fit_leak"]
