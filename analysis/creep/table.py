"""The table of a creep campaign: a row for each reading."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.creep.columns import COLUMNS as COLUMNS
from analysis.creep.columns import RELAXATION_COLUMNS as RELAXATION_COLUMNS
from analysis.creep.kachanov import fit_creep
from analysis.creep.norton import NortonFit
from analysis.creep.relaxation_table import fit_relaxation_table as fit_relaxation_table
from analysis.creep.result import CreepFit
from analysis.options import numbers
from analysis.tables.words import choices

_MODES = {"tension": "растяжение|", "compression": "сжатие"}


def fit_table(
    table: pd.DataFrame, model: str | None, law: str | None = None, hours: str | Sequence[float] | None = None
) -> CreepFit | NortonFit:
    """Fit a creep table as `rigdaq fit creep` does. `fit_creep` describes the result and the errors.

    The table has the columns of `COLUMNS`, in their units. A row whose `mode` is compression counts as that,
    whatever the sign of its stress.
    """
    specimen, temperature, stress, time, strain = (table[column.name] for column in COLUMNS[:5])
    if "mode" in table:
        stress = stress.where(np.array(choices(table, "mode", _MODES)) == "tension", -stress.abs())
    return fit_creep(
        specimen, temperature, stress, time, strain, model=model, law=law, hours=numbers("hours", hours, "h")
    )
