"""A seal rig's flowmeters: the right one of two ranges, their zeros, and readings beyond them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from config import InputError
from config.i18n import say
from config.lab.schema import Rig
from config.physics.gas import ATMOSPHERE_KPA, VOLUME, Gas
from config.physics.units import convert
from daq.rigs.point_state import Point
from daq.rigs.steady import History
from drivers import Quality

METERS = ("flow", "flow_high")
_NEAR_CEILING = 0.99
# A meter that shows more than this many floors without gas has a flow through it.
_GREATEST_ZERO = 20


# The keys of a FlowRig that a result depends on.
RESULT_SETTINGS = (
    "flow_floor",
    "flow_ceiling",
    "flow_high_floor",
    "flow_high_ceiling",
    "flow_reference",
    "pressure_is",
)


class FlowRig(Rig):
    # The least and the greatest flow that each meter can measure, in its channel's unit.
    flow_floor: float | None = Field(default=None, gt=0)
    flow_ceiling: float | None = Field(default=None, gt=0)
    flow_high_floor: float | None = Field(default=None, gt=0)
    flow_high_ceiling: float | None = Field(default=None, gt=0)
    # The temperature and pressure of the meters' standard volumes.
    flow_reference: str = ""
    pressure_is: Literal["gauge", "absolute"] = "gauge"
    ambient_kpa: float = Field(default=ATMOSPHERE_KPA, gt=50, lt=120)
    steady_s: float = Field(default=60.0, gt=0)
    # The share by which the flow may still change. The load and p may drift half as much in `steady_s`.
    steady_drift: float = Field(default=0.02, gt=0, lt=1)

    @property
    def ambient_mpa(self) -> float:
        """What the channel p shows without gas."""
        return self.ambient_kpa / 1000 if self.pressure_is == "absolute" else 0.0

    @property
    def reference(self) -> Gas | None:
        with suppress(InputError):
            return Gas.stated(None, self.flow_reference) if self.flow_reference else None
        return None


@dataclass(frozen=True)
class Meter:
    """In m³/s."""

    name: str
    floor: float
    ceiling: float

    def censored(self, flow: float) -> tuple[float, int]:
        """The flow or the limit that it lies beyond, and on which side."""
        if flow > self.ceiling:
            return self.ceiling, 1
        if flow < self.floor:
            return self.floor, -1
        return flow, 0


def meters_of(rig: FlowRig) -> list[Meter]:
    """The finer one first."""
    found = []
    for name in (name for name in METERS if name in rig.channels):
        floor, ceiling = getattr(rig, f"{name}_floor"), getattr(rig, f"{name}_ceiling")
        if floor is None:
            raise InputError(say("seal.needs_floor", name=name))
        factor = convert(1.0, rig.channels[name].unit, VOLUME)
        found.append(Meter(name, floor * factor, (ceiling or math.inf) * factor))
    if len(found) == 2 and not found[0].ceiling < found[1].ceiling:
        raise InputError(say("seal.needs_ceiling"))
    return found


def zero_at(zeros: Sequence[Point], meter: str, time_ns: float) -> float:
    """On the straight line between the zeros taken before and after."""
    taken = [zero for zero in zeros if meter in zero["means"]]
    if not taken:
        return 0.0
    times = [sum(zero["window"]) / 2 for zero in taken]
    return float(np.interp(time_ns, times, [zero["means"][meter] for zero in taken]))


class Flowmeters:
    """After each question, `doing` says what stands in the way."""

    def __init__(self, rig: FlowRig, history: History) -> None:
        self.meters, self._share, self._history = meters_of(rig), rig.steady_drift, history
        self.doing = ""

    def latest(self, zeros: Sequence[Point]) -> float | None:
        """The flow now, steady or not, and no less than the floor."""
        for meter in self.meters:
            if (flow := self._history.latest(meter.name)) is not None and flow <= meter.ceiling:
                return max(flow - zero_at(zeros, meter.name, self._history.now), meter.floor)
        return None

    def _settled(self, meter: Meter, zero: float, since: int) -> float | None:
        self.doing = say("waiting.flow")
        if (mean := self._history.steady(meter.name, self._share, meter.floor / 5)) is None:
            return None
        allowance = max(self._share * abs(mean - zero), meter.floor / 10)
        return mean if self._history.has_settled(meter.name, allowance, meter.floor / 2, since) else None

    def zeros(self, since: int) -> dict[str, float] | None:
        """With the gas off."""
        means = {}
        for meter in self.meters:
            if (flag := self._history.flag(meter.name)) and flag.quality is Quality.UNDER_RANGE:
                continue
            if (mean := self._settled(meter, 0.0, since)) is None:
                return None
            if abs(mean) > _GREATEST_ZERO * meter.floor:
                self.doing = say("waiting.flow_without_gas")
                return None
            means[meter.name] = mean
        return means

    def reading(self, zeros: Sequence[Point], since: int) -> tuple[Meter, float] | None:
        """The meter to trust and its mean, which is infinite if the meter only flags it as beyond range."""
        beyond: tuple[Meter, float] | None = None
        for meter in self.meters:
            zero = zero_at(zeros, meter.name, self._history.now)
            mean = self._beyond_range(meter)
            if mean is None:
                mean = self._settled(meter, zero, since)
            if mean is None or math.isnan(mean):
                return None
            if -math.inf < mean - zero < -meter.floor:
                self.doing = say("waiting.flow_negative")
                return None
            if mean <= meter.ceiling and mean < math.inf:
                # Between the two ranges, all that is known is "more than the finer one can measure".
                return beyond if beyond and mean - zero < meter.floor else (meter, mean)
            beyond = meter, math.inf
        return beyond

    def _beyond_range(self, meter: Meter) -> float | None:
        """±∞ for a flow beyond the meter's range, NaN for a flag that tells nothing of it, or else None."""
        flag = self._history.flag(meter.name)
        if flag and flag.quality is Quality.OVER_RANGE:
            self.doing = say("waiting.over_range")
            # The flag may be for the meter's temperature or another channel; a value kept beside it tells.
            is_at_ceiling = math.isfinite(meter.ceiling) and flag.least / _NEAR_CEILING >= meter.ceiling
            return math.inf if is_at_ceiling else math.nan
        if flag and flag.quality is Quality.UNDER_RANGE:
            self.doing = say("waiting.flow_negative")
            return -math.inf if flag.least >= -meter.floor else math.nan
        values = self._history.series(meter.name, self._history.now - self._history.window_ns)[1]
        is_pinned = len(values) and flag and flag.quality is Quality.GOOD and values.min() > meter.ceiling
        return math.inf if is_pinned and meter is not self.meters[-1] else None
