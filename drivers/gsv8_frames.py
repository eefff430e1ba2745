"""Finding the GSV-8's frames in its byte stream.

A frame is AA, a header, a status byte, data and 85. Those two marks also occur in data, so we go
by length, check the last byte, and slip one byte on a mismatch.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

START, END = 0xAA, 0x85
_MEASUREMENT, _ANSWER, _REQUEST = 0x10, 0x50, 0x90
_FLOAT_STATUS, _FLAGS, _SATURATED = 0xB0, 0x03, 0x01
_OVERHEAD = 4


@dataclass(frozen=True)
class Measurements:
    values: NDArray[np.float32]  # A row for each frame.
    saturated: NDArray[np.bool_]
    # Bytes before these frames that belonged to none.
    skipped: int

    @property
    def frame_size(self) -> int:
        return _OVERHEAD + 4 * int(self.values.shape[1])


@dataclass(frozen=True)
class Answer:
    code: int
    data: bytes


def request(command: int, data: bytes = b"") -> bytes:
    return bytes([START, _REQUEST | len(data), command, *data, END])


class FrameParser:
    """Takes bytes in any pieces. It knows float32 measurements and short answers, without CRC."""

    def __init__(self) -> None:
        self._buffer = b""
        self._skipped = 0

    def feed(self, data: bytes) -> list[Measurements | Answer]:
        buffer = self._buffer + data
        found: list[Measurements | Answer] = []
        at = 0
        while len(buffer) - at >= _OVERHEAD:
            size = _frame_size(buffer[at : at + 3])
            is_cut_short = size > 0 and _is_cut_short(buffer, at, size)
            # A frame that looks cut short is judged by the byte after it.
            if size and at + size + is_cut_short > len(buffer):
                break
            if not size or buffer[at + size - 1] != END or is_cut_short:
                start = buffer.find(START, at + 1)
                start = len(buffer) if start < 0 else start
                self._skipped += start - at
                at = start
            elif buffer[at + 1] & 0xF0 == _ANSWER:
                found.append(Answer(buffer[at + 2], buffer[at + 3 : at + size - 1]))
                at += size
            else:
                frames = _run_of_frames(buffer, at, size)
                values = frames[:, 3:-1].copy().view(">f4").astype(np.float32)
                found.append(Measurements(values, frames[:, 2] & _SATURATED != 0, self._skipped))
                self._skipped = 0
                at += frames.size
        self._buffer = buffer[at:]
        return found


def _frame_size(head: bytes) -> int:
    """Zero if no frame begins so."""
    start, kind, length, status = head[0], head[1] & 0xF0, head[1] & 0x0F, head[2]
    if start == START and kind == _MEASUREMENT and status & ~_FLAGS == _FLOAT_STATUS:
        return _OVERHEAD + 4 * (length + 1)
    return _OVERHEAD + length if start == START and kind == _ANSWER and length < 15 else 0


def _is_cut_short(buffer: bytes, at: int, size: int) -> bool:
    """A frame that lost bytes can end on the next one's data byte 85, but then holds that one's head."""
    if buffer[at + size : at + size + 1] == bytes([START]):
        return False
    return buffer[at : at + 3] in buffer[at + 1 : at + size + 2]


def _run_of_frames(buffer: bytes, at: int, size: int) -> NDArray[np.uint8]:
    """The sound frame at `at`, and those like it that follow, as rows of bytes."""
    count = (len(buffer) - at) // size
    frames = np.frombuffer(buffer, np.uint8, count * size, at).reshape(count, size)
    alike = (
        (frames[:, 0] == START)
        & (frames[:, 1] == frames[0, 1])
        & (frames[:, 2] | _FLAGS == _FLOAT_STATUS | _FLAGS)
        & (frames[:, -1] == END)
    )
    run = count if alike.all() else int(alike.argmin())
    if run > 1 and _is_cut_short(buffer, at + (run - 1) * size, size):
        run -= 1
    return frames[:run]
