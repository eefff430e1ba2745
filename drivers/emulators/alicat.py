"""An Alicat meter, or with `extra` numbers a controller or totaliser."""

from collections.abc import Callable
from dataclasses import dataclass, field

from drivers.emulators.wires import Peer


@dataclass
class Alicat(Peer):
    flow: Callable[[], float]
    letter: str = "A"
    full_scale: float = 10.0
    decimals: int = 3
    pressure: float = 14.633
    temperature: float = 22.97
    extra: list[float] = field(default_factory=list)
    gas: str = "Air"
    statuses: list[str] = field(default_factory=list)
    _buffer: bytes = field(default=b"", init=False)

    def receive(self, data: bytes) -> bytes:
        *commands, self._buffer = (self._buffer + data).split(b"\r")
        letter = self.letter.encode()
        return b"".join(
            self._data_line() if command == letter else b"?\r"
            for command in commands
            if command[:1] == letter
        )

    def _data_line(self) -> bytes:
        flow = self.flow()
        statuses = self.statuses + (["MOV"] if flow > self.full_scale else [])
        flow = min(flow, 1.28 * self.full_scale)
        numbers = [f"{number:+07.{self.decimals}f}" for number in (flow, flow, *self.extra)]
        words = [self.letter, f"{self.pressure:+07.3f}", f"{self.temperature:+07.2f}", *numbers]
        return " ".join([*words, f"{self.gas:>6}", *statuses]).encode() + b"\r"
