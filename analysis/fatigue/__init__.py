"""S-N curves, staircase tests, comparisons, mean stress, and advice on the next specimen."""

from analysis.fatigue import (
    compare,
    compare_report,
    diagrams,
    mean_stress,
    report,
    staircase,
    staircase_report,
    table,
)
from analysis.fatigue.advice import advise
from analysis.fatigue.compare import compare_sn
from analysis.fatigue.mean_stress import equivalent_amplitude, fit_mean_stress
from analysis.fatigue.sn import SnFit, fit_sn
from analysis.fatigue.staircase import fit_staircase
from analysis.kind import FitKind
from analysis.tables import CAMPAIGN

SN = FitKind(
    name="sn",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=(
        "stress_is",
        "base",
        "survival",
        "confidence",
        "stresses",
        "cycles",
        "tensile_strength",
        "material",
        "loading",
    ),
    findings=report.findings,
    tables=report.tables,
    specimen_table=report.specimen_table,
)
STAIRCASE = FitKind(
    name="staircase",
    columns=staircase.COLUMNS,
    reads="sn",
    fit_table=staircase.fit_table,
    options=("stress_is", "base", "runout_mark"),
    findings=staircase_report.findings,
    specimen_table=staircase_report.specimen_table,
)
COMPARE = FitKind(
    name="compare",
    columns=(CAMPAIGN, *table.COLUMNS),
    reads="sn",
    compares_campaigns=True,
    fit_table=compare.fit_table,
    options=("stress_is", "base", "cycles", "factor"),
    findings=compare_report.findings,
    specimen_table=report.specimen_table,
)
HAIGH = FitKind(
    name="haigh",
    columns=(CAMPAIGN, *table.COLUMNS),
    reads="sn",
    compares_campaigns=True,
    fit_table=mean_stress.fit_table,
    options=("stress_is", "base", "cycles", "ratios", "tensile_strength", "yield_strength"),
    findings=diagrams.findings,
    specimen_table=report.specimen_table,
)

__all__ = [
    "COMPARE",
    "HAIGH",
    "SN",
    "STAIRCASE",
    "SnFit",
    "advise",
    "compare_sn",
    "equivalent_amplitude",
    "fit_mean_stress",
    "fit_sn",
    "fit_staircase",
]
