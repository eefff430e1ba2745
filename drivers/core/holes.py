"""Telling a hole in a stream from a backlog, so that a gap is marked where it happened.

Frames carry no times. After a hole and after a delay alike, they come later than their count says: they
lag. A backlog catches up, and the lag falls. After a hole the lag stays as it is.
"""

from collections.abc import Callable
from dataclasses import dataclass

from drivers.core.block import Block
from drivers.core.clock import SECOND, FrameTimes

_MS = SECOND // 1000
# A lag that grows by less at once is no silence. `FrameTimes.settle` finds such creeping losses.
_SUDDEN = 100 * _MS
# The lag stays if it falls by no more than the jitter, for so long and so many arrivals.
_JITTER, _STAYS, _FEWEST_ARRIVALS = 20 * _MS, 160 * _MS, 4
# Limits wait for held frames, which are passed on at the first read after this.
_LONGEST_HOLD = 240 * _MS


@dataclass
class _Arrival:
    frames: Block
    time: int
    lag: int
    # Whether they waited in a buffer. A full buffer drops what comes later, so they precede any hole.
    is_backlog: bool


class HoleFinder:
    """Gives a stream's frames their times, and holds them back while it is not known whether some were lost.

    Attributes:
        times: Spaces the frames.
        is_in_doubt: Whether the frames lag, and it is not yet known why.
    """

    def __init__(self, rate_hz: float, start: int, held_back: int, gap: Callable[[], Block]) -> None:
        """`held_back` frames always wait in the parser. `gap` is called for the row that marks a hole."""
        self.times = FrameTimes(rate_hz, start)
        self.is_in_doubt = False
        self._period = round(SECOND / rate_hz)
        self._held_back, self._gap = held_back, gap
        self._lag = 0
        self._held: list[_Arrival] = []
        # The time and lag of each arrival since the lag last leapt or fell.
        self._level: list[tuple[int, int]] = []

    def add(self, frames: Block, arrival: int, listened: int, was_away: bool) -> None:
        """Take frames that came within `listened` ns. `was_away` says that the port had been left unread."""
        count = len(frames) + sum(len(held.frames) for held in self._held)
        lag = self.times.lag(count, self._of_frames(arrival))
        has_leapt, self._lag = lag - self._lag > _SUDDEN, lag
        is_burst = (len(frames) - 1) * self._period > listened + _SUDDEN
        self._held.append(_Arrival(frames, arrival, lag, was_away or is_burst))

        is_late = lag > FrameTimes.LOSS_LAG + self._period
        self.is_in_doubt = is_late and (has_leapt or self.is_in_doubt)
        if has_leapt or not self.is_in_doubt:
            self._level = []
        if self._level and lag < self._level[0][1] - _JITTER:
            self._level = []
            self.times.begin_window(self._of_frames(arrival))
        if self.is_in_doubt:
            self._level.append((arrival, lag))

    def take(self, now: int) -> list[Block]:
        """The frames whose times are known or that can wait no longer, and a gap row at a hole."""
        if not self.is_in_doubt:
            return self.take_all()
        if self._has_lag_stayed(now):
            return self._mark_hole()
        due = 0
        for held in self._held:
            if not held.is_backlog and now - held.time < _LONGEST_HOLD:
                break
            due += 1
        return self._release(due)

    def take_all(self) -> list[Block]:
        """Every held frame, as if none was lost."""
        return self._release(len(self._held))

    def _has_lag_stayed(self, now: int) -> bool:
        since = self._level[0][0]
        if self._period * _FEWEST_ARRIVALS > _LONGEST_HOLD:  # A backlog would have come quicker than this.
            return now - since >= _STAYS
        return len(self._level) >= _FEWEST_ARRIVALS and self._level[-1][0] - since >= _STAYS

    def _mark_hole(self) -> list[Block]:
        lost = min(lag for _, lag in self._level)
        arrival = self._of_frames(self._level[-1][0])
        before = self._held_back
        for held in self._held:
            if not held.is_backlog and held.lag < lost + _SUDDEN:
                break
            before += len(held.frames)
        pieces = [held.frames for held in self._held]
        frames = Block.join(pieces) if pieces else None
        self._held, self._level, self._lag, self.is_in_doubt = [], [], 0, False

        blocks = []
        if frames and before:
            blocks.append(self._timed(frames.rows(slice(before)), arrival))
        blocks.append(self._timed(self._gap(), arrival))
        self.times.skip(lost)
        if frames and before < len(frames):
            blocks.append(self._timed(frames.rows(slice(before, None)), arrival))
        self.times.begin_window(arrival)
        return blocks

    def _release(self, count: int) -> list[Block]:
        if not count:
            return []
        released, self._held = self._held[:count], self._held[count:]
        arrival = self._of_frames(released[-1].time)
        pieces = [held.frames for held in released]
        if self.times.settle(arrival):
            pieces.insert(0, self._gap())
            self._level, self._lag, self.is_in_doubt = [], 0, False
        return [self._timed(Block.join(pieces), arrival)]

    def _timed(self, frames: Block, arrival: int) -> Block:
        return Block(frames.names, self.times.assign(len(frames), arrival), frames.values, frames.quality)

    def _of_frames(self, arrival: int) -> int:
        """When the last frame came that the parser has passed on at `arrival`."""
        return arrival - self._held_back * self._period
