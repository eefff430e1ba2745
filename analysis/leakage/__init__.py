"""Gasket leakage w = f(q, p, b)."""

from analysis.kind import FitKind
from analysis.leakage import report, table
from analysis.leakage.power import LeakFit, fit_leak

LEAK = FitKind(
    name="leak",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=("criterion",),
    findings=report.findings,
    specimen_table=report.specimen_table,
)

__all__ = ["LEAK", "LeakFit", "fit_leak"]
