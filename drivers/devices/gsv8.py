"""ME-Systeme GSV-8: a stream of up to eight bridge channels."""

import math
import struct
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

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
            raise ValueError("needs both `integers` and `full_scale`, or neither.")
        return self


class Gsv8Driver(StreamDriver):
    def __init__(self, settings: Gsv8Settings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(settings.rate_hz, port, outputs, clock)
        self._settings = settings
        self._columns = np.array([OUTPUTS.index(name) for name in outputs])
        self._parser = self._new_parser()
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
            self._notices.append(f"It sends {self._rate_hz:g} frames a second, not {wanted_hz:g}.")
        self._command(_START)
        self._stream_starts()

    def ping(self) -> None:
        self._read_rate()

    def zero(self, output: str) -> None:
        self._command(_ZERO, bytes([OUTPUTS.index(output) + 1]))

    def _decode(self, data: bytes) -> list[Block]:
        items, self._early = self._early + self._parser.feed(data), []
        return [self._block(item) for item in items if isinstance(item, Measurements)]

    def _why_no_frames(self) -> str:
        return (
            f"The GSV-8 on {self.port.name} sends no frames that we can read. Check the cable, "
            "and that it sends float32 values without CRC, or else set `integers` or `crc`."
        )

    def _block(self, frames: Measurements) -> Block:
        """Led by a gap for each garbled frame."""
        if frames.values.shape[1] <= self._columns.max():
            raise InstrumentError(
                Quality.BAD_REPLY,
                f"The GSV-8 sends {frames.values.shape[1]} channels, so {OUTPUTS[self._columns.max()]} "
                "is missing. Turn it on with the maker's program, or use another output.",
            )
        values = self._scaled(frames.values[:, self._columns], frames.code_bits)
        quality = np.zeros(values.shape, np.uint8)
        quality[frames.saturated] = Quality.OVER_RANGE  # The flag does not say which channel.
        quality[~np.isfinite(values)] = Quality.SENSOR_FAULT
        block = Block(self.outputs, np.zeros(len(values), np.int64), values, quality)
        return Block.join([self._gaps(-(-frames.skipped // frames.frame_size)), block])

    def _scaled(self, values: NDArray[np.float32], code_bits: int) -> NDArray[np.float32]:
        if not code_bits or self._settings.full_scale is None:
            return values
        half = 2.0 ** (code_bits - 1)
        codes = values - half if self._settings.integers == "offset" else values - 2 * half * (values >= half)
        return (codes * (self._settings.full_scale / half)).astype(np.float32)

    def _read_rate(self) -> float:
        data = self._command(_READ_RATE)
        rate: float = struct.unpack(">f", data)[0] if len(data) == 4 else math.nan
        if not 1e-3 < rate < 1e6:
            raise InstrumentError(Quality.BAD_REPLY, "The GSV-8 gave no valid rate. Check the cable.")
        return rate

    def _command(self, command: int, data: bytes = b"") -> bytes:
        """Answers do not name their command, so only one is ever under way."""
        self._parser = self._new_parser()
        for piece in self.port.request(request(command, data)):
            items = self._parser.feed(piece)
            answer = next((item for item in items if isinstance(item, Answer)), None)
            if answer is None:
                continue
            if answer.code not in _DONE:
                raise InstrumentError(
                    Quality.REFUSED,
                    f"The GSV-8 refused command {command:02X} with code {answer.code:02X}. "
                    "Check rate_hz, and that the instrument is not write-protected.",
                )
            self._early = items if command == _START else []
            return answer.data
        raise InstrumentError(
            Quality.NO_ANSWER,
            f"No answer from the GSV-8 on {self.port.name}. Check the power, the cable and the baud rate.",
        )


GSV8 = DriverType(
    settings=Gsv8Settings,
    outputs=lambda _table: OUTPUTS,
    protocol="gsv-8",
    serial=SerialSettings(115_200),
    streams=True,
    create=Gsv8Driver,
)
