"""What a kind of rig gives the service: a monitor for running tests, and results for finished ones."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from config.lab import Rig, RigType
from daq.cycles.filer import CapturePlan
from daq.journal import RigTest
from drivers import Block
from drivers.base import Counter

INVALID = "invalid"
_MOST_THINNED = 200_000

Series = tuple[NDArray[np.int64], NDArray[np.float64]]
# Given a channel's name: its good readings during one test, in pieces and in its role's unit.
Record = Callable[[str], Iterator[Series]]


def thinned(pieces: Iterator[Series]) -> NDArray[np.float64]:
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


class Monitor:
    """Follows one running test. Whatever must outlast a restart is kept in `test.state`."""

    def __init__(self, test: RigTest, rig: Rig) -> None:
        self.test = test
        self.rig = rig
        # Sentences for the event log, taken by the service.
        self.notes: list[str] = []
        self.alarms: list[str] = []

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
    # The kind of fit for its campaigns, and what one finished test brings to it.
    fit: str | None = None
    result: Callable[[RigTest, Record], Result] = field(default=lambda _test, _record: Result())

    @property
    def role_units(self) -> dict[str, str]:
        return {name: role.unit for name, role in self.roles.items() if role.unit}
