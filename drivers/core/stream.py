"""What the drivers of streaming instruments share: gathering bytes, and giving frames their times."""

import time
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from config.i18n import say
from drivers.core.block import Block, Quality
from drivers.core.clock import SECOND, Clock, FrameTimes, Pause
from drivers.core.driver import Driver
from drivers.core.errors import InstrumentError, PortError
from drivers.core.holes import HoleFinder
from drivers.core.port import Port

# Short enough for a limit to stop a machine within 0.1 s.
_BLOCK_S = 0.04
# Linux keeps only 4 KB for a serial port, so it is emptied several times a block.
_GATHER_S = 0.005


@dataclass(frozen=True)
class _Gathered:
    data: bytes
    # When listening began, and when the last bytes came.
    since: int
    arrival: int
    # Whether the port had been left unread for long.
    was_away: bool


class StreamDriver(Driver):
    """A driver for an instrument that sends frames by itself, `rate_hz` of them a second.

    A subclass supplies `_decode` and `_why_no_frames`, and ends its `start` by calling `_stream_starts`.
    Its type must have `streams=True`.
    """

    def __init__(
        self, rate_hz: float, port: Port, outputs: Sequence[str], clock: Clock, held_back: int = 0
    ) -> None:
        """`held_back` is how many frames the parser waits for before it passes one on."""
        super().__init__(port, outputs, clock)
        self._rate_hz = rate_hz
        self._held_back = held_back
        # All of its times are the clock's unshifted ones, so that a new date makes no gap.
        self._holes = HoleFinder(rate_hz, 0, held_back, self._hole)
        self._heard_at = self._looked_at = 0
        # The last pause that it has noticed, and the last that cannot be the cause of a hole any more.
        self._pause: Pause | None = None
        self._past_pause: Pause | None = None
        self._failure: InstrumentError | None = None

    @abstractmethod
    def _decode(self, data: bytes) -> list[Block]:
        """The frames that these bytes complete, in blocks whose times are still to be assigned."""

    @abstractmethod
    def _why_no_frames(self) -> str:
        """The message for a stream that has fallen silent."""

    def _stream_starts(self) -> None:
        """Count the frames' times from now."""
        self._failure = None
        self._heard_at = self._looked_at = self.clock.unshifted()
        start = max(self._heard_at, self._holes.times.last)
        self._holes = HoleFinder(self._rate_hz, start, self._held_back, self._hole)
        self._past_pause = self.clock.last_pause()

    def read(self) -> Block:
        """Listen for 0.04 s, and return the frames that came, with a gap row where some were lost.

        Frames that come late are held for up to 0.3 s, until it is known whether they follow a hole.
        """
        self._raise_any_failure()
        pause = self.clock.last_pause()
        if pause != self._pause:  # That was our silence, not the instrument's.
            self._pause, self._heard_at = pause, self.clock.unshifted()
        try:
            self._listen()
        except InstrumentError as error:
            self._failure = error
        blocks = self._holes.take_all() if self._failure else self._holes.take(self.clock.unshifted())
        if not blocks:
            self._raise_any_failure()  # With frames it waits for the next call, so that they are kept.
            return self._gaps(0)
        if not self._holes.is_in_doubt:
            self._past_pause = pause
        if self._holes.times.is_too_fast:
            self.add_notice(say("driver.too_fast", rate=self._rate_hz))
        frames = Block.join(blocks)
        return replace(frames, times=frames.times + self.clock.shift)

    def _raise_any_failure(self) -> None:
        if failure := self._failure:
            self._failure = None
            raise failure

    def _listen(self) -> None:
        gathered = self._gather()
        runs = self._decode(gathered.data)
        if runs:
            self._heard_at = gathered.arrival
            listened = gathered.arrival - gathered.since
            self._holes.add(Block.join(runs), gathered.arrival, listened, gathered.was_away)
            return
        patience_s = max(2 * self.port.timeout_s, (3 + self._held_back) / self._rate_hz)
        # Up to the start of listening, so that a stall of this PC does not count as silence.
        if gathered.since - self._heard_at > patience_s * SECOND and not self._failure:
            raise InstrumentError(Quality.NO_ANSWER, self._why_no_frames())

    def _gather(self) -> _Gathered:
        """After an absence it takes only what has waited, since a hole may part that from what follows."""
        pieces: list[bytes] = []
        since = arrival = now = self.clock.unshifted()
        deadline = since + round(_BLOCK_S * SECOND)
        was_away = False
        while now < deadline and not was_away:
            time.sleep(min(_GATHER_S, (deadline - now) / SECOND))
            now = self.clock.unshifted()
            was_away, self._looked_at = now - self._looked_at > FrameTimes.LOSS_LAG, now
            try:
                piece = self.port.read(0)
            except PortError as error:
                self._failure = error
                break
            if piece:
                pieces.append(piece)
                arrival = self.clock.unshifted()
        return _Gathered(b"".join(pieces), since, arrival, was_away)

    def _hole(self) -> Block:
        """The row that marks lost frames."""
        if self.clock.last_pause() != self._past_pause:
            return self._gaps(1, Quality.PAUSED)
        self.add_notice(say("driver.frames_missing"))
        return self._gaps(1)

    def _gaps(self, count: int, cause: Quality = Quality.FRAMES_LOST) -> Block:
        shape = (count, len(self.outputs))
        values = np.full(shape, np.nan, np.float32)
        quality = np.full(shape, cause, np.uint8)
        return Block(self.outputs, np.zeros(count, np.int64), values, quality)
