"""From one specimen's rows to its readings under the full load, timed from the loading."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.creep import record, trimming
from analysis.creep.noise import reading_noise
from analysis.creep.power_of_time import FEWEST_READINGS
from analysis.results import FitError
from analysis.stats.levels import SAME_LEVEL, held_value
from config.arrays import Floats

# A stress that wavers by less than this share was applied before the record began.
_WAVERING = 0.15
# Two readings after loading give a rate; a law needs more.
_FEWEST_FOR_A_RATE = 2
# A gauge that moves by less than so many times its noise shows no creep.
_LEAST_GROWTH = 3.0


@dataclass(frozen=True)
class LoadedRecord:
    """One specimen's readings under the full load. Stress (MPa) and strains are magnitudes."""

    name: str
    temperature: float  # °C
    stress: float
    # The strains of the rows at time 0, in their order.
    at_zero: Floats
    # The later readings: hours, strain, and whether the temperature was off.
    time: Floats
    strain: Floats
    is_off: NDArray[np.bool_]
    # The standard deviation of one reading.
    noise: float
    # What was done to the record: timed anew, cut short where its strain fell or stopped, rid of strays.
    is_retimed: bool
    is_cut_short: bool
    strays: int


def loaded_record(name: str, rows: pd.DataFrame) -> LoadedRecord:
    """Keep the part of one specimen's record that is creep under the full load.

    Stray readings, a loading ramp and whatever follows an unloading or a rupture are removed.

    Args:
        name: The specimen's name, for the record and for errors.
        rows: Its readings in time order: time (h), strain (mm/mm), temperature (°C) and stress (MPa).

    Raises:
        FitError: The record is too short, its stress or temperature is not constant, or it shows no creep.
    """
    too_short = FitError("creep_short_record", specimen=name, needed=FEWEST_READINGS)
    time, strain, celsius = (rows[column].to_numpy() for column in ("time", "strain", "temperature"))
    load = np.abs(rows["stress"].to_numpy())
    if len(np.unique(time[time > 0])) < _FEWEST_FOR_A_RATE:
        raise too_short
    stress, temperature, loading = _conditions(name, time, load, celsius)

    is_stray = trimming.stray_readings(time, strain)
    kept = ~is_stray & (time <= loading.end)
    time, strain, celsius = time[kept], strain[kept], celsius[kept]
    if len(time) < _FEWEST_FOR_A_RATE:
        raise too_short
    is_off = np.abs(celsius - temperature) > record.EXCURSION
    noise = reading_noise(time, strain)
    strain = strain * trimming.direction(strain, noise)
    growth = strain - strain[0]

    # A table with several rows at time 0 has its loading there, and is taken at its word.
    if loading.rest is None and np.sum(time <= 0) < 2:
        ramp = trimming.find_ramp(time, growth, noise)
        if ramp:
            loading = record.Loading(float(time[ramp[0]]), float(time[ramp[1]]), loading.end)
    is_retimed = loading.rest is not None and loading.full > 0
    if is_retimed:
        time, strain, is_off = _timed_from_loading(time, growth, is_off, loading)

    at_zero = strain[time == 0]
    later = time > 0
    time, strain, is_off = time[later], strain[later], is_off[later]
    at_temperature = np.flatnonzero(~is_off)
    if len(at_temperature) < _FEWEST_FOR_A_RATE:
        raise too_short
    last = at_temperature[
        trimming.last_under_load(
            time[at_temperature], strain[at_temperature] - strain[at_temperature[0]], noise
        )
    ]
    if strain[last] - strain[at_temperature[0]] <= _LEAST_GROWTH * noise:
        raise FitError("creep_no_growth", specimen=name)
    if time[last] < SAME_LEVEL**2 * time[at_temperature[0]]:
        raise too_short
    return LoadedRecord(
        name=name,
        temperature=temperature,
        stress=stress,
        at_zero=at_zero,
        time=time[: last + 1],
        strain=strain[: last + 1],
        is_off=is_off[: last + 1],
        noise=noise,
        is_retimed=is_retimed,
        is_cut_short=bool(last < at_temperature[-1]),
        strays=int(is_stray.sum()),
    )


def _conditions(
    name: str, time: Floats, load: Floats, celsius: Floats
) -> tuple[float, float, record.Loading]:
    """Return the stress (MPa), the temperature (°C) and the times of the full load.

    Raises FitError unless the stress and the temperature are each constant under that load.
    """
    stress = held_value(load)
    full = stress / SAME_LEVEL if np.ptp(load) < _WAVERING * stress else stress
    loading = record.loading_from_load(lambda: iter([(time, load)]), full)
    is_loaded = (time >= loading.full) & (time <= loading.end)
    temperature = float(np.median(celsius[is_loaded]))
    least, most = np.quantile(load[is_loaded], [0.05, 0.95])
    ramp = 0.0 if loading.rest is None else loading.full - loading.rest
    # What follows the full load must be an unloading, not creep at another stress.
    later_loads = load[time > loading.end]
    has_second_level = np.sum(later_loads > _WAVERING * stress) > is_loaded.sum() / 2
    if (
        stress == 0
        or most > least * SAME_LEVEL**2
        or has_second_level
        or np.mean(np.abs(celsius[is_loaded] - temperature) > record.EXCURSION) >= 0.5
        or ramp > trimming.LONGEST_RAMP * (loading.end - loading.full)
    ):
        raise FitError("creep_not_constant", specimen=name)
    return stress, temperature, loading


def _timed_from_loading(
    time: Floats, growth: Floats, is_off: NDArray[np.bool_], loading: record.Loading
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Return time, strain and `is_off` anew, with time 0 at the loading and strain 0 at rest."""
    assert loading.rest is not None
    ramp = loading.full - loading.rest
    at_rest = float(np.interp(loading.rest, time, growth))
    at_full = float(np.interp(loading.full, time, growth))
    # Growth while heating is no strain, but the first part of a ramp is.
    if abs(at_rest) > record.AT_REST * at_full and time[0] < loading.rest - ramp:
        zero = float(np.interp(loading.rest - ramp / 4, time, growth))
    else:
        zero = 0.0
    later = time > loading.full + ramp / 4
    time, strain, is_off = time[later] - loading.full, growth[later] - zero, is_off[later]
    head_start, at_once = record.origin(time, strain, is_off, ramp)
    if at_once is None:
        at_once = at_full - zero
    return np.append(0, time + head_start), np.append(at_once, strain), np.append(False, is_off)
