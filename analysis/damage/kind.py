"""`rigdaq fit damage`: its options, and the match of a table to its curve."""

import pandas as pd

from analysis.damage.columns import COLUMNS
from analysis.damage.columns import STRESS as STRESS
from analysis.damage.fit import DamageFit, sum_damage
from analysis.damage.loading import MEASURES, count_cycles
from analysis.damage.miner import MinerCurve, saved_unit
from analysis.damage.report import findings
from analysis.kind import FitKind
from analysis.options import ZERO_ALLOWED, Choice, Number, SavedFit, SavedFitFile, number
from analysis.results import FitError
from config.i18n import Message


def _fit_table(
    table: pd.DataFrame,
    model: str | None,
    curve: SavedFit | str | None = None,
    psi: float | str | None = None,
    stress_is: str | None = None,
) -> DamageFit:
    """Count the table's cycles, and sum their damage on a saved S-N curve that is in the same unit."""
    if curve is None:
        raise FitError("damage_needs_curve")
    saved = SavedFit.read(curve)
    miner = MinerCurve.as_saved(saved.content, saved.name)
    curve_unit = saved_unit(saved.content)
    curve_measure = "amplitude" if miner.stress_is == "unstated" else miner.stress_is
    loading = count_cycles(table, stress_is, assumed=curve_measure)
    if loading.unit != curve_unit:
        unit = Message(f"unit.{loading.unit}")
        if curve_unit == "MPa":
            raise FitError("damage_needs_stress", unit=unit)
        name = "stress" if "stress" in table else "peak"
        raise FitError("damage_needs_load", curve=Message(f"unit.{curve_unit}"), unit=unit, name=name)
    return sum_damage(loading, miner, model, number("psi", psi, above=ZERO_ALLOWED))


DAMAGE = FitKind(
    name="damage",
    columns=COLUMNS,
    fit_table=_fit_table,
    options=(
        SavedFitFile("curve", help="option_help.curve"),
        Number("psi", help="option_help.psi", above=ZERO_ALLOWED),
        Choice("stress_is", help="option_help.stress_is", choices=MEASURES, what="what.measure_of_stress"),
    ),
    findings=findings,
)
