"""The device's side of Modbus, RTU and TCP."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Mapping

from drivers.emulators.wires import Peer

_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE = 1, 2, 3
_RTU_REQUEST_SIZE = 8
_MBAP_SIZE = 7
_WRITE_COIL, _WRITE_REGISTER, _WRITE_REGISTERS = 5, 6, 16


class ModbusDevice(ABC):
    """A register map, to be put on a `ModbusRtu` or `ModbusTcp` line."""

    most_registers = 125
    write_functions: tuple[int, ...] = ()

    @abstractmethod
    def tables(self) -> Mapping[int, Mapping[int, int]]:
        """For each function it has: the bits or registers by address, as they are now."""

    def store(self, read_function: int, address: int, value: int) -> None:
        """Take a write to a coil (1) or a holding register (3) of its tables."""
        raise NotImplementedError

    def answer(self, pdu: bytes) -> bytes:
        """The reply to a request, both without address and checksum."""
        function = pdu[0]
        if function in self.write_functions and len(pdu) >= 5:
            return self._write(pdu)
        table = self.tables().get(function)
        if table is None or len(pdu) != 5:
            return bytes([function | 0x80, _ILLEGAL_FUNCTION])
        start, count = struct.unpack(">HH", pdu[1:])
        if not 1 <= count <= self.most_registers:
            return bytes([function | 0x80, _ILLEGAL_VALUE])
        if any(address not in table for address in range(start, start + count)):
            return bytes([function | 0x80, _ILLEGAL_ADDRESS])
        items = [table[address] for address in range(start, start + count)]
        if function <= 2:
            data = sum(bit << index for index, bit in enumerate(items)).to_bytes((count + 7) // 8, "little")
        else:
            data = struct.pack(f">{count}H", *items)
        return bytes([function, len(data)]) + data

    def _write(self, pdu: bytes) -> bytes:
        function, start, word = struct.unpack_from(">BHH", pdu)
        if function == _WRITE_REGISTERS and len(pdu) == 6 + 2 * word:
            values = struct.unpack(f">{word}H", pdu[6:])
        elif function == _WRITE_REGISTER:
            values = (word,)
        elif function == _WRITE_COIL and word in (0, 0xFF00):
            values = (1 if word else 0,)
        else:
            return bytes([function | 0x80, _ILLEGAL_VALUE])
        read_function = 1 if function == _WRITE_COIL else 3
        if any(address not in self.tables()[read_function] for address in range(start, start + len(values))):
            return bytes([function | 0x80, _ILLEGAL_ADDRESS])
        for address, value in enumerate(values, start):
            self.store(read_function, address, value)
        return pdu[:5]


def with_crc(frame: bytes) -> bytes:
    """An RTU frame with its checksum added."""
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return frame + crc.to_bytes(2, "little")


class _ModbusLine(Peer):
    """Devices by their address. One that is not there stays silent."""

    def __init__(self, devices: dict[int, ModbusDevice]) -> None:
        self.devices = devices
        self._buffer = b""


class ModbusRtu(_ModbusLine):
    def receive(self, data: bytes) -> bytes:
        self._buffer += data
        answers = b""
        while len(self._buffer) >= _RTU_REQUEST_SIZE:
            _, function, _, count, data_size = struct.unpack_from(">BBHHB", self._buffer)
            size = _RTU_REQUEST_SIZE
            if function == _WRITE_REGISTERS and data_size == 2 * count:
                size = 9 + data_size
            frame = self._buffer[:size]
            if len(frame) < size:
                break
            is_sound = with_crc(frame[:-2]) == frame
            self._buffer = self._buffer[size if is_sound else 1 :]
            if is_sound and (device := self.devices.get(frame[0])):
                answers += with_crc(frame[:1] + device.answer(frame[1:-2]))
        return answers


class ModbusTcp(_ModbusLine):
    def receive(self, data: bytes) -> bytes:
        self._buffer += data
        answers = b""
        while len(self._buffer) > _MBAP_SIZE:
            transaction, _, length, address = struct.unpack_from(">HHHB", self._buffer)
            end = _MBAP_SIZE + max(length - 1, 1)
            if len(self._buffer) < end:
                break
            pdu, self._buffer = self._buffer[_MBAP_SIZE:end], self._buffer[end:]
            if device := self.devices.get(address):
                answer = device.answer(pdu)
                answers += struct.pack(">HHHB", transaction, 0, len(answer) + 1, address) + answer
        return answers
