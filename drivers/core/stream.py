"""What the drivers of streaming instruments share: gathering bytes, and giving frames their times."""

import time
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from config.i18n import say
from drivers.core.block import Block, Quality
from drivers.core.clock import SECOND, Clock, FrameTimes
from drivers.core.driver import Driver
from drivers.core.errors import InstrumentError, PortError
from drivers.core.port import Port

# Short enough for a limit to stop a machine within 0.1 s.
_BLOCK_S = 0.04
# Linux keeps only 4 KB for a serial port, so it is emptied several times a block.
_GATHER_S = 0.005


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
        self._times = FrameTimes(rate_hz, 0)
        self._heard_at = 0.0
        self._failure: PortError | None = None

    @abstractmethod
    def _decode(self, data: bytes) -> list[Block]:
        """The frames that these bytes complete, in blocks whose times are still to be assigned."""

    @abstractmethod
    def _why_no_frames(self) -> str:
        """The message for a stream that has fallen silent."""

    def _stream_starts(self) -> None:
        """Count the frames' times from now."""
        self._failure = None
        self._times = FrameTimes(self._rate_hz, max(self.clock.now(), self._times.last))
        self._heard_at = time.monotonic()

    def read(self) -> Block:
        """Listen for 0.04 s, and return the frames that came, led by a gap if some were lost."""
        # Taken before reading, so that a pause of this PC does not count as the instrument's silence.
        silent_s = time.monotonic() - self._heard_at
        runs = self._decode(self._gather())
        if not runs:
            if silent_s > max(2 * self.port.timeout_s, (3 + self._held_back) / self._rate_hz):
                raise InstrumentError(Quality.NO_ANSWER, self._why_no_frames())
            return self._gaps(0)
        self._heard_at = time.monotonic()
        now = self.clock.now() - round(self._held_back * SECOND / self._rate_hz)
        missing = self._times.settle(now)
        if missing:
            self.add_notice(say("driver.frames_missing"))
        frames = Block.join([self._gaps(1 if missing else 0), *runs])
        times = self._times.assign(len(frames), now)
        if self._times.is_too_fast:
            self.add_notice(say("driver.too_fast", rate=self._rate_hz))
        return Block(self.outputs, times, frames.values, frames.quality)

    def _gather(self) -> bytes:
        if failure := self._failure:
            self._failure = None
            raise failure
        pieces: list[bytes] = []
        deadline = time.monotonic() + _BLOCK_S
        while (wait := deadline - time.monotonic()) > 0 or not pieces:
            time.sleep(min(_GATHER_S, max(wait, 0)))
            try:
                pieces.append(self.port.read(0))
            except PortError as error:
                self._failure = error  # Raised at the next call, so that what arrived is kept.
                break
        return b"".join(pieces)

    def _gaps(self, count: int) -> Block:
        shape = (count, len(self.outputs))
        values = np.full(shape, np.nan, np.float32)
        quality = np.full(shape, Quality.FRAMES_LOST, np.uint8)
        return Block(self.outputs, np.zeros(count, np.int64), values, quality)
