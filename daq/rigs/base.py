"""What a kind of rig gives the service: a monitor for running tests, and results for finished ones."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from config.lab import Rig, RigType
from daq.journal import RigTest
from drivers import Block

INVALID = "invalid"

Series = tuple[NDArray[np.int64], NDArray[np.float64]]
# Given a channel's name: its good readings during one test, in pieces and in its role's unit.
Record = Callable[[str], Iterator[Series]]


@dataclass(frozen=True)
class Ending:
    outcome: str
    reason: str


@dataclass(frozen=True)
class RigNow:
    """By channel: the latest good values, and the fastest pulses that counters can follow."""

    values: Mapping[str, float]
    pulse_limits: Mapping[str, float]


@dataclass
class Result:
    """A test's rows in its campaign's table, and warnings as a code and its values."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    origin: list[tuple[str, dict[str, Any]]] = field(default_factory=list)


class Monitor:
    """Follows one running test. Whatever must outlast a restart is kept in `test.state`."""

    def __init__(self, test: RigTest, rig: Rig) -> None:
        self.test = test
        self.rig = rig
        # Sentences for the event log, taken by the service.
        self.notes: list[str] = []

    def begin(self, now: RigNow) -> None:
        """Set up the state, or raise InputError if the test cannot start."""

    def resume(self) -> None:
        """The service was down for a while."""

    def feed(self, block: Block) -> Ending | None:
        """Take some of the rig's channels, in their roles' units."""
        return None

    def progress(self) -> dict[str, Any]:
        """For the status: a phrase under "progress", and any numbers behind it."""
        return {"progress": "recording"}


@dataclass(frozen=True, kw_only=True)
class RigKind(RigType):
    monitor: type[Monitor] = Monitor
    # With one outcome besides "invalid", stopping need not name it.
    outcomes: tuple[str, ...] = ("completed",)
    # The kind of fit for its campaigns, and what one finished test brings to it.
    fit: str | None = None
    result: Callable[[RigTest, Record], Result] = field(default=lambda _test, _record: Result())

    @property
    def role_units(self) -> dict[str, str]:
        return {name: role.unit for name, role in self.roles.items() if role.unit}
