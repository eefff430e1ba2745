"""What the leak rig and the packing rig share: steady points at a load and a gas pressure."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import NDArray

from config import InputError
from config.i18n import say
from config.lab.kinds import Label, Role
from config.lab.schema import Rig
from config.physics.gas import GASES, VOLUME
from daq.journal import RigTest
from daq.rigs.base import LEAST_PRESSURE, PRESSURE, Ending, Monitor, Quantity, Record, Result, RigNow, Series
from daq.rigs.checked import CheckedRecord
from daq.rigs.flow import Flowmeters, FlowRig, meters_of
from daq.rigs.point_faults import PointFaults
from daq.rigs.point_state import Point, PointState, upgrade
from daq.rigs.seating import held_before
from daq.rigs.steady import History
from daq.status import Progress
from drivers import Block
from drivers.core.clock import SECOND

LOAD_ROLES = {"q": Role("MPa", required=False), "force": Role("N", required=False)}
HIGH_FLOW = Role(VOLUME, required=False)
GAS_LABEL = {"gas": Label("the test gas", tuple(GASES))}
SAME_POINT = 0.02
# A stress under this share of the highest so far is one of unloading.
_BELOW = 1 - 2.5 * SAME_POINT
_LEAST_Q = 0.1  # MPa
_BEYOND_ANY_METER = 1e300


class PointMonitor(Monitor, ABC):
    """Collects steady points. Without a procedure, each new steady state becomes one."""

    rig: FlowRig
    state: PointState
    # Further channels that a point holds.
    also: ClassVar[tuple[str, ...]] = ()
    needs_gas: ClassVar[bool] = True

    def __init__(self, test: RigTest, rig: Rig) -> None:
        super().__init__(test, rig)
        self._history = History(round(self.rig.steady_s / test.time_scale * SECOND))
        self._flowmeters = Flowmeters(self.rig, self._history)
        self._load = "q" if "q" in rig.channels else "force"
        self._judged_at = 0
        self._is_holding = False
        self.doing = say("waiting.state")

    @staticmethod
    @abstractmethod
    def area(test: RigTest) -> float:
        """That the force acts on, in mm²."""

    def begin(self, now: RigNow) -> None:
        if self._load not in self.rig.channels:
            raise InputError(say("seal.needs_load"))
        self.state.update({"points": [], "zeros": []})

    def resume(self) -> None:
        upgrade(self.test.state)

    def quantities(self) -> dict[str, Quantity]:
        load = replace(self.quantity("q", "MPa"), is_magnitude=True)
        if self._load == "force":
            load = Quantity("force", "MPa", "N", self.area(self.test), is_magnitude=True)
        gas = replace(self.quantity(PRESSURE, "MPa"), offset=self.rig.ambient_mpa)
        return super().quantities() | {"q": load, PRESSURE: gas}

    def can_record(self, what: str) -> bool:
        if what == "zero":
            return bool(self._flowmeters.meters)
        if what == "point" and self.needs_gas and not self._flowmeters.meters:
            raise InputError(say("seal.needs_flow"))
        return what == "point" or super().can_record(what)

    def feed(self, block: Block) -> Ending | None:
        self._history.add(block)
        if not self.has_procedure and self._is_due(0):
            was_holding, self._is_holding = self._is_holding, False
            if point := self._point(0):
                self._keep(point, was_holding)
            elif self._flowmeters.meters and (zero := self._zero(0, is_asked=False)):
                self._keep_zero(zero)
        return None

    def _is_due(self, since: int) -> bool:
        now, window = self._history.now, self._history.window_ns
        if now - max(since, self._history.began) < window or now - self._judged_at < window / 10:
            return False
        self._judged_at = now
        return True

    def record(self, what: str, since: int) -> bool:
        if not self._is_due(since):
            return False
        found = self._zero(since) if what == "zero" else self._point(since)
        if found is None:
            return False
        if what == "zero":
            self.state["zeros"].append(found)
        else:
            self._add(found)
        return True

    def _in_last_window(self, means: dict[str, float]) -> Point:
        """Readings of this window may yet arrive, and be of the next setting. The spans leave them out."""
        history = self._history
        spans = {name: history.judged_span(name) for name in means}
        return {"window": [history.now - history.window_ns, history.now], "means": means, "spans": spans}

    def _pressure(self) -> float | None:
        """Gauge, if it is steady."""
        if PRESSURE not in self.rig.channels:
            return 0.0
        found = self._history.steady(PRESSURE, self.rig.steady_drift / 2, LEAST_PRESSURE / 5)
        return None if found is None else found - self.rig.ambient_mpa

    def _unmoved_since(self, since: int, means: dict[str, float]) -> int:
        allowances = {name: self.rig.steady_drift * abs(mean) for name, mean in means.items()}
        return max(
            since, *(self._history.unmoved_since(name, means[name], allowances[name]) for name in means)
        )

    def _zero(self, since: int, is_asked: bool = True) -> Point | None:
        p = self._pressure()
        if p is None or p >= LEAST_PRESSURE:
            if is_asked:
                self.doing = say("waiting.gas_out")
            return None
        since = max(since, self._history.unmoved_since(PRESSURE, p + self.rig.ambient_mpa, LEAST_PRESSURE))
        means = self._flowmeters.zeros(since)
        if is_asked:
            self.doing = self._flowmeters.doing
        return None if means is None else self._in_last_window(means)

    def _keep_zero(self, zero: Point) -> None:
        """The latest of a time without gas, as it is the nearest to the next point."""
        zeros, points = self.state["zeros"], self.state["points"]
        last_point = points[-1]["window"][1] if points else 0
        if sum(earlier["window"][1] > last_point for earlier in zeros) > 1:
            zeros.pop()
        zeros.append(zero)

    def _point(self, since: int) -> Point | None:
        load, p = self._history.steady(self._load, self.rig.steady_drift / 2, 0.0), self._pressure()
        if load is None or p is None:
            self.doing = say("waiting.q_and_p")
            return None
        means = {self._load: load}
        if p >= LEAST_PRESSURE:
            means[PRESSURE] = p + self.rig.ambient_mpa
        if self.q_of(self.test, means) < _LEAST_Q or (self.needs_gas and PRESSURE not in means):
            self.doing = say("waiting.load_and_pressure")
            return None
        meter, flow = None, 0.0
        if PRESSURE in means and (self._flowmeters.meters or self.needs_gas):
            reading = self._flowmeters.reading(self.state["zeros"], self._unmoved_since(since, means))
            if reading is None:
                self.doing = self._flowmeters.doing or say("waiting.decay_needs_procedure")
                return None
            meter, flow = reading
            if math.isfinite(flow):
                means[meter.name] = flow
        further = self._further_means()
        if further is None:
            return None
        point = self._in_last_window(means | further)
        if meter:
            point["meter"] = meter.name
        if math.isinf(flow):
            point["beyond"] = int(np.sign(flow))
        return point

    def _further_means(self) -> dict[str, float] | None:
        """Of the channels in `also`, if all are steady."""
        means = {}
        for name in (name for name in self.also if name in self.rig.channels):
            mean = self._history.steady(name, self.rig.steady_drift, 0.0)
            if mean is None:
                self.doing = say("waiting.steady", name=name)
                return None
            means[name] = mean
        return means

    @classmethod
    def q_of(cls, test: RigTest, means: dict[str, float]) -> float:
        """The contact stress in MPa, from its own channel or from the force."""
        return abs(means["q"]) if "q" in means else abs(means["force"]) / cls.area(test)

    def _setting(self, point: Point) -> tuple[float, float]:
        means = point["means"]
        return self.q_of(self.test, means), means.get(PRESSURE, self.rig.ambient_mpa) - self.rig.ambient_mpa

    def _add(self, point: Point) -> None:
        points, (q, p) = self.state["points"], self._setting(point)
        points.append(point)
        self.notes.append(say("seal.point", number=len(points), q=q, p=p))

    def _keep(self, point: Point, was_holding: bool) -> None:
        points = self.state["points"]
        self.doing = say("waiting.next_point")
        if not points or not np.allclose(self._setting(point), self._setting(points[-1]), SAME_POINT, 0):
            self._add(point)
            self._is_holding = True
        elif was_holding:
            # Later values are nearer the end of settling, unless something disturbed the rig between.
            points[-1], self._is_holding = point, True

    def progress(self) -> Progress:
        points = len(self.state["points"]) + len(self.state.get("finished_rows", []))
        return {"progress": say("progress.points", points=points, doing=self.doing), "points": points}


def measured_points(
    test: RigTest, record: Record, monitor: type[PointMonitor], rig: FlowRig, result: Result
) -> Iterator[tuple[Point, dict[str, Any]]]:
    """Each point measured again from the record, whose calibration may have been corrected, and its row.

    The row has q, the direction, and with gas on also p, and the flow less the meter's zero. It has `q_peak`
    if the seal has borne more than any point so far shows. A point that is in doubt is left out.
    """
    if not isinstance(record, CheckedRecord):
        record = CheckedRecord(test, record, result)
    stored = copy.deepcopy(test.state)
    upgrade(stored)
    state = cast(PointState, stored)
    result.rows += state.get("finished_rows", [])
    points, zeros = state["points"], state["zeros"]
    _measure_again(points + zeros, record)
    meters, highest = {meter.name: meter for meter in meters_of(rig)}, 0.0
    stated = {"gas": test.labels.get("gas", ""), "reference": rig.flow_reference if rig.reference else ""}
    faults, load = PointFaults(test, rig, record, zeros, result), "q" if "q" in rig.channels else "force"
    held = held_before(record, load, [point["window"][0] for point in points])
    left_out, seated = 0, 0.0
    for point, held_load in zip(points, held.tolist(), strict=True):
        means, meter = point["means"], meters.get(point.get("meter", ""))
        q = monitor.q_of(test, means)
        # A seal remembers its highest load, with or without gas.
        seated = max(seated, q, monitor.q_of(test, {load: held_load}))
        faults.doubt_a_short_peak(point, max(abs(means[load]), held_load) / _BELOW)
        zero = faults.zero_for(point, meter) if meter and not point.get("beyond") else 0.0
        if faults.has_step_inside(point, meter) or math.isnan(zero):
            left_out += 1
            result.treatment = say("treatment.points_left_out", count=left_out)
            continue
        highest = max(highest, q)
        row: dict[str, Any] = {"q": q, "direction": "unloading" if q < _BELOW * seated else "loading"}
        if highest < _BELOW * seated:
            row["q_peak"] = seated
        if PRESSURE in means:
            row["p"] = means[PRESSURE] - rig.ambient_mpa
        if meter:
            flow = point["beyond"] * _BEYOND_ANY_METER if point.get("beyond") else means[meter.name]
            row["flow"], row["flow_bound"] = meter.censored(flow - zero)
        yield point, row | {name: text for name, text in stated.items() if text}
    reference = rig.flow_reference
    result.origin.append(
        ("flow_reference" if reference else "flow_reference_unstated", {"reference": reference})
    )
    if any("meter" in point for point in points):
        result.origin.append(("zero_corrected" if zeros else "zero_not_taken", {}))


def _measure_again(points: list[Point], record: Record) -> None:
    for name in sorted({name for point in points for name in point["means"]}):
        spans = np.array([point.get("spans", {}).get(name, point["window"]) for point in points])
        for point, mean in zip(points, _window_means(record(name), spans), strict=True):
            if name in point["means"] and not math.isnan(mean):
                point["means"][name] = mean


def _window_means(pieces: Iterator[Series], windows: NDArray[np.int64]) -> list[float]:
    sums, counts = np.zeros(len(windows)), np.zeros(len(windows))
    for times, values in pieces:
        starts, ends = np.searchsorted(times, windows, side="right").T
        totals = np.concatenate([[0], np.cumsum(values)])
        sums, counts = sums + totals[ends] - totals[starts], counts + ends - starts
    return [
        total / count if count else math.nan
        for total, count in zip(sums.tolist(), counts.tolist(), strict=True)
    ]
