"""What every driver offers to the service."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from config.lab import InstrumentType
from drivers.block import Block, Quality
from drivers.clock import Clock

if TYPE_CHECKING:
    from drivers.port import Port


class InstrumentError(Exception):
    """No reading could be had. The message names the cause and what to check."""

    def __init__(self, cause: Quality, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class PortError(InstrumentError):
    """The port itself failed, and must be opened again."""

    def __init__(self, message: str) -> None:
        super().__init__(Quality.PORT_LOST, message)


class Driver(ABC):
    """Reads some outputs of one instrument through an open port."""

    def __init__(self, port: "Port", outputs: Sequence[str], clock: Clock) -> None:
        self.port = port
        self.outputs = tuple(outputs)
        self.clock = clock
        # For pulse counters: the fastest pulses that each output can count, in Hz.
        self.pulse_limits: dict[str, float] = {}
        self._notices: list[str] = []

    @abstractmethod
    def start(self) -> None:
        """Get ready to read. Called again after every failure."""

    @abstractmethod
    def read(self) -> Block:
        """One poll, or what a stream has sent since the last call, which may be nothing."""

    def take_notices(self) -> list[str]:
        """What the technician should know, though reading goes on."""
        notices, self._notices = self._notices, []
        return notices


@dataclass(frozen=True, kw_only=True)
class DriverType(InstrumentType):
    # Called with the instrument's settings, its port, the outputs to read and the clock.
    create: Callable[[Any, "Port", Sequence[str], Clock], Driver]
