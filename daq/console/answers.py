"""What the routes answer, as `/openapi.json` describes it. The status and its parts are in `daq.status`."""

from typing import Any, Literal, NotRequired

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from config.i18n import Language
from daq.status import Done, RigTestSummary


class Nothing(TypedDict):
    """It was done."""


class Refusal(TypedDict):
    """The cause and the remedy, in the reader's language."""

    detail: str


class Words(TypedDict):
    language: Language
    # By code.
    words: dict[str, str]


class Trace(TypedDict):
    """It zigzags between each stretch's least and greatest value. Null breaks it at a gap."""

    name: str
    seconds: list[float]
    values: list[float | None]


class Plot(TypedDict):
    channel: str
    unit: str
    traces: list[Trace]


class Plots(TypedDict):
    """The traces' seconds count from `start_ms`, which is in milliseconds since 1970."""

    start_ms: int
    end_ms: int
    plots: list[Plot]


class Waveform(TypedDict):
    seconds: list[float]
    channels: dict[str, list[float | None]]


class RawReading(TypedDict):
    reading: float


class FormField(TypedDict):
    """A number has `unit` and `required`. Words have `choices`, which are empty for free text."""

    name: str
    # The code of the message that names it.
    label: str
    unit: NotRequired[str]
    required: NotRequired[bool]
    choices: NotRequired[list[str]]


class OfferedProcedure(TypedDict):
    name: str
    description: str
    # What a technician may change, as the file has it.
    values: dict[str, Any]


class Form(TypedDict):
    campaigns: list[str]
    campaign: str
    specimen: str
    fields: list[FormField]
    # By field: a number, or text as the lab file's defaults have it.
    values: dict[str, Any]
    # The field that the campaign's advice fills in.
    advised: str | None
    procedures: list[OfferedProcedure]
    outcomes: list[str]
    # The channels that can be tared and calibrated.
    signals: list[str]


class CampaignEntry(TypedDict):
    name: str
    # Of rig.
    kind: str
    # How many have ended.
    tests: int


class Campaigns(TypedDict):
    campaigns: list[CampaignEntry]
    kinds: list[str]


class CampaignRow(RigTestSummary):
    cycles: float | None
    # Whether it has per-cycle values to download.
    per_cycle: bool
    # The reason for leaving it out of the fit, or empty.
    excluded: str


class Campaign(TypedDict):
    kind: str
    fit: str
    # It rises whenever the results change.
    changes: int
    tests: list[CampaignRow]
    # By condition: its unit, and the code of the message that names it.
    units: dict[str, str]
    labels: dict[str, str]
    # Why its report could not be written.
    fault: str | None


class Highlight(TypedDict):
    label: str
    value: str
    note: str


class ReportPart(TypedDict):
    """Which of the further keys it has depends on its `kind`."""

    kind: Literal["paragraph", "formula", "warning", "highlights", "table", "figure"]
    text: NotRequired[str]
    entries: NotRequired[list[Highlight]]
    header: NotRequired[list[str]]
    rows: NotRequired[list[list[str]]]
    text_columns: NotRequired[list[int]]
    long_names: NotRequired[bool]
    svg: NotRequired[str]
    caption: NotRequired[str]


@with_config(ConfigDict(extra="allow"))
class Advice(TypedDict):
    """On the next specimen. Its further keys are those of `rigdaq advise --json`."""

    text: str
    stress: NotRequired[float]


class CampaignResult(TypedDict):
    parts: list[ReportPart]
    warnings: list[ReportPart]
    advice: Advice | None


class Imported(Done):
    # How the file was read, and then each doubt.
    read: list[str]
