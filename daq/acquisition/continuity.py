"""Is this still the instrument that we read before, and has it stayed on?"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypedDict

from config.i18n import say
from drivers import InstrumentError, Quality
from drivers.core.clock import SECOND

# Uptime comes in whole seconds, from a clock that may be a plain RC oscillator.
_UPTIME_SLACK_S, _UPTIME_SHARE = 2.0, 0.02


class Known(TypedDict, total=False):
    """What was last seen of an instrument."""

    serial: str | None
    uptime_s: int
    read_at: int


@dataclass
class Continuity:
    # From the lab file.
    wanted_serial: str | None = None
    # What was last seen of it, perhaps before our own restart.
    known: Known = field(default_factory=Known)
    remember: Callable[[object], None] = lambda _known: None
    # Whether a new serial number may be taken without the lab file's word: not during a test.
    may_change: Callable[[], bool] = lambda: True

    def is_replaced(self, serial: str | None) -> bool:
        """Raises if this is not the instrument to read."""
        earlier = self.known.get("serial")
        expected = self.wanted_serial or (None if self.may_change() else earlier)
        if serial is not None and expected not in (None, serial):
            raise InstrumentError(
                Quality.WRONG_INSTRUMENT,
                say("instrument.other_serial", serial=serial, expected=expected),
            )
        if serial in (None, earlier):
            return False
        self.known = {"serial": serial}
        return earlier is not None

    def shift(self, jump: int) -> None:
        """The clock has jumped by so many nanoseconds, in which no time has passed."""
        if "read_at" in self.known:
            self.known = self.known | {"read_at": self.known["read_at"] + jump}

    def has_restarted(self, uptime_s: int, now: int) -> bool:
        earlier, read_at = self.known.get("uptime_s"), self.known.get("read_at", now)
        self.known = self.known | {"uptime_s": uptime_s, "read_at": now}
        if earlier is None:
            return False
        elapsed_s = (now - read_at) / SECOND
        fits_a_restart = uptime_s < elapsed_s + _UPTIME_SLACK_S
        fell_behind = uptime_s < earlier + elapsed_s * (1 - _UPTIME_SHARE) - _UPTIME_SLACK_S
        return uptime_s < earlier or (fits_a_restart and fell_behind)
