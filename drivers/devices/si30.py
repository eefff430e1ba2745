"""The ОВЕН СИ30 panel counter, in the ОВЕН protocol. Its Modbus side is the profile si30-modbus."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from config.i18n import say
from config.lab.kinds import SerialSettings
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Counter, CounterSettings, Driver, DriverType
from drivers.core.errors import InstrumentError
from drivers.core.lines import ask
from drivers.core.port import Port

# The protocol names a parameter by a 16-bit hash of its name.
_HASHES = {"count": 0xA158, "setpoint1": 0xFA1E, "setpoint2": 0x9707}
_READ_FLAG = 0x10
_DISPLAY = range(-99_999, 1_000_000)


class Si30Settings(CounterSettings):
    address: int = Field(ge=0, le=2047)
    address_bits: Literal[8, 11] = 8
    # Of the count. The sources disagree, so there is no default: compare with the display.
    encoding: Literal["binary", "decimal"]
    # For `rigdaq zero`: the hash and the data of its reset command, which no source at hand gives.
    reset_hash: int | None = Field(default=None, ge=0, le=0xFFFF)
    reset_data: list[Annotated[int, Field(ge=0, le=255)]] = Field(default_factory=list, max_length=15)

    @model_validator(mode="after")
    def _address_fits(self) -> Self:
        if self.address >> self.address_bits:
            raise ValueError(say("si30.long_address"))
        return self


def _crc(packet: bytes) -> bytes:
    crc = 0
    for byte in packet:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x8F57 if crc & 0x8000 else crc << 1) & 0xFFFF
    return crc.to_bytes(2, "big")


def encode_frame(packet: bytes) -> str:
    """The line that carries a packet and its CRC, with each half-byte as a letter from G to V."""
    return "#" + "".join(chr(ord("G") + int(digit, 16)) for digit in (packet + _crc(packet)).hex()) + "\r"


def decode_frame(line: str) -> bytes | None:
    """The packet without its CRC, if the line ends in a sound frame."""
    if not (letters := re.search(r"#((?:[G-V]{2}){6,21})$", line)):
        return None
    packet = bytes.fromhex("".join(f"{ord(letter) - ord('G'):x}" for letter in letters[1]))
    body, crc = packet[:-2], packet[-2:]
    data_size = body[1] & 0x0F
    if _crc(body) != crc or len(body) != 4 + data_size:
        return None
    return body


class Si30Driver(Driver):
    def __init__(self, settings: Si30Settings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(port, outputs, clock)
        self._settings = settings
        self._who = say("si30.who", address=settings.address)
        self._address = settings.address << (16 - settings.address_bits)
        self.counters = {"count": Counter(settings.wraps_at or 0, settings.keeps_counts)}
        self.pulse_limits = {"count": settings.max_hz} if settings.max_hz else {}

    def start(self) -> None:
        """A polled counter needs no preparation."""

    def read(self) -> Block:
        readings = {name: self._reading(name) for name in self.outputs}
        return Block.single(self.clock.now(), readings)

    def _reading(self, name: str) -> tuple[float, Quality]:
        data = self._exchange(_HASHES[name], _READ_FLAG, b"")
        value: int | None = int.from_bytes(data, "big", signed=True) if len(data) == 4 else None
        if name == "count" and self._settings.encoding == "decimal":
            value = int(data.hex()) if data.hex().isdigit() else None
        if value is None or value not in _DISPLAY:
            self.add_notice(say("si30.implausible", output=name))
            return math.nan, Quality.IMPLAUSIBLE
        return value, Quality.GOOD

    def zero(self, output: str) -> None:
        if output != "count" or self._settings.reset_hash is None:
            raise InstrumentError(Quality.REFUSED, say("si30.cannot_reset"))
        data = bytes(self._settings.reset_data)
        # The answer to a write is the request itself, like an echo, so only the count can confirm it.
        self.port.write(encode_frame(self._packet(self._settings.reset_hash, len(data), data)).encode())
        if self._reading("count")[0] != 0:
            raise InstrumentError(Quality.REFUSED, say("si30.count_kept", who=self._who))

    def _packet(self, parameter: int, flags: int, data: bytes) -> bytes:
        return (self._address | flags).to_bytes(2, "big") + parameter.to_bytes(2, "big") + data

    def _exchange(self, parameter: int, flags: int, data: bytes) -> bytes:
        request = self._packet(parameter, flags, data)
        packets = filter(None, map(decode_frame, ask(self.port, encode_frame(request), self._who)))
        while True:
            packet = next(packets)
            if int.from_bytes(packet[:2], "big") & 0xFFF0 != self._address:
                continue
            if packet[2:4] == request[2:4]:
                return packet[4:]
            if packet[5:] == request[2:4]:
                raise InstrumentError(
                    Quality.REFUSED,
                    say("si30.refused", who=self._who, parameter=parameter, code=packet[4]),
                )


SI30 = DriverType(
    settings=Si30Settings,
    outputs=lambda _table: list(_HASHES),
    protocol="owen",
    serial=SerialSettings(9600),
    create=Si30Driver,
    addresses=range(256),
)
