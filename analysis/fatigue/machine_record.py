"""A machine's record of one fatigue test, with a row for each logged cycle, as one row of an S-N table."""

import numpy as np
import pandas as pd

from analysis.tables.reading import Reading

_FEWEST_ROWS = 5
# A load that moves by more than this share was not what the machine controlled.
_STEADY = 0.05
_BROKEN = 0.5
_OF_THE_FILE = ("specimen", "series", "temperature", "frequency", "base", "runout", "failed", "outcome")


def is_record(table: pd.DataFrame) -> bool:
    """Whether the table is a machine's record of one test, and not a list of specimens.

    Lives may be sorted too, but they neither come in equal steps nor begin with the first cycle.
    """
    if "cycles" not in table or len(table) < _FEWEST_ROWS:
        return False
    if "specimen" in table and table["specimen"].replace("", np.nan).nunique() > 1:
        return False
    cycles = table["cycles"].to_numpy()
    stress = np.abs(table["stress"].to_numpy())
    steps = np.diff(cycles)
    if (steps <= 0).any():
        return False
    low, middle, high = np.quantile(stress, [0.25, 0.5, 0.75])
    is_even = 2 * np.unique(steps, return_counts=True)[1].max() > len(steps)
    begins_at_start = cycles[0] <= 2 and high - low < 0.2 * middle
    return bool(begins_at_start or (is_even and "min_stress" in table))


def specimen_of(record: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Return a machine's record as a table of one row, and tell `reading` how it was understood.

    The specimen's life is the last cycle, and its stress is that at half the life.
    """
    record = _in_stress(record, reading)
    cycles, peak = record["cycles"].to_numpy(), record["stress"].to_numpy()
    kept = [name for name in record.columns if name.startswith(("cycles", "stress", *_OF_THE_FILE))]
    row = record.iloc[[-1]][kept]
    has_peaks = "stress_is" in record and record["stress_is"].iloc[0] == "maximum"
    has_valleys = has_peaks and "min_stress" in record
    load = np.abs(peak - record["min_stress"].to_numpy()) / 2 if has_valleys else np.abs(peak)

    def at_half_life(values: np.ndarray) -> float:
        return float(np.interp(cycles[-1] / 2, cycles, values))

    row = row.assign(stress=at_half_life(load))
    middle = load[(cycles >= 0.02 * cycles[-1]) & (cycles <= 0.8 * cycles[-1])]
    is_steady = not len(middle) or np.ptp(middle) <= _STEADY * at_half_life(load)
    if has_valleys:
        row = row.assign(stress_is="amplitude")
        if is_steady and at_half_life(peak) and not _is_strain_controlled(record):
            row = row.assign(
                ratio=round(at_half_life(record["min_stress"].to_numpy()) / at_half_life(peak), 2)
            )
    if "specimen" not in row or not row["specimen"].iloc[0]:
        row = row.assign(specimen=reading.path.stem)
    reading.note("record")
    if "strain_amplitude" in record:
        reading.note("half_life_strain", strain=100 * at_half_life(record["strain_amplitude"].to_numpy()))
    if _is_strain_controlled(record):
        reading.warn("strain_control")
    elif not is_steady:
        reading.warn("load_not_steady", low=float(middle.min()), high=float(middle.max()))
    carrying = cycles[load >= _BROKEN * at_half_life(load)]
    if carrying[-1] < 0.99 * cycles[-1]:
        reading.warn("load_fell_early", cycle=float(carrying[-1]), last=float(cycles[-1]))
    return row


def _in_stress(record: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Forces become stresses where the file gives the section of a flat specimen."""
    has_section = all(
        name in record and record[name].dropna().nunique() == 1 for name in ("width", "thickness")
    )
    if not has_section or set(record.get("stress_unit", ())) != {"kN"}:
        return record
    width, thickness = float(record["width"].max()), float(record["thickness"].max())
    if min(width, thickness) <= 0:
        return record
    reading.note("section", width=width, thickness=thickness)
    forces = [name for name in ("stress", "min_stress") if name in record]
    stresses = {name: 1000 * record[name] / (width * thickness) for name in forces}
    return record.assign(**stresses).drop(columns="stress_unit")


def _is_strain_controlled(record: pd.DataFrame) -> bool:
    """Whichever of strain and load is the steadier is the one that the machine holds."""
    if "strain_amplitude" not in record:
        return False
    load = record["stress"] - record.get("min_stress", 0)
    return _relative_spread(record["strain_amplitude"]) < _relative_spread(load)


def _relative_spread(values: "pd.Series[float]") -> float:
    high, low = values.quantile([0.9, 0.1])
    return abs(float(high - low) / (float(values.median()) or 1.0))
