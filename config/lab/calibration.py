"""Dated calibration records: how a sensor's readings become values. docs/calibration.md has the formulas."""

import datetime
from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from config.arrays import Floats
from config.physics.strain import BridgeCircuit, bridge_strain, shunt_ratio
from config.settings import Settings, Text

_SHUNT_TOLERANCE = 0.2


class CalibrationRecord(Settings):
    kind: str
    date: datetime.date
    valid_until: datetime.date | None = None
    # Who made it, the certificate's number, the sensor's.
    note: str = ""
    unit: Text

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.valid_until and self.valid_until < self.date:
            raise ValueError("has a valid_until before its date. Check both.")
        return self

    @abstractmethod
    def apply(self, readings: Floats) -> Floats: ...

    def remark(self) -> str:
        """What it shows about the sensor."""
        return ""

    def has_expired(self, day: datetime.date) -> bool:
        return self.valid_until is not None and day > self.valid_until

    def expiry_notice(self, name: str, rig: str, channel: str) -> str:
        return f'The calibration "{name}" of {rig}.{channel} expired on {self.valid_until}.'


class Linear(CalibrationRecord):
    scale: float
    offset: float = 0.0

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.scale == 0:
            raise ValueError("has a scale of zero. Give the real factor.")
        return self

    def apply(self, readings: Floats) -> Floats:
        return readings * self.scale + self.offset


class Points(CalibrationRecord):
    # Each is a reading and the true value.
    points: list[Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(min_length=2)
    method: Literal["segments", "line"] = "segments"

    @model_validator(mode="after")
    def _is_monotonic(self) -> Self:
        steps = np.diff(self._knots()[0])
        if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
            raise ValueError("needs readings that only rise, or only fall, with the value. Check the points.")
        return self

    def _knots(self) -> tuple[Floats, Floats]:
        """Readings at one value, as on the way up and down, are averaged."""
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
        knots, levels = knots[order := np.argsort(knots)], levels[order]
        # The end segments go on: holding the last value would hide an overload.
        at = np.clip(np.searchsorted(knots, readings) - 1, 0, len(knots) - 2)
        return np.asarray(levels[at] + (readings - knots[at]) * (np.diff(levels) / np.diff(knots))[at])

    @property
    def non_linearity(self) -> float:
        """The greatest distance from the best straight line, as a share of the span."""
        knots, levels = self._knots()
        return float(np.abs(self._line(knots) - levels).max() / np.ptp(levels))

    def remark(self) -> str:
        return f"non-linearity {100 * self.non_linearity:.3f} % of the span"


class _OfBridge(CalibrationRecord):
    # The reading without load, and the mV/V of a reading of 1.
    zero: float = 0.0
    mv_v_per_reading: float = Field(default=1.0, gt=0)

    def _mv_v(self, readings: Floats) -> Floats:
        return (readings - self.zero) * self.mv_v_per_reading


class LoadCell(_OfBridge):
    rated_load: float = Field(gt=0)
    # Negative for a cell that is wired the other way.
    rated_mv_v: float

    @model_validator(mode="after")
    def _has_an_output(self) -> Self:
        if self.rated_mv_v == 0:
            raise ValueError("has a rated_mv_v of zero. Take it from the cell's certificate.")
        return self

    def apply(self, readings: Floats) -> Floats:
        return self._mv_v(readings) * (self.rated_load / self.rated_mv_v)


class Bridge(_OfBridge):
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
            raise ValueError("has gauges across the load, so it needs `poisson`.")
        if (self.shunt_ohms is None) != (self.shunt_reading is None) or self.shunt_reading == self.zero:
            raise ValueError("needs both shunt_ohms and a shunt_reading other than `zero`, or neither.")
        if (self.shunt_ohms or self.lead_ohms) and self.gauge_ohms is None:
            raise ValueError("needs gauge_ohms for its leads or its shunt.")
        if self.shunt_ohms and self.lead_ohms:
            raise ValueError("has a shunt, which corrects for the leads already. Remove lead_ohms.")
        if self.shunt_ohms and abs(abs(self.gain) - 1) > _SHUNT_TOLERANCE:
            raise ValueError(
                f"has a shunt that asks for a gain of {self.gain:.3g}. Check the ohms and mv_v_per_reading."
            )
        return self

    @property
    def gain(self) -> float:
        """What makes up for the leads, or for all that the shunt shows."""
        if self.gauge_ohms and self.shunt_ohms and self.shunt_reading is not None:
            read = (self.shunt_reading - self.zero) * self.mv_v_per_reading / 1000
            return shunt_ratio(self.gauge_ohms, self.shunt_ohms) / read
        leads = 2 if self.circuit.startswith("full") else 1
        return 1 + leads * self.lead_ohms / self.gauge_ohms if self.gauge_ohms else 1.0

    def apply(self, readings: Floats) -> Floats:
        ratio = self._mv_v(readings) / 1000 * self.gain
        return bridge_strain(ratio, self.circuit, self.gauge_factor, self.poisson or 0.0)

    def remark(self) -> str:
        return f"the shunt gives a gain of {self.gain:.4f}" if self.shunt_ohms else ""


CALIBRATION_KINDS: dict[str, type[CalibrationRecord]] = {
    "linear": Linear,
    "points": Points,
    "load-cell": LoadCell,
    "bridge": Bridge,
}
