"""Readings travel in blocks: an array of times, one of values and one of quality flags."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray


class Quality(IntEnum):
    """Why a reading cannot be used. The journal stores these numbers: never change them."""

    GOOD = 0
    NO_ANSWER = 1
    PORT_LOST = 2
    BAD_REPLY = 3
    REFUSED = 4
    SENSOR_FAULT = 5
    OVER_RANGE = 6
    UNDER_RANGE = 7
    NOT_READY = 8
    FRAMES_LOST = 9
    SERVICE_DOWN = 10
    IMPLAUSIBLE = 11
    WRONG_INSTRUMENT = 12
    # These two stand before the first reading of a counter that may have lost its count.
    RESTARTED = 13
    REPLACED = 14

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Block:
    """One row for each time and one column for each name. A value counts only where its quality is GOOD."""

    names: tuple[str, ...]
    times: NDArray[np.int64]  # Nanoseconds since 1970, UTC, strictly increasing.
    values: NDArray[np.floating]
    quality: NDArray[np.uint8]

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def single(cls, time: int, readings: dict[str, tuple[float, Quality]]) -> Self:
        values, quality = zip(*readings.values(), strict=True)
        return cls(
            tuple(readings), np.array([time]), np.array([values], float), np.array([quality], np.uint8)
        )

    @classmethod
    def gap(cls, time: int, names: Sequence[str], cause: Quality) -> Self:
        return cls.single(time, dict.fromkeys(names, (np.nan, cause)))

    @classmethod
    def join(cls, blocks: Sequence[Self]) -> Self:
        if len(blocks) == 1:
            return blocks[0]
        return cls(
            blocks[0].names,
            np.concatenate([block.times for block in blocks]),
            np.concatenate([block.values for block in blocks]),
            np.concatenate([block.quality for block in blocks]),
        )

    def select(self, names: Sequence[str]) -> Self:
        columns = [self.names.index(name) for name in names]
        return type(self)(tuple(names), self.times, self.values[:, columns], self.quality[:, columns])

    def rows(self, which: slice | NDArray[np.bool_]) -> Self:
        return type(self)(self.names, self.times[which], self.values[which], self.quality[which])

    def good(self, name: str) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Times and values of one column's usable readings; none if the block lacks that column."""
        if name not in self.names:
            return np.empty(0, np.int64), np.empty(0)
        column = self.names.index(name)
        usable = self.quality[:, column] == Quality.GOOD
        return self.times[usable], self.values[usable, column].astype(np.float64)
