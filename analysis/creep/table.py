"""The table of a creep campaign: a row for each reading."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.creep.kachanov import fit_creep
from analysis.creep.relaxation import RelaxationFit, fit_relaxation
from analysis.creep.result import CreepFit
from analysis.options import number
from analysis.results import FitError
from analysis.tables import OWN_SPECIMEN, Column
from analysis.tables.words import choices

COLUMNS = (
    OWN_SPECIMEN,
    Column("temperature", "t|temp|температура", "°C"),
    Column("stress", "q|σ|sigma|напряжение|удельная нагрузка", "MPa", known_by=("N",)),
    Column(
        "time", "t|τ|tau|время|elapsed time|running time|zeit|laufzeit|prüfzeit|x value", "h", known_by=("h",)
    ),
    Column(
        "strain", "ε|eps|total strain|деформация|относительная деформация|dehnung", "mm/mm", known_by=("mm",)
    ),
    Column("mode", "вид нагружения", holds="text", required=False),
)
RELAXATION_COLUMNS = (
    *COLUMNS[:4],
    replace(COLUMNS[4], required=False),
    Column("modulus", "e|модуль", "MPa", required=False, positive=True),
)

_MODES = {"tension": "растяжение|", "compression": "сжатие"}


def fit_table(table: pd.DataFrame, model: str | None, law: str | None = None) -> CreepFit:
    specimen, temperature, stress, time, strain = (table[column.name] for column in COLUMNS[:5])
    if "mode" in table:
        stress = stress.where(np.array(choices(table, "mode", _MODES)) == "tension", -stress.abs())
    return fit_creep(specimen, temperature, stress, time, strain, model=model, law=law)


def fit_relaxation_table(
    table: pd.DataFrame,
    model: str | None,
    law: str | None = None,
    modulus: str | None = None,
    hours: str | None = None,
) -> RelaxationFit:
    moduli: pd.Series[float] | float
    if given := number("modulus", modulus, "MPa"):
        moduli = given
    elif "modulus" in table:
        moduli = table["modulus"]
    elif "strain" in table:  # A rigid frame holds the strain of loading.
        magnitudes = table[["stress", "strain"]].abs().groupby(table["specimen"].to_numpy()).transform("max")
        moduli = magnitudes["stress"] / magnitudes["strain"]
    elif len(table):
        raise FitError("relaxation_needs_modulus")
    else:
        raise FitError("creep_no_specimens")
    specimen, temperature, stress, time = (table[column.name] for column in COLUMNS[:4])
    return fit_relaxation(
        specimen, temperature, stress, time, moduli, model, law, number("hours", hours, "h")
    )
