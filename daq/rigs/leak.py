"""The gasket leak rig: a row for each steady (q, p, b) point, by flowmeter or by pressure decay."""

import math

import numpy as np
from pydantic import Field

from config import InputError
from config.i18n import say
from config.lab.kinds import Condition, Role
from config.physics.gas import VOLUME, ZERO_CELSIUS, Gas
from daq.journal import RigTest
from daq.rigs.base import LEAST_PRESSURE, PRESSURE, Record, Result, RigKind, RigNow, Series
from daq.rigs.checked import CheckedRecord
from daq.rigs.decay import find_fall, slope
from daq.rigs.flow import RESULT_SETTINGS, FlowRig
from daq.rigs.point_state import Point
from daq.rigs.points import GAS_LABEL, HIGH_FLOW, LOAD_ROLES, PointMonitor, measured_points
from daq.status import Progress
from drivers.core.clock import SECOND

_LONGEST_DECAY = 20  # In `steady_s`.
_SCCM_IN_M3_S = 6e7


class LeakRig(FlowRig):
    # For pressure decay: the shut volume, and the leak of the rig's own fittings, under which nothing shows.
    volume_ml: float | None = Field(default=None, gt=0)
    decay_floor_sccm: float = Field(default=0.0, ge=0)


class LeakMonitor(PointMonitor):
    rig: LeakRig

    @staticmethod
    def area(test: RigTest) -> float:
        b, diameter = test.conditions["b"], test.conditions["diameter"]
        return math.pi * (diameter - b) * b

    def begin(self, now: RigNow) -> None:
        super().begin(now)
        if self.test.conditions["b"] > self.test.conditions["diameter"] / 2:
            raise InputError(say("seal.too_wide"))

    def can_record(self, what: str) -> bool:
        if what == "decay" and not self.rig.volume_ml:
            raise InputError(say("seal.needs_volume"))
        return what == "decay" or super().can_record(what)

    def progress(self) -> Progress:
        flow = self._flowmeters.latest(self.state["zeros"])
        progress = super().progress()
        progress["leak"] = None if flow is None else flow / _perimeter_m(self.test)
        return progress

    def record(self, what: str, since: int) -> bool:
        if what != "decay":
            return super().record(what, since)
        self.doing = say("waiting.fall")
        history = self._history
        times, pressures = history.series(PRESSURE, since)
        celsius, gauge = None, pressures - self.rig.ambient_mpa
        if "temperature" in self.rig.channels:
            celsius = history.series("temperature", since)
            if not len(celsius[0]):
                return False
            gauge = _at_first_temperature((times, gauge), celsius, self.rig)
        least = self.rig.decay_floor_sccm / _SCCM_IN_M3_S / _flow_per_fall(self.rig, self.test, None)
        fall = find_fall((times, gauge), history.window_ns, _LONGEST_DECAY * history.window_ns, least)
        if fall is None or gauge[0] < LEAST_PRESSURE:
            return False
        means = {}
        for name in (self._load, PRESSURE, *(["temperature"] if celsius else [])):
            # A slow channel may have no reading in a short fall.
            moments, values = history.series(name, 0)
            if not len(values) or moments[-1] < fall.start - history.window_ns:
                return False
            means[name] = float(np.interp(np.linspace(fall.start, fall.end, 50), moments, values).mean())
        self._add({"window": [fall.start, fall.end], "means": means, "fall": fall.rate, "beyond": fall.side})
        return True


def _perimeter_m(test: RigTest) -> float:
    return math.pi * test.conditions["diameter"] / 1000


def _at_first_temperature(gauge: Series, celsius: Series, rig: LeakRig) -> np.ndarray:
    """The gauge pressure that the same gas would have had without warming or cooling."""
    kelvins, ambient = np.interp(gauge[0], *celsius) + ZERO_CELSIUS, rig.ambient_kpa / 1000
    return np.asarray((gauge[1] + ambient) * kelvins[:1] / kelvins - ambient)


def _flow_per_fall(rig: LeakRig, test: RigTest, celsius: float | None) -> float:
    """The m³/s at the reference state that one MPa per nanosecond of the clock stands for."""
    reference = rig.reference or Gas()
    kelvins = (20.0 if celsius is None else celsius) + ZERO_CELSIUS
    standard_volume = (rig.volume_ml or 0.0) / 1e6 * 1000 / reference.kilopascals
    return standard_volume * (reference.celsius + ZERO_CELSIUS) / kelvins * SECOND / test.time_scale


def _decay_rate(point: Point, record: Record, rig: LeakRig) -> float:
    """From the record again, whose calibration may have been corrected."""

    def within(name: str) -> Series:
        moments, readings = [np.empty(0, np.int64)], [np.empty(0)]
        for times, values in record(name):
            inside = (times >= point["window"][0]) & (times <= point["window"][1])
            moments.append(times[inside])
            readings.append(values[inside])
        return np.concatenate(moments), np.concatenate(readings)

    if point["beyond"]:
        return point["fall"]
    pressure = within(PRESSURE)
    if len(pressure[0]) < 3:
        return point["fall"]
    gauge = pressure[1] - rig.ambient_mpa
    if "temperature" in point["means"]:
        celsius = within("temperature")
        if len(celsius[0]) < 2:
            return point["fall"]
        gauge = _at_first_temperature((pressure[0], gauge), celsius, rig)
    return -slope((pressure[0], gauge))[0]


def _result(test: RigTest, unchecked: Record) -> Result:
    result, rig = Result(), LeakRig.model_validate(test.rig_table)
    record = CheckedRecord(test, unchecked, result)
    sizes = {name: test.conditions[name] for name in ("b", "diameter", "rz") if name in test.conditions}
    for point, row in measured_points(test, record, LeakMonitor, rig, result):
        if "fall" in point:
            flow_per_fall = _flow_per_fall(rig, test, point["means"].get("temperature"))
            row |= {"flow": _decay_rate(point, record, rig) * flow_per_fall, "flow_bound": point["beyond"]}
            result.origin.append(("by_decay", {"volume": rig.volume_ml}))
        leak = {"leak": row.pop("flow") / _perimeter_m(test), "leak_bound": row.pop("flow_bound")}
        result.rows.append({"q": row["q"], "p": row["p"]} | sizes | leak | row)
    return result


LEAK = RigKind(
    settings=LeakRig,
    roles={
        **LOAD_ROLES,
        PRESSURE: Role("MPa"),
        "flow": Role(VOLUME, unless="volume_ml"),
        "flow_high": HIGH_FLOW,
        "temperature": Role("°C", required=False),
    },
    conditions={
        "b": Condition("width of the ring of contact", "mm"),
        "diameter": Condition("outer diameter of the ring of contact", "mm"),
        "rz": Condition("roughness of the faces", "um", required=False),
    },
    labels=GAS_LABEL,
    monitor=LeakMonitor,
    fit="leak",
    result_settings=(*RESULT_SETTINGS, "volume_ml"),
    result=_result,
)
