"""Finding the GSV-8's frames in its byte stream.

A frame is AA, a header, a status byte, data and 85. Those two marks also occur in data, so we go
by length, check the last byte, and slip one byte on a mismatch.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.core.crc import Crc16

START, END = 0xAA, 0x85
_MEASUREMENT, _ANSWER, _REQUEST, _WITH_CRC = 0x10, 0x50, 0x90, 0x20
_FLAGS, _SATURATED = 0x03, 0x01
# Bytes of one value, by the status byte without its flags.
_FLOATS = {0xB0: 4}
_INTEGERS = {0x90: 2, 0xA0: 3}
# The bytes of a frame besides its data.
_OVERHEAD = 4


@dataclass(frozen=True)
class Measurements:
    """A run of measurement frames of one layout."""

    values: NDArray[np.float32]  # A row for each frame.
    saturated: NDArray[np.bool_]
    # Bytes before these frames that belonged to none.
    skipped: int
    frame_size: int = 0
    # 16 or 24 if the values are unsigned integer codes.
    code_bits: int = 0


@dataclass(frozen=True)
class Answer:
    """The instrument's answer to a command. Its `code` says whether the command was done."""

    code: int
    data: bytes


def request(command: int, data: bytes = b"") -> bytes:
    """The frame that sends a command."""
    return bytes([START, _REQUEST | len(data), command, *data, END])


class FrameParser:
    """Takes bytes in any pieces. The fewer kinds of frame it accepts, the less noise can pass for one."""

    def __init__(self, integers: bool = False, crc: Crc16 | None = None) -> None:
        self._widths = _INTEGERS if integers else _FLOATS
        self._crc = crc
        self._buffer = b""
        self._skipped = 0

    def feed(self, data: bytes) -> list[Measurements | Answer]:
        """What these bytes complete, in the order of the stream."""
        buffer = self._buffer + data
        found: list[Measurements | Answer] = []
        at = 0
        while len(buffer) - at >= _OVERHEAD:
            size = self._frame_size(buffer[at : at + 3])
            is_cut_short = size > 0 and _is_cut_short(buffer, at, size)
            # A frame that looks cut short is judged by the byte after it.
            needed = size + 1 if is_cut_short else size
            if at + needed > len(buffer):
                break
            is_whole = size > 0 and buffer[at + size - 1] == END and not is_cut_short
            if is_whole and buffer[at + 1] & 0xF0 == _ANSWER:
                found.append(Answer(buffer[at + 2], buffer[at + 3 : at + size - 1]))
                at += size
            elif is_whole and len(frames := self._run_of_frames(buffer, at, size)):
                found.append(self._measurements(frames))
                self._skipped = 0
                at += frames.size
            else:
                start = buffer.find(START, at + 1)
                if start < 0:
                    start = len(buffer)
                self._skipped += start - at
                at = start
        self._buffer = buffer[at:]
        return found

    def _frame_size(self, head: bytes) -> int:
        """The size of the frame that begins with these three bytes; zero if none does."""
        start, header, status = head
        if start != START:
            return 0
        kind = header & 0xF0
        length = header & 0x0F
        if kind == _ANSWER:
            return _OVERHEAD + length if length < 15 else 0
        measurement = _MEASUREMENT | _WITH_CRC if self._crc else _MEASUREMENT
        width = self._widths.get(status & ~_FLAGS)
        if kind != measurement or not width:
            return 0
        crc_size = 2 if self._crc else 0
        return _OVERHEAD + width * (length + 1) + crc_size

    def _run_of_frames(self, buffer: bytes, at: int, size: int) -> NDArray[np.uint8]:
        """The frame at `at`, and those like it that follow, as rows of bytes."""
        count = (len(buffer) - at) // size
        frames = np.frombuffer(buffer, np.uint8, count * size, at).reshape(count, size)
        alike = (
            (frames[:, 0] == START)
            & (frames[:, 1] == frames[0, 1])
            & (frames[:, 2] | _FLAGS == frames[0, 2] | _FLAGS)
            & (frames[:, -1] == END)
        )
        if self._crc:
            alike &= self._crc.holds(frames[:, 1:-1])
        run = count if alike.all() else int(alike.argmin())
        if run > 1 and _is_cut_short(buffer, at + (run - 1) * size, size):
            run -= 1
        return frames[:run]

    def _measurements(self, frames: NDArray[np.uint8]) -> Measurements:
        width = self._widths[int(frames[0, 2]) & ~_FLAGS]
        data = frames[:, 3 : -3 if self._crc else -1]
        if width == 4:
            values = data.copy().view(">f4")
            code_bits = 0
        else:
            values = data.reshape(len(frames), -1, width) @ 256 ** np.arange(width)[::-1]
            code_bits = 8 * width
        saturated = (frames[:, 2] & _SATURATED) != 0
        with np.errstate(invalid="ignore"):  # A signalling NaN is flagged by the driver.
            return Measurements(
                values.astype(np.float32), saturated, self._skipped, frames.shape[1], code_bits
            )


def _is_cut_short(buffer: bytes, at: int, size: int) -> bool:
    """A frame that lost bytes can end on the next one's data byte 85, but then holds that one's head."""
    if buffer[at + size : at + size + 1] == bytes([START]):
        return False
    return buffer[at : at + 3] in buffer[at + 1 : at + size + 2]
