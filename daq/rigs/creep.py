"""A creep stand: strain against time since the moment of loading."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.stats.levels import held_value
from config.arrays import Floats
from config.lab.kinds import Condition, Label
from daq.journal import RigTest
from daq.rigs import stand
from daq.rigs.base import Record, Result, RigKind, thinned
from daq.rigs.stand import in_hours, usual_temperature

_STRESS_TOLERANCE = 0.03


def _result(test: RigTest, record: Record) -> Result:
    # Imported here, as it brings SciPy, which the service itself does not need.
    from analysis.creep import record as reading

    result, strain = Result(), thinned(record("strain"))
    if len(strain) < 2:
        return result
    held, loading = 0.0, None
    load = np.abs(thinned(record("load")))
    if len(load):
        held = held_value(load)
        loading = reading.loading_from_load(in_hours(test, record, "load"), held)
    zero = _strain_at_rest(test, record, loading.rest if loading else None, float(strain[0]))
    direction = np.sign(strain[np.abs(strain - zero).argmax()] - zero)

    def growth() -> Iterator[tuple[Floats, Floats]]:
        return ((hours, (values - zero) * direction) for hours, values in in_hours(test, record, "strain")())

    if loading:
        _compare_stress(test, held, result)
    else:
        loading = reading.loading_from_strain(growth, float(np.abs(strain - zero).max()))
        if loading.rest is not None:
            result.warnings.append(("loading_from_strain", {}))
    if loading.rest is None:
        result.warnings.append(("loading_not_seen", {}))
    usual = usual_temperature(test, record, result, loading.full)
    upsets = [] if usual is None else reading.excursions(in_hours(test, record, "temperature"), usual)
    curve = reading.creep_curve(growth, loading, [upset for upset in upsets if upset[1] > loading.full])
    stated = {"stress": test.conditions["stress"], "mode": test.labels.get("mode", "")}
    result.rows = [
        {"temperature": test.conditions["temperature"] + departure, "time": time, "strain": value}
        | {name: entry for name, entry in stated.items() if entry}
        for time, value, departure in zip(*(column.tolist() for column in curve), strict=True)
    ]
    return result


def _strain_at_rest(test: RigTest, record: Record, rest_h: float | None, first: float) -> float:
    """Just before loading, so that growth while heating is not taken for strain."""
    for hours, values in in_hours(test, record, "strain")():
        if rest_h is None or hours[0] > rest_h:
            break
        first = float(values[hours <= rest_h][-1])
    return first


def _compare_stress(test: RigTest, load: float, result: Result) -> None:
    if area := test.conditions.get("area"):
        stated = test.conditions["stress"]
        if abs(load / area / stated - 1) > _STRESS_TOLERANCE:
            result.warnings.append(("stress_differs", {"stated": stated, "measured": load / area}))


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
