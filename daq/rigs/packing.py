"""The gland packing rig: at each steady load, what reaches the bottom, the travel and the flow."""

import math

from config import InputError
from config.lab.kinds import Condition, Role
from config.physics.gas import VOLUME
from daq.journal import RigTest
from daq.rigs.base import PRESSURE, Record, Result, RigKind, RigNow
from daq.rigs.flow import FlowRig
from daq.rigs.points import GAS_LABEL, HIGH_FLOW, LOAD_ROLES, PointMonitor, measured_points


class PackingMonitor(PointMonitor):
    also = ("bottom", "wall", "travel")
    needs_gas = False

    @staticmethod
    def area(test: RigTest) -> float:
        return math.pi * (test.conditions["outer"] ** 2 - test.conditions["inner"] ** 2) / 4

    def begin(self, now: RigNow) -> None:
        super().begin(now)
        if self.area(self.test) <= 0:
            raise InputError("The inner diameter is not less than the outer one. Check both.")
        if self._flowmeters.meters and PRESSURE not in self.rig.channels:
            raise InputError('The rig has a flowmeter but no channel "p". Add one to the lab file.')


def _result(test: RigTest, record: Record) -> Result:
    result, sizes = Result(), {name: test.conditions[name] for name in ("outer", "inner", "height")}
    readings = {
        "bottom": ("q_bottom", PackingMonitor.area(test)),
        "wall": ("q_wall", 1.0),
        "travel": ("strain", sizes["height"]),
    }
    for point, row in measured_points(
        test, record, PackingMonitor, FlowRig.model_validate(test.rig_table), result
    ):
        # With gas on, its thrust adds to the loads.
        for name in () if "p" in row else readings.keys() & point["means"].keys():
            row[readings[name][0]] = abs(point["means"][name]) / readings[name][1]
        result.rows.append(sizes | {"flow_bound": 0} | dict(sorted(row.items())))
    return result


PACKING = RigKind(
    settings=FlowRig,
    roles={
        **LOAD_ROLES,
        "bottom": Role("N", required=False),
        "wall": Role("MPa", required=False),
        "travel": Role("mm", required=False),
        PRESSURE: Role("MPa", required=False),
        "flow": Role(VOLUME, required=False),
        "flow_high": HIGH_FLOW,
    },
    conditions={
        "outer": Condition("outer diameter of the packing", "mm"),
        "inner": Condition("inner diameter of the packing", "mm"),
        "height": Condition("height of the packing before loading", "mm"),
    },
    labels=GAS_LABEL,
    monitor=PackingMonitor,
    fit="packing",
    result=_result,
)
