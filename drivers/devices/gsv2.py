"""ME-Systeme GSV-2: a stream of one bridge, in five-byte frames without an end mark or a checksum."""

import re
import time
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from config.i18n import say
from config.lab.kinds import SerialSettings
from config.lab.schema import Instrument
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import DriverType
from drivers.core.errors import InstrumentError
from drivers.core.port import Port
from drivers.core.stream import StreamDriver

OUTPUTS = ["ch1", "switch1", "switch2"]

# A frame is the mark, a byte with the two switches, and a 24-bit value.
_MARK, _SIZE = 0x2C, 5
_ZERO, _STOP, _START, _FLUSH = b"\x0c", b"\x23", b"\x24", b"\x25"
_POLARITIES = {"bipolar": b"\x14", "unipolar": b"\x15"}
_MIDDLE, _TOP, _HEADROOM = 0x80_0000, 0xFF_FFFF, 1.05
_QUIET_S = 0.05
# A frame counts once this many marks follow it at the right places.
_MARKS_AFTER = 4


class Gsv2Settings(Instrument):
    """Frames tell none of these. Set range and rate with the maker's program, and repeat them here."""

    rate_hz: float = Field(gt=0, le=5000)
    range_mv_v: float = Field(gt=0)
    polarity: Literal["bipolar", "unipolar"] = "bipolar"


class Gsv2Parser:
    """Takes the bytes of a stream from its very start, in any pieces.

    It never searches for the mark, which a steady signal can hold in a data byte of every frame.
    """

    def __init__(self) -> None:
        # It begins with the last two frames that were passed on.
        self._buffer = bytes([_MARK, 0, 0, 0, 0]) * 2
        self.is_lost = False

    def feed(self, data: bytes) -> NDArray[np.uint8]:
        """The frames now known to be sound, as rows of bytes. Sets `is_lost` at the first bad one."""
        buffer = self._buffer + (b"" if self.is_lost else data)
        frames = np.frombuffer(buffer, np.uint8, len(buffer) // _SIZE * _SIZE).reshape(-1, _SIZE)
        marks = frames == _MARK
        is_sound = marks[:, 0].copy()
        # If bytes are lost while a data byte holds the mark, that byte and the mark swap places.
        before, after = marks[:-4, 1:] & marks[1:-3, 1:], marks[3:-1, :0:-1] & marks[4:, :0:-1]
        is_sound[4:] &= ~(before & after & ~marks[4:, 1:]).any(axis=1)
        sound_count = len(frames)
        if not is_sound.all():
            self.is_lost = True
            sound_count = int(is_sound.argmin())
        end = max(sound_count - _MARKS_AFTER, 2)
        self._buffer = buffer[(end - 2) * _SIZE :]
        if self.is_lost:
            self._buffer = self._buffer[: 2 * _SIZE]
        return frames[2:end]


class Gsv2Driver(StreamDriver):
    def __init__(self, settings: Gsv2Settings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(settings.rate_hz, port, outputs, clock, _MARKS_AFTER)
        self._settings = settings
        self._parser = Gsv2Parser()
        self._last_bytes = b""

    def start(self) -> None:
        """Only a stream that starts while we listen is sure to be read in step."""
        self.port.write(_STOP + _FLUSH)
        deadline = time.monotonic() + 2 * self.port.timeout_s
        while self.port.read(max(_QUIET_S, self.port.timeout_s / 5)):
            if time.monotonic() > deadline:
                raise InstrumentError(Quality.BAD_REPLY, say("gsv2.does_not_stop", port=self.port.name))
        self.port.write(_POLARITIES[self._settings.polarity] + _START)
        self._parser = Gsv2Parser()
        self._last_bytes = b""
        self._stream_starts()

    def ping(self) -> None:
        """Only listens: at a wrong baud rate, any byte of ours could arrive as the command to zero."""
        data = b""
        deadline = time.monotonic() + self.port.timeout_s
        while (wait := deadline - time.monotonic()) > 0:
            data = (data + self.port.read(wait))[-200:]
        if not re.search(rb"(?s)(,.{4}){3},", data):
            raise InstrumentError(Quality.NO_ANSWER, self._why_no_frames())

    def _decode(self, data: bytes) -> list[Block]:
        self._last_bytes = (self._last_bytes + data)[-40:]
        if self._parser.is_lost:
            is_text = re.fullmatch(rb"[ -~\r\n]*\d[ -~]*[\r\n][ -~\r\n]*", self._last_bytes)
            if is_text:
                raise InstrumentError(Quality.FRAMES_LOST, say("gsv2.sends_text", port=self.port.name))
            raise InstrumentError(Quality.FRAMES_LOST, say("gsv2.out_of_step", port=self.port.name))
        frames = self._parser.feed(data)
        if not len(frames):
            return []
        raw = frames[:, 2:].astype(np.int64) @ np.array([1 << 16, 1 << 8, 1])
        share = (raw - _MIDDLE) / _MIDDLE if self._settings.polarity == "bipolar" else raw / _TOP
        values = np.column_stack(
            [share * _HEADROOM * self._settings.range_mv_v, frames[:, 1] >> 4 & 1, frames[:, 1] >> 3 & 1]
        ).astype(np.float32)
        quality = np.zeros(values.shape, np.uint8)
        # There is no overload flag.
        quality[raw == _TOP, 0] = Quality.OVER_RANGE
        quality[raw == 0, 0] = Quality.UNDER_RANGE
        return [Block(tuple(OUTPUTS), np.zeros(len(raw), np.int64), values, quality).select(self.outputs)]

    def _why_no_frames(self) -> str:
        return say("gsv2.no_frames", port=self.port.name)

    def zero(self, output: str) -> None:
        self.port.write(_ZERO)


GSV2 = DriverType(
    settings=Gsv2Settings,
    outputs=lambda _table: OUTPUTS,
    protocol="gsv-2",
    serial=SerialSettings(38_400),
    streams=True,
    create=Gsv2Driver,
)
