"""What every driver offers to the service."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from config.lab.kinds import InstrumentType
from config.lab.schema import Instrument
from config.settings import Text
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.errors import InstrumentError as InstrumentError
from drivers.core.errors import PortError as PortError
from drivers.core.port import Port


class IdentifiedSettings(Instrument):
    # As `rigdaq check` shows it. An instrument with another is not read.
    serial_number: Text | None = None


class CounterSettings(Instrument):
    """What the makers' manuals leave open about a pulse counter."""

    max_hz: float | None = Field(default=None, gt=0)
    # The count at which it starts again from zero; 0 if it never does.
    wraps_at: int | None = Field(default=None, ge=0)
    # Whether counts survive a power cut.
    keeps_counts: bool | None = None


@dataclass(frozen=True)
class Counter:
    """How a count can fall. 0 and None stand for "it does not wrap" and "not known"."""

    wraps_at: int = 2**32
    keeps_counts: bool | None = None


def longest_debounce_ms(pulses_hz: float) -> float:
    """A pulse must stay on, and then off, for the debounce time."""
    return 500 / pulses_hz


class Driver(ABC):
    """Reads some outputs of one instrument through an open port."""

    # Whether it must be tried again soon after a failure, whatever that costs the others on its bus.
    is_vital = False

    def __init__(self, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        self.port = port
        self.outputs = tuple(outputs)
        self.clock = clock
        # For pulse counters: the fastest pulses that each output can count, in Hz.
        self.pulse_limits: dict[str, float] = {}
        self.counters: dict[str, Counter] = {}
        # Seconds since the instrument was switched on, if the last `read` asked for them.
        self.uptime_s: int | None = None
        self._notices: list[str] = []

    def identify(self) -> str | None:
        """Its serial number, if it tells one. Called before every `start`."""
        return None

    @abstractmethod
    def start(self) -> None:
        """Get ready to read. Called again after every failure."""

    @abstractmethod
    def read(self) -> Block:
        """One poll, or what a stream has sent since the last call, which may be nothing."""

    def ping(self) -> None:
        """Ask something harmless, without `start`, to learn whether it is there."""
        self.read()

    def write(self, output: str, value: float) -> None:
        """Set a relay or a set-point, and make sure that it took."""
        raise InstrumentError(Quality.REFUSED, f"{output} cannot be set. Choose another output.")

    def zero(self, output: str) -> None:
        """Have the instrument itself take its present reading for zero."""
        raise InstrumentError(Quality.REFUSED, "It cannot be zeroed from here. Use `rigdaq tare` instead.")

    def take_notices(self) -> list[str]:
        """What the technician should know, though reading goes on."""
        notices, self._notices = self._notices, []
        if pause := self.port.pacing.notice:
            notices.append(pause)
            self.port.pacing.notice = None
        return notices


@dataclass(frozen=True, kw_only=True)
class DriverType(InstrumentType):
    # Called with the instrument's settings, its port, the outputs to read and the clock.
    create: Callable[[Any, Port, Sequence[str], Clock], Driver]
    # Those that `rigdaq check` may try when it is silent, the likeliest first.
    addresses: Sequence[int | str] = ()
