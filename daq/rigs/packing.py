"""The gland packing rig: at each steady load, what reaches the bottom, the travel and the flow."""

import math

from config import InputError
from config.i18n import say
from config.lab.kinds import Condition, Role
from config.physics.gas import VOLUME
from daq.journal import RigTest
from daq.rigs.base import PRESSURE, Record, Result, RigKind, RigNow
from daq.rigs.flow import RESULT_SETTINGS, FlowRig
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
            raise InputError(say("seal.inner_too_large"))
        if self._flowmeters.meters and PRESSURE not in self.rig.channels:
            raise InputError(say("seal.needs_pressure"))


def _result(test: RigTest, record: Record) -> Result:
    result, sizes = Result(), {name: test.conditions[name] for name in ("outer", "inner", "height")}
    # By channel: its column, and what its reading is divided by.
    readings = {
        "bottom": ("q_bottom", PackingMonitor.area(test)),
        "wall": ("q_wall", 1.0),
        "travel": ("strain", sizes["height"]),
    }
    for point, row in measured_points(
        test, record, PackingMonitor, FlowRig.model_validate(test.rig_table), result
    ):
        if "p" not in row:  # With gas on, its thrust adds to the loads.
            for channel, (column, divisor) in readings.items():
                if channel in point["means"]:
                    row[column] = abs(point["means"][channel]) / divisor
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
    result_settings=RESULT_SETTINGS,
    result=_result,
)
