"""What the journal holds, apart from blocks and their streams."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from typing_extensions import TypedDict

from config.i18n import text_of
from daq.journal.doubts import doubts_in, doubts_json
from daq.journal.streams import Calibration as Calibration
from daq.journal.streams import Stream as Stream
from daq.status import RigTestSummary
from daq.times import utc_text


class Outcome(StrEnum):
    """How a test ended. A lab's own kind of rig may name further outcomes."""

    FAILURE = "failure"
    RUNOUT = "runout"
    # Taken out unbroken, short of the base.
    INTERRUPTED = "interrupted"
    COMPLETED = "completed"
    # Left out of every fit.
    INVALID = "invalid"
    # It came from a file. Such tests have negative ids.
    IMPORTED = "imported"


class EventKind(StrEnum):
    """What an event is about. The values are stored, and are the tag `kind` in InfluxDB."""

    SERVICE_STARTED = "service_started"
    SERVICE_STOPPED = "service_stopped"
    # The service was down: during a test or by a crash, or else as was asked for.
    GAP = "gap"
    IDLE_RESTART = "idle_restart"
    ALARM = "alarm"
    JOURNAL_BACK = "journal_back"
    INFLUXDB_BACK = "influxdb_back"
    INSTRUMENT_FAULT = "instrument_fault"
    INSTRUMENT_NOTICE = "instrument_notice"
    INSTRUMENT_BACK = "instrument_back"
    LIMIT_CROSSED = "limit_crossed"
    LIMIT_CLEARED = "limit_cleared"
    MACHINE_STOPPED = "machine_stopped"
    MACHINE_PERMITTED = "machine_permitted"
    # A machine has started or come to rest.
    MOTION = "motion"
    CLOCK_STEPPED = "clock_stepped"
    CONTROLS_SAFE = "controls_safe"
    TEST_STARTED = "test_started"
    TEST_RESUMED = "test_resumed"
    TEST_REOPENED = "test_reopened"
    TEST_NOTE = "test_note"
    TEST_ENDED = "test_ended"
    TEST_AMENDED = "test_amended"
    IMPORT = "import"
    TARE = "tare"
    CALIBRATION = "calibration"
    REPORT = "report"
    # Who gave which command.
    CHANGE = "change"
    # A person's own remark.
    NOTE = "note"


# Adds an event with this message to the journal. It never blocks.
Note = Callable[[EventKind, str], None]

# The kinds of amendment.
CALIBRATION, EXCLUSION = "calibration", "exclusion"
# A doubt arose after the test had ended; later readings answered it; a person settled it; the test went on.
DOUBTED, WITHDRAWN, SETTLED, REOPENED = "doubted", "withdrawn", "settled", "reopened"
IMPORTED = Outcome.IMPORTED  # The released name.


@dataclass(frozen=True)
class Amendment:
    """A change to how a finished test is read. What was recorded stays as it is."""

    test_id: int
    time_ns: int
    kind: str
    reason: str
    detail: dict[str, Any]


class EventJson(TypedDict):
    time_ns: int
    kind: str
    text: str
    # The message behind the text. A value that is itself a message has `code`, `values` and `text`.
    code: str
    values: dict[str, Any]
    rig: str | None
    test_id: int | None


@dataclass(frozen=True)
class Event:
    time_ns: int
    # An EventKind, unless another program wrote it.
    kind: str
    # A message, or words that are never translated.
    text: str
    rig: str | None = None
    test_id: int | None = None

    def to_json(self) -> EventJson:
        """As the API and `rigdaq events --json` give it. Its `text` can still be translated."""
        message = text_of(self.text).to_json()
        return {
            "time_ns": self.time_ns,
            "kind": self.kind,
            "text": self.text,
            "code": message["code"],
            "values": message["values"],
            "rig": self.rig,
            "test_id": self.test_id,
        }


@dataclass
class RigTest:
    """One specimen's time in one rig."""

    id: int
    rig: str
    kind: str
    campaign: str
    specimen: str
    conditions: dict[str, float]
    # The rig's table of the lab file, as it stood at the start, and the test's labels and instruments.
    settings: dict[str, Any]
    simulated: bool
    started_ns: int
    ended_ns: int | None = None
    # An Outcome, or one that its kind of rig adds.
    outcome: str | None = None
    # Why it ended: a message, or the technician's own words.
    reason: str | None = None
    # What its monitor must remember across a restart. Each monitor has a TypedDict for it.
    state: dict[str, Any] = field(default_factory=dict)
    # Its rows of the campaign's table and its warnings, once worked out.
    result: dict[str, Any] | None = None

    @property
    def time_scale(self) -> float:
        """Seconds of the specimen's time in one second of the clock; 1 unless it is simulated."""
        return float(self.settings["time_scale"])

    @property
    def labels(self) -> dict[str, str]:
        """The conditions that are words."""
        return dict(self.settings.get("labels", {}))

    @property
    def rig_table(self) -> dict[str, Any]:
        """The rig's table of the lab file, as it stood at the start."""
        return {name: value for name, value in self.settings.items() if name not in ("labels", "instruments")}

    def summary(self) -> RigTestSummary:
        """With the doubts that it met while it ran. `daq.campaigns.doubts` knows the later ones."""
        summary: RigTestSummary = {
            "id": self.id,
            "rig": self.rig,
            "kind": self.kind,
            "campaign": self.campaign,
            "specimen": self.specimen,
            "conditions": self.conditions,
            "labels": self.labels,
            "simulated": self.simulated,
            "outcome": self.outcome,
            "reason": self.reason,
            "started": utc_text(self.started_ns),
            "ended": utc_text(self.ended_ns) if self.ended_ns else None,
            "doubts": doubts_json(doubts_in(self.state)),
        }
        if "bounds" in self.state:
            summary["cycles_between"] = self.state["bounds"]
        return summary
