"""Creep: strain = A·q^m·τ^n, and B and m against temperature."""

from analysis.creep import report, table
from analysis.creep.kachanov import CreepFit, fit_creep
from analysis.kind import FitKind

CREEP = FitKind(
    name="creep",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=("law",),
    findings=report.findings,
    specimen_table=report.specimen_table,
)

__all__ = ["CREEP", "CreepFit", "fit_creep"]
