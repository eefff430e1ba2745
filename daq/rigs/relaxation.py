"""A relaxation stand: stress against time since the strain was applied."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.stats.jumps import Jump
from analysis.stats.levels import held_value
from config import InputError
from config.arrays import Floats
from config.i18n import say
from config.lab.kinds import Condition
from daq.journal import RigTest
from daq.rigs import stand
from daq.rigs.base import Record, Result, RigKind, RigNow, thinned
from daq.rigs.checked import CheckedRecord
from daq.rigs.stand import in_hours, usual_temperature

# The load cannot fall by this share in that share of the time so far, unless it is being taken off.
_RELEASE = 0.2
# A step of the held strain by this share puts the modulus in doubt.
_STRAIN_STEP = 0.02


class RelaxationMonitor(stand.StandMonitor):
    def begin(self, now: RigNow) -> None:
        super().begin(now)
        if "strain" not in self.rig.channels and "modulus" not in self.test.conditions:
            raise InputError(say("seal.needs_modulus"))


def _result(test: RigTest, unchecked: Record) -> Result:
    from analysis.creep import record as reading
    from analysis.creep.steps import find_steps
    from daq.rigs import gauge_steps, stand_doubts

    result, area = Result(), test.conditions["area"]
    record = CheckedRecord(test, unchecked, result)
    load = in_hours(test, record, "load")
    initial, start = _peak_of_loading(load(), record.jumps("load").steps)
    if not initial:
        return result
    end, modulus = max(float(hours[-1]) for hours, _ in load()), test.conditions.get("modulus")
    strain = thinned(record("strain"))
    held = held_value(np.abs(strain - strain[0])) if len(strain) else 0.0
    if held:
        strains = in_hours(test, record, "strain")
        end = reading.loading_from_load(
            lambda: ((h, values - strain[0]) for h, values in strains()), held
        ).end
        if not modulus:
            modulus = initial / area / held
            _doubt_the_strain(record, start, held, result)
    rest = reading.loading_from_load(load, initial).rest
    # A load that came between two readings took no time that could be seen.
    is_ramp = rest is not None and any(((h > rest) & (h < start)).any() for h, _ in load())
    ramp = start - (rest or 0.0) if is_ramp else 0.0
    was_at_rest = abs(next(load())[1][0]) <= reading.AT_REST * initial
    stand_doubts.doubt_the_loading(reading.Loading(rest if was_at_rest else None, start, end), [load], result)
    stand_doubts.doubt_the_end(test, load, result)
    usual_temperature(test, record, result, start)

    end = min(end, _release(load(), start, end, initial))
    gauge = gauge_steps.Gauge("load", "strain", held, 1.0, "N")
    steps = find_steps(load, start - ramp / 2, start, end)
    load = gauge_steps.judge(steps, gauge, record, start, result).applied(load)
    stated = {"temperature": test.conditions["temperature"], "modulus": modulus}
    curve = _mean_loads(load(), start, end, initial)
    result.rows = [stated | {"stress": force / area, "time": time + ramp} for time, force in curve if modulus]
    _show_heating(test, record, result, start - ramp)
    return result


def _peak_of_loading(pieces: Iterator[tuple[Floats, Floats]], steps: list[Jump]) -> tuple[float, float]:
    """The greatest load in N and its time, before any step that comes while the load is relaxing."""
    peak, time = 0.0, 0.0
    for hours, values in pieces:
        edges = np.searchsorted(hours, [step.end for step in steps])
        for step, part in zip([None, *steps], np.split(np.arange(len(hours)), edges), strict=True):
            if not len(part):
                continue
            is_relaxing = step and step.start > time and abs(step.size) < abs(step.before) < peak
            if is_relaxing:
                return peak, time
            at = part[np.abs(values[part]).argmax()]
            if abs(values[at]) > peak:
                peak, time = abs(float(values[at])), float(hours[at])
    return peak, time


def _doubt_the_strain(record: CheckedRecord, start: float, held: float, result: Result) -> None:
    """The modulus comes from the held strain, so that must not step while the load goes on."""
    for step in record.jumps("strain").steps:
        loads = np.abs(record.between("load", step.start, step.end))
        is_loaded = len(loads) and loads.min() > (1 - _RELEASE) * loads.max()
        if step.start > start and abs(step.size) > _STRAIN_STEP * held and is_loaded:
            hours = step.end - start
            result.doubts.append(
                say("doubt.gauge_step", channel="strain", hours=hours, size=100 * step.size, unit="%")
            )
            return


def _release(pieces: Iterator[tuple[Floats, Floats]], start: float, end: float, initial: float) -> float:
    """The time of the last reading before the load is taken off, or else `end`."""
    last_hour, last_load = start, initial
    for hours, values in pieces:
        later = (hours > start) & (hours <= end)
        hours, values = hours[later], np.abs(values[later])
        is_sudden = np.diff(hours, prepend=last_hour) < _RELEASE * (hours - start)
        released = np.flatnonzero(is_sudden & (np.diff(values, prepend=last_load) < -_RELEASE * values))
        if len(released):
            return float(np.append(last_hour, hours)[released[0]])
        if len(values):
            last_hour, last_load = hours[-1], values[-1]
    return end


def _mean_loads(
    pieces: Iterator[tuple[Floats, Floats]], start: float, end: float, initial: float
) -> list[tuple[float, float]]:
    """Hours since `start` and the mean load in N, up to `end`."""
    from analysis.creep.log_time import FINE_BINS, LogTimeMeans

    means = LogTimeMeans(FINE_BINS)
    for hours, values in pieces:
        later = (hours > start) & (hours <= end)
        means.add(hours[later] - start, np.abs(values[later]))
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
