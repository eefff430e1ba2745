"""What the journal keeps about the clock, and what a later start and retention conclude from it."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from drivers.core.clock import SECOND, Clock

# The name of the fact that holds a ClockRecord.
CLOCK_FACT = "clock"
DAY = 86_400 * SECOND
# Across a reboot, a longer downtime is more likely a wrong date.
_LONGEST_DOWNTIME = 30 * DAY
# Two accounts of a downtime that differ by less are as good as one.
_SAME_DOWNTIME = 60 * SECOND
# Retention believes a jump of the date after so much running.
_BELIEVED_AFTER = 30 * DAY


class Jump(TypedDict):
    size: int
    # The record's `running` at that moment.
    running: int


class ClockRecord(TypedDict):
    """One moment by three clocks, and the date's history. All times are nanoseconds."""

    own: int
    system: int
    steady: int
    # Steady times can be compared only within one boot of the PC. None if it is not known.
    boot: str | None
    # How long the service has run, in all.
    running: int
    # Of the service's own time, oldest first.
    jumps: list[Jump]
    # Tests up to this id began before the last break in the time's course.
    unsure_up_to: int


def boot_id() -> str | None:
    """A name for this boot of the PC. Only Linux tells one."""
    name = None
    if sys.platform == "linux":
        with suppress(OSError):
            name = Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
    return name


def time_by_steady_clock(record: ClockRecord, steady: int, boot: str | None) -> int | None:
    """What the service's clock would show had it run on. None after a reboot."""
    if boot is None or boot != record["boot"] or steady < record["steady"]:
        return None
    return record["own"] + steady - record["steady"]


def time_by_system_clock(record: ClockRecord, system: int, last_time: int) -> tuple[int, bool]:
    """The same after a reboot, as well as the PC's date tells it, and whether that is sure."""
    earliest = max(record["own"], last_time)
    # If the PC's clock differed from ours, it has either kept that difference or been put right.
    if_kept, if_put_right = record["own"] + system - record["system"], system
    plausible = [
        time for time in (if_kept, if_put_right) if -Clock.STEP <= time - earliest <= _LONGEST_DOWNTIME
    ]
    if not plausible:
        return earliest, False
    return plausible[0], all(abs(time - if_kept) < _SAME_DOWNTIME for time in plausible)


def retention_time(record: ClockRecord, keep: int) -> int:
    """The time from which to count the age of readings that must be kept for `keep` nanoseconds.

    A reading looks older than it is by the sum of the jumps since it was made, whichever side of them had
    the wrong date. The largest such sum is taken off, until those readings are old by any account.
    """
    total = largest = 0
    for jump in reversed(record["jumps"]):
        if record["running"] - jump["running"] >= max(_BELIEVED_AFTER, keep):
            break
        total += jump["size"]
        largest = max(largest, total)
    return record["own"] - largest
