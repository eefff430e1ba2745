"""What a kind of rig gives the service: a monitor for running tests, and results for finished ones."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from config import InputError
from config.lab.kinds import RigType
from config.lab.procedure import PROCEDURE
from config.lab.schema import Rig
from config.physics.units import convert
from daq.cycles.filer import CapturePlan
from daq.journal import RigTest
from drivers import Block
from drivers.core.driver import Counter

INVALID = "invalid"
PRESSURE = "p"
# Under this gauge pressure, in MPa, the gas is out.
LEAST_PRESSURE = 0.01
_MOST_THINNED = 200_000

Series = tuple[NDArray[np.int64], NDArray[np.float64]]
# Given a channel's name: its good readings during one test, in pieces and in its role's unit.
Record = Callable[[str], Iterator[Series]]


def thinned(pieces: Iterator[tuple[object, NDArray[np.float64]]]) -> NDArray[np.float64]:
    """An even sample of a record that may be too long for memory."""
    kept, step, seen = np.empty(0), 1, 0
    for _, values in pieces:
        kept, seen = np.concatenate([kept, values[-seen % step :: step]]), seen + len(values)
        while len(kept) > _MOST_THINNED:
            kept, step = kept[::2], 2 * step
    return kept


@dataclass(frozen=True)
class Ending:
    outcome: str
    reason: str


@dataclass(frozen=True)
class RigNow:
    """By channel: the latest good values, what counters can follow and how they wrap, and streams' rates."""

    values: Mapping[str, float]
    pulse_limits: Mapping[str, float]
    counters: Mapping[str, Counter] = field(default_factory=dict)
    stream_rates: Mapping[str, float] = field(default_factory=dict)
    # Given a kind of fit and a campaign or a file: the fit's JSON.
    saved_fit: Callable[[str, str], Mapping[str, Any]] = lambda _kind, _name: {}


@dataclass
class Result:
    """A test's rows in its campaign's table, and warnings as a code and its values."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    origin: list[tuple[str, dict[str, Any]]] = field(default_factory=list)


@dataclass(frozen=True)
class Quantity:
    """What a procedure can set. Its channel, in `role_unit`, reads `factor` × the quantity + `offset`."""

    channel: str
    unit: str
    role_unit: str
    factor: float = 1.0
    offset: float = 0.0
    is_magnitude: bool = False

    def on_channel(self, value: float, rig: Rig) -> float:
        return convert(value * self.factor + self.offset, self.role_unit, rig.channels[self.channel].unit)

    def from_channel(self, value: float, rig: Rig) -> float:
        return (convert(value, rig.channels[self.channel].unit, self.role_unit) - self.offset) / self.factor


class Monitor:
    """Follows one running test. Whatever must outlast a restart is kept in `test.state`."""

    def __init__(self, test: RigTest, rig: Rig) -> None:
        self.test = test
        self.rig = rig
        # Sentences for the event log, taken by the service.
        self.notes: list[str] = []
        self.alarms: list[str] = []
        # What a procedure's `record` step is waiting for.
        self.doing = ""
        # The units in which `feed` is given its channels, where they are not the channels' own.
        self.role_units: Mapping[str, str] = {}

    @property
    def has_procedure(self) -> bool:
        return PROCEDURE in self.test.labels

    @staticmethod
    def quantity(channel: str, unit: str) -> Quantity:
        return Quantity(channel, unit, unit)

    def quantities(self) -> dict[str, Quantity]:
        channels = self.rig.channels.items()
        return {name: self.quantity(name, self.role_units.get(name, c.unit)) for name, c in channels}

    def can_record(self, what: str) -> bool:
        """False if this rig needs no such step."""
        raise InputError(
            f"A {self.test.kind} rig cannot record a {what}. Remove that step from the procedure."
        )

    def record(self, what: str, since: int) -> bool:
        """Whether it could be done now, from readings after that time."""
        return False

    def begin(self, now: RigNow) -> None:
        """Set up the state, or raise InputError if the test cannot start."""

    def resume(self) -> None:
        """The service was down for a while."""

    def feed(self, block: Block) -> Ending | None:
        """Take some of the rig's channels, in their roles' units."""
        return None

    def capture_plan(self, rate_hz: float) -> CapturePlan | None:
        """How to follow the cycles of a load that is streamed at this rate, if at all."""
        return None

    def feed_cycles(self, cycles: list[Block], is_cycling: bool, is_stopped: bool) -> None:
        """Follows `feed` of the load's block. `is_stopped` is about the rig's stop relay."""

    def end(self) -> None:
        """The test has its outcome, and is about to be saved."""

    def progress(self) -> dict[str, Any]:
        """For the status: a phrase under "progress", and any numbers behind it."""
        return {"progress": "recording"}


@dataclass(frozen=True, kw_only=True)
class RigKind(RigType):
    monitor: type[Monitor] = Monitor
    # With one outcome besides "invalid", stopping need not name it.
    outcomes: tuple[str, ...] = ("completed",)
    after_procedure: str = "completed"
    # The kind of fit for its campaigns, and what one finished test brings to it.
    fit: str | None = None
    result: Callable[[RigTest, Record], Result] = field(default=lambda _test, _record: Result())

    def follow(self, test: RigTest, rig: Rig) -> Monitor:
        monitor = self.monitor(test, rig)
        monitor.role_units = self.role_units
        return monitor

    @property
    def role_units(self) -> dict[str, str]:
        return {name: role.unit for name, role in self.roles.items() if role.unit}
