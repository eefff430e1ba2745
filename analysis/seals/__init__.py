"""A seal material's moduli, the approach of rough faces, and gland packings."""

from analysis.kind import FitKind
from analysis.options import Number, Text
from analysis.seals import approach, approach_report, moduli, moduli_report, packing, packing_report
from analysis.seals.approach import fit_approach
from analysis.seals.moduli import fit_moduli
from analysis.seals.packing import fit_packing

MODULI = FitKind(
    name="moduli",
    columns=moduli.COLUMNS,
    fit_table=moduli.fit_table,
    findings=moduli_report.findings,
    tables=moduli_report.tables,
)
APPROACH = FitKind(
    name="approach", columns=approach.COLUMNS, fit_table=approach.fit_table, findings=approach_report.findings
)
PACKING = FitKind(
    name="packing",
    columns=packing.COLUMNS,
    fit_table=packing.fit_table,
    options=(
        Text("gas", help="option_help.gas"),
        Number("viscosity", help="option_help.viscosity", unit="Pa*s"),
        Number("lateral", help="option_help.lateral"),
    ),
    findings=packing_report.findings,
    specimen_table=packing_report.specimen_table,
)

__all__ = ["APPROACH", "MODULI", "PACKING", "fit_approach", "fit_moduli", "fit_packing"]
