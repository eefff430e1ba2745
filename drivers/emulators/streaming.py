"""What the streaming amplifiers share: frames that fall due with the clock."""

import time
from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from drivers.emulators.wires import Peer

# Given the times of some frames on `time.monotonic`: a row of channel values for each.
Signal = Callable[[NDArray[np.float64]], NDArray[np.float64]]


class Streaming(Peer):
    def __init__(self, signal: Signal, rate_hz: float) -> None:
        self._signal = signal
        self._rate_hz = rate_hz
        self._next_frame_at: float | None = time.monotonic()  # It streams from power-up.
        self._zeros = np.zeros(16)

    @abstractmethod
    def _frames(self, values: NDArray[np.float64]) -> bytes: ...

    def _values(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        values = self._signal(times)
        return values - self._zeros[: values.shape[1]]

    def _stream(self, is_on: bool) -> None:
        self._next_frame_at = time.monotonic() + 1 / self._rate_hz if is_on else None

    def _zero(self, channel: int) -> None:
        """Take the present signal of a channel, counted from 1, for its zero. 0 stands for all."""
        for index, value in enumerate(self._signal(np.array([time.monotonic()]))[0]):
            if channel in (0, index + 1):
                self._zeros[index] = value

    def emit(self) -> bytes:
        if self._next_frame_at is None:
            return b""
        times = np.arange(self._next_frame_at, time.monotonic(), 1 / self._rate_hz)
        if not len(times):
            return b""
        self._next_frame_at += len(times) / self._rate_hz
        return self._frames(self._values(times))
