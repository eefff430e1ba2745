"""From the stresses as a table gives them to one positive stress for each specimen, and its R."""

import numpy as np
import pandas as pd

from analysis.fatigue.machine_record import is_record, specimen_of
from analysis.tables.questions import QuestionError
from analysis.tables.reading import Reading

_USED_UP = ["min_stress", "min_stress_unit", "mean_stress_unit", "width", "thickness", "strain_amplitude"]


def with_plain_stresses(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Finish reading an S-N table, and tell `reading` of each change.

    Reversals become cycles, a machine's record becomes one row, a minimum or mean stress gives R, and
    stresses in compression become magnitudes.

    Raises:
        QuestionError: A stress is zero, or is negative among tests in tension.
    """
    if "cycles_are" in table:
        table = table.assign(cycles=table["cycles"] / 2).drop(columns="cycles_are")
        reading.note("reversals")
    if is_record(table):
        table = specimen_of(table, reading)
    elif (ends := _ends_of_cycle(table)) is not None:
        peak, valley = ends
        if "ratio" not in table:
            with np.errstate(divide="ignore", invalid="ignore"):
                table = table.assign(ratio=np.where(peak == 0, np.nan, np.round(valley / peak, 4)))
        if "mean_stress" not in table:
            table = table.assign(mean_stress=(peak + valley) / 2)
        if (table["stress"] <= 0).any() and table["stress_is"].iloc[0] == "maximum":
            table = table.assign(stress=np.abs(peak - valley) / 2, stress_is="amplitude")
            reading.note("amplitude_from_ends")
    return _as_magnitudes(table, reading).drop(columns=_USED_UP, errors="ignore")


def _ends_of_cycle(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray] | None:
    """The greatest and the least stress, where a second column and the first one's header settle them."""
    other = next((name for name in ("min_stress", "mean_stress") if name in table), None)
    if other is None or "stress_is" not in table or _unit(table, other) != _unit(table, "stress"):
        return None
    stress = table["stress"].to_numpy()
    second = table[other].to_numpy()
    measure = table["stress_is"].to_numpy()
    if np.isnan(second).any() or not set(measure) <= {"amplitude", "maximum", "range"}:
        return None
    above_second = (stress - second) / (2 if other == "min_stress" else 1)
    amplitude = np.select([measure == "amplitude", measure == "range"], [stress, stress / 2], above_second)
    valley = second if other == "min_stress" else second - amplitude
    return valley + 2 * amplitude, valley


def _unit(table: pd.DataFrame, name: str) -> str:
    return str(table[f"{name}_unit"].iloc[0]) if f"{name}_unit" in table else "MPa"


def _as_magnitudes(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Tests in compression are typed with a minus. Among tests in tension, one such is a slip."""
    stress = table["stress"].to_numpy()
    is_compression = np.full(len(table), (stress < 0).all())
    if "ratio" in table:
        is_compression |= np.abs(table["ratio"].to_numpy()) > 1
    is_bad = (stress == 0) | ((stress < 0) & ~is_compression)
    if is_bad.any():
        at = int(is_bad.argmax())
        raise QuestionError("stress_sign", str(reading.path), line=table.index[at], stress=float(stress[at]))
    if (stress < 0).any():
        reading.note("magnitudes")
        return table.assign(stress=np.abs(stress))
    return table
