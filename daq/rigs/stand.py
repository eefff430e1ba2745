"""What the creep, relaxation and moduli rigs share: a heated specimen under a load, followed in time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypedDict

import numpy as np

from config import InputError
from config.arrays import Floats
from config.i18n import say
from config.lab.kinds import Condition, Role
from config.lab.schema import Rig
from daq.journal import Outcome, RigTest
from daq.rigs.base import Ending, Loads, Monitor, Quantity, Record, Result, RigNow, thinned
from daq.rigs.checked import HOUR as HOUR
from daq.rigs.checked import hours_of
from daq.status import Progress
from drivers import Block

TEMPERATURE = Condition("temperature", "°C", above=-273.15)
DURATION = Condition("time after which the test ends itself", "h", required=False)
AREA = Condition("cross-section", "mm2")
ROLES = {"strain": Role("mm/mm"), "load": Role("N"), "temperature": Role("°C", required=False)}

_TEMPERATURE_TOLERANCE = 3.0  # °C


class StandState(TypedDict):
    # Of the specimen's time, since the test began.
    hours: float


class StandMonitor(Monitor):
    """Ends the test after its `duration`, unless a procedure leads it."""

    state: StandState

    def begin(self, now: RigNow) -> None:
        self.state["hours"] = 0.0

    def reopen(self, now: RigNow) -> None:
        duration = None if self.has_procedure else self.test.conditions.get("duration")
        if duration and self.state["hours"] >= duration:
            raise InputError(say("reopen.at_duration", duration=duration))

    def quantities(self) -> dict[str, Quantity]:
        area = self.test.conditions.get("area")
        return super().quantities() | {
            "temperature": self.quantity("temperature", "°C"),
            "strain": replace(self.quantity("strain", "mm/mm"), is_magnitude=True),
            "stress": Quantity("load" if area else "", "MPa", "N", area or 1.0, is_magnitude=True),
        }

    def feed(self, block: Block) -> Ending | None:
        hours = (int(block.times[-1]) - self.test.started_ns) * self.test.time_scale / HOUR
        self.state["hours"] = max(hours, self.state["hours"])
        duration = None if self.has_procedure else self.test.conditions.get("duration")
        if duration and hours >= duration:
            return Ending(Outcome.COMPLETED, say("ending.duration", duration=duration))
        return None

    def progress(self) -> Progress:
        hours, duration = self.state["hours"], self.test.conditions.get("duration")
        if not duration:
            return {"progress": say("progress.hours", hours=hours), "hours": hours}
        return {
            "progress": say("progress.hours_of", hours=hours, duration=duration),
            "hours": hours,
            "share": hours / duration,
            "seconds_left": 3600 * (duration - hours),
        }


def force_to_set(_rig: Rig, conditions: Mapping[str, float]) -> Loads:
    """The stress in MPa on the area in mm², as kN."""
    if "area" not in conditions:
        return {}
    return {"force": (conditions["stress"] * conditions["area"] / 1000, "kN")}


def in_hours(test: RigTest, record: Record, channel: str) -> Callable[[], Iterator[tuple[Floats, Floats]]]:
    """The channel against the specimen's own time, to be read as often as needed."""
    return lambda: ((hours_of(test, times), values) for times, values in record(channel))


def usual_temperature(test: RigTest, record: Record, result: Result, since_h: float = 0.0) -> float | None:
    """As measured, with a warning and a doubt if it is not the stated one."""
    pieces = in_hours(test, record, "temperature")()
    temperatures = thinned((hours, values[hours >= since_h]) for hours, values in pieces)
    if not len(temperatures):
        return None
    stated, measured = test.conditions["temperature"], float(np.median(temperatures))
    if abs(measured - stated) > _TEMPERATURE_TOLERANCE:
        result.warnings.append(("temperature_differs", {"stated": stated, "measured": measured}))
        result.doubts.append(say("doubt.temperature_differs", stated=stated, measured=measured))
    return measured
