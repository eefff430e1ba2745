"""An ОВЕН СИ30 counter, in the ОВЕН protocol and in Modbus."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

from drivers.emulators.lines import LinePeer
from drivers.emulators.modbus import ModbusDevice

_LETTERS = "GHIJKLMNOPQRSTUV"
_TO_HEX = str.maketrans(_LETTERS, "0123456789abcdef")
_FROM_HEX = str.maketrans("0123456789abcdef", _LETTERS)
_ERROR_HASH = b"\x02\x33"
_UNKNOWN_PARAMETER = 0x28


def _remainder(packet: bytes) -> int:
    """Long division by the polynomial. It is zero for a packet that ends in its CRC."""
    number = int.from_bytes(packet, "big")
    while number.bit_length() > 16:
        number ^= 0x18F57 << (number.bit_length() - 17)
    return number


@dataclass
class Si30(LinePeer):
    count: int = 0
    address: int = 1
    address_bits: int = 8
    is_decimal: bool = False
    reset_hash: int | None = None

    def reply(self, line: str) -> str:
        letters = line.rpartition("#")[2]
        if len(letters) < 12 or len(letters) % 2 or set(letters) - set(_LETTERS):
            return ""
        packet = bytes.fromhex(letters.translate(_TO_HEX))
        head, parameter = struct.unpack_from(">HH", packet)
        if _remainder(packet) or head >> 5 != self.address << (11 - self.address_bits):
            return ""
        count = bytes.fromhex(f"{self.count:08}") if self.is_decimal else struct.pack(">i", self.count)
        data = {0xA158: count, 0xFA1E: struct.pack(">i", 999_999), 0x9707: bytes(4)}.get(parameter)
        if parameter == self.reset_hash:
            self.count = 0
            data = packet[4:-2]
        asked = packet[2:4]
        refusal = _ERROR_HASH + bytes([_UNKNOWN_PARAMETER]) + asked
        body = refusal if data is None else asked + data
        answer = struct.pack(">H", (head & 0xFFE0) | (len(body) - 2)) + body
        answer += struct.pack(">H", _remainder(answer + bytes(2)))
        return f"#{answer.hex().translate(_FROM_HEX)}\r"


@dataclass
class Si30Modbus(ModbusDevice):
    count: int = 0
    low_word_first: bool = False

    def tables(self) -> Mapping[int, Mapping[int, int]]:
        def registers(start: int, value: int) -> dict[int, int]:
            words = struct.unpack(">HH", struct.pack(">i", value))
            return dict(enumerate(words[::-1] if self.low_word_first else words, start))

        settings = dict.fromkeys([7, 8, 9, 10, 0x14], 0) | registers(0x15, 1)
        return {3: settings | registers(0x0C, 999_999) | registers(0x0E, 0), 4: registers(0, self.count)}
