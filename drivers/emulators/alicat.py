"""An Alicat meter, or with `extra` numbers a controller or totaliser."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from drivers.emulators.lines import LinePeer


@dataclass
class Alicat(LinePeer):
    flow: Callable[[], float]
    # "@" while it streams.
    letter: str = "A"
    full_scale: float = 10.0
    decimals: int = 3
    pressure: float = 14.633
    temperature: float = 22.97
    # On a controller the first is the set-point.
    extra: list[float] = field(default_factory=list)
    gas: str = "Air"
    statuses: list[str] = field(default_factory=list)
    _zero: float = field(default=0.0, init=False)

    def reply(self, line: str) -> str:
        if line[0] != self.letter:
            return ""
        command = line[1:]
        if renaming := re.fullmatch("@ ([@A-Z])", command):
            self.letter = renaming[1]
            return ""
        if command == "$$V":
            self._zero = self.flow()
        elif self.extra and (setpoint := re.fullmatch(r"S(-?\d+\.?\d*)", command)):
            self.extra[0] = min(max(float(setpoint[1]), 0), self.full_scale)
        elif command:
            return self._other_answer(command)
        return "" if self.letter == "@" else f"{self.letter} {self._data_line()}"

    def _other_answer(self, command: str) -> str:
        answers = {"VE": "  10v20.0-R24 Jan  9 2025,15:04:07"}
        if self.extra:
            answers |= {"R122": "  122 = 37", "LS": f"{self.extra[0]:+07.3f} {self.extra[0]:+07.3f} 12 SCCM"}
        return f"{self.letter} {answers[command]}\r" if command in answers else "?\r"

    def emit(self) -> bytes:
        return self._data_line().encode() if self.letter == "@" else b""

    def _data_line(self) -> str:
        flow = self.flow() - self._zero
        statuses = self.statuses + (["MOV"] if flow > self.full_scale else [])
        flow = min(flow, 1.28 * self.full_scale)
        numbers = [f"{number:+07.{self.decimals}f}" for number in (flow, flow, *self.extra)]
        words = [f"{self.pressure:+07.3f}", f"{self.temperature:+07.2f}", *numbers]
        return " ".join([*words, f"{self.gas:>6}", *statuses]) + "\r"
