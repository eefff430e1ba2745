"""The table of a creep campaign: a row for each reading."""

from dataclasses import replace

import pandas as pd

from analysis.creep.kachanov import CreepFit, fit_creep
from analysis.tables import SPECIMEN, Column

COLUMNS = (
    replace(SPECIMEN, required=True),
    Column("temperature", "t|temp|температура", "°C"),
    Column("stress", "q|σ|sigma|напряжение|удельная нагрузка", "MPa"),
    Column("time", "t|τ|tau|время", "h"),
    Column("strain", "ε|eps|total strain|деформация", "mm/mm"),
)


def fit_table(table: pd.DataFrame, model: str | None, law: str | None = None) -> CreepFit:
    specimen, temperature, stress, time, strain = (table[column.name] for column in COLUMNS)
    return fit_creep(specimen, temperature, stress, time, strain, model=model, law=law)
