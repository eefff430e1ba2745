"""What the journal holds, apart from blocks and their streams."""

from dataclasses import dataclass, field
from typing import Any

from daq.journal.streams import Calibration as Calibration
from daq.journal.streams import Stream as Stream
from daq.times import utc_text

CALIBRATION, EXCLUSION = "calibration", "exclusion"
# The outcome of a test that came from a file. Such tests have negative ids.
IMPORTED = "imported"


@dataclass(frozen=True)
class Amendment:
    """A change to how a finished test is read. What was recorded stays as it is."""

    test_id: int
    time_ns: int
    kind: str
    reason: str
    detail: dict[str, Any]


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
    # The rig's table of the lab file, as it stood at the start, and the test's labels and instruments.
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

    @property
    def labels(self) -> dict[str, str]:
        """The conditions that are words."""
        return dict(self.settings.get("labels", {}))

    @property
    def rig_table(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if name not in ("labels", "instruments")}

    def summary(self) -> dict[str, Any]:
        """As the API and `rigdaq tests --json` give it."""
        names = (
            "id",
            "rig",
            "kind",
            "campaign",
            "specimen",
            "conditions",
            "labels",
            "simulated",
            "outcome",
            "reason",
        )
        times = {"started": utc_text(self.started_ns), "ended": self.ended_ns and utc_text(self.ended_ns)}
        bounds = {"cycles_between": self.state["bounds"]} if "bounds" in self.state else {}
        return {name: getattr(self, name) for name in names} | times | bounds
