"""The gasket leak rig: a row for each steady (q, p, b) point."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from config import InputError
from config.lab import Condition, Rig, Role
from config.units import convert
from daq.journal import RigTest
from daq.rigs.base import Ending, Monitor, Record, Result, RigKind, RigNow, Series
from drivers import Block, Quality
from drivers.clock import SECOND

_FLOW_UNIT = "m3/s"
_FEWEST_READINGS = 5
_LEAST_COVER = 0.7
_SAME_POINT = 0.02
_NEAR_CEILING = 0.99
# Below these the rig is at rest, in MPa.
_LEAST_Q, _LEAST_P = 0.1, 0.01


class LeakRig(Rig):
    # The least and the greatest flow that the meter can measure, in the flow channel's unit.
    flow_floor: float | None = Field(default=None, gt=0)
    flow_ceiling: float | None = Field(default=None, gt=0)
    # The temperature and pressure of the meter's standard volumes, as text for the report.
    flow_reference: str = ""
    steady_s: float = Field(default=60.0, gt=0)
    # The share by which the flow may drift in that time. q and p may drift half as much.
    steady_drift: float = Field(default=0.02, gt=0, lt=1)


class LeakMonitor(Monitor):
    rig: LeakRig

    def __init__(self, test: RigTest, rig: Rig) -> None:
        super().__init__(test, rig)
        self._window_ns = round(self.rig.steady_s / test.time_scale * SECOND)
        self._load = "q" if "q" in rig.channels else "force"
        self._recent: dict[str, Block] = {}
        self._watching_since: int | None = None
        self._judged_at = 0
        self._is_holding = False
        self._doing = "waiting for a steady state"

    def begin(self, now: RigNow) -> None:
        if self._load not in self.rig.channels:
            raise InputError('The rig has no channel "q" or "force". Add one to the lab file.')
        if self.rig.flow_floor is None:
            raise InputError(
                "The rig has no flow_floor, the least flow its meter can measure. Add it to the lab file."
            )
        if self.test.conditions["b"] > self.test.conditions["diameter"] / 2:
            raise InputError("b is more than half the outer diameter, which no ring can have. Check both.")
        unit = self.rig.channels["flow"].unit
        limits = {"floor": self.rig.flow_floor, "ceiling": self.rig.flow_ceiling}
        self.test.state.update(
            {name: flow and convert(flow, unit, _FLOW_UNIT) for name, flow in limits.items()}
        )
        self.test.state["points"] = []

    def feed(self, block: Block) -> Ending | None:
        now = int(block.times[-1])
        self._watching_since = self._watching_since or now
        for name in {self._load, "p", "flow"} & set(block.names):
            joined = Block.join(
                [*([self._recent[name]] if name in self._recent else []), block.select([name])]
            )
            self._recent[name] = joined.rows(joined.times > now - self._window_ns)
        if now - self._watching_since >= self._window_ns and now - self._judged_at >= self._window_ns / 10:
            self._judged_at = now
            self._judge(now)
        return None

    def _judge(self, now: int) -> None:
        was_holding, self._is_holding = self._is_holding, False
        load, p = (self._steady(name, now, self.rig.steady_drift / 2, 0.0) for name in (self._load, "p"))
        if load is None or p is None:
            self._doing = "waiting for steady q and p"
            return
        b, diameter = self.test.conditions["b"], self.test.conditions["diameter"]
        q = abs(load) if self._load == "q" else abs(load) / (math.pi * (diameter - b) * b)
        if q < _LEAST_Q or p < _LEAST_P:
            self._doing = "waiting for load and pressure"
        elif flow := self._steady_flow(now):
            point: dict[str, Any] = {
                "q": q,
                "p": p,
                "b": b,
                "leak": flow[0] / (math.pi * diameter / 1000),
                "leak_bound": flow[1],
                "window": [now - self._window_ns, now],
            }
            self._keep(point, was_holding)

    def _steady_flow(self, now: int) -> tuple[float, int] | None:
        """The flow, and -1 or +1 if that is only the meter's floor or ceiling."""
        floor, ceiling = self.test.state["floor"], self.test.state["ceiling"]
        recent = self._recent.get("flow")
        if (
            recent is not None
            and len(recent) >= _FEWEST_READINGS
            and (recent.quality == Quality.OVER_RANGE).all()
        ):
            self._doing = "the meter reports over range"
            # The flag may be for the meter's temperature or another channel; a value kept beside it tells.
            return (ceiling, 1) if ceiling and not (recent.values < _NEAR_CEILING * ceiling).any() else None
        flow = self._steady("flow", now, self.rig.steady_drift, floor / 5)
        if flow is None:
            self._doing = "waiting for a steady flow"
        elif flow < -floor:
            self._doing = "the flow is negative: check the meter's direction and zero"
        else:
            return (floor, -1) if flow < floor else (ceiling, 1) if ceiling and flow > ceiling else (flow, 0)
        return None

    def _steady(self, name: str, now: int, share: float, least_allowance: float) -> float | None:
        """The channel's mean over the window, if it neither drifts nor jumps."""
        if name not in self._recent:
            return None
        times, values = self._recent[name].good(name)
        inside = times > now - self._window_ns
        position, values = (times[inside] - now) / self._window_ns, values[inside]
        if len(values) < _FEWEST_READINGS or np.ptp(position) < _LEAST_COVER:
            return None
        mean = float(values.mean())
        allowance = max(share * abs(mean), least_allowance)
        return (
            mean
            if abs(np.polyfit(position, values, 1)[0]) <= allowance and values.std() <= 2 * allowance
            else None
        )

    def _keep(self, point: dict[str, Any], was_holding: bool) -> None:
        points = self.test.state["points"]
        self._doing = "steady: set the next point"
        if not points or not all(
            math.isclose(point[name], points[-1][name], rel_tol=_SAME_POINT) for name in "qp"
        ):
            points.append(point)
            self.notes.append(
                f"Point {len(points)} is steady at q = {point['q']:.3g} MPa, p = {point['p']:.3g} MPa."
            )
            self._is_holding = True
        elif was_holding:
            # Later values are nearer the end of settling, unless something disturbed the rig between.
            points[-1], self._is_holding = point, True

    def progress(self) -> dict[str, Any]:
        points = len(self.test.state["points"])
        return {"progress": f"points: {points}; {self._doing}", "points": points}


def _result(test: RigTest, record: Record) -> Result:
    """Points are measured again from the record, whose calibration may have been corrected."""
    points = [dict(point) for point in test.state["points"]]
    windows = np.array([point.pop("window", [0, 0]) for point in points], np.int64).reshape(-1, 2)
    means = {name: _window_means(record(name), windows) for name in ("q", "force", "p", "flow")}
    b, diameter = test.conditions["b"], test.conditions["diameter"]
    floor, ceiling = test.state["floor"], test.state["ceiling"] or math.inf
    for point, q, force, p, flow in zip(points, *means.values(), strict=True):
        q = abs(force) / (math.pi * (diameter - b) * b) if math.isnan(q) else abs(q)
        if not math.isnan(q + p):
            point.update(q=q, p=p)
        if not math.isnan(flow):
            leak = min(max(flow, floor), ceiling) / (math.pi * diameter / 1000)
            point.update(leak=leak, leak_bound=(flow > ceiling) - (flow < floor))
    reference = test.settings["flow_reference"]
    origin = ("flow_reference" if reference else "flow_reference_unstated", {"reference": reference})
    return Result(rows=points, origin=[origin])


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


LEAK = RigKind(
    settings=LeakRig,
    roles={
        "q": Role("MPa", required=False),
        "force": Role("N", required=False),
        "p": Role("MPa"),
        "flow": Role(_FLOW_UNIT),
    },
    conditions={
        "b": Condition("width of the ring of contact", "mm"),
        "diameter": Condition("outer diameter of the ring of contact", "mm"),
    },
    monitor=LeakMonitor,
    fit="leak",
    result=_result,
)
