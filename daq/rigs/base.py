"""What a kind of rig gives the service: a monitor for running tests, and results for finished ones."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from config import InputError
from config.i18n import Message, say
from config.lab.kinds import RigType
from config.lab.procedure import PROCEDURE
from config.lab.schema import Rig
from config.physics.units import convert
from daq.cycles.filer import CapturePlan
from daq.journal import EventKind, Outcome, RigTest
from daq.journal.doubts import add_doubt
from daq.status import Motion, Progress
from drivers import Block
from drivers.core.driver import Counter

INVALID = Outcome.INVALID  # The released name.
PRESSURE = "p"
# A switch that reads this much or more has tripped.
TRIPPED = 0.5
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
        kept = np.concatenate([kept, values[-seen % step :: step]])
        seen += len(values)
        while len(kept) > _MOST_THINNED:
            kept, step = kept[::2], 2 * step
    return kept


@dataclass(frozen=True)
class Ending:
    """What a monitor returns to end its test."""

    # One of its kind's `outcomes`.
    outcome: str
    # A message in lower case with no full stop, such as "reached the base of 1000 cycles".
    reason: str


@dataclass(frozen=True)
class HeadStart:
    """What a machine has run with no test, up to now or nearly."""

    cycles: float
    # When it began, and the counter's reading then. Without a counter there is none.
    since_ns: int
    reading: float | None
    # False if it was running already when rigdaq began to read it.
    is_whole: bool


# Where a test's count begins: when its machine began to run, or at its start.
CountFrom = Literal["machine", "now"]


@dataclass(frozen=True)
class RigNow:
    """How a rig stands as a test starts. The mappings are by channel."""

    # The latest reading, in the channel's own unit, of those whose latest reading is good.
    values: Mapping[str, float]
    # The fastest pulses that a counter can follow, in Hz.
    pulse_limits: Mapping[str, float]
    counters: Mapping[str, Counter] = field(default_factory=dict)
    # Samples a second, of those that are streamed.
    stream_rates: Mapping[str, float] = field(default_factory=dict)
    # Given a kind of fit and a campaign or a file: the fit's JSON.
    saved_fit: Callable[[str, str], Mapping[str, Any]] = lambda _kind, _name: {}
    # Readings a second, of every channel.
    rates: Mapping[str, float] = field(default_factory=dict)
    head_start: HeadStart | None = None
    # None if the technician has not said.
    count_from: CountFrom | None = None


@dataclass
class Result:
    """What one finished test brings to its campaign. It is stored, so all but its messages must be JSON."""

    # By the names of the fit's columns, and in their units.
    rows: list[dict[str, Any]] = field(default_factory=list)
    # The KEY and values of messages `warning.KEY`, which are also given `specimen`.
    warnings: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    # The KEY and values of messages `origin.KEY`, which say how the rows were measured.
    origin: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    # Messages `doubt.KEY` for what the record leaves open. The monitor's own need not be repeated.
    doubts: list[Message] = field(default_factory=list)
    # How the fit treats the specimen. The report says it beside any doubt.
    treatment: Message | None = None


@dataclass(frozen=True)
class Counted:
    """What a campaign's list of tests shows of a test's cycles."""

    cycles: float | None = None
    # Whether the journal has a row for each of them.
    per_cycle: bool = False


# By name: a value and its unit. The console shows each under the message `console.set_NAME`.
Loads = dict[str, tuple[float, str]]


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
        """What the channel reads, in its own unit, when the quantity has this value."""
        return convert(value * self.factor + self.offset, self.role_unit, rig.channels[self.channel].unit)

    def from_channel(self, value: float, rig: Rig) -> float:
        """The quantity when the channel reads this value, in its own unit."""
        return (convert(value, rig.channels[self.channel].unit, self.role_unit) - self.offset) / self.factor


class Monitor:
    """Follows one running test. As it stands, it lets the test run until somebody stops it.

    The service calls `begin` for a new test, or `resume` after a restart; then `feed` with every block; then
    `end`. All of that happens in the thread that writes the journal, so no method may wait for anything.
    An exception other than from `begin` raises an alarm, and recording goes on.
    """

    def __init__(self, test: RigTest, rig: Rig) -> None:
        self.test = test
        self.rig = rig
        # Whatever must outlast a restart, as plain JSON. It is committed with the readings. A subclass
        # annotates it with a TypedDict of its own.
        self.state: Any = test.state
        # Messages for the event log, taken by the service. An alarm stays in view until it is acknowledged.
        self.notes: list[str] = []
        self.alarms: list[str] = []
        # What a procedure's `record` step is waiting for.
        self.doing = ""
        # Set it to have the machine stopped at once, where the test cannot be ended yet.
        self.stop_reason: str | None = None
        # The units in which `feed` is given its channels, where they are not the channels' own.
        self.role_units: Mapping[str, str] = {}

    @property
    def has_procedure(self) -> bool:
        """Whether a procedure leads this test."""
        return PROCEDURE in self.test.labels

    def doubt(self, doubt: Message) -> None:
        """Put a message `doubt.KEY` on the test, where it stays until a person settles it.

        The first with its code raises an alarm. A later one takes its place.
        """
        if add_doubt(self.test.state, doubt):
            self.alarms.append(doubt)

    @staticmethod
    def quantity(channel: str, unit: str) -> Quantity:
        """The quantity that is simply this channel's reading, in this unit."""
        return Quantity(channel, unit, unit)

    def quantities(self) -> dict[str, Quantity]:
        """What a procedure can set or wait for, by name. By default, each channel."""
        channels = self.rig.channels.items()
        return {name: self.quantity(name, self.role_units.get(name, c.unit)) for name, c in channels}

    def can_record(self, what: str) -> bool:
        """Whether a procedure's step `record = WHAT` is to be kept; False drops it as needless.

        Raises:
            InputError: This rig cannot record that.
        """
        raise InputError(say("procedure.cannot_record", kind=self.test.kind, what=what))

    def record(self, what: str, since: int) -> bool:
        """Try a step `record = WHAT` on the readings after `since` (ns). Returns whether it is done."""
        return False

    def begin(self, now: RigNow) -> None:
        """Set up the state of a new test.

        Raises:
            InputError: The test cannot start. Nothing of it is kept.
        """

    def resume(self) -> None:
        """Go on from the stored state after the service was down for a while."""

    def reopen(self, now: RigNow) -> None:
        """Undo `end`, for a test that ended by mistake. It still has its outcome, and `resume` follows.

        Raises:
            InputError: The test cannot go on.
        """

    def feed(self, block: Block) -> Ending | None:
        """Take new readings, and return an Ending if they end the test.

        Args:
            block: The channels of one instrument, calibrated and in their roles' units. Bad readings are
                among them, marked by their quality; `block.good(name)` leaves those out.
        """
        return None

    def capture_plan(self, rate_hz: float) -> CapturePlan | None:
        """How to follow the cycles of a channel `load` that is read at this rate, if at all."""
        return None

    def feed_cycles(self, cycles: list[Block], is_cycling: bool, is_stopped: bool) -> Ending | None:
        """Take the cycles that the last block of the load has completed. Called after its `feed`.

        Args:
            cycles: A row for each cycle, with the per-cycle values of docs/cycles.md.
            is_cycling: Whether the load still reverses.
            is_stopped: Whether rigdaq holds the rig's stop relay open.
        """
        return None

    def end(self) -> None:
        """Put the last figures into the state. The test has its outcome, and is about to be saved."""

    def progress(self) -> Progress:
        """For the status: a message under "progress", and any numbers behind it."""
        return {"progress": say("progress.recording")}


class Watcher:
    """Tells what a rig's machine is doing, with or without a test. As it stands, it tells nothing."""

    def __init__(self, rig: Rig, rates: Mapping[str, float], last: RigTest | None) -> None:
        """`rates` are the channels' readings a second, and `last` is the rig's latest test."""
        self.rig = rig
        self.test = last
        # For the event log, taken by the service.
        self.events: list[tuple[EventKind, Message]] = []
        # A doubt about the latest test that arose after its end, for as long as it holds.
        self.doubt: Message | None = None

    def follow(self, test: RigTest) -> None:
        """This test has begun, or has been reopened. It has `ended_ns` once it has ended."""
        self.test = test

    def feed(self, block: Block, is_stopped: bool) -> None:
        """Take calibrated readings. `is_stopped` says that rigdaq holds the rig's stop relay open."""

    def motion(self, now: int) -> Motion | None:
        """For the status."""
        return None

    def head_start(self, now: int) -> HeadStart | None:
        """What a test that started now would have missed."""
        return None


@dataclass(frozen=True, kw_only=True)
class RigKind(RigType):
    """A kind of rig: what its tests ask for, how they are followed, and what they yield."""

    monitor: type[Monitor] = Monitor
    watcher: type[Watcher] = Watcher
    # The switch whose tripping opens the stop relay during a test, before any monitor has seen it.
    break_channel: str | None = None
    # Besides the roles, the channels and the keys of the rig's table that a result depends on.
    result_channels: tuple[str, ...] = ()
    result_settings: tuple[str, ...] = ()
    # Besides "invalid". With only one, stopping a test need not name it.
    outcomes: tuple[str, ...] = (Outcome.COMPLETED,)
    # The outcome of a test whose procedure has run to its end.
    after_procedure: str = Outcome.COMPLETED
    # The name of the kind of fit for its campaigns.
    fit: str | None = None
    # Works out a finished test's rows from its state and its record. It runs in a job, and may be slow.
    result: Callable[[RigTest, Record], Result] = field(default=lambda _test, _record: Result())
    # What the technician must set on the machine for these conditions, which are in their own units.
    # It raises InputError, or gives nothing, while they are not enough.
    load_to_set: Callable[[Any, Mapping[str, float]], Loads] = field(default=lambda _rig, _conditions: {})
    counted: Callable[[RigTest], Counted] = field(default=lambda _test: Counted())
    # By channel, the pulses a second of the test that the rig's defaults describe, for `rigdaq check`.
    usual_pulses: Callable[[Any], Mapping[str, float]] = field(default=lambda _rig: {})
    # By condition, the code of its name in a report, where that is not `field.NAME`.
    field_keys: Mapping[str, str] = field(default_factory=dict)
    # The condition that its fit's advice on the next specimen fills in.
    advised: str | None = None

    def follow(self, test: RigTest, rig: Rig) -> Monitor:
        """A monitor for this test, on which neither `begin` nor `resume` has been called."""
        monitor = self.monitor(test, rig)
        monitor.role_units = self.role_units
        return monitor

    def uses_channel(self, name: str) -> bool:
        """Whether a result may depend on it. In a rig without roles, every channel is a result."""
        return not self.roles or name in self.roles or name in self.result_channels

    def field_key(self, name: str) -> str:
        """The code of the message that names this condition."""
        return self.field_keys.get(name, f"field.{name}")

    @property
    def role_units(self) -> dict[str, str]:
        """By channel, the unit in which the monitor and `result` are given it."""
        return {name: role.unit for name, role in self.roles.items() if role.unit}
