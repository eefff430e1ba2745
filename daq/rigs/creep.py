"""A creep stand: strain against time since the moment of loading."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from analysis.stats.jumps import Jump
from analysis.stats.levels import held_value
from config.arrays import Floats
from config.i18n import say
from config.lab.kinds import Condition, Label
from daq.journal import RigTest
from daq.rigs import stand
from daq.rigs.base import Record, Result, RigKind, thinned
from daq.rigs.checked import CheckedRecord
from daq.rigs.stand import in_hours, usual_temperature

_STRESS_TOLERANCE = 0.03


def _result(test: RigTest, unchecked: Record) -> Result:
    # Imported here, as they bring SciPy, which the service itself does not need.
    from analysis.creep import record as reading
    from analysis.creep.steps import find_steps
    from daq.rigs import gauge_steps, stand_doubts, unweighed

    result = Result()
    record = CheckedRecord(test, unchecked, result)
    strain, load = in_hours(test, record, "strain"), in_hours(test, record, "load")
    if len(thinned(strain())) < 2:
        return result
    loads = np.abs(thinned(load()))
    held = held_value(loads) if len(loads) else 0.0
    # Steps of the strain before the loading. They matter only where no load is read.
    tares: list[Jump] = []
    if len(loads):
        loading, direction = reading.loading_from_load(load, held), 0.0
        _compare_stress(test, held, result)
    else:
        loading, direction, tares = unweighed.find_loading(strain, record.jumps("strain").steps)
        loading = replace(loading, end=max(float(hours[-1]) for hours, _ in strain()))
        if loading.rest is not None:
            result.warnings.append(("loading_from_strain", {}))
    stand_doubts.doubt_the_loading(loading, [strain, load], result, record.jumps("load").steps)
    stand_doubts.doubt_the_end(test, strain, result)
    usual = usual_temperature(test, record, result, loading.full)
    upsets = [] if usual is None else reading.excursions(in_hours(test, record, "temperature"), usual)

    ramp = 0.0 if loading.rest is None else loading.full - loading.rest
    steps = find_steps(strain, loading.full - ramp / 2, loading.full + ramp / 4, loading.end)
    gauge = gauge_steps.Gauge("strain", "load", held, 100, "%")
    mending = gauge_steps.judge(steps, gauge, record, loading.full, result)
    mending.shifts += tares
    strain = mending.applied(strain)

    zero = _strain_at_rest(strain, loading.rest if len(loads) else None)
    if not direction:
        loaded = thinned((hours, values[hours >= loading.full]) for hours, values in strain())
        direction = unweighed.direction_of(np.append(zero, loaded), zero)
    growth = unweighed.growth_of(strain, zero, direction)
    if not len(loads):
        loading = replace(loading, end=unweighed.last_at_peak(growth))
    curve = reading.creep_curve(growth, loading, [upset for upset in upsets if upset[1] > loading.full])
    stated = {"stress": test.conditions["stress"], "mode": test.labels.get("mode", "")}
    result.rows = [
        {"temperature": test.conditions["temperature"] + departure, "time": time, "strain": value}
        | {name: entry for name, entry in stated.items() if entry}
        for time, value, departure in zip(*(column.tolist() for column in curve), strict=True)
    ]
    return result


def _strain_at_rest(strain: Callable[[], Iterator[tuple[Floats, Floats]]], rest_h: float | None) -> float:
    """Just before loading, so that growth while heating is not taken for strain. Or else the first."""
    at_rest = float(next(strain())[1][0])
    for hours, values in strain():
        if rest_h is None or hours[0] > rest_h:
            break
        at_rest = float(values[hours <= rest_h][-1])
    return at_rest


def _compare_stress(test: RigTest, load: float, result: Result) -> None:
    if area := test.conditions.get("area"):
        stated = test.conditions["stress"]
        if abs(load / area / stated - 1) > _STRESS_TOLERANCE:
            result.warnings.append(("stress_differs", {"stated": stated, "measured": load / area}))
            result.doubts.append(say("doubt.stress_differs", stated=stated, measured=load / area))


CREEP = RigKind(
    roles=stand.ROLES | {"load": replace(stand.ROLES["load"], required=False)},
    conditions={
        "stress": Condition("stress, without its sign", "MPa"),
        "temperature": stand.TEMPERATURE,
        "area": Condition("cross-section, to check the stress against the load", "mm2", required=False),
        "duration": stand.DURATION,
    },
    labels={"mode": Label("how it is loaded", ("compression", "tension"))},
    monitor=stand.StandMonitor,
    fit="creep",
    result=_result,
    load_to_set=stand.force_to_set,
)
