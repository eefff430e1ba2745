"""The two framings of Bronkhorst's ProPar messages. Neither has a checksum."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_DLE, _STX, _ETX = b"\x10", b"\x02", b"\x03"
_LONGEST_FRAME = 300


@dataclass(frozen=True)
class Frame:
    """One message to or from a node, without its framing."""

    sequence: int | None  # ASCII frames have none.
    node: int
    message: bytes


def binary_frame(frame: Frame) -> bytes:
    """The frame as it goes on the wire in the binary framing."""
    body = bytes([frame.sequence or 0, frame.node, len(frame.message), *frame.message])
    return _DLE + _STX + body.replace(_DLE, 2 * _DLE) + _DLE + _ETX


def ascii_frame(frame: Frame) -> str:
    """The frame as a line of the ASCII framing."""
    return f":{bytes([len(frame.message) + 1, frame.node, *frame.message]).hex().upper()}\r\n"


def parse_ascii(line: str) -> Frame | None:
    """The frame that the line ends in, if it is sound."""
    if not (digits := re.search(r":((?:[0-9A-Fa-f]{2}){2,})$", line)):
        return None
    length, *rest = bytes.fromhex(digits[1])
    if length != len(rest):
        return None
    # A link error has no node.
    return Frame(None, 0, bytes(rest)) if length == 1 else Frame(None, rest[0], bytes(rest[1:]))


class BinaryParser:
    """Finds binary frames in bytes that come in any pieces."""

    def __init__(self) -> None:
        self._body: bytearray | None = None
        self._is_escaped = False

    def feed(self, data: bytes) -> Iterator[Frame]:
        for byte in data:
            if not self._is_escaped and byte == _DLE[0]:
                self._is_escaped = True
            elif not self._is_escaped or (byte == _DLE[0] and self._body is not None):
                self._is_escaped = False
                self._append(byte)
            elif byte != _DLE[0]:  # Outside a frame, a stray 10 must not hide the 10 02 after it.
                body = self._body
                self._body = bytearray() if byte == _STX[0] else None
                self._is_escaped = False
                if byte == _ETX[0] and body and (frame := _frame(bytes(body))):
                    yield frame

    def _append(self, byte: int) -> None:
        if self._body is not None:
            self._body.append(byte)
            if len(self._body) > _LONGEST_FRAME:
                self._body = None


def _frame(body: bytes) -> Frame | None:
    # A link error is one byte, whose length some instruments give as 0.
    if len(body) >= 4 and (body[2] == len(body) - 3 or (len(body) == 4 and body[2] == 0)):
        return Frame(body[0], body[1], body[3:])
    return None
