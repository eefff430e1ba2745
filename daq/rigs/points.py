"""What the leak rig and the packing rig share: steady points at a load and a gas pressure."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from config import InputError
from config.lab.kinds import Label, Role
from config.lab.schema import Rig
from config.physics.gas import GASES, VOLUME
from daq.journal import RigTest
from daq.rigs.base import LEAST_PRESSURE, PRESSURE, Ending, Monitor, Quantity, Record, Result, RigNow, Series
from daq.rigs.flow import Flowmeters, FlowRig, meters_of, zero_at
from daq.rigs.steady import History
from drivers import Block
from drivers.core.clock import SECOND

LOAD_ROLES = {"q": Role("MPa", required=False), "force": Role("N", required=False)}
HIGH_FLOW = Role(VOLUME, required=False)
GAS_LABEL = {"gas": Label("the test gas", tuple(GASES))}
SAME_POINT = 0.02
_LEAST_Q = 0.1  # MPa

Point = dict[str, Any]


class PointMonitor(Monitor, ABC):
    """A point is a `window` of time, the channels' `means` in it, and the `spans` that these are over.

    Without a procedure, each new steady state becomes one.
    """

    rig: FlowRig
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
        self.doing = "waiting for a steady state"

    @staticmethod
    @abstractmethod
    def area(test: RigTest) -> float:
        """That the force acts on, in mm²."""

    def begin(self, now: RigNow) -> None:
        if self._load not in self.rig.channels:
            raise InputError('The rig has no channel "q" or "force". Add one to the lab file.')
        self.test.state.update(points=[], zeros=[])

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
            raise InputError('The rig has no channel "flow". Add one, or use pressure decay.')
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
        if found := self._zero(since) if what == "zero" else self._point(since):
            self.test.state["zeros"].append(found) if what == "zero" else self._add(found)
        return bool(found)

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
        if (p := self._pressure()) is None or p >= LEAST_PRESSURE:
            self.doing = "waiting for the gas to be out" if is_asked else self.doing
            return None
        since = max(since, self._history.unmoved_since(PRESSURE, p + self.rig.ambient_mpa, LEAST_PRESSURE))
        means = self._flowmeters.zeros(since)
        self.doing = self._flowmeters.doing if is_asked else self.doing
        return None if means is None else self._in_last_window(means)

    def _keep_zero(self, zero: Point) -> None:
        """The latest of a time without gas, as it is the nearest to the next point."""
        zeros, points = self.test.state["zeros"], self.test.state["points"]
        last_point = points[-1]["window"][1] if points else 0
        if sum(earlier["window"][1] > last_point for earlier in zeros) > 1:
            zeros.pop()
        zeros.append(zero)

    def _point(self, since: int) -> Point | None:
        load, p = self._history.steady(self._load, self.rig.steady_drift / 2, 0.0), self._pressure()
        if load is None or p is None:
            self.doing = "waiting for steady q and p"
            return None
        means = {self._load: load} | ({PRESSURE: p + self.rig.ambient_mpa} if p >= LEAST_PRESSURE else {})
        if self.q_of(self.test, means) < _LEAST_Q or (self.needs_gas and PRESSURE not in means):
            self.doing = "waiting for load and pressure"
            return None
        point: Point = {}
        if PRESSURE in means and (self._flowmeters.meters or self.needs_gas):
            reading = self._flowmeters.reading(self.test.state["zeros"], self._unmoved_since(since, means))
            if reading is None:
                self.doing = self._flowmeters.doing or "pressure decay needs a procedure"
                return None
            meter, flow = reading
            point |= {"meter": meter.name} | ({"beyond": int(np.sign(flow))} if math.isinf(flow) else {})
            means |= {} if math.isinf(flow) else {meter.name: flow}
        for name in (name for name in self.also if name in self.rig.channels):
            if (mean := self._history.steady(name, self.rig.steady_drift, 0.0)) is None:
                self.doing = f"waiting for a steady {name}"
                return None
            means[name] = mean
        return point | self._in_last_window(means)

    @classmethod
    def q_of(cls, test: RigTest, means: dict[str, float]) -> float:
        return abs(means["q"]) if "q" in means else abs(means["force"]) / cls.area(test)

    def _setting(self, point: Point) -> tuple[float, float]:
        means = point["means"]
        return self.q_of(self.test, means), means.get(PRESSURE, self.rig.ambient_mpa) - self.rig.ambient_mpa

    def _add(self, point: Point) -> None:
        points, (q, p) = self.test.state["points"], self._setting(point)
        points.append(point)
        self.notes.append(f"Point {len(points)} is steady at q = {q:.3g} MPa, p = {p:.3g} MPa.")

    def _keep(self, point: Point, was_holding: bool) -> None:
        points = self.test.state["points"]
        self.doing = "steady: set the next point"
        if not points or not np.allclose(self._setting(point), self._setting(points[-1]), SAME_POINT, 0):
            self._add(point)
            self._is_holding = True
        elif was_holding:
            # Later values are nearer the end of settling, unless something disturbed the rig between.
            points[-1], self._is_holding = point, True

    def progress(self) -> dict[str, Any]:
        points = len(self.test.state["points"])
        return {"progress": f"points: {points}; {self.doing}", "points": points}


def measured_points(
    test: RigTest, record: Record, monitor: type[PointMonitor], rig: FlowRig, result: Result
) -> Iterator[tuple[Point, dict[str, Any]]]:
    """Each point measured again from the record, whose calibration may have been corrected, and its row.

    The row has q, the direction, and with gas on also p, and the flow less the meter's zero.
    """
    points, zeros = (
        [point | {"means": dict(point["means"])} for point in test.state[key]] for key in ("points", "zeros")
    )
    for name in {name for point in points + zeros for name in point["means"]}:
        spans = np.array([point.get("spans", {}).get(name, point["window"]) for point in points + zeros])
        for point, mean in zip(points + zeros, _window_means(record(name), spans), strict=True):
            if name in point["means"] and not math.isnan(mean):
                point["means"][name] = mean
    meters, highest = {meter.name: meter for meter in meters_of(rig)}, 0.0
    stated = {"gas": test.labels.get("gas", ""), "reference": rig.flow_reference if rig.reference else ""}
    for point in points:
        means = point["means"]
        highest = max(highest, q := monitor.q_of(test, means))
        # A seal remembers its highest load.
        row: dict[str, Any] = {
            "q": q,
            "direction": "unloading" if q < (1 - 2.5 * SAME_POINT) * highest else "loading",
        }
        row |= {"p": means[PRESSURE] - rig.ambient_mpa} if PRESSURE in means else {}
        if meter := meters.get(point.get("meter", "")):
            flow = point.get("beyond", 0) * 1e300 or means[meter.name]
            flow -= zero_at(zeros, meter.name, sum(point["window"]) / 2)
            row["flow"], row["flow_bound"] = meter.censored(flow)
        yield point, row | {name: text for name, text in stated.items() if text}
    reference = rig.flow_reference
    result.origin.append(
        ("flow_reference" if reference else "flow_reference_unstated", {"reference": reference})
    )
    if any("meter" in point for point in points):
        result.origin.append(("zero_corrected" if zeros else "zero_not_taken", {}))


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
