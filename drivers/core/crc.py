"""A CRC-16 whose parameters come from the lab file, checked on many frames at once."""

import functools

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from config.settings import Settings


class Crc16(Settings):
    """The parameters of a CRC-16, as an instrument's manual gives them."""

    polynomial: int = Field(gt=0, le=0xFFFF)
    start: int = Field(ge=0, le=0xFFFF)
    # Lowest bit first, as in Modbus.
    reflected: bool
    low_byte_first: bool

    def holds(self, rows: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """For each row of bytes, whether its last two are the CRC of the others."""
        table = _table(self.polynomial, self.reflected)
        crc = np.full(len(rows), _mirrored(self.start) if self.reflected else self.start)
        for column in rows[:, :-2].T:
            if self.reflected:
                crc = crc >> 8 ^ table[(crc ^ column) & 0xFF]
            else:
                crc = crc << 8 & 0xFFFF ^ table[crc >> 8 ^ column]
        sent = rows[:, -2:].astype(np.int64) @ np.array([1, 256] if self.low_byte_first else [256, 1])
        return np.asarray(crc == sent)


def _mirrored(word: int) -> int:
    return int(f"{word:016b}"[::-1], 2)


@functools.cache
def _table(polynomial: int, reflected: bool) -> NDArray[np.int64]:
    crc = np.arange(256, dtype=np.int64) << (0 if reflected else 8)
    for _ in range(8):
        if reflected:
            crc = crc >> 1 ^ (crc & 1) * _mirrored(polynomial)
        else:
            crc = crc << 1 & 0xFFFF ^ (crc >> 15) * polynomial
    return crc
