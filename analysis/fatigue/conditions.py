"""What a fatigue table says of all its specimens: the unit and measure of stress, R, the mean, the base."""

import numpy as np
import pandas as pd

from analysis.fatigue.loads import unit_name
from analysis.options import number
from analysis.results import FitError
from analysis.tables.columns import normal_text
from config import require_choice
from config.i18n import say

STRESS_MEASURES = ("amplitude", "maximum", "range", "unstated")
# A measured R strays from its setting by up to this share of 1 + |R|.
_RATIO_TOLERANCE = 0.03
# A measured mean strays by up to this share of the highest stress.
_MEAN_TOLERANCE = 0.02


def stress_unit(table: pd.DataFrame, column: str = "stress") -> str:
    """Return a column's unit: MPa, kN or N·m. Raises FitError if its rows differ in it."""
    units = list(dict.fromkeys(str(unit) or "MPa" for unit in _cells(table, f"{column}_unit")))
    if len(units) > 1:
        raise FitError("units_differ", first=unit_name(units[0]), second=unit_name(units[1]))
    return units[0] if units else "MPa"


def stress_measure(table: pd.DataFrame, stated: str | None) -> str:
    """Return which of `STRESS_MEASURES` the stress is, by the table and by `stated`, the option --stress-is.

    Raises:
        InputError: Either names no such measure.
        FitError: The rows differ in it, or contradict the option.
    """
    words = (normal_text(cell) for cell in _cells(table, "stress_is"))
    found = list(dict.fromkeys(word for word in words if word not in ("", "unstated")))
    for word in (*found, stated or "unstated"):
        require_choice(say("what.measure_of_stress"), word, STRESS_MEASURES)
    if len(found) > 1:
        raise FitError("measures_differ", first=found[0], second=found[1])
    if found and stated not in (None, "unstated", found[0]):
        raise FitError("measure_contradicted", table=found[0], stated=stated)
    if found:
        return found[0]
    return stated or "unstated"


def _cells(table: pd.DataFrame, column: str) -> list[str]:
    return table[column].fillna("").tolist() if column in table else []


def values_of(table: pd.DataFrame, column: str) -> list[float]:
    """Return the numbers in a column, without its empty cells; none if the table lacks it."""
    return table[column].dropna().astype(float).tolist() if column in table else []


def ratio_and_mean(table: pd.DataFrame) -> tuple[float | None, float | None]:
    """The R and the mean stress that the tests were held at. Each is None if unknown, or if it varies."""
    ratios, means = values_of(table, "ratio"), values_of(table, "mean_stress")
    ratio = mean = None
    if ratios:
        median = float(np.median(ratios))
        ratio = median if all(is_same_ratio(value, median) for value in ratios) else None
    if means and (not any(means) or stress_unit(table, "mean_stress") == stress_unit(table)):
        median = float(np.median(means))
        tolerance = _MEAN_TOLERANCE * float(table["stress"].max())
        mean = median if all(abs(value - median) <= tolerance for value in means) else None
    if mean == 0 and not ratios:
        return -1.0, mean
    if mean and ratio is not None:
        # Over a narrow range of stress both look steady. The one that was typed as a constant was held.
        if len(set(means)) == 1 and len(set(ratios)) > 1:
            return None, mean
        return ratio, None
    return ratio, mean


def is_same_ratio(measured: float, setting: float) -> bool:
    """Whether a measured R is as near to a setting as a machine holds it."""
    return abs(measured - setting) <= _RATIO_TOLERANCE * (1 + abs(setting))


def latest(table: pd.DataFrame, column: str) -> float | None:
    """The last value in a column of test conditions."""
    values = values_of(table, column)
    return values[-1] if values else None


def stated_base(table: pd.DataFrame, option: str | float | None) -> float | None:
    """Return the base in cycles: that of the option, or else the one in the column `base`.

    It is None if neither gives it, or if the rows differ in it. The run-outs then settle it.
    """
    bases = set(values_of(table, "base"))
    return number("base", option) or (bases.pop() if len(bases) == 1 else None)
