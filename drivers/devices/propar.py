"""Bronkhorst flow meters and controllers, polled with ProPar."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from config.i18n import Message, say
from config.lab.kinds import SerialSettings
from config.settings import Settings
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Driver, DriverType, IdentifiedSettings
from drivers.core.errors import InstrumentError
from drivers.core.lines import ask
from drivers.core.port import Port
from drivers.devices.propar_frames import BinaryParser, Frame, ascii_frame, binary_frame, parse_ascii

# A message's first byte.
_STATUS, _WRITE, _VALUE, _READ = 0, 1, 2, 4
# The types of a parameter.
_BYTE, _WORD, _FLOAT, _TEXT = 0x00, 0x20, 0x40, 0x60
_SIZES = {_BYTE: 1, _WORD: 2, _FLOAT: 4}
# The codes of our wordings, by the instrument's numbers.
_REFUSALS = {
    2: "propar.bad_command",
    3: "propar.no_process",
    4: "propar.no_parameter",
    5: "propar.wrong_type",
    6: "propar.out_of_range",
    13: "propar.read_only",
}
_LINK_ERRORS = {4: "propar.protocol_error", 5: "propar.no_node", 9: "propar.timeout"}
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
_CAPACITY = _Parameter(1, 13, _FLOAT)
_UNIT = _Parameter(1, 31, _TEXT)
_MODE = _Parameter(1, 4, _BYTE)
_ALARMS = _Parameter(1, 20, _BYTE)
_SERIAL = _Parameter(113, 3, _TEXT)


class ByteWrite(Settings):
    """One entry of `zero_writes`: a byte to write to a parameter."""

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
        self._who = say("propar.who", address=settings.address)
        self._sequence = 0
        self._capacity = math.inf

    def identify(self) -> str | None:
        return self._text(_SERIAL) or None

    def start(self) -> None:
        self._capacity = self._number(_CAPACITY)
        unit = self._text(_UNIT)
        if self._settings.unit is None:
            self.add_notice(say("propar.state_unit", unit=unit))
        elif self._settings.unit != unit:
            raise InstrumentError(
                Quality.BAD_REPLY,
                say("propar.other_unit", who=self._who, shown=unit, unit=self._settings.unit),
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
            if value > _HIGHEST:
                value -= 2**16
            value = value * 100 / _FULL_SCALE
        full = {"flow": self._capacity, "flow_percent": 100.0}.get(name, math.inf)
        is_clipped = 0 < full * (_HIGHEST - 1) / _FULL_SCALE <= value
        return value, Quality.OVER_RANGE if is_clipped else Quality.GOOD

    def write(self, output: str, value: float) -> None:
        if output != "setpoint":
            super().write(output, value)
        mode = int(self._number(_MODE))
        if mode not in _SERIAL_SETPOINT_MODES:
            raise InstrumentError(Quality.REFUSED, say("propar.control_mode", who=self._who, mode=mode))
        if 0 <= value <= self._capacity:
            self._write(_OUTPUTS[output], struct.pack(">f", value))
        if not abs(self._number(_OUTPUTS[output]) - value) <= 2 * self._capacity / _FULL_SCALE:
            raise InstrumentError(
                Quality.REFUSED, say("propar.not_taken", who=self._who, value=value, capacity=self._capacity)
            )

    def zero(self, output: str) -> None:
        if not self._settings.zero_writes:
            raise InstrumentError(Quality.REFUSED, say("propar.cannot_zero"))
        for step in self._settings.zero_writes:
            self._write(_Parameter(step.process, step.parameter, _BYTE), bytes([step.value]))

    def _number(self, parameter: _Parameter) -> float:
        data = self._read(parameter)
        if parameter.type == _FLOAT:
            return float(struct.unpack(">f", data)[0])
        return int.from_bytes(data, "big")

    def _text(self, parameter: _Parameter) -> str:
        return self._read(parameter)[1:].partition(b"\0")[0].decode("latin-1").strip()

    def _read(self, parameter: _Parameter) -> bytes:
        """The bytes of a parameter's value."""
        key = parameter.key
        is_text = parameter.type == _TEXT
        message = bytes([_READ, *key, *key])
        if is_text:
            message += b"\0"  # The length wanted: 0 for the whole text.
        answers = self._answers(message)
        return next(
            answer[3:]
            for answer in answers
            if answer[:3] == bytes([_VALUE, *key]) and (is_text or len(answer) - 3 == _SIZES[parameter.type])
        )

    def _write(self, parameter: _Parameter, data: bytes) -> None:
        answers = self._answers(bytes([_WRITE, *parameter.key, *data]))
        next(answer for answer in answers if answer[:2] == bytes([_STATUS, 0]))

    def _answers(self, message: bytes) -> Iterator[bytes]:
        """Send a message, and yield our node's answers. Raises InstrumentError at a refusal or timeout."""
        node = self._settings.address
        frames = self._binary(message) if self._settings.framing == "binary" else self._ascii(message)
        for frame in frames:
            answer = frame.message
            if len(answer) == 1:
                reason = Message(_LINK_ERRORS.get(answer[0], "propar.link_error"), {"code": answer[0]})
                raise InstrumentError(
                    Quality.NO_ANSWER, say("propar.link_failed", who=self._who, reason=reason)
                )
            if node not in (_ANY_NODE, frame.node):
                continue
            if answer[0] == _STATUS and answer[1]:
                reason = Message(_REFUSALS.get(answer[1], "propar.status"), {"code": answer[1]})
                raise InstrumentError(Quality.REFUSED, say("propar.refused", who=self._who, reason=reason))
            yield answer

    def _ascii(self, message: bytes) -> Iterator[Frame]:
        request = ascii_frame(Frame(None, self._settings.address, message))
        return filter(None, map(parse_ascii, ask(self.port, request, self._who)))

    def _binary(self, message: bytes) -> Iterator[Frame]:
        self._sequence = (self._sequence + 1) % 256
        request = binary_frame(Frame(self._sequence, self._settings.address, message))
        parser = BinaryParser()
        heard = b""
        for piece in self.port.request(request, self._who, is_numbered=True):
            heard = (heard + piece)[: len(request) + 1]
            yield from (frame for frame in parser.feed(piece) if frame.sequence == self._sequence)
        raise InstrumentError(
            Quality.NO_ANSWER if request.startswith(heard) else Quality.BAD_REPLY,
            say("propar.no_answer", who=self._who, port=self.port.name),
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
