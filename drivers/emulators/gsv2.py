"""A GSV-2 that streams one bridge."""

import numpy as np
from numpy.typing import NDArray

from drivers.emulators.streaming import Signal, Streaming


class Gsv2(Streaming):
    def __init__(self, signal: Signal, rate_hz: float = 100.0, range_mv_v: float = 2.0) -> None:
        super().__init__(signal, rate_hz)
        self._full_scale = 1.05 * range_mv_v
        self.is_bipolar = True
        self.sends_text = False
        self.switches = (False, False)

    def receive(self, data: bytes) -> bytes:
        for command in data:
            if command in (0x23, 0x24):
                self._stream(command == 0x24)
            elif command in (0x14, 0x15):
                self.is_bipolar = command == 0x14
            elif command == 0x0C:
                self._zero(0)
        return b""

    def _frames(self, values: NDArray[np.float64]) -> bytes:
        if self.sends_text:
            return b"".join(b"%+.4f mV/V\r\n" % value for value in values[:, 0])
        share = values[:, 0] / self._full_scale
        codes = np.clip(
            np.rint((share + 1) * 2**23 if self.is_bipolar else share * (2**24 - 1)), 0, 2**24 - 1
        )
        head = bytes([0x2C, 16 * self.switches[0] + 8 * self.switches[1]])
        return b"".join(head + int(code).to_bytes(3, "big") for code in codes)
