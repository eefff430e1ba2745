"""ME-Systeme GSV-8: a stream of up to eight bridge channels."""

import math
import struct
import time
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from config.lab import Instrument, SerialSettings
from drivers.base import Driver, DriverType, InstrumentError, PortError
from drivers.block import Block, Quality
from drivers.clock import Clock, FrameTimes
from drivers.gsv8_frames import Answer, FrameParser, Measurements, request
from drivers.port import Port

OUTPUTS = [f"ch{number}" for number in range(1, 9)]

_STOP, _START, _READ_RATE, _SET_RATE = 0x23, 0x24, 0x8A, 0x8B
_DONE = (0x00, 0x01)
_BLOCK_S = 0.05
# Linux keeps only 4 KB for a serial port, so it is emptied several times a block.
_GATHER_S = 0.005


class Gsv8Settings(Instrument):
    rate_hz: float = Field(default=100.0, gt=0, le=50_000)


class Gsv8Driver(Driver):
    def __init__(self, settings: Gsv8Settings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(port, outputs, clock)
        self._wanted_hz = self._rate_hz = settings.rate_hz
        self._columns = np.array([OUTPUTS.index(name) for name in outputs])
        self._parser = FrameParser()
        self._early: list[Measurements | Answer] = []
        self._times = FrameTimes(self._rate_hz, 0)
        self._heard_at = 0.0
        self._failure: PortError | None = None

    def start(self) -> None:
        self._failure = None
        self._command(_STOP)  # It may be streaming already.
        self._rate_hz = self._read_rate()
        if not math.isclose(self._rate_hz, self._wanted_hz, rel_tol=1e-6):
            self._command(_SET_RATE, struct.pack(">f", self._wanted_hz))
            self._rate_hz = self._read_rate()
        if not math.isclose(self._rate_hz, self._wanted_hz, rel_tol=1e-3):
            self._notices.append(f"It sends {self._rate_hz:g} frames a second, not {self._wanted_hz:g}.")
        self._command(_START)
        self._times = FrameTimes(self._rate_hz, max(self.clock.now(), self._times.last))
        self._heard_at = time.monotonic()

    def read(self) -> Block:
        items, self._early = self._early + self._parser.feed(self._gather()), []
        runs = [self._values_and_quality(item) for item in items if isinstance(item, Measurements)]
        if not runs:
            if time.monotonic() - self._heard_at > max(2 * self.port.timeout_s, 3 / self._rate_hz):
                raise InstrumentError(
                    Quality.NO_ANSWER,
                    f"The GSV-8 on {self.port.name} sends no frames that we can read. "
                    "Check the cable, and that it is set to float32 values without CRC.",
                )
            return self._gaps(0)
        self._heard_at, now = time.monotonic(), self.clock.now()
        if missing := self._times.settle(now):
            self._notices.append("Frames are being lost. Lower rate_hz, or use USB or a faster line.")
        frames = Block.join([self._gaps(1 if missing else 0), *runs])
        return Block(self.outputs, self._times.assign(len(frames), now), frames.values, frames.quality)

    def _gather(self) -> bytes:
        if failure := self._failure:
            self._failure = None
            raise failure
        pieces: list[bytes] = []
        deadline = time.monotonic() + _BLOCK_S
        while (wait := deadline - time.monotonic()) > 0:
            time.sleep(min(_GATHER_S, wait))
            try:
                pieces.append(self.port.read(0))
            except PortError as error:
                self._failure = error  # Raised at the next call, so that what arrived is kept.
                break
        return b"".join(pieces)

    def _values_and_quality(self, frames: Measurements) -> Block:
        """A block whose times are still to be assigned, led by a gap for each garbled frame."""
        if frames.values.shape[1] <= self._columns.max():
            raise InstrumentError(
                Quality.BAD_REPLY,
                f"The GSV-8 sends {frames.values.shape[1]} channels, so {OUTPUTS[self._columns.max()]} "
                "is missing. Turn it on with the maker's program, or use another output.",
            )
        values = frames.values[:, self._columns]
        quality = np.zeros(values.shape, np.uint8)
        quality[frames.saturated] = Quality.OVER_RANGE  # The flag does not say which channel.
        quality[~np.isfinite(values)] = Quality.SENSOR_FAULT
        block = Block(self.outputs, np.zeros(len(values), np.int64), values, quality)
        return Block.join([self._gaps(-(-frames.skipped // frames.frame_size)), block])

    def _gaps(self, count: int) -> Block:
        shape = (count, len(self.outputs))
        values, quality = np.full(shape, np.nan, np.float32), np.full(shape, Quality.FRAMES_LOST, np.uint8)
        return Block(self.outputs, np.zeros(count, np.int64), values, quality)

    def _read_rate(self) -> float:
        data = self._command(_READ_RATE)
        rate: float = struct.unpack(">f", data)[0] if len(data) == 4 else math.nan
        if not 0 < rate < 1e6:
            raise InstrumentError(Quality.BAD_REPLY, "The GSV-8 gave no valid rate. Check the cable.")
        return rate

    def _command(self, command: int, data: bytes = b"") -> bytes:
        """Answers do not name their command, so only one is ever under way."""
        self._parser = FrameParser()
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
