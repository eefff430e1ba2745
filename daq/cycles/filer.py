"""Filing a cycling stream: a row for every cycle, and whole waveforms only where they tell more.

Every block first goes to disk as a held block, so the last seconds outlast a crash too. A block is
dropped only when cycle rows cover it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from daq.cycles.capture import CycleCapture, Cycles, stall_s
from daq.journal import JournalWriter, RigTest, Stream
from daq.journal.streams import DISPLACEMENT, LOAD
from drivers import Block
from drivers.core.clock import SECOND

# A wandering load must not fill the disk: so many drifted waveforms at once, then one in so many seconds.
_DRIFT_BURST, _DRIFT_EVERY_S = 20.0, 10.0


@dataclass(frozen=True)
class CapturePlan:
    rate_hz: float
    frequency: float
    # The least swing that is a cycle, in the load channel's unit.
    least_swing: float
    keep_all: bool
    last_s: float
    drift: float
    # Gives the number of the first of some cycles.
    number: Callable[[Cycles], int]


def next_scheduled(number: int) -> int:
    """The first of 1, 2, 5, 10, 20 ... that is not below it."""
    decade = 10 ** (len(str(number)) - 1)
    return int(next(step * decade for step in (1, 2, 5, 10) if step * decade >= number))


class CycleFiler:
    def __init__(self, journal: JournalWriter, stream: Stream, test: RigTest, plan: CapturePlan) -> None:
        self._journal, self._test, self._plan = journal, test, plan
        self.stream, self._cycle_stream = stream, journal.cycle_stream(stream)
        self._load = stream.channels.index(LOAD)
        calibration = stream.calibrations[self._load]
        at = np.array([-0.01, 0.01]) + (calibration.tare or 0.0)
        slope = abs(float(np.diff(calibration.apply(at))[0])) / 0.02
        self._capture = CycleCapture(self._load, plan.rate_hz, plan.frequency, plan.least_swing / slope)
        self._hold_ns = round((plan.last_s + stall_s(plan.frequency)) * SECOND)
        self._keep_until = 0
        self._is_holding = False
        # The extremes of the last waveform that was kept.
        self._kept: np.ndarray | None = None
        self._allowance, self._allowance_at = _DRIFT_BURST, 0

    @property
    def is_cycling(self) -> bool:
        return self._capture.is_cycling

    def file(self, raw: Block) -> list[Block]:
        """Returns the cycles that it completes, calibrated. The block is filed even if this raises."""
        is_held = self.is_cycling and not self._plan.keep_all and raw.times[0] > self._keep_until
        self._journal.add_block(self.stream, self._test.id, raw, held=bool(is_held))
        self._is_holding |= bool(is_held)
        found = self._capture.feed(raw)
        rows = [self._file_cycles(cycles) for cycles in found]
        if not self.is_cycling or any(cycles.follows_break for cycles in found):
            self.keep_last_seconds()
        elif is_held:
            if raw.quality.any():
                self._journal.keep_held(self.stream, int(raw.times[0]))
            self._journal.drop_held(self.stream, int(raw.times[0]) - self._hold_ns)
        return rows

    def keep_last_seconds(self) -> None:
        if self._is_holding:
            self._is_holding = False
            self._journal.keep_held(self.stream)

    def _file_cycles(self, cycles: Cycles) -> Block:
        first, count = self._plan.number(cycles), len(cycles.times)
        values = np.column_stack([first + np.arange(count), cycles.periods, cycles.highs, cycles.lows])
        quality = np.column_stack([np.zeros((count, 2), np.uint8), cycles.quality, cycles.quality])
        # As the journal will give them back.
        values[:, 1:] = values[:, 1:].astype(np.float32)
        raw = Block(self._cycle_stream.raw_names, cycles.times, values, quality)
        self._journal.add_block(self._cycle_stream, self._test.id, raw)
        number = first
        while (number := next_scheduled(number)) < first + count:
            self._keep(cycles, number - first)
            number += 1
        self._keep_drifted(cycles)
        return self._cycle_stream.calibrate(raw)

    def _keep_drifted(self, cycles: Cycles) -> None:
        now = int(cycles.times[-1])
        earned = (now - self._allowance_at) / SECOND / _DRIFT_EVERY_S
        self._allowance, self._allowance_at = min(self._allowance + earned, _DRIFT_BURST), now
        extremes, start = self._watched(cycles), 0
        while self._allowance >= 1 and start < len(extremes):
            if self._kept is None:  # Any cycle is far from infinity, so the first is kept.
                kept, span = extremes[0] + math.inf, 0.0
            else:
                kept, span = self._kept, self._kept[0] - self._kept[1]
            has_drifted = (np.abs(extremes[start:] - kept) > self._plan.drift * span).any(axis=(1, 2))
            if not has_drifted.any():
                return
            start += int(has_drifted.argmax())
            self._keep(cycles, start)
            self._allowance -= 1
            start += 1

    def _watched(self, cycles: Cycles) -> np.ndarray:
        """By cycle, high and low, and channel: the load and the displacement."""
        columns = [at for at, name in enumerate(self.stream.channels) if name in (LOAD, DISPLACEMENT)]
        return np.stack([cycles.highs[:, columns], cycles.lows[:, columns]], axis=1)

    def _keep(self, cycles: Cycles, index: int) -> None:
        time, period = int(cycles.times[index]), round(cycles.periods[index] * SECOND)
        self._keep_until = max(self._keep_until, time + period // 2)
        self._journal.keep_held(self.stream, time - period, time + period // 2)
        extremes = self._watched(cycles)[index]
        if np.isfinite(extremes).all():
            self._kept = extremes
