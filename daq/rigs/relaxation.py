"""A relaxation stand: stress against time since the strain was applied."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.stats.levels import held_value
from config import InputError
from config.arrays import Floats
from config.i18n import say
from config.lab.kinds import Condition
from daq.journal import RigTest
from daq.rigs import stand
from daq.rigs.base import Record, Result, RigKind, RigNow, thinned
from daq.rigs.stand import in_hours, usual_temperature

# The load cannot fall by this share in that share of the time so far, unless it is being taken off.
_RELEASE = 0.2


class RelaxationMonitor(stand.StandMonitor):
    def begin(self, now: RigNow) -> None:
        super().begin(now)
        if "strain" not in self.rig.channels and "modulus" not in self.test.conditions:
            raise InputError(say("seal.needs_modulus"))


def _result(test: RigTest, record: Record) -> Result:
    from analysis.creep import record as reading

    result, load, area = Result(), in_hours(test, record, "load"), test.conditions["area"]
    peaks = [(float(np.abs(values).max()), float(hours[np.abs(values).argmax()])) for hours, values in load()]
    initial, start = max(peaks, default=(0.0, 0.0))
    if not initial:
        return result
    end, modulus = np.inf, test.conditions.get("modulus")
    if abs(next(load())[1][0]) > reading.AT_REST * initial:
        result.warnings.append(("loading_not_seen", {}))
    strain = thinned(record("strain"))
    held = held_value(np.abs(strain - strain[0])) if len(strain) else 0.0
    if held:
        strains = in_hours(test, record, "strain")
        end = reading.loading_from_load(
            lambda: ((h, values - strain[0]) for h, values in strains()), held
        ).end
        modulus = modulus or initial / area / held
    usual_temperature(test, record, result, start)
    stated = {"temperature": test.conditions["temperature"], "modulus": modulus}
    curve = _load_until_release(load(), start, end, initial)
    loading = reading.loading_from_load(load, initial)
    # A load that came between two readings took no time that could be seen.
    is_ramp = loading.rest is not None and any(((h > loading.rest) & (h < start)).any() for h, _ in load())
    ramp = start - (loading.rest or 0.0) if is_ramp else 0.0
    result.rows = [stated | {"stress": force / area, "time": time + ramp} for time, force in curve if modulus]
    _show_heating(test, record, result, start - ramp)
    return result


def _load_until_release(
    pieces: Iterator[tuple[Floats, Floats]], start: float, end: float, initial: float
) -> list[tuple[float, float]]:
    """Hours since `start` and the mean load in N, up to `end` or until the load is taken off."""
    from analysis.creep.log_time import FINE_BINS, LogTimeMeans

    means = LogTimeMeans(FINE_BINS)
    last_hour, last_load = start, initial
    for hours, values in pieces:
        later = (hours > start) & (hours <= end)
        hours, values = hours[later], np.abs(values[later])
        is_sudden = np.diff(hours, prepend=last_hour) < _RELEASE * (hours - start)
        released = np.flatnonzero(is_sudden & (np.diff(values, prepend=last_load) < -_RELEASE * values))
        kept = slice(released[0] if len(released) else None)
        means.add(hours[kept] - start, values[kept])
        if len(released):
            break
        if len(values):
            last_hour, last_load = hours[-1], values[-1]
    return [(0.0, initial), *zip(*(column.tolist() for column in means.means()), strict=True)]


def _show_heating(test: RigTest, record: Record, result: Result, zero_h: float) -> None:
    """A specimen that was loaded before it was hot gets its measured temperatures, for the fit to see that.

    `zero_h` is the time in the test from which the rows count theirs.
    """
    from analysis.creep.relaxation_heating import APART

    pieces = in_hours(test, record, "temperature")
    hours, celsius = thinned((values, hours) for hours, values in pieces()), thinned(pieces())
    if not len(celsius) or not result.rows:
        return
    measured = np.interp([zero_h + row["time"] for row in result.rows], hours, celsius)
    if abs(measured[0] - measured[-1]) > APART and abs(measured[0] - test.conditions["temperature"]) > APART:
        for row, value in zip(result.rows, measured.tolist(), strict=True):
            row["temperature"] = value


RELAXATION = RigKind(
    roles=stand.ROLES | {"strain": replace(stand.ROLES["strain"], required=False)},
    conditions={
        "temperature": stand.TEMPERATURE,
        "area": stand.AREA,
        "modulus": Condition("fall of stress for a creep strain of 1", "MPa", required=False),
        "duration": stand.DURATION,
    },
    monitor=RelaxationMonitor,
    fit="relaxation",
    result=_result,
)
