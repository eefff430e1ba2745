"""A pin-on-disc rig. A flat pin slides under a dead weight until it has covered a set distance."""

import math

from pydantic import Field

from config import InputError
from config.i18n import Wordings, say
from config.lab.kinds import Condition, Role
from config.lab.schema import Rig
from daq.journal import Outcome, RigTest
from daq.rigs.base import Ending, Monitor, Record, Result, RigKind, RigNow
from daq.status import Progress
from drivers import Block

MESSAGES: Wordings = {
    "rig_kind.pin-on-disc": {"en": "Pin on disc", "ru": "Палец — диск"},
    "field.normal_force": {"en": "Normal force", "ru": "Нормальная сила"},
    "field.sliding_distance": {"en": "Sliding distance", "ru": "Путь трения"},
    "pin_on_disc.no_reading": {
        "en": "The distance is not being read. See `rigdaq status`.",
        "ru": "Нет показаний пути трения. См. `rigdaq status`.",
    },
    "pin_on_disc.progress": {"en": "{slid:.0f} m slid", "ru": "пройдено {slid:.0f} м"},
    "pin_on_disc.reached": {
        "en": "slid the set {distance:g} m",
        "ru": "пройден заданный путь {distance:g} м",
    },
    "warning.pin_not_worn": {
        "en": "Specimen {specimen} shows no wear, and is left out.",
        "ru": "У образца {specimen} износ не обнаружен, он не входит в расчёт.",
    },
}


class PinOnDiscSettings(Rig):
    """Its keys in the lab file, besides those of every rig."""

    pin_diameter_mm: float = Field(gt=0)


class SlidingMonitor(Monitor):
    """Ends the test at its distance. `state` outlasts a restart of the service."""

    def begin(self, now: RigNow) -> None:
        if "distance" not in now.values:
            raise InputError(say("pin_on_disc.no_reading"))
        self.state.update(start_m=None, slid_m=0.0)

    def feed(self, block: Block) -> Ending | None:
        _, distances = block.good("distance")
        if not len(distances):
            return None
        if self.state["start_m"] is None:
            self.state["start_m"] = float(distances[0])
        self.state["slid_m"] = float(distances[-1]) - self.state["start_m"]
        wanted = self.test.conditions["sliding_distance"]
        if self.state["slid_m"] >= wanted:
            return Ending(Outcome.COMPLETED, say("pin_on_disc.reached", distance=wanted))
        return None

    def progress(self) -> Progress:
        return {"progress": say("pin_on_disc.progress", slid=self.state["slid_m"])}


def worn_volume(test: RigTest, record: Record) -> Result:
    """A finished test's row for the fit, from the first and the last reading of the depth."""
    ends = [(values[0], values[-1]) for _, values in record("depth")]
    depth_mm = float(ends[-1][1] - ends[0][0]) if ends else 0.0
    if depth_mm <= 0 or test.state["slid_m"] <= 0:
        return Result(warnings=[("pin_not_worn", {})])
    area_mm2 = math.pi * test.settings["pin_diameter_mm"] ** 2 / 4
    force = test.conditions["normal_force"]
    return Result([{"force": force, "distance": test.state["slid_m"], "volume": area_mm2 * depth_mm}])


PIN_ON_DISC = RigKind(
    settings=PinOnDiscSettings,
    roles={"distance": Role("m"), "depth": Role("mm")},
    conditions={
        "normal_force": Condition("the dead weight", "N"),
        "sliding_distance": Condition("the distance to slide", "m", default=1000.0),
    },
    monitor=SlidingMonitor,
    fit="wear",
    result=worn_volume,
    messages=MESSAGES,
)
