"""A creep stand: strain against time since the moment of full load."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from config.lab import Condition, Role
from daq.journal import RigTest
from daq.rigs.base import Ending, Monitor, Record, Result, RigKind, RigNow, Series, thinned
from drivers import Block
from drivers.clock import SECOND

_HOUR = 3600 * SECOND
_FULL_LOAD = 0.98
_STRAIN_LEVELS = 20
_STRESS_TOLERANCE = 0.03
_TEMPERATURE_TOLERANCE = 3.0  # °C


class CreepMonitor(Monitor):
    def begin(self, now: RigNow) -> None:
        self.test.state["hours"] = 0.0

    def feed(self, block: Block) -> Ending | None:
        hours = (int(block.times[-1]) - self.test.started_ns) * self.test.time_scale / _HOUR
        self.test.state["hours"] = max(hours, self.test.state["hours"])
        duration = self.test.conditions.get("duration")
        return Ending("completed", f"ran for {duration:g} h") if duration and hours >= duration else None

    def progress(self) -> dict[str, Any]:
        hours, duration = self.test.state["hours"], self.test.conditions.get("duration")
        return {"progress": f"{hours:.1f}{f' of {duration:g}' if duration else ''} h", "hours": hours}


def _result(test: RigTest, record: Record) -> Result:
    # Imported here, as it brings SciPy, which the service itself does not need.
    from analysis.creep.log_time import LogTimeMeans

    result, strain = Result(), thinned(record("strain"))
    if len(strain) < 2:
        return result
    direction = np.sign(strain[np.abs(strain - strain[0]).argmax()] - strain[0])

    def growth() -> Iterator[Series]:
        return ((times, (values - strain[0]) * direction) for times, values in record("strain"))

    if len(load := np.abs(thinned(record("load")))):
        held = float(np.median(load[load >= np.quantile(load, 0.99) / 2]))
        start, end = _while_loaded(record("load"), held)
        is_seen = load[0] < _FULL_LOAD * held
        _compare_stress(test, held, result)
    else:
        start, end, is_seen = _from_strain(growth(), float(np.abs(strain - strain[0]).max()))
        result.warnings += [("loading_from_strain", {})] if is_seen else []
    result.warnings += [] if is_seen else [("loading_not_seen", {})]
    _compare_temperature(test, thinned(record("temperature")), result)

    means, at_loading = LogTimeMeans(), None
    for times, values in growth():
        loaded = (times >= start) & (times <= end)
        if at_loading is None and loaded.any():
            start, at_loading = int(times[loaded][0]), float(values[loaded][0])
        later = loaded & (times > start)
        means.add((times[later] - start).astype(np.float64) * (test.time_scale / _HOUR), values[later])
    if at_loading is not None:
        conditions = {name: test.conditions[name] for name in ("temperature", "stress")}
        curve = [(0.0, at_loading), *zip(*(column.tolist() for column in means.means()), strict=True)]
        result.rows = [conditions | {"time": time, "strain": value} for time, value in curve]
    return result


def _while_loaded(load: Iterator[Series], held: float) -> tuple[int, int]:
    """The first and the last time at full load."""
    spans = [
        full[[0, -1]] for times, values in load if len(full := times[np.abs(values) >= _FULL_LOAD * held])
    ]
    return int(spans[0][0]), int(spans[-1][-1])


def _from_strain(growth: Iterator[Series], most: float) -> tuple[int, int, bool]:
    """Loading ends where the strain's first steep rise slows down; the record ends at its greatest strain.

    The third value says whether the record has a quiet stretch before that rise.
    """
    levels = most * np.arange(1, _STRAIN_LEVELS) / _STRAIN_LEVELS
    reached: list[int] = []
    first_times: list[int] = []
    peak, end = -np.inf, 0
    for times, values in growth:
        first_times = first_times or times[:3].tolist()
        at = np.searchsorted(np.maximum.accumulate(values), levels[len(reached) :])
        reached += times[at[at < len(times)]].tolist()
        if values.max() >= peak:
            peak, end = values.max(), int(times[values == values.max()][-1])
    pace = np.diff(reached)
    # A creep curve that starts at once takes less time over each step than over the next.
    if reached[0] <= first_times[-1] or reached[0] - first_times[0] <= pace[0]:
        return first_times[0], end, False
    return reached[int((pace > 3 * pace[0]).argmax())], end, True


def _compare_stress(test: RigTest, load: float, result: Result) -> None:
    if area := test.conditions.get("area"):
        stated = test.conditions["stress"]
        if abs(load / area / stated - 1) > _STRESS_TOLERANCE:
            result.warnings.append(("stress_differs", {"stated": stated, "measured": load / area}))


def _compare_temperature(test: RigTest, temperatures: NDArray[np.float64], result: Result) -> None:
    stated = test.conditions["temperature"]
    if (
        len(temperatures)
        and abs((measured := float(np.median(temperatures))) - stated) > _TEMPERATURE_TOLERANCE
    ):
        result.warnings.append(("temperature_differs", {"stated": stated, "measured": measured}))


CREEP = RigKind(
    roles={
        "strain": Role("mm/mm"),
        "load": Role("N", required=False),
        "temperature": Role("°C", required=False),
    },
    conditions={
        "stress": Condition("stress, without its sign", "MPa"),
        "temperature": Condition("temperature", "°C", above=-273.15),
        "area": Condition("cross-section, to check the stress against the load", "mm2", required=False),
        "duration": Condition("time after which the test ends itself", "h", required=False),
    },
    monitor=CreepMonitor,
    fit="creep",
    result=_result,
)
