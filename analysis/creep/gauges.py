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
# A specimen's first length may differ from the gauge length by this share.
_GREATEST_FIRST_CHANGE = 0.5
# Of the whole travel: less is the noise of a gauge that was zeroed.
_NEAR_ZERO = 0.02
_ROWS_LOOKED_AT = 1000


def with_plain_strains(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Turn dial readings and specimen lengths into strains, as the last step of reading a table.

    Args:
        table: The rows as read. A travel or a length has been divided by the gauge length already.
        reading: The state of the file's reading, which receives the notes and warnings.

    Returns:
        The table, with strains in mm/mm in its column `strain`.

    Raises:
        QuestionError: A gauge's column has no unit, or a first length is far from the gauge length.
    """
    if "strain" not in reading.matches:
        return table
    match = reading.matches["strain"]
    # "dial" or "length" if the header says so, and empty for a strain or a plain travel.
    gauge = str(table["strain_is"].iloc[0]) if "strain_is" in table else ""
    if gauge:
        table = table.drop(columns="strain_is")
    if reading.has_assumed_unit("strain"):
        if gauge:
            raise QuestionError("gauge_unit", str(reading.path), header=match.header)
        _warn_if_per_cent(table, reading)
    if not (gauge or fits(match.unit, "mm")):
        return table
    names = table["specimen"].to_numpy() if "specimen" in table else np.zeros(len(table))
    strains = table["strain"].groupby(names, sort=False)
    first = strains.transform("first").to_numpy()
    if gauge == "length" and fits(match.unit or "mm", "mm"):
        if (np.abs(first - 1) > _GREATEST_FIRST_CHANGE).any():
            raise QuestionError("gauge_length", str(reading.path), header=match.header)
        reading.note("strain_from_length", header=match.header)
        return table.assign(strain=np.abs(table["strain"].to_numpy() - 1))
    change = strains.transform("median").to_numpy() - first
    # A gauge that moves towards its zero was not zeroed, so only its change is known.
    is_unzeroed = (first * change < 0) & (np.abs(first) > _NEAR_ZERO * np.abs(change))
    if gauge == "dial" and (first[~is_unzeroed] != 0).any():
        reading.warn("dial_zero", header=match.header)
    if not is_unzeroed.any():
        return table
    reading.note("strain_from_change", header=match.header)
    strain = table["strain"].to_numpy()
    since_first = (strain - first) * np.sign(change) + 0.0  # Adding zero turns −0.0 into 0.0.
    return table.assign(strain=np.where(is_unzeroed, since_first, strain))


def _warn_if_per_cent(table: pd.DataFrame, reading: Reading) -> None:
    """Warn if the first strain under load is so large that a column without a unit is likely in per cent."""
    start = table.head(_ROWS_LOOKED_AT)
    loaded = start[(start["strain"] != 0) & (start["stress"] != 0)]
    if not len(loaded):
        return
    strain = abs(float(loaded["strain"].iloc[0]))
    if strain > _GREAT_LOADING_STRAIN:
        modulus = abs(float(loaded["stress"].iloc[0])) / strain
        reading.warn(
            "strain_unit", header=reading.matches["strain"].header, strain=100 * strain, modulus=modulus
        )
