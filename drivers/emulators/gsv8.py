"""A GSV-8 that streams float32 frames."""

import struct
import time

import numpy as np
from numpy.typing import NDArray

from drivers.emulators.streaming import Signal, Streaming

# The commands, and the codes of the answers.
_ZERO, _STOP, _START, _ONE_FRAME, _READ_RATE, _SET_RATE = 0x0C, 0x23, 0x24, 0x3B, 0x8A, 0x8B
_DONE, _DONE_WITH_CHANGE, _UNKNOWN_COMMAND, _BAD_PARAMETER = 0x00, 0x01, 0x40, 0x50


class Gsv8(Streaming):
    def __init__(
        self, signal: Signal, rate_hz: float = 10.0, most_rate_hz: float = 12_000.0, full_scale: float = 3.5
    ) -> None:
        super().__init__(signal, rate_hz)
        self._most_rate_hz = most_rate_hz
        self._full_scale = full_scale
        self._buffer = b""

    def receive(self, data: bytes) -> bytes:
        self._buffer += data
        answers = b""
        while len(self._buffer) >= 4:
            is_head = self._buffer[0] == 0xAA and self._buffer[1] & 0xF0 == 0x90
            size = 4 + (self._buffer[1] & 0x0F)
            if is_head and len(self._buffer) < size:
                break
            frame = self._buffer[:size]
            is_request = is_head and frame[-1] == 0x85
            self._buffer = self._buffer[size if is_request else 1 :]
            if is_request:
                answers += self._obey(frame[2], frame[3:-1])
        return answers

    def _obey(self, command: int, data: bytes) -> bytes:
        if command in (_STOP, _START):
            self._stream(command == _START)
            return _answer(_DONE)
        if command == _ZERO and len(data) == 1:
            self._zero(data[0])
            return _answer(_DONE)
        if command == _ONE_FRAME:
            return self._frames(self._values(np.array([time.monotonic()])))
        if command == _READ_RATE:
            return _answer(_DONE, struct.pack(">f", self._rate_hz))
        if command == _SET_RATE:
            wanted = struct.unpack(">f", data)[0] if len(data) == 4 else 0.0
            if not wanted > 0:
                return _answer(_BAD_PARAMETER)
            self._rate_hz = min(wanted, self._most_rate_hz)
            return _answer(_DONE if self._rate_hz == wanted else _DONE_WITH_CHANGE)
        return _answer(_UNKNOWN_COMMAND)

    def _frames(self, values: NDArray[np.float64]) -> bytes:
        count, channels = values.shape
        frames = np.empty((count, 4 + 4 * channels), np.uint8)
        frames[:, 0] = 0xAA
        frames[:, 1] = 0x10 | (channels - 1)
        frames[:, -1] = 0x85
        frames[:, 2] = 0xB0 | (np.abs(values) > self._full_scale).any(axis=1)
        clipped = np.clip(values, -self._full_scale, self._full_scale)
        frames[:, 3:-1] = np.ascontiguousarray(clipped, ">f4").view(np.uint8)
        return frames.tobytes()


def _answer(code: int, data: bytes = b"") -> bytes:
    return bytes([0xAA, 0x50 | len(data), code, *data, 0x85])
