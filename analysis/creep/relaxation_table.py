"""The table of a relaxation campaign: a row for each reading."""

import pandas as pd

from analysis.creep.columns import COLUMNS
from analysis.creep.relaxation import RelaxationFit, fit_relaxation
from analysis.options import number


def fit_relaxation_table(
    table: pd.DataFrame,
    model: str | None,
    law: str | None = None,
    modulus: str | float | None = None,
    hours: str | float | None = None,
) -> RelaxationFit:
    """Fit a table as `rigdaq fit relaxation` does. `fit_relaxation` describes the result and errors.

    The table has the columns of `RELAXATION_COLUMNS`, in their units. The stiffness of the joint is the
    option `modulus`, or else the column of that name, or else each specimen's greatest stress over its
    greatest strain.
    """
    moduli: pd.Series[float] | float | None = None
    if given := number("modulus", modulus, "MPa"):
        moduli = given
    elif "modulus" in table:
        moduli = table["modulus"]
    elif "strain" in table:  # A rigid frame holds the strain of loading.
        magnitudes = table[["stress", "strain"]].abs().groupby(table["specimen"].to_numpy()).transform("max")
        moduli = magnitudes["stress"] / magnitudes["strain"].where(magnitudes["strain"] > 0)
    specimen, temperature, stress, time = (table[column.name] for column in COLUMNS[:4])
    return fit_relaxation(
        specimen, temperature, stress, time, moduli, model, law, number("hours", hours, "h")
    )
