"""Fracture tests: the growth of fatigue cracks, and toughness."""

from analysis.fracture import growth, growth_report, toughness, toughness_report
from analysis.fracture.geometry import K_UNIT
from analysis.fracture.growth import fit_crack
from analysis.fracture.toughness import fit_toughness
from analysis.kind import FitKind
from analysis.options import ZERO_ALLOWED, Choice, Number

_WIDTH = Number("width", help="option_help.width", unit="mm")
_THICKNESS = Number("thickness", help="option_help.thickness", unit="mm")

CRACK = FitKind(
    name="crack",
    columns=growth.COLUMNS,
    fit_table=growth.fit_table,
    options=(
        Choice("geometry", help="option_help.crack_geometry", choices=("mt", "ct"), what="what.geometry"),
        _WIDTH,
        _THICKNESS,
        Number("stress_range", help="option_help.stress_range", unit="MPa"),
        Number("load_range", help="option_help.load_range", unit="kN"),
        Number("dk_min", help="option_help.dk_min", unit=K_UNIT, above=ZERO_ALLOWED),
        Number("dk_max", help="option_help.dk_max", unit=K_UNIT),
    ),
    findings=growth_report.findings,
)
TOUGHNESS = FitKind(
    name="toughness",
    columns=toughness.COLUMNS,
    fit_table=toughness.fit_table,
    options=(
        Choice("geometry", help="option_help.toughness_geometry", choices=("ct",), what="what.geometry"),
        _WIDTH,
        _THICKNESS,
        Number("crack", help="option_help.crack", unit="mm"),
        Number("yield_strength", help="option_help.yield_strength", unit="MPa"),
        Number("precrack_load", help="option_help.precrack_load", unit="kN"),
    ),
    findings=toughness_report.findings,
    tables=toughness_report.tables,
)

__all__ = ["CRACK", "TOUGHNESS", "fit_crack", "fit_toughness"]
