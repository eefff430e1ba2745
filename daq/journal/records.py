"""What the journal holds, apart from blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from config.units import convert
from daq.times import utc_text
from drivers import Block, Quality


@dataclass(frozen=True)
class Calibration:
    """How one channel's raw readings become values. It is never changed; a new one gets a new id."""

    id: int
    channel: str
    source: str
    unit: str
    scale: float
    offset: float


@dataclass(frozen=True)
class Stream:
    """The channels that one rig takes from one instrument, and so the columns of its blocks."""

    id: int
    rig: str
    instrument: str
    calibrations: tuple[Calibration, ...]

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(calibration.channel for calibration in self.calibrations)

    def calibrate(self, raw: Block) -> Block:
        scales, offsets = np.array([(entry.scale, entry.offset) for entry in self.calibrations]).T
        with np.errstate(over="ignore", invalid="ignore"):
            values = raw.values * scales + offsets
        quality = raw.quality.copy()
        quality[(quality == Quality.GOOD) & ~np.isfinite(values)] = Quality.OVER_RANGE
        return Block(self.channels, raw.times, values, quality)

    def in_units(self, block: Block, units: Mapping[str, str]) -> Block:
        """A calibrated block with some channels converted to other units."""
        values = block.values.astype(np.float64)
        for column, entry in enumerate(self.calibrations):
            values[:, column] = convert(values[:, column], entry.unit, units.get(entry.channel, entry.unit))
        return Block(block.names, block.times, values, block.quality)


@dataclass(frozen=True)
class Event:
    time_ns: int
    kind: str
    text: str
    rig: str | None = None
    test_id: int | None = None


@dataclass
class RigTest:
    id: int
    rig: str
    kind: str
    campaign: str
    specimen: str
    conditions: dict[str, float]
    # The rig's table of the lab file, as it stood at the start.
    settings: dict[str, Any]
    simulated: bool
    started_ns: int
    ended_ns: int | None = None
    outcome: str | None = None
    reason: str | None = None
    # What its monitor must remember across a restart.
    state: dict[str, Any] = field(default_factory=dict)
    # Its rows of the campaign's table and its warnings, once worked out.
    result: dict[str, Any] | None = None

    @property
    def time_scale(self) -> float:
        return float(self.settings["time_scale"])

    def summary(self) -> dict[str, Any]:
        """As the API and `rigdaq tests --json` give it."""
        names = ("id", "rig", "kind", "campaign", "specimen", "conditions", "simulated", "outcome", "reason")
        times = {"started": utc_text(self.started_ns), "ended": self.ended_ns and utc_text(self.ended_ns)}
        return {name: getattr(self, name) for name in names} | times
