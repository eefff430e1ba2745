"""Steps in a seal rig's record that spoil its points: a flowmeter's new zero, or a step inside a point."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.stats.jumps import Jump, scatter_of_changes
from config.i18n import Message, say
from config.physics.gas import VOLUME
from config.physics.units import convert
from daq.journal import RigTest
from daq.rigs.base import LEAST_PRESSURE, PRESSURE, Result
from daq.rigs.checked import CheckedRecord, hours_of
from daq.rigs.flow import FlowRig, Meter, zero_at
from daq.rigs.point_state import Point

# So many standard deviations are no noise.
_CLEAR = 8
# The flow may answer a new setting so late, in shares of `steady_s`.
_LATEST_ANSWER = 0.25
# Zeros on the two sides of a step explain it if they differ by its size, to within this share.
_EXPLAINED = 0.1
# The next setting may begin in this last share of a window, which hardly moves the mean.
_EDGE = 0.05
# Nobody raises and lowers a load in less time.
_SHORTEST_SEATING_S = 10


@dataclass(frozen=True)
class _MeterStep:
    jump: Jump
    has_gas: bool


class PointFaults:
    """Judges the points of one test. What it finds goes into the result."""

    def __init__(
        self, test: RigTest, rig: FlowRig, record: CheckedRecord, zeros: list[Point], result: Result
    ) -> None:
        self._test, self._rig, self._record, self._zeros, self._result = test, rig, record, zeros, result
        self._load = "q" if "q" in rig.channels else "force"
        self._steps: dict[str, list[_MeterStep]] = {}

    def doubt(self, doubt: Message) -> None:
        """The first with each code is kept."""
        if all(other.key != doubt.key for other in self._result.doubts):
            self._result.doubts.append(doubt)

    def has_step_inside(self, point: Point, meter: Meter | None) -> bool:
        """Whether a step in the point's window has moved one of its means, and so put it in doubt."""
        for name, mean in point["means"].items():
            if name == "temperature":
                continue
            start, end = self._hours(point.get("spans", {}).get(name, point["window"]))
            level = mean - self._rig.ambient_mpa if name == PRESSURE else mean
            allowance = self._rig.steady_drift / 4 * abs(level)
            if meter and name == meter.name:
                allowance = max(allowance, meter.floor / 5)
            if "fall" in point and name == PRESSURE:  # Here it is the slope that counts.
                allowance = self._rig.steady_drift * point["fall"] * (point["window"][1] - point["window"][0])
            for step in self._record.jumps(name).steps:
                share = min(step.start - start, end - step.start) / max(end - start, 1e-12)
                if share > _EDGE and abs(step.size) * 4 * share > allowance:
                    self.doubt(say("doubt.step_in_point", channel=name, hours=step.end))
                    return True
        return False

    def doubt_a_short_peak(self, point: Point, most: float) -> None:
        """If a spike of the load, above `most` and before the point, was long enough to have been real."""
        for spike in self._record.jumps(self._load).spikes:
            is_long = (spike.end - spike.start) * 3600 > _SHORTEST_SEATING_S
            if is_long and spike.end < self._middle(point) and abs(spike.before + spike.size) > most:
                self.doubt(say("doubt.load_peak", hours=spike.end))

    def zero_for(self, point: Point, meter: Meter) -> float:
        """The meter's zero, from those with no step between them and the point. NaN if it is in doubt."""
        middle, steps = self._middle(point), self._meter_steps(meter)
        number = sum(step.jump.end <= middle for step in steps)
        zeros = self._zeros_after(number, meter)
        if not number:
            if steps and not zeros and not steps[0].has_gas:
                return steps[0].jump.before
            return zero_at(zeros, meter.name, sum(point["window"]) / 2)
        step = steps[number - 1]
        after = step.jump.before + step.jump.size
        if zeros:
            zero = zero_at(zeros, meter.name, sum(point["window"]) / 2)
        else:
            zero = math.nan if step.has_gas or abs(after) > meter.floor / 2 else 0.0
        old = zero_at(self._zeros_after(number - 1, meter)[-1:], meter.name, 0)
        is_explained = abs(zero - old - step.jump.size) <= _EXPLAINED * abs(step.jump.size)
        unit = self._rig.channels[meter.name].unit
        size = convert(step.jump.size, VOLUME, unit)
        told = {"channel": meter.name, "hours": step.jump.end, "size": size, "unit": unit}
        if math.isnan(zero) or (step.has_gas and not is_explained):
            self.doubt(say("doubt.meter_step", **told))
            return math.nan
        if ("meter_zeroed", told) not in self._result.warnings:
            self._result.warnings.append(("meter_zeroed", told))
        return zero

    def _hours(self, times: list[int]) -> list[float]:
        return list(hours_of(self._test, np.array(times)).tolist())

    def _middle(self, point: Point) -> float:
        return sum(self._hours(point["window"])) / 2

    def _zeros_after(self, number: int, meter: Meter) -> list[Point]:
        """Those taken after so many of the meter's steps, and before the next."""
        jumps = [step.jump for step in self._meter_steps(meter)]
        start = jumps[number - 1].end if number else -math.inf
        end = jumps[number].start if number < len(jumps) else math.inf
        spans = (self._hours(zero.get("spans", {}).get(meter.name, zero["window"])) for zero in self._zeros)
        return [
            zero
            for zero, (first, last) in zip(self._zeros, spans, strict=True)
            if meter.name in zero["means"] and first >= start and last <= end
        ]

    def _meter_steps(self, meter: Meter) -> list[_MeterStep]:
        """Those that no change of the load or the pressure explains."""
        if meter.name in self._steps:
            return self._steps[meter.name]
        steps: list[_MeterStep] = []
        self._steps[meter.name] = steps
        drift, record = self._rig.steady_drift, self._record
        for jump in record.jumps(meter.name).steps:
            if abs(jump.size) < meter.floor / 5 or max(jump.before, jump.before + jump.size) > meter.ceiling:
                continue
            since = jump.start - _LATEST_ANSWER * self._rig.steady_s / 3600
            until = jump.end + min(jump.end - jump.start, jump.start - since)
            pressures = record.between(PRESSURE, since, until) - self._rig.ambient_mpa
            loads = record.between(self._load, since, until)
            if not len(pressures) or not len(loads):
                continue
            has_gas = bool(pressures.max() >= LEAST_PRESSURE)
            if has_gas and (_has_moved(pressures, drift) or _has_moved(loads, drift)):
                continue
            zero = zero_at(self._zeros, meter.name, self._test.started_ns)
            is_from_zero = has_gas and jump.size > meter.floor and abs(jump.before - zero) < meter.floor / 2
            if not is_from_zero or (steps and steps[-1].has_gas and not self._reopens(steps[-1].jump, jump)):
                steps.append(_MeterStep(jump, has_gas))
            elif steps and steps[-1].has_gas:
                steps.pop()
            # Or else a valve has let the gas into the meter.
        return steps

    def _reopens(self, shut: Jump, opened: Jump) -> bool:
        """Whether two steps are a valve's: the same flow is back, or none showed through a new setting."""
        if abs(shut.before + shut.size - opened.before) > _EXPLAINED * abs(shut.size):
            return False
        settings = (self._record.between(name, shut.end, opened.start) for name in (self._load, PRESSURE))
        is_back = abs(shut.size + opened.size) <= _EXPLAINED * abs(shut.size)
        return is_back or any(_has_moved(values, self._rig.steady_drift) for values in settings)


def _has_moved(values: np.ndarray, share: float) -> bool:
    if len(values) < 2:
        return False
    noise = scatter_of_changes(np.diff(values)) if len(values) > _CLEAR else 0.0
    return float(np.ptp(values)) > max(share / 2 * float(np.abs(values).max()), _CLEAR * noise)
