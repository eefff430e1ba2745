"""`rigdaq fit damage`: its column and its options."""

from pathlib import Path

import pandas as pd

from analysis.damage.fit import DamageFit, fit_damage
from analysis.damage.miner import MinerCurve
from analysis.damage.report import findings
from analysis.kind import FitKind
from analysis.options import number, saved_fit
from analysis.results import FitError
from analysis.tables import Column

STRESS = Column("stress", "s|σ|sigma|напряжение", "MPa", known_by=("N",))


def _fit_table(
    table: pd.DataFrame, model: str | None, curve: str | None = None, psi: str | None = None
) -> DamageFit:
    if curve is None:
        raise FitError("damage_needs_curve")
    miner = MinerCurve.from_fit(saved_fit(Path(curve)), curve)
    return fit_damage(table["stress"].to_numpy(), miner, model, number("psi", psi, above=-1e-9))


DAMAGE = FitKind(
    name="damage", columns=(STRESS,), fit_table=_fit_table, options=("curve", "psi"), findings=findings
)
