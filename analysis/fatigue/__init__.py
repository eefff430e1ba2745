"""S-N curves."""

from analysis.fatigue import report, table
from analysis.fatigue.sn import SnFit, fit_sn
from analysis.kind import FitKind

SN = FitKind(
    name="sn",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=("stress_is",),
    findings=report.findings,
    specimen_table=report.specimen_table,
)

__all__ = ["SN", "SnFit", "fit_sn"]
