"""Readings travel in blocks: an array of times, one of values and one of quality flags."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray


class Quality(IntEnum):
    """Whether a reading can be used, and if not, why. The journal stores these numbers: never change them."""

    GOOD = 0
    NO_ANSWER = 1  # The instrument was silent until the timeout.
    PORT_LOST = 2  # The serial port or the connection failed.
    BAD_REPLY = 3  # An answer came, but garbled or of the wrong form.
    REFUSED = 4  # The instrument understood the request and declined it.
    SENSOR_FAULT = 5  # The instrument reports a fault, such as a broken wire.
    OVER_RANGE = 6
    UNDER_RANGE = 7
    NOT_READY = 8  # It has no new measurement yet.
    FRAMES_LOST = 9  # Part of a stream is missing.
    SERVICE_DOWN = 10  # rigdaq was not running. Set by the service.
    IMPLAUSIBLE = 11  # The value is one that this output cannot have.
    WRONG_INSTRUMENT = 12  # Its model or serial number is not the one in the lab file.
    # The service puts these two before the first reading of a counter that may have lost its count.
    RESTARTED = 13
    REPLACED = 14
    PAUSED = 15  # The PC slept, or rigdaq was not let run. Set by the service.

    @property
    def label(self) -> str:
        """Its name in the status and in exports, such as "no answer". `quality.LABEL` is its wording."""
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Block:
    """Readings with one row for each time and one column for each name.

    Attributes:
        names: The columns' names: an instrument's outputs, or a rig's channels.
        times: Nanoseconds since 1970, UTC, strictly increasing. A driver takes them from its `Clock`.
        values: An array of rows × columns. A driver gives them in the instrument's own units.
        quality: A `Quality` for each value. A value counts only where its quality is GOOD.
    """

    names: tuple[str, ...]
    times: NDArray[np.int64]
    values: NDArray[np.floating]
    quality: NDArray[np.uint8]

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def single(cls, time: int, readings: dict[str, tuple[float, Quality]]) -> Self:
        """One row, at `time` in nanoseconds, from each column's value and quality. The order is kept."""
        values, quality = zip(*readings.values(), strict=True)
        return cls(
            tuple(readings), np.array([time]), np.array([values], float), np.array([quality], np.uint8)
        )

    @classmethod
    def gap(cls, time: int, names: Sequence[str], cause: Quality) -> Self:
        """One row, at `time` in nanoseconds, in which every column is missing for this cause."""
        return cls.single(time, dict.fromkeys(names, (np.nan, cause)))

    @classmethod
    def join(cls, blocks: Sequence[Self]) -> Self:
        """The rows of one or more blocks with the same columns, in the order given."""
        if len(blocks) == 1:
            return blocks[0]
        return cls(
            blocks[0].names,
            np.concatenate([block.times for block in blocks]),
            np.concatenate([block.values for block in blocks]),
            np.concatenate([block.quality for block in blocks]),
        )

    @classmethod
    def join_in_runs(cls, blocks: Sequence[Self]) -> list[Self]:
        """As `join`, but a new block begins wherever the times go back, as when the date was put right."""
        runs: list[list[Self]] = []
        for block in blocks:
            if runs and block.times[0] > runs[-1][-1].times[-1]:
                runs[-1].append(block)
            else:
                runs.append([block])
        return [cls.join(run) for run in runs]

    def select(self, names: Sequence[str]) -> Self:
        """Only these columns, in this order. Raises ValueError for a name that it lacks."""
        columns = [self.names.index(name) for name in names]
        return type(self)(tuple(names), self.times, self.values[:, columns], self.quality[:, columns])

    def rows(self, which: slice | NDArray[np.bool_]) -> Self:
        """Only the rows that a slice or a mask picks."""
        return type(self)(self.names, self.times[which], self.values[which], self.quality[which])

    def good(self, name: str) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Times and values of one column's usable readings; none if the block lacks that column."""
        if name not in self.names:
            return np.empty(0, np.int64), np.empty(0)
        column = self.names.index(name)
        usable = self.quality[:, column] == Quality.GOOD
        return self.times[usable], self.values[usable, column].astype(np.float64)
