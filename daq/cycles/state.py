"""What following a test's cycles must remember across a restart. It is stored with the test, as JSON."""

from enum import StrEnum
from typing import TypedDict


class Upset(StrEnum):
    """What happened to the counter since its last reading."""

    RESTARTED = "restarted"
    REPLACED = "replaced"


class FailureSign(StrEnum):
    """What told that a specimen had failed."""

    SWITCH = "limit switch"
    LOAD_DROP = "load drop"
    STIFFNESS_DROP = "stiffness drop"


class CounterChannel(TypedDict):
    """The counter's entry in the lab file."""

    source: str
    unit: str
    scale: float
    offset: float


class CountState(TypedDict):
    # The sum of the counter's steps that can be true, and how many more the total may be.
    cycles: float
    unknown: float
    # The sum of its steps that no machine could have made. They are part of `unknown`.
    leaps: float
    # Whether the counter was ever reset or replaced, or may have wrapped.
    count_unsure: bool
    counter: CounterChannel
    # The raw count at which the counter starts again from zero; 0 if it never does.
    wraps_at: int
    # Whether its count survives a power cut, if that is known.
    keeps_counts: bool | None
    # Its last trusted reading, the time of that, and when it last moved. Journal format 1 has no times.
    reading: float
    read_at: int | None
    changed_at: int | None
    upset: Upset | None
    # In cycles a second, the fastest steady pace that it has shown.
    fastest: float


class Difference(TypedDict):
    counted: float
    captured: float


class CrossCheckState(CountState):
    # The cycles seen in the load: in all, and as of the counter's last reading.
    captured: int
    captured_at_reading: int
    # The number given to the last of them. It skips those that ran while the load was unread.
    numbered: int
    # Set once the counter and the load have disagreed for long.
    differs: Difference | None


class PaceState(CrossCheckState):
    # The counter's cycles less the load's, over the times when both were read.
    apart: float
    # The part of that which starts and stops explain.
    forgiven: float
    # The true count at which the two parted.
    agreed_up_to: float
    # Its cycles less those at the stated frequency, over the times when it was far from that.
    off_pace: float
    # The greatest difference from that frequency, in cycles a second.
    most_off_pace: float
    # In cycles a second of the clock: at the last look, in the longest steady run, and as the load confirmed.
    last_pace: float
    usual_pace: float | None
    confirmed_pace: float | None
    # The seconds of that run.
    usual_for_s: float


class SwitchState(TypedDict):
    # The switch was last seen intact at this time, and has been tripped since that one.
    intact_at: int
    tripped_at: int | None
    # When it last tripped for a moment only.
    blip_at: int | None


class DropState(TypedDict):
    # The levels to fall from, in the units of the per-cycle values.
    load_level: float
    stiffness_level: float
    # The lowest steady level from which the load has risen again, as between blocks; or 0.
    low_block: float
