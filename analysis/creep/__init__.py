"""Creep: strain = A·q^m·τ^n, and B and m against temperature."""

from analysis.creep import measured_report, relaxation_report, relaxation_table, report, table
from analysis.creep.kachanov import fit_creep
from analysis.creep.norton import NortonFit
from analysis.creep.relaxation import fit_relaxation
from analysis.creep.result import CreepFit
from analysis.kind import FitKind

CREEP = FitKind(
    name="creep",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=("law", "hours"),
    findings=report.findings,
    tables=measured_report.terminal_tables,
    specimen_table=report.specimen_table,
)
RELAXATION = FitKind(
    name="relaxation",
    columns=table.RELAXATION_COLUMNS,
    fit_table=relaxation_table.fit_relaxation_table,
    options=("law", "modulus", "hours"),
    findings=relaxation_report.findings,
    tables=relaxation_report.tables,
)

__all__ = ["CREEP", "RELAXATION", "CreepFit", "NortonFit", "fit_creep", "fit_relaxation"]
