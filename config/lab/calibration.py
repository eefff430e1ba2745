"""Dated calibration records: how a sensor's readings become values. docs/calibration.md has the formulas."""

import datetime
from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from config.arrays import Floats
from config.i18n import say
from config.physics.strain import BridgeCircuit, bridge_strain, shunt_ratio
from config.settings import Settings, Text

# A shunt whose gain is further from 1 than this points to a wrong entry, not to long leads.
_SHUNT_TOLERANCE = 0.2


class CalibrationRecord(Settings):
    """A table [calibrations.NAME]. Each kind of calibration extends this with its own numbers."""

    kind: str
    date: datetime.date
    valid_until: datetime.date | None = None
    # Who made it, the certificate's number, the sensor's.
    note: str = ""
    unit: Text

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.valid_until and self.valid_until < self.date:
            raise ValueError(say("calibration_record.ends_before_start"))
        return self

    @abstractmethod
    def apply(self, readings: Floats) -> Floats:
        """The values, in `unit`, of the instrument's raw readings."""

    def remark(self) -> str:
        """A Message on what the record shows about the sensor, or an empty string."""
        return ""

    def has_expired(self, day: datetime.date) -> bool:
        """Whether `day` is past the last day on which it is valid."""
        return self.valid_until is not None and day > self.valid_until

    def expiry_notice(self, name: str, rig: str, channel: str) -> str:
        """The Message that this record, called `name`, has expired on that channel."""
        return say("calibration_record.expired", name=name, rig=rig, channel=channel, date=self.valid_until)


class Linear(CalibrationRecord):
    """The value is the reading × `scale` + `offset`."""

    scale: float
    offset: float = 0.0

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.scale == 0:
            raise ValueError(say("lab_file.has_zero_scale"))
        return self

    def apply(self, readings: Floats) -> Floats:
        return readings * self.scale + self.offset


class Points(CalibrationRecord):
    """Readings at known values, joined by straight segments or fitted by one line."""

    # Each is a reading and the true value.
    points: list[Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(min_length=2)
    method: Literal["segments", "line"] = "segments"

    @model_validator(mode="after")
    def _is_monotonic(self) -> Self:
        steps = np.diff(self._knots()[0])
        if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
            raise ValueError(say("calibration_record.not_monotonic"))
        return self

    def _knots(self) -> tuple[Floats, Floats]:
        """The mean reading at each known value (it may be met going up and down), and those values."""
        readings, values = np.array(self.points).T
        levels, level_of = np.unique(values, return_inverse=True)
        return np.bincount(level_of, readings) / np.bincount(level_of), levels

    def _line(self, readings: Floats) -> Floats:
        # The reference values are the exact ones, so the readings are regressed on them.
        read, values = np.array(self.points).T
        slope, intercept = np.polyfit(values, read, 1)
        return np.asarray((readings - intercept) / slope)

    def apply(self, readings: Floats) -> Floats:
        if self.method == "line":
            return self._line(readings)
        knots, levels = self._knots()
        order = np.argsort(knots)
        knots, levels = knots[order], levels[order]
        slopes = np.diff(levels) / np.diff(knots)
        # The end segments go on: holding the last value would hide an overload.
        segment = np.clip(np.searchsorted(knots, readings) - 1, 0, len(knots) - 2)
        return np.asarray(levels[segment] + (readings - knots[segment]) * slopes[segment])

    @property
    def non_linearity(self) -> float:
        """The greatest distance from the best straight line, as a share of the span."""
        knots, levels = self._knots()
        return float(np.abs(self._line(knots) - levels).max() / np.ptp(levels))

    def remark(self) -> str:
        return say("calibration_record.non_linearity", percent=100 * self.non_linearity)


class _BridgeSensor(CalibrationRecord):
    """A sensor whose output is that of a strain-gauge bridge, in mV/V."""

    # The reading without load, and the mV/V of a reading of 1.
    zero: float = 0.0
    mv_v_per_reading: float = Field(default=1.0, gt=0)

    def _mv_v(self, readings: Floats) -> Floats:
        return (readings - self.zero) * self.mv_v_per_reading


class LoadCell(_BridgeSensor):
    """A load cell by its certificate: it gives `rated_mv_v` at `rated_load`, which is in `unit`."""

    rated_load: float = Field(gt=0)
    # Negative for a cell that is wired the other way.
    rated_mv_v: float

    @model_validator(mode="after")
    def _has_an_output(self) -> Self:
        if self.rated_mv_v == 0:
            raise ValueError(say("calibration_record.no_output"))
        return self

    def apply(self, readings: Floats) -> Floats:
        return self._mv_v(readings) * (self.rated_load / self.rated_mv_v)


class Bridge(_BridgeSensor):
    """Strain gauges in a bridge, corrected for their leads or by a shunt."""

    unit: Literal["mm/mm"] = "mm/mm"
    circuit: BridgeCircuit
    gauge_factor: float = Field(gt=0)
    poisson: float | None = Field(default=None, ge=0, le=0.5)
    gauge_ohms: float | None = Field(default=None, gt=0)
    # Of one wire.
    lead_ohms: float = Field(default=0.0, ge=0)
    # A shunt across the gauge that tension stretches, and the reading with it.
    shunt_ohms: float | None = Field(default=None, gt=0)
    shunt_reading: float | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.circuit.endswith("poisson") and self.poisson is None:
            raise ValueError(say("calibration_record.needs_poisson"))
        if (self.shunt_ohms is None) != (self.shunt_reading is None) or self.shunt_reading == self.zero:
            raise ValueError(say("calibration_record.half_a_shunt"))
        if (self.shunt_ohms or self.lead_ohms) and self.gauge_ohms is None:
            raise ValueError(say("calibration_record.needs_gauge_ohms"))
        if self.shunt_ohms and self.lead_ohms:
            raise ValueError(say("calibration_record.shunt_and_leads"))
        if self.shunt_ohms and abs(abs(self.gain) - 1) > _SHUNT_TOLERANCE:
            raise ValueError(say("calibration_record.implausible_shunt", gain=self.gain))
        return self

    @property
    def gain(self) -> float:
        """The factor that corrects the bridge's output: from the shunt, or else for the leads."""
        if not self.gauge_ohms:
            return 1.0
        if self.shunt_ohms and self.shunt_reading is not None:
            measured = (self.shunt_reading - self.zero) * self.mv_v_per_reading / 1000
            return shunt_ratio(self.gauge_ohms, self.shunt_ohms) / measured
        leads = 2 if self.circuit.startswith("full") else 1
        return 1 + leads * self.lead_ohms / self.gauge_ohms

    def apply(self, readings: Floats) -> Floats:
        ratio = self._mv_v(readings) / 1000 * self.gain
        return bridge_strain(ratio, self.circuit, self.gauge_factor, self.poisson or 0.0)

    def remark(self) -> str:
        return say("calibration_record.shunt_gain", gain=self.gain) if self.shunt_ohms else ""


CALIBRATION_KINDS: dict[str, type[CalibrationRecord]] = {
    "linear": Linear,
    "points": Points,
    "load-cell": LoadCell,
    "bridge": Bridge,
}
