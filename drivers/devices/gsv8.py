"""ME-Systeme GSV-8: a stream of up to eight bridge channels."""

import math
import struct
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from config.i18n import say
from config.lab.kinds import SerialSettings
from config.lab.schema import Instrument
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.crc import Crc16
from drivers.core.driver import DriverType
from drivers.core.errors import InstrumentError
from drivers.core.port import Port
from drivers.core.stream import StreamDriver
from drivers.devices.gsv8_frames import Answer, FrameParser, Measurements, request

OUTPUTS = [f"ch{number}" for number in range(1, 9)]

_ZERO, _STOP, _START, _READ_RATE, _SET_RATE = 0x0C, 0x23, 0x24, 0x8A, 0x8B
_DONE = (0x00, 0x01)


class Gsv8Settings(Instrument):
    rate_hz: float = Field(default=100.0, gt=0, le=50_000)
    # For int16 and int24 frames: where zero lies, and the value of the highest code.
    integers: Literal["offset", "signed"] | None = None
    full_scale: float | None = Field(default=None, gt=0)
    # For measurement frames with a CRC.
    crc: Crc16 | None = None

    @model_validator(mode="after")
    def _integers_have_a_scale(self) -> Self:
        if (self.integers is None) != (self.full_scale is None):
            raise ValueError(say("gsv8.needs_scale"))
        return self


class Gsv8Driver(StreamDriver):
    def __init__(self, settings: Gsv8Settings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(settings.rate_hz, port, outputs, clock)
        self._settings = settings
        self._columns = np.array([OUTPUTS.index(name) for name in outputs])
        self._parser = self._new_parser()
        # Frames that came together with the answer to the start command.
        self._early: list[Measurements | Answer] = []

    def _new_parser(self) -> FrameParser:
        return FrameParser(self._settings.integers is not None, self._settings.crc)

    def start(self) -> None:
        wanted_hz = self._settings.rate_hz
        self._command(_STOP)  # It may be streaming already.
        self._rate_hz = self._read_rate()
        if not math.isclose(self._rate_hz, wanted_hz, rel_tol=1e-6):
            self._command(_SET_RATE, struct.pack(">f", wanted_hz))
            self._rate_hz = self._read_rate()
        if not math.isclose(self._rate_hz, wanted_hz, rel_tol=1e-3):
            self.add_notice(say("gsv8.other_rate", rate=self._rate_hz, wanted=wanted_hz))
        self._command(_START)
        self._stream_starts()

    def ping(self) -> None:
        self._read_rate()

    def zero(self, output: str) -> None:
        self._command(_ZERO, bytes([OUTPUTS.index(output) + 1]))

    def _decode(self, data: bytes) -> list[Block]:
        items = self._early + self._parser.feed(data)
        self._early = []
        return [self._block(item) for item in items if isinstance(item, Measurements)]

    def _why_no_frames(self) -> str:
        return say("gsv8.no_frames", port=self.port.name)

    def _block(self, frames: Measurements) -> Block:
        """Our outputs from a run of frames, led by a gap for each garbled frame before it."""
        if frames.values.shape[1] <= self._columns.max():
            raise InstrumentError(
                Quality.BAD_REPLY,
                say(
                    "gsv8.channel_missing", count=frames.values.shape[1], output=OUTPUTS[self._columns.max()]
                ),
            )
        values = self._scaled(frames.values[:, self._columns], frames.code_bits)
        quality = np.zeros(values.shape, np.uint8)
        quality[frames.saturated] = Quality.OVER_RANGE  # The flag does not say which channel.
        quality[~np.isfinite(values)] = Quality.SENSOR_FAULT
        block = Block(self.outputs, np.zeros(len(values), np.int64), values, quality)
        garbled = math.ceil(frames.skipped / frames.frame_size)
        return Block.join([self._gaps(garbled), block])

    def _scaled(self, values: NDArray[np.float32], code_bits: int) -> NDArray[np.float32]:
        if not code_bits or self._settings.full_scale is None:
            return values
        half = 2.0 ** (code_bits - 1)
        if self._settings.integers == "offset":
            codes = values - half
        else:  # Two's complement.
            codes = np.where(values >= half, values - 2 * half, values)
        return (codes * (self._settings.full_scale / half)).astype(np.float32)

    def _read_rate(self) -> float:
        data = self._command(_READ_RATE)
        rate: float = struct.unpack(">f", data)[0] if len(data) == 4 else math.nan
        if not 1e-3 < rate < 1e6:
            raise InstrumentError(Quality.BAD_REPLY, say("gsv8.no_rate"))
        return rate

    def _command(self, command: int, data: bytes = b"") -> bytes:
        """Send a command and return its answer's data. Answers name no command, so we send one at a time."""
        self._parser = self._new_parser()
        for piece in self.port.request(request(command, data)):
            items = self._parser.feed(piece)
            answer = next((item for item in items if isinstance(item, Answer)), None)
            if answer is None:
                continue
            if answer.code not in _DONE:
                raise InstrumentError(Quality.REFUSED, say("gsv8.refused", command=command, code=answer.code))
            self._early = items if command == _START else []
            return answer.data
        raise InstrumentError(Quality.NO_ANSWER, say("gsv8.no_answer", port=self.port.name))


GSV8 = DriverType(
    settings=Gsv8Settings,
    outputs=lambda _table: OUTPUTS,
    protocol="gsv-8",
    serial=SerialSettings(115_200),
    streams=True,
    create=Gsv8Driver,
)
