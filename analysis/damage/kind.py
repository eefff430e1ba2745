"""`rigdaq fit damage`: its options, and the match of a table to its curve."""

from pathlib import Path

import pandas as pd

from analysis.damage.columns import COLUMNS
from analysis.damage.columns import STRESS as STRESS
from analysis.damage.fit import DamageFit, sum_damage
from analysis.damage.loading import count_cycles
from analysis.damage.miner import MinerCurve, saved_unit
from analysis.damage.report import findings
from analysis.kind import FitKind
from analysis.options import number, saved_fit
from analysis.results import FitError
from config.i18n import Message


def _fit_table(
    table: pd.DataFrame,
    model: str | None,
    curve: str | None = None,
    psi: str | None = None,
    stress_is: str | None = None,
) -> DamageFit:
    if curve is None:
        raise FitError("damage_needs_curve")
    saved = saved_fit(Path(curve))
    miner, curve_unit = MinerCurve.as_saved(saved, curve), saved_unit(saved)
    curve_measure = "amplitude" if miner.stress_is == "unstated" else miner.stress_is
    loading = count_cycles(table, stress_is, assumed=curve_measure)
    if loading.unit != curve_unit:
        unit = Message(f"unit.{loading.unit}")
        if curve_unit == "MPa":
            raise FitError("damage_needs_stress", unit=unit)
        name = "stress" if "stress" in table else "peak"
        raise FitError("damage_needs_load", curve=Message(f"unit.{curve_unit}"), unit=unit, name=name)
    return sum_damage(loading, miner, model, number("psi", psi, above=-1e-9))


DAMAGE = FitKind(
    name="damage",
    columns=COLUMNS,
    fit_table=_fit_table,
    options=("curve", "psi", "stress_is"),
    findings=findings,
)
