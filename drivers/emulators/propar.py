"""A Bronkhorst flow controller, in both framings of ProPar. It takes no chained messages."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field

from drivers.emulators.wires import Peer

_FRAME = re.compile(rb"\x10\x02((?:[^\x10]|\x10\x10)*)\x10\x03|:((?:[0-9A-F]{2}){3,})\r\n")
_FORMATS = {0x00: ">B", 0x20: ">H", 0x40: ">f"}
_BAD_COMMAND, _BAD_PARAMETER, _BAD_TYPE, _BAD_VALUE, _READ_ONLY = 2, 4, 5, 6, 13
_NODE_REFUSED = 5


@dataclass
class Propar(Peer):
    flow: Callable[[], float]
    node: int = 3
    capacity: float = 10.0
    unit: str = "mln/min"
    setpoint: float = 0.0
    total: float = 0.0
    control_mode: int = 0
    alarms: int = 0
    serial_number: str = "M18200341A"
    _buffer: bytes = field(default=b"", init=False)

    def receive(self, data: bytes) -> bytes:
        self._buffer = (self._buffer + data)[-1000:]
        answers = b""
        while frame := _FRAME.search(self._buffer):
            self._buffer = self._buffer[frame.end() :]
            if frame[2]:
                _, node, *message = bytes.fromhex(frame[2].decode())
                answer = self._answer(node, bytes(message))
                body = answer if len(answer) == 1 else bytes([node, *answer])
                answers += b":%02X%b\r\n" % (len(body), body.hex().upper().encode())
            elif len(body := frame[1].replace(b"\x10\x10", b"\x10")) > 3:
                answer = self._answer(body[1], body[3:])
                body = bytes([body[0], body[1], len(answer), *answer])
                answers += b"\x10\x02" + body.replace(b"\x10", b"\x10\x10") + b"\x10\x03"
        return answers

    def _parameters(self) -> dict[tuple[int, int], float | str]:
        """Every parameter's value, by its process and the byte that holds its type and number."""
        counts = min(max(round(self.flow() / self.capacity * 32_000), -23_593), 41_942)
        return {
            (33, 0x40): min(self.flow(), self.capacity * 41_942 / 32_000),
            (33, 0x43): self.setpoint,
            (33, 0x47): 21.5,
            (1, 0x20): counts % 65_536,
            (1, 0x21): round(self.setpoint / self.capacity * 32_000),
            (1, 0x4D): self.capacity,
            (1, 0x7F): f"{self.unit:<7}",
            (1, 0x71): f"{'Air':<10}",
            (1, 0x04): self.control_mode,
            (1, 0x14): self.alarms,
            (104, 0x41): self.total,
            (113, 0x63): f"{self.serial_number:<20}",
        }

    def _answer(self, node: int, message: bytes) -> bytes:
        if node not in (self.node, 128):
            return bytes([_NODE_REFUSED])
        if message[0] == 4 and len(message) >= 5:
            value = self._parameters().get((message[3], message[4]))
            if value is None:
                return bytes([0, _BAD_PARAMETER, 4])
            if isinstance(value, str):
                return bytes([2, *message[1:3], 0, *value.encode(), 0])
            return bytes([2, *message[1:3]]) + struct.pack(_FORMATS[message[4] & 0x60], value)
        status = _BAD_COMMAND
        if message[0] == 1 and len(message) > 3:
            status = self._store(message[1], message[2], message[3:])
        return bytes([0, status, len(message)])

    def _store(self, process: int, parameter: int, data: bytes) -> int:
        if (process, parameter) not in self._parameters():
            return _BAD_PARAMETER
        if parameter & 0x60 not in _FORMATS or len(data) != struct.calcsize(_FORMATS[parameter & 0x60]):
            return _BAD_TYPE
        (value,) = struct.unpack(_FORMATS[parameter & 0x60], data)
        if (process, parameter) == (1, 0x04):
            self.control_mode = value
            return 0
        if (process, parameter) not in ((33, 0x43), (1, 0x21)):
            return _READ_ONLY
        setpoint = value if process == 33 else value * self.capacity / 32_000
        if not 0 <= setpoint <= self.capacity:
            return _BAD_VALUE
        self.setpoint = setpoint
        return 0
