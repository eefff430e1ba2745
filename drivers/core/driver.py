"""What every driver offers to the service."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from config.i18n import say
from config.lab.kinds import InstrumentType
from config.lab.schema import Instrument
from config.settings import Text
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.errors import InstrumentError as InstrumentError
from drivers.core.errors import PortError as PortError
from drivers.core.port import Port


class IdentifiedSettings(Instrument):
    """The settings of an instrument whose driver can `identify` it."""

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
    """How a pulse counter's count can fall.

    Attributes:
        wraps_at: The count at which it starts again from zero; 0 if it never does.
        keeps_counts: Whether the count survives a power cut; None if that is not known.
    """

    wraps_at: int = 2**32
    keeps_counts: bool | None = None


def longest_debounce_ms(pulses_hz: float) -> float:
    """The longest debounce time that passes pulses at this rate: each must stay on, then off, so long."""
    return 500 / pulses_hz


class Driver(ABC):
    """Reads some outputs of one instrument through a port.

    The service opens the port, calls `identify` and `start`, and then calls `read` at the instrument's
    `rate_hz`, or without a pause if it streams. After an InstrumentError it records a gap, waits, and
    begins again with `identify`. These calls, `write` and `zero` come one at a time from the thread of the
    bus, so a driver needs no lock; but while it waits, so does every other instrument on that bus.

    A subclass must have `start` and `read`. Its constructor must not use the port, which is not open yet.

    Attributes:
        port: The bus's port, shared with the other instruments on it.
        outputs: The names of the outputs that the lab file uses.
        clock: Gives the readings their times.
        pulse_limits: For a pulse counter, the fastest pulses that each output can count, in Hz.
        counters: For a pulse counter, how the count of each output can fall.
        uptime_s: Seconds since the instrument was switched on, if the last `read` asked for them.
            By them the service notices that a counter has been without power.
        is_vital: Whether it must be tried again soon after a failure, whatever that costs the others
            on its bus.
    """

    is_vital = False

    def __init__(self, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        self.port = port
        self.outputs = tuple(outputs)
        self.clock = clock
        self.pulse_limits: dict[str, float] = {}
        self.counters: dict[str, Counter] = {}
        self.uptime_s: int | None = None
        self._notices: list[str] = []

    def identify(self) -> str | None:
        """The instrument's serial number, or None if it tells none. Called before every `start`.

        Raises:
            InstrumentError: It does not answer, or is another model.
        """
        return None

    @abstractmethod
    def start(self) -> None:
        """Get ready to read. Called again after every failure.

        Raises:
            InstrumentError: It does not answer, or cannot be set up.
        """

    @abstractmethod
    def read(self) -> Block:
        """One poll, or what a stream has sent since the last call, which may be no rows.

        Returns:
            A column for each of `outputs`, in that order and in the instrument's own units. A value
            that the instrument marks as bad has a quality other than GOOD.

        Raises:
            InstrumentError: No output could be read.
        """

    def ping(self) -> None:
        """Ask something harmless, without `start`, to learn whether the instrument is there.

        `rigdaq check` calls it at other baud rates and addresses when an instrument is silent.

        Raises:
            InstrumentError: It is not there.
        """
        self.read()

    def write(self, output: str, value: float) -> None:
        """Set a relay or a set-point, and make sure that the instrument took the value.

        Args:
            output: One of its type's `setpoints` or `stop_relays`.
            value: In the instrument's own unit; for a relay, 1 to energise it and 0 to release it.

        Raises:
            InstrumentError: The output cannot be set, or did not take the value.
        """
        raise InstrumentError(Quality.REFUSED, say("driver.cannot_set", output=output))

    def zero(self, output: str) -> None:
        """Have the instrument itself take the present reading of this output for zero.

        Raises:
            InstrumentError: It cannot do that, or refuses.
        """
        raise InstrumentError(Quality.REFUSED, say("driver.cannot_zero"))

    def add_notice(self, notice: str) -> None:
        """Tell the technician something, though reading goes on. Make the notice with `say`."""
        self._notices.append(notice)

    def take_notices(self) -> list[str]:
        """The notices since the last call. The service records them as events."""
        notices, self._notices = self._notices, []
        if pause := self.port.pacing.notice:
            notices.append(pause)
            self.port.pacing.notice = None
        return notices


@dataclass(frozen=True, kw_only=True)
class DriverType(InstrumentType):
    """A model of instrument: what `driver = "NAME"` in a lab file stands for.

    A package adds one with an entry point of that name in the group `rigdaq.drivers`. `InstrumentType`
    describes the other fields, among them `messages` for the wordings of its errors and notices.

    Attributes:
        create: Makes the driver from the instrument's `settings`, its port, the outputs to read and the
            clock. A subclass of `Driver` whose constructor takes those four will do.
        addresses: The values of the setting `address` that `rigdaq check` may try when the instrument
            is silent, the likeliest first.
    """

    create: Callable[[Any, Port, Sequence[str], Clock], Driver]
    addresses: Sequence[int | str] = ()
