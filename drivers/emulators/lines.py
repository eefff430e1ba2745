"""Instruments that take and send lines of text."""

import re
import time
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from drivers.emulators.wires import Peer


@dataclass
class LinePeer(Peer):
    """An instrument that answers each line by `reply`."""

    # The last hundred lines that it received.
    heard: list[str] = field(default_factory=list, init=False)
    _buffer: bytes = field(default=b"", init=False)

    @abstractmethod
    def reply(self, line: str) -> str:
        """The answer to a line, with its line end; empty for no answer."""

    def receive(self, data: bytes) -> bytes:
        *lines, rest = re.split(rb"[\r\n]", self._buffer + data)
        self._buffer = rest[-1000:]
        texts = [line.decode("latin-1") for line in lines if line]
        self.heard = [*self.heard, *texts][-100:]
        return "".join(map(self.reply, texts)).encode("latin-1")


@dataclass
class Scpi(LinePeer):
    """Answers the queries it is given, and keeps silent at all else."""

    answers: Mapping[str, Callable[[], str]]

    def reply(self, line: str) -> str:
        return f"{self.answers[line]()}\n" if line in self.answers else ""


@dataclass
class MtSics(LinePeer):
    """A balance that speaks MT-SICS. `weight` gives its load in `unit`."""

    weight: Callable[[], float]
    unit: str = "g"
    capacity: float = 1e6
    is_stable: bool = True
    serial_number: str = "1126493049"
    _zero: float = field(default=0.0, init=False)
    _repeats_at: float | None = field(default=None, init=False)

    def reply(self, line: str) -> str:
        stability = "S" if self.is_stable else "D"
        self._repeats_at = time.monotonic() if line == "SIR" else None
        if line in ("I4", "@"):
            return f'I4 A "{self.serial_number}"\r\n'
        if line in ("S", "Z") and not self.is_stable:
            return f"{line} I\r\n"
        if line in ("Z", "ZI"):
            self._zero = self.weight()
            return "Z A\r\n" if line == "Z" else f"ZI {stability}\r\n"
        return self._weight_line() if line in ("S", "SI", "SIR") else "ES\r\n"

    def emit(self) -> bytes:
        if self._repeats_at is None or time.monotonic() < self._repeats_at + 0.1:
            return b""
        self._repeats_at = time.monotonic()
        return self._weight_line().encode()

    def _weight_line(self) -> str:
        weight = self.weight() - self._zero
        if abs(weight) > self.capacity:
            return "S +\r\n" if weight > 0 else "S -\r\n"
        return f"S {'S' if self.is_stable else 'D'} {weight:10.2f} {self.unit}\r\n"
