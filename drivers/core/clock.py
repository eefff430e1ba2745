"""Sample times."""

import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SECOND = 1_000_000_000

# Gives nanoseconds.
TimeSource = Callable[[], int]


def system_ns() -> int:
    """The PC's date and time, which a person or a time server may set at any moment."""
    return time.time_ns()


def steady_ns() -> int:
    """A count that nobody can set, that all processes share, and that goes on while the PC sleeps."""
    if sys.platform == "linux":
        ticks = time.clock_gettime_ns(time.CLOCK_BOOTTIME)
    elif sys.platform == "darwin":
        ticks = time.clock_gettime_ns(time.CLOCK_MONOTONIC_RAW)
    else:  # On Windows this includes sleep. On the two above it does not.
        ticks = time.perf_counter_ns()
    return ticks


@dataclass(frozen=True)
class Pause:
    """A time in which this process did not run, in nanoseconds since 1970."""

    since: int
    until: int


class Clock:
    """The source of sample times, shared by all drivers and safe to use from any thread.

    It runs on a steady source, so the difference of two of its times is a duration. It works off small
    differences from the system clock by running a little fast or slow, and ignores larger ones.

    Its times always increase, since InfluxDB overwrites a point of the same time. The one exception is
    `follow_system`, which the service calls only while no test runs.

    Attributes:
        system: Gives the PC's date and time.
        steady: Gives the steady count.
        shift: The sum of the jumps that `follow_system` has made. Whoever keeps a time across such a jump
            adds the change of `shift` to it.
    """

    # How much faster or slower than real time it may run, as a share.
    MOST_SLEW = 0.001
    # Windows reads its clock in steps of 16 ms.
    TOLERANCE = SECOND // 50
    # A larger difference from the system clock is a step of that clock.
    STEP = 2 * SECOND

    def __init__(
        self,
        after: int = 0,
        *,
        system: TimeSource = system_ns,
        steady: TimeSource = steady_ns,
        start: int | None = None,
    ) -> None:
        """It begins at `start`, or else at the system's time, but in any case later than `after`."""
        self.system, self.steady = system, steady
        self.shift = 0
        self._lock = threading.Lock()
        self._last = after
        self._read_at = steady()
        self._offset = max(system() if start is None else start, after) - self._read_at
        self._shortest_pause: int | None = None
        self._pause: Pause | None = None

    def now(self) -> int:
        """Nanoseconds since 1970, UTC, and later than any time that it gave before."""
        with self._lock:
            return self._advance()

    def unshifted(self) -> int:
        """The time less `shift`, which therefore never jumps."""
        with self._lock:
            return self._advance() - self.shift

    def _advance(self) -> int:
        ticks = self.steady()
        elapsed, self._read_at = ticks - self._read_at, ticks
        behind = self.system() - self._offset - ticks
        if self.TOLERANCE < abs(behind) <= self.STEP:
            most = round(elapsed * self.MOST_SLEW)
            self._offset += min(max(behind, -most), most)
        now = max(self._offset + ticks, self._last + 1)
        if self._shortest_pause is not None and elapsed >= self._shortest_pause:
            self._pause = Pause(self._last, now)
        self._last = now
        return now

    def behind_system(self) -> int:
        """By how many nanoseconds the system clock is ahead of this one; negative if it is behind."""
        while True:
            before, system, after = self.steady(), self.system(), self.steady()
            # Otherwise this thread was set aside between the readings.
            if after - before < self.STEP // 10:
                return system - self._offset - after

    def follow_system(self) -> int:
        """Jump to the system's time, forwards or backwards. Returns the jump in nanoseconds."""
        with self._lock:
            jump = self.behind_system()
            self._offset += jump
            self._last += jump
            self.shift += jump
            return jump

    def watch_for_pauses(self, shortest: int) -> None:
        """From now on, so many nanoseconds in which no thread has asked the time are a pause."""
        with self._lock:
            self._advance()
            self._shortest_pause = shortest

    def last_pause(self) -> Pause | None:
        """The latest, including one that has only just ended."""
        with self._lock:
            self._advance()
            return self._pause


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
        self.begin_window(now)
        if lag > self.LOSS_LAG + self._period:
            self.skip(lag)
            return round(lag / self._period)
        slew = min(max(lag / elapsed / 2, -self.MOST_SLEW), self.MOST_SLEW)
        self._step = round(self._period * (1 + slew))
        return 0

    def lag(self, count: int, arrival: int) -> int:
        """By how much the next `count` frames are late, if the last of them came at `arrival`."""
        return arrival - self._last - self._step * count

    def skip(self, lost: int) -> None:
        """Leave out so many nanoseconds, less the place of the row that marks them."""
        self._last += lost - self._step

    def begin_window(self, now: int) -> None:
        """Forget the lags so far."""
        self._lags = []
        self._window_start = now

    @property
    def last(self) -> int:
        """The time of the latest frame."""
        return self._last
