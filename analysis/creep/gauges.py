"""From what a dial or a caliper shows to the strain of a creep specimen."""

import numpy as np
import pandas as pd

from analysis.tables.columns import fits
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading

# Headers of a gauge that has a zero of its own, and of the specimen's whole size.
DIALS = (
    "dial|dial gauge|dial reading|gauge reading|reading|indicator|индикатор|показание|показания"
    "|показание индикатора|показания индикатора|отсчет|отсчет по индикатору|messuhr|anzeige"
)
LENGTHS = "height|length|thickness|h|высота|высота образца|длина|толщина|höhe|länge|dicke"

# Few materials strain more than this at once; a number in per cent usually does.
_GREAT_LOADING_STRAIN = 0.05
_GREATEST_FIRST_CHANGE = 0.5
# Of the whole travel: less is the noise of a gauge that was zeroed.
_NEAR_ZERO = 0.02
_ROWS_LOOKED_AT = 1000


def with_plain_strains(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The last step of reading a creep table. A travel has been divided by the gauge length already."""
    if "strain" not in reading.matches:
        return table
    match, kind = reading.matches["strain"], str(table["strain_is"].iloc[0]) if "strain_is" in table else ""
    table = table.drop(columns="strain_is", errors="ignore") if kind else table
    if kind and reading.has_assumed_unit("strain"):
        raise QuestionError("gauge_unit", str(reading.path), header=match.header)
    if reading.has_assumed_unit("strain"):
        _doubt_the_modulus(table, reading)
    if not (kind or fits(match.unit, "mm")):
        return table
    names = table["specimen"].to_numpy() if "specimen" in table else np.zeros(len(table))
    strains = table["strain"].groupby(names, sort=False)
    first = strains.transform("first").to_numpy()
    if kind == "length" and fits(match.unit or "mm", "mm"):
        if (np.abs(first - 1) > _GREATEST_FIRST_CHANGE).any():
            raise QuestionError("gauge_length", str(reading.path), header=match.header)
        reading.say("strain_from_length", header=match.header)
        return table.assign(strain=np.abs(table["strain"].to_numpy() - 1))
    change = strains.transform("median").to_numpy() - first
    # A gauge that moves towards its zero was not zeroed, so only its change is known.
    is_unzeroed = (first * change < 0) & (np.abs(first) > _NEAR_ZERO * np.abs(change))
    if kind == "dial" and (first[~is_unzeroed] != 0).any():
        reading.warn("dial_zero", header=match.header)
    if not is_unzeroed.any():
        return table
    reading.say("strain_from_change", header=match.header)
    strain = table["strain"].to_numpy()
    return table.assign(strain=np.where(is_unzeroed, (strain - first) * np.sign(change) + 0.0, strain))


def _doubt_the_modulus(table: pd.DataFrame, reading: Reading) -> None:
    start = table.head(_ROWS_LOOKED_AT)
    loaded = start[(start["strain"] != 0) & (start["stress"] != 0)]
    if len(loaded) and abs(strain := float(loaded["strain"].iloc[0])) > _GREAT_LOADING_STRAIN:
        modulus = abs(float(loaded["stress"].iloc[0]) / strain)
        reading.warn(
            "strain_unit", header=reading.matches["strain"].header, strain=100 * abs(strain), modulus=modulus
        )
