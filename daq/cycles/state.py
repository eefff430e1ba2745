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
    # The least that the total can be, and how many more it may be.
    cycles: float
    unknown: float
    # Whether any step between two readings was not exact.
    count_unsure: bool
    counter: CounterChannel
    # The raw count at which the counter starts again from zero; 0 if it never does.
    wraps_at: int
    # Whether its count survives a power cut, if that is known.
    keeps_counts: bool | None
    # Its last good reading, and the time of that. A test of journal format 1 has no time.
    reading: float
    read_at: int | None
    upset: Upset | None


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


class DropState(TypedDict):
    # The levels to fall from, in the units of the per-cycle values.
    load_level: float
    stiffness_level: float
