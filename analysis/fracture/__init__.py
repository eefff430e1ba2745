"""Fracture tests: the growth of fatigue cracks, and toughness."""

from analysis.fracture import growth, growth_report, toughness, toughness_report
from analysis.fracture.growth import fit_crack
from analysis.fracture.toughness import fit_toughness
from analysis.kind import FitKind

CRACK = FitKind(
    name="crack",
    columns=growth.COLUMNS,
    fit_table=growth.fit_table,
    options=("geometry", "width", "thickness", "stress_range", "load_range", "dk_min", "dk_max"),
    findings=growth_report.findings,
)
TOUGHNESS = FitKind(
    name="toughness",
    columns=toughness.COLUMNS,
    fit_table=toughness.fit_table,
    options=("geometry", "width", "thickness", "crack", "yield_strength", "precrack_load"),
    findings=toughness_report.findings,
    tables=toughness_report.tables,
)

__all__ = ["CRACK", "TOUGHNESS", "fit_crack", "fit_toughness"]
