"""Sample times."""

import threading
import time

import numpy as np
from numpy.typing import NDArray

SECOND = 1_000_000_000


class Clock:
    """The source of sample times, shared by all drivers and safe to use from any thread.

    Its times always increase, since InfluxDB overwrites a point of the same time.

    It jumps forwards with the system clock (after a suspend, say) but never backwards. Smaller
    differences, and a clock set back, are worked off by running a little fast or slow.
    """

    # How much faster or slower than real time it may run, as a share.
    MOST_SLEW = 0.001
    # Windows reads its clock in steps of 16 ms.
    TOLERANCE = SECOND // 50

    def __init__(self, after: int = 0) -> None:
        """Every time will be later than `after`, in nanoseconds: that of the journal's last reading."""
        self._lock = threading.Lock()
        self._last = after
        self._slewed_at = time.perf_counter_ns()
        self._offset = max(time.time_ns(), after) - self._slewed_at

    def now(self) -> int:
        """Nanoseconds since 1970, UTC, and later than any time that it gave before."""
        with self._lock:
            ticks = time.perf_counter_ns()
            behind = time.time_ns() - self._offset - ticks
            # Less the time between the two readings, in which this thread may have been set aside.
            if behind - (time.perf_counter_ns() - ticks) > SECOND:
                self._offset += behind
            elif abs(behind) > self.TOLERANCE:
                most = round((ticks - self._slewed_at) * self.MOST_SLEW)
                self._offset += min(max(behind, -most), most)
            self._slewed_at = ticks
            self._last = max(self._offset + ticks, self._last + 1)
            return self._last


class FrameTimes:
    """Times for a stream whose frames carry none: spaced by the rate, and held to the host clock.

    Buffers only ever delay a frame, so the least lag over a few seconds is the true offset.
    """

    WINDOW = 2 * SECOND
    MOST_SLEW = 0.005
    LOSS_LAG = SECOND // 5

    def __init__(self, rate_hz: float, start: int) -> None:
        self._period = SECOND / rate_hz
        self._step = round(self._period)
        self._last = start
        self._window_start = start
        self._lags: list[int] = []
        self.is_too_fast = False

    def assign(self, count: int, arrival: int) -> NDArray[np.int64]:
        """The times of the next `count` frames, of which the last came at `arrival`. All in nanoseconds."""
        step = self._step
        self.is_too_fast = self._last + step * count > arrival + self.LOSS_LAG
        if self.is_too_fast:
            # Far more frames than the rate allows: keep them all, but not in the future.
            step = max((arrival + self.LOSS_LAG - self._last) // count, 1)
        times = self._last + step * np.arange(1, count + 1, dtype=np.int64)
        self._last = int(times[-1])
        self._lags.append(arrival - self._last)
        return times

    def settle(self, now: int) -> int:
        """Correct the spacing once a window. Returns how many frames were found to be missing."""
        elapsed = now - self._window_start
        # A few arrivals are needed: the first ones after a stall of the host are all late.
        if elapsed < self.WINDOW or len(self._lags) < 10:
            return 0
        lag = min(self._lags)
        self._lags = []
        self._window_start = now
        if lag > self.LOSS_LAG + self._period:
            self._last += lag - self._step
            return round(lag / self._period)
        slew = min(max(lag / elapsed / 2, -self.MOST_SLEW), self.MOST_SLEW)
        self._step = round(self._period * (1 + slew))
        return 0

    @property
    def last(self) -> int:
        """The time of the latest frame."""
        return self._last
