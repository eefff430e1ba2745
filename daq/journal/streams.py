"""What the columns of a block are, and how its raw readings become values."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from config.arrays import Floats
from config.lab.calibration import CALIBRATION_KINDS, CalibrationRecord
from config.lab.rosette import Rosette
from config.physics.units import convert
from drivers import Block, Quality

LOAD, DISPLACEMENT = "load", "displacement"
PER_CYCLE = ("peak", "valley", "mean", "amplitude")


def record_to_json(name: str, record: CalibrationRecord) -> dict[str, Any]:
    return {"name": name, "record": record.model_dump(mode="json")}


@dataclass(frozen=True)
class Calibration:
    """How one channel's raw readings become values. It is never changed; a new one gets a new id."""

    id: int
    channel: str
    source: str
    unit: str
    scale: float
    offset: float
    # The raw reading that counts as zero.
    tare: float | None = None
    # A dated record takes the place of scale and offset.
    name: str = ""
    record: CalibrationRecord | None = field(default=None, hash=False)

    def with_record(self, stored: Mapping[str, Any]) -> Self:
        record = CALIBRATION_KINDS[stored["record"]["kind"]].model_validate_json(json.dumps(stored["record"]))
        return replace(self, name=stored["name"], record=record)

    def apply(self, readings: Floats) -> Floats:
        values = self._before_tare(readings)
        return values if self.tare is None else values - self.tare_value

    @property
    def tare_value(self) -> float:
        return 0.0 if self.tare is None else float(self._before_tare(np.array([self.tare]))[0])

    def _before_tare(self, readings: Floats) -> Floats:
        if self.record is None:
            return readings * self.scale + self.offset
        return convert(self.record.apply(readings), self.record.unit, self.unit)


@dataclass(frozen=True)
class Stream:
    """The channels that one rig takes from one instrument, and so the columns of its blocks."""

    id: int
    rig: str
    instrument: str
    calibrations: tuple[Calibration, ...]
    rosettes: Mapping[str, Rosette] = field(default_factory=dict, hash=False)

    measurement = "samples"

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(calibration.channel for calibration in self.calibrations)

    @property
    def raw_names(self) -> tuple[str, ...]:
        return self.channels

    @property
    def units(self) -> dict[str, str]:
        """Of the columns of a calibrated block."""
        derived = {name: unit for rosette in self.rosettes for name, unit in Rosette.units(rosette).items()}
        return {entry.channel: entry.unit for entry in self.calibrations} | derived

    def calibrate(self, raw: Block) -> Block:
        with np.errstate(all="ignore"):
            values, quality = self._columns(raw.values.astype(np.float64), raw.quality)
        quality[(quality == Quality.GOOD) & ~np.isfinite(values)] = Quality.OVER_RANGE
        return Block(tuple(self.units), raw.times, values, quality)

    def _columns(self, raw: Floats, quality: Any) -> tuple[Floats, Any]:
        values, flags = [self._apply(raw)], [quality]
        for rosette in self.rosettes.values():
            gauges = [self.channels.index(gauge) for gauge in rosette.gauges]
            values.append(
                rosette.derive(
                    *(convert(values[0][:, at], self.calibrations[at].unit, "mm/mm") for at in gauges)
                )
            )
            flags.append(np.repeat(quality[:, gauges].max(axis=1, keepdims=True), values[-1].shape[1], 1))
        return np.hstack(values), np.hstack(flags)

    def _apply(self, raw: Floats) -> Floats:
        return np.column_stack(
            [entry.apply(column) for entry, column in zip(self.calibrations, raw.T, strict=True)]
        )

    def in_units(self, block: Block, units: Mapping[str, str]) -> Block:
        """A calibrated block with some channels converted to other units."""
        values = block.values.astype(np.float64)
        for column, (name, unit) in enumerate(self.units.items()):
            if units.get(name, unit) != unit:
                values[:, column] = convert(values[:, column], unit, units[name])
        return Block(block.names, block.times, values, block.quality)


class CycleStream(Stream):
    """A row for each load cycle. It keeps raw extremes, so that a corrected calibration applies to it too."""

    measurement = "cycles"

    @property
    def raw_names(self) -> tuple[str, ...]:
        return ("cycle", "period", *(f"{name} {end}" for end in ("max", "min") for name in self.channels))

    @property
    def units(self) -> dict[str, str]:
        of_channels = {entry.channel: entry.unit for entry in self.calibrations}
        units = {"cycle": "", "frequency": "Hz", "ratio": ""}
        units |= {f"{name}_{figure}": unit for figure in PER_CYCLE for name, unit in of_channels.items()}
        if DISPLACEMENT in of_channels:
            units["stiffness"] = f"{of_channels[LOAD]}/{of_channels[DISPLACEMENT]}"
        return units

    def _columns(self, raw: Floats, quality: Any) -> tuple[Floats, Any]:
        count, load = len(self.channels), self.channels.index(LOAD)
        # A negative scale turns the greatest reading into the valley.
        ends = self._apply(raw[:, 2 : 2 + count]), self._apply(raw[:, 2 + count :])
        peak, valley, flags = np.maximum(*ends), np.minimum(*ends), quality[:, 2 : 2 + count]
        amplitude = (peak - valley) / 2
        values = [
            raw[:, 0],
            1 / raw[:, 1],
            valley[:, load] / peak[:, load],
            peak,
            valley,
            peak - amplitude,
            amplitude,
        ]
        qualities = [quality[:, :2], flags[:, load], *[flags] * len(PER_CYCLE)]
        if DISPLACEMENT in self.channels:
            travel = self.channels.index(DISPLACEMENT)
            values.append(amplitude[:, load] / amplitude[:, travel])
            qualities.append(np.maximum(flags[:, load], flags[:, travel]))
        return np.column_stack(values), np.column_stack(qualities)
