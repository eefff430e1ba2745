"""What the running service tells about itself: the answer of `/api/status` and of `rigdaq status --json`.

Every sentence in it is a message, which the API puts into the reader's language.
"""

from typing import Literal, NotRequired, Required

# Before Python 3.12, pydantic can describe only this TypedDict.
from typing_extensions import TypedDict


class Doubt(TypedDict):
    """Something about a test's result that the readings cannot settle."""

    code: str
    text: str


class RigTestSummary(TypedDict):
    id: int
    rig: str
    kind: str
    campaign: str
    specimen: str
    # Each in the unit that its kind of rig names.
    conditions: dict[str, float]
    labels: dict[str, str]
    simulated: bool
    outcome: str | None
    reason: str | None
    # ISO 8601, UTC.
    started: str
    ended: str | None
    # The least and the greatest that a finished test's cycle count can be.
    cycles_between: NotRequired[list[float]]
    # Empty for a clean test.
    doubts: list[Doubt]


class ProcedureStatus(TypedDict):
    state: str
    # Counted from 1.
    step: int
    steps: int
    # What the technician is asked to do, and the procedure file's own Russian for it.
    prompt: str | None
    prompt_ru: str | None


class Progress(TypedDict, total=False):
    """How far a test has got. A lab's own kind of rig may add keys."""

    progress: Required[str]
    # From 0 to 1.
    share: float
    seconds_left: float | None
    # The count, the least and the greatest that it can be, and the cycles seen in the load.
    cycles: float
    cycles_at_least: float
    cycles_at_most: float
    cycles_captured: int
    # Miner's sum, by rule.
    damage: dict[str, float] | None
    hours: float
    points: int
    # In m³/(s·m).
    leak: float | None
    procedure: ProcedureStatus


class RunningTest(RigTestSummary, Progress):
    """A lab's own kind of rig may add keys."""


# What pydantic's `with_config` does. Importing that would slow every command down.
RunningTest.__pydantic_config__ = {"extra": "allow"}  # type: ignore[attr-defined]


class ChannelStatus(TypedDict):
    # Whether the latest reading is older than it should be.
    stale: bool
    # None unless the latest reading is good.
    value: float | None
    unit: str
    quality: str
    time_ns: int | None


class MachineStatus(TypedDict):
    # None while running is permitted.
    stopped_for: str | None
    # None while the relay cannot be read.
    relay_closed: bool | None


class GuardStatus(TypedDict):
    # None for a rig without a stop relay.
    machine: MachineStatus | None
    # Those whose cause still lasts.
    alarms: list[str]


class PendingAlarm(TypedDict):
    # As text, since a browser would round nanoseconds.
    time_ns: str
    text: str


class Motion(TypedDict):
    """What a machine is doing, as its readings show."""

    state: Literal["running", "standing", "running_without_test", "unknown"]
    since_ns: int
    # In Hz, while it runs.
    frequency: float | None
    # What it has run lately with no test, and so what `count_from = "machine"` would add to one.
    cycles_without_test: float
    # All that in words, with the test's stated frequency.
    text: str


class RigState(GuardStatus):
    # None for a kind of rig that does not tell.
    motion: Motion | None
    kind: str
    test: RunningTest | None
    channels: dict[str, ChannelStatus]
    making_safe: bool
    unacknowledged: list[PendingAlarm]


class PartStatus(TypedDict):
    # None while it works.
    fault: str | None


class JournalStatus(PartStatus):
    free_bytes: int | None


class InfluxStatus(PartStatus):
    blocks_behind: int
    refused_lines: int


class ReportStatus(PartStatus):
    # How many finished tests the report holds.
    tests: int
    path: str
    result: str


class Status(TypedDict):
    lab: str
    simulated: bool
    time_ns: int
    rigs: dict[str, RigState]
    instruments: dict[str, PartStatus]
    journal: JournalStatus
    # The lab's own, as against a rig's.
    alarms: list[str]
    unacknowledged: list[PendingAlarm]
    # None where none is set up.
    webhook: PartStatus | None
    influxdb: InfluxStatus | None
    # By campaign.
    reports: dict[str, ReportStatus]


class StartedTest(RigTestSummary):
    warnings: list[str]


class Done(TypedDict):
    """What was done, as the event log has it."""

    text: str


class Tared(Done):
    # What is now taken off the channel's values, in its unit.
    tare: float
    unit: str
