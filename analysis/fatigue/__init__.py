"""S-N curves, staircase tests, comparisons, mean stress, and advice on the next specimen."""

import math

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
from analysis.fatigue.compare import FACTORS, compare_sn
from analysis.fatigue.conditions import STRESS_MEASURES, stress_unit
from analysis.fatigue.importing import SN_IMPORT
from analysis.fatigue.mean_stress import equivalent_amplitude, fit_mean_stress
from analysis.fatigue.sn import SnFit, fit_sn
from analysis.fatigue.staircase import fit_staircase
from analysis.kind import FitKind
from analysis.options import Choice, Number, Numbers, Share, Text
from analysis.tables import CAMPAIGN

_STRESS_IS = Choice(
    "stress_is", help="option_help.stress_is", choices=STRESS_MEASURES, what="what.measure_of_stress"
)
_BASE = Number("base", help="option_help.base")
_CYCLES = Number("cycles", help="option_help.life")
# Stresses are in the table's unit, which is that of a load if the table gives loads.
_TENSILE_STRENGTH = Number("tensile_strength", help="option_help.tensile_strength", unit=stress_unit)

SN = FitKind(
    name="sn",
    columns=table.COLUMNS,
    fit_table=table.fit_table,
    options=(
        _STRESS_IS,
        _BASE,
        Share("survival", help="option_help.survival"),
        Share("confidence", help="option_help.confidence"),
        Numbers("stresses", help="option_help.stresses", unit=stress_unit),
        Numbers("cycles", help="option_help.lives"),
        _TENSILE_STRENGTH,
        Choice(
            "material", help="option_help.material", choices=("steel", "non-ferrous"), what="what.material"
        ),
        Choice(
            "loading",
            help="option_help.loading",
            choices=("axial", "bending", "torsion"),
            what="what.loading",
        ),
    ),
    findings=report.findings,
    tables=report.tables,
    specimen_table=report.specimen_table,
    advise=table.advise_table,
    importing=SN_IMPORT,
)
STAIRCASE = FitKind(
    name="staircase",
    columns=staircase.COLUMNS,
    reads="sn",
    fit_table=staircase.fit_table,
    options=(_STRESS_IS, _BASE, Text("runout_mark", help="option_help.runout_mark")),
    findings=staircase_report.findings,
    specimen_table=staircase_report.specimen_table,
)
COMPARE = FitKind(
    name="compare",
    columns=(CAMPAIGN, *table.COLUMNS),
    reads="sn",
    compares_campaigns=True,
    fit_table=compare.fit_table,
    options=(
        _STRESS_IS,
        _BASE,
        _CYCLES,
        Choice("factor", help="option_help.factor", choices=tuple(FACTORS), what="what.factor"),
    ),
    findings=compare_report.findings,
    specimen_table=report.specimen_table,
)
HAIGH = FitKind(
    name="haigh",
    columns=(CAMPAIGN, *table.COLUMNS),
    reads="sn",
    compares_campaigns=True,
    fit_table=mean_stress.fit_table,
    options=(
        _STRESS_IS,
        _BASE,
        _CYCLES,
        Numbers("ratios", help="option_help.ratios", above=-math.inf),
        _TENSILE_STRENGTH,
        Number("yield_strength", help="option_help.yield_strength", unit=stress_unit),
    ),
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
