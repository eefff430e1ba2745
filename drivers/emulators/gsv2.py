"""A GSV-2 that streams one bridge."""

import numpy as np
from numpy.typing import NDArray

from drivers.emulators.streaming import Signal, Streaming

_ZERO, _BIPOLAR, _UNIPOLAR, _STOP, _START = 0x0C, 0x14, 0x15, 0x23, 0x24


class Gsv2(Streaming):
    def __init__(self, signal: Signal, rate_hz: float = 100.0, range_mv_v: float = 2.0) -> None:
        super().__init__(signal, rate_hz)
        self._full_scale = 1.05 * range_mv_v
        self.is_bipolar = True
        self.sends_text = False
        self.switches = (False, False)

    def receive(self, data: bytes) -> bytes:
        for command in data:
            if command in (_STOP, _START):
                self._stream(command == _START)
            elif command in (_BIPOLAR, _UNIPOLAR):
                self.is_bipolar = command == _BIPOLAR
            elif command == _ZERO:
                self._zero(0)
        return b""

    def _frames(self, values: NDArray[np.float64]) -> bytes:
        if self.sends_text:
            return b"".join(b"%+.4f mV/V\r\n" % value for value in values[:, 0])
        share = values[:, 0] / self._full_scale
        exact = (share + 1) * 2**23 if self.is_bipolar else share * (2**24 - 1)
        codes = np.clip(np.rint(exact), 0, 2**24 - 1)
        switches = (0x10 if self.switches[0] else 0) | (0x08 if self.switches[1] else 0)
        head = bytes([0x2C, switches])
        return b"".join(head + int(code).to_bytes(3, "big") for code in codes)
