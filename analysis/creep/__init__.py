"""Creep: strain = A·q^m·τ^n, and B and m against temperature."""

from analysis.creep import measured_report, relaxation_report, relaxation_table, report, table
from analysis.creep.kachanov import fit_creep
from analysis.creep.norton import NortonFit
from analysis.creep.relaxation import fit_relaxation
from analysis.creep.result import CreepFit
from analysis.creep.temperature import LAWS
from analysis.kind import FitKind
from analysis.options import Choice, Number, Numbers

_LAW = Choice("law", help="option_help.law", choices=tuple(LAWS), what="what.temperature_law")

CREEP = FitKind(
    name="creep",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=(_LAW, Numbers("hours", help="option_help.creep_hours", unit="h")),
    findings=report.findings,
    tables=measured_report.terminal_tables,
    specimen_table=report.specimen_table,
)
RELAXATION = FitKind(
    name="relaxation",
    columns=table.RELAXATION_COLUMNS,
    fit_table=relaxation_table.fit_relaxation_table,
    options=(
        _LAW,
        Number("modulus", help="option_help.modulus", unit="MPa"),
        Number("hours", help="option_help.relaxation_hours", unit="h"),
    ),
    findings=relaxation_report.findings,
    tables=relaxation_report.tables,
)

__all__ = ["CREEP", "RELAXATION", "CreepFit", "NortonFit", "fit_creep", "fit_relaxation"]
