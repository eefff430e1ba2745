"""Bronkhorst flow meters and controllers, polled with ProPar."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from config.lab.kinds import SerialSettings
from config.settings import Settings
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Driver, DriverType, IdentifiedSettings
from drivers.core.errors import InstrumentError
from drivers.core.lines import ask
from drivers.core.port import Port
from drivers.devices.propar_frames import BinaryParser, Frame, ascii_frame, binary_frame, parse_ascii

_STATUS, _WRITE, _VALUE, _READ = 0, 1, 2, 4
_BYTE, _WORD, _FLOAT, _TEXT = 0x00, 0x20, 0x40, 0x60
_SIZES = {_BYTE: 1, _WORD: 2, _FLOAT: 4}
_REFUSALS = {2: "bad command", 3: "no such process", 4: "no such parameter", 5: "wrong type"}
_REFUSALS |= {6: "value out of range", 13: "read-only"}
_LINK_ERRORS = {4: "protocol error", 5: "no such node", 9: "timeout"}
_ANY_NODE = 128
_FULL_SCALE, _HIGHEST = 32_000, 41_942  # Above the highest, 131 %, the count is negative.
_ERROR_ALARMS = 0b1000_0001
_SERIAL_SETPOINT_MODES = (0, 18)


@dataclass(frozen=True)
class _Parameter:
    process: int
    number: int
    type: int

    @property
    def key(self) -> bytes:
        return bytes([self.process, self.type | self.number])


_OUTPUTS = {
    "flow": _Parameter(33, 0, _FLOAT),
    "flow_percent": _Parameter(1, 0, _WORD),
    "setpoint": _Parameter(33, 3, _FLOAT),
    "temperature": _Parameter(33, 7, _FLOAT),
    "total": _Parameter(104, 1, _FLOAT),
}
_CAPACITY, _UNIT = _Parameter(1, 13, _FLOAT), _Parameter(1, 31, _TEXT)
_MODE, _ALARMS, _SERIAL = _Parameter(1, 4, _BYTE), _Parameter(1, 20, _BYTE), _Parameter(113, 3, _TEXT)


class ByteWrite(Settings):
    process: int = Field(ge=0, le=127)
    parameter: int = Field(ge=0, le=31)
    value: int = Field(ge=0, le=255)


class ProparSettings(IdentifiedSettings):
    address: int = Field(default=_ANY_NODE, ge=1, le=_ANY_NODE)
    framing: Literal["binary", "ascii"] = "binary"
    # Its capacity unit, such as "mln/min". If given, an instrument set to another is not read.
    unit: str | None = None
    # For `rigdaq zero`: the writes of the zeroing procedure in its manual.
    zero_writes: list[ByteWrite] = Field(default_factory=list)


class ProparDriver(Driver):
    def __init__(self, settings: ProparSettings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(port, outputs, clock)
        self._settings = settings
        self._who = f"Bronkhorst node {settings.address}"
        self._sequence = 0
        self._capacity = math.inf

    def identify(self) -> str | None:
        return self._text(_SERIAL) or None

    def start(self) -> None:
        self._capacity, unit = self._number(_CAPACITY), self._text(_UNIT)
        if self._settings.unit is None:
            self._notices.append(f'Its flow is in {unit}. Add unit = "{unit}", so that a change is noticed.')
        elif self._settings.unit != unit:
            raise InstrumentError(
                Quality.BAD_REPLY, f"{self._who} measures in {unit}, not {self._settings.unit}. Set it back."
            )

    def ping(self) -> None:
        self._number(_ALARMS)

    def read(self) -> Block:
        values = {name: self._number(_OUTPUTS[name]) for name in self.outputs}
        is_faulty = int(self._number(_ALARMS)) & _ERROR_ALARMS
        readings = {name: self._reading(name, value, bool(is_faulty)) for name, value in values.items()}
        return Block.single(self.clock.now(), readings)

    def _reading(self, name: str, value: float, is_faulty: bool) -> tuple[float, Quality]:
        if is_faulty or not math.isfinite(value):
            return math.nan, Quality.SENSOR_FAULT
        if name == "flow_percent":
            value = (value if value <= _HIGHEST else value - 2**16) * 100 / _FULL_SCALE
        full = {"flow": self._capacity, "flow_percent": 100.0}.get(name, math.inf)
        is_clipped = 0 < full * (_HIGHEST - 1) / _FULL_SCALE <= value
        return value, Quality.OVER_RANGE if is_clipped else Quality.GOOD

    def write(self, output: str, value: float) -> None:
        if output != "setpoint":
            super().write(output, value)
        if (mode := int(self._number(_MODE))) not in _SERIAL_SETPOINT_MODES:
            raise InstrumentError(
                Quality.REFUSED,
                f"{self._who} is in control mode {mode}, and would ignore our set-point. Set mode 0 or 18.",
            )
        if 0 <= value <= self._capacity:
            self._write(_OUTPUTS[output], struct.pack(">f", value))
        if not abs(self._number(_OUTPUTS[output]) - value) <= 2 * self._capacity / _FULL_SCALE:
            raise InstrumentError(
                Quality.REFUSED, f"{self._who} did not take {value:g}. Its range is 0 to {self._capacity:g}."
            )

    def zero(self, output: str) -> None:
        if not self._settings.zero_writes:
            raise InstrumentError(Quality.REFUSED, "Give zero_writes from its manual, or use `rigdaq tare`.")
        for step in self._settings.zero_writes:
            self._write(_Parameter(step.process, step.parameter, _BYTE), bytes([step.value]))

    def _number(self, parameter: _Parameter) -> float:
        data = self._read(parameter)
        value: float = (
            struct.unpack(">f", data)[0] if parameter.type == _FLOAT else int.from_bytes(data, "big")
        )
        return value

    def _text(self, parameter: _Parameter) -> str:
        return self._read(parameter)[1:].partition(b"\0")[0].decode("latin-1").strip()

    def _read(self, parameter: _Parameter) -> bytes:
        key, is_text = parameter.key, parameter.type == _TEXT
        answers = self._answers(bytes([_READ, *key, *key, *([0] if is_text else [])]))
        return next(
            answer[3:]
            for answer in answers
            if answer[:3] == bytes([_VALUE, *key]) and (is_text or len(answer) - 3 == _SIZES[parameter.type])
        )

    def _write(self, parameter: _Parameter, data: bytes) -> None:
        answers = self._answers(bytes([_WRITE, *parameter.key, *data]))
        next(answer for answer in answers if answer[:2] == bytes([_STATUS, 0]))

    def _answers(self, message: bytes) -> Iterator[bytes]:
        """Raises at a refusal and at the timeout."""
        node = self._settings.address
        for frame in self._binary(message) if self._settings.framing == "binary" else self._ascii(message):
            answer = frame.message
            if len(answer) == 1:
                reason = _LINK_ERRORS.get(answer[0], f"link error {answer[0]}")
                raise InstrumentError(Quality.NO_ANSWER, f"{self._who}: {reason}. Check its `address`.")
            if node not in (_ANY_NODE, frame.node):
                continue
            if answer[0] == _STATUS and answer[1]:
                reason = _REFUSALS.get(answer[1], f"status {answer[1]}")
                raise InstrumentError(Quality.REFUSED, f"{self._who} refused: {reason}. Check its model.")
            yield answer

    def _ascii(self, message: bytes) -> Iterator[Frame]:
        request = ascii_frame(Frame(None, self._settings.address, message))
        return filter(None, map(parse_ascii, ask(self.port, request, self._who)))

    def _binary(self, message: bytes) -> Iterator[Frame]:
        self._sequence = (self._sequence + 1) % 256
        request = binary_frame(Frame(self._sequence, self._settings.address, message))
        parser, heard = BinaryParser(), b""
        for piece in self.port.request(request, self._who, is_numbered=True):
            heard = (heard + piece)[: len(request) + 1]
            yield from (frame for frame in parser.feed(piece) if frame.sequence == self._sequence)
        raise InstrumentError(
            Quality.NO_ANSWER if request.startswith(heard) else Quality.BAD_REPLY,
            f"No sound answer from {self._who} on {self.port.name}. "
            "Check the power, the cable, the baud rate and `framing`.",
        )


PROPAR = DriverType(
    settings=ProparSettings,
    outputs=lambda _table: list(_OUTPUTS),
    protocol="propar",
    serial=SerialSettings(38_400),
    create=ProparDriver,
    addresses=(_ANY_NODE,),
    setpoints=("setpoint",),
)
