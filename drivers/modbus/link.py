"""Modbus requests. The only module that imports pymodbus, whose minor releases rename things.

pymodbus builds, checks and decodes the frames, and our Port carries them: pymodbus's own clients
log the reason a port did not open without raising it, and do not wait out a late answer.
"""

import itertools
import logging
import struct
from collections.abc import Iterator, Sequence

from pymodbus.client.mixin import ModbusClientMixin
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

from drivers.base import InstrumentError
from drivers.block import Quality
from drivers.port import Port

# We raise each fault once; pymodbus would also log it at every poll.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_DATA_TYPES = {
    "u16": ModbusClientMixin.DATATYPE.UINT16,
    "i16": ModbusClientMixin.DATATYPE.INT16,
    "u32": ModbusClientMixin.DATATYPE.UINT32,
    "i32": ModbusClientMixin.DATATYPE.INT32,
    "f32": ModbusClientMixin.DATATYPE.FLOAT32,
    "u64": ModbusClientMixin.DATATYPE.UINT64,
    "i64": ModbusClientMixin.DATATYPE.INT64,
    "f64": ModbusClientMixin.DATATYPE.FLOAT64,
}
_EXCEPTIONS = {
    1: "it lacks that function",
    2: "it has no such register",
    3: "it rejects that count",
    4: "it has failed",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}
# These say nothing about the register map.
_CAUSES = {6: Quality.NOT_READY, 10: Quality.NO_ANSWER, 11: Quality.NO_ANSWER}
_MOST_REPLY_BYTES = 1024
# Shared, so that two instruments behind one gateway never use the same number.
_transactions = itertools.count()


def _in_order(registers: Sequence[int], byte_order: str) -> list[int]:
    """Between the wire's order and the most significant byte first, either way."""
    words = [word >> 8 | (word & 0xFF) << 8 if byte_order[0] in "BD" else word for word in registers]
    return words[::-1] if byte_order[0] in "CD" else words


def decode_registers(registers: Sequence[int], data_type: str, byte_order: str | bool) -> float:
    """`byte_order` is one of ABCD, CDAB, BADC and DCBA, or else whether the low word comes first."""
    order = byte_order if isinstance(byte_order, str) else "CDAB" if byte_order else "ABCD"
    value = ModbusClientMixin.convert_from_registers(_in_order(registers, order), _DATA_TYPES[data_type])
    assert isinstance(value, int | float)
    return float(value)


def encode_registers(value: float, data_type: str, byte_order: str) -> list[int] | None:
    """None if the type cannot hold the value."""
    try:
        number = value if data_type.startswith("f") else round(value)
        return _in_order(ModbusClientMixin.convert_to_registers(number, _DATA_TYPES[data_type]), byte_order)
    except (struct.error, OverflowError, ValueError):
        return None


class ModbusLink(ModbusClientMixin[ModbusPDU]):
    """One device on a port. `tcp://` is Modbus TCP; a serial port and `rtu+tcp://` carry RTU."""

    def __init__(self, port: Port, address: int, write_function: int = 6) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._port = port
        self._address = address
        self._write_function = write_function
        self._is_rtu = not port.name.startswith("tcp://")
        self._framer = (FramerRTU if self._is_rtu else FramerSocket)(DecodePDU(is_server=False))
        self._hears_itself = False

    def read(self, function: int, start: int, count: int) -> list[int]:
        """Registers, or bits as 0 and 1."""
        ask = {
            1: self.read_coils,
            2: self.read_discrete_inputs,
            3: self.read_holding_registers,
            4: self.read_input_registers,
        }[function]
        reply = ask(start, count=count, device_id=self._address)
        return [int(bit) for bit in reply.bits[:count]] if function <= 2 else list(reply.registers)

    def write(self, read_function: int, start: int, items: list[int]) -> None:
        """One coil, or holding registers."""
        if read_function == 1:
            self.write_coil(start, bool(items[0]), device_id=self._address)
        elif len(items) == 1 and self._write_function == 6:
            self.write_register(start, items[0], device_id=self._address)
        else:
            self.write_registers(start, items, device_id=self._address)

    def execute(self, no_response_expected: bool, request: ModbusPDU) -> ModbusPDU:
        reply = self._exchange(request)
        if reply.isError():
            reason = _EXCEPTIONS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise InstrumentError(
                _CAUSES.get(reply.exception_code, Quality.REFUSED),
                f"Address {self._address} refused function {request.function_code} at register "
                f"{request.address}: {reason}. Check that the address and the driver match the instrument.",
            )
        return reply

    def _exchange(self, request: ModbusPDU) -> ModbusPDU:
        request.transaction_id = 0 if self._is_rtu else next(_transactions) % 65_000 + 1
        frame = self._framer.buildFrame(request)
        # Some RS-485 adapters hear their own request, and the answer to a write looks just like it.
        skips_echo = self._hears_itself or request.function_code not in (5, 6)
        received, has_strangers = b"", False
        for piece in self._port.request(frame, f"Modbus {self._address}", not self._is_rtu):
            received = (received + piece)[-_MOST_REPLY_BYTES:]
            if skips_echo and frame.startswith(received):
                continue
            for reply in self._replies(received.replace(frame, b"", 1) if skips_echo else received, request):
                if _answers(reply, request):
                    self._hears_itself = skips_echo and frame in received
                    return reply
                has_strangers = True
        if not self._is_rtu:
            self._port.close()  # A rebooted device may never answer on the old connection.
        who = f"Modbus address {self._address} on {self._port.name}"
        if has_strangers:
            remedy = "Check that no other program polls it, or raise the bus's timeout_s."
            raise InstrumentError(Quality.BAD_REPLY, f"{who} answered another request than ours. {remedy}")
        if frame.startswith(received):
            remedy = "Check the power, the wiring, the address and the baud rate."
            raise InstrumentError(Quality.NO_ANSWER, f"No answer from {who}. {remedy}")
        remedy = "Check the baud rate, the parity and the line's termination."
        raise InstrumentError(Quality.BAD_REPLY, f"Garbled answer from {who}. {remedy}")

    def _replies(self, received: bytes, request: ModbusPDU) -> Iterator[ModbusPDU]:
        """On RTU they may follow stray bytes. We cut each out, as pymodbus's own search is slow on noise."""
        frames = _rtu_frames(received, self._address) if self._is_rtu else [received]
        for frame in frames:
            try:
                reply = self._framer.handleFrame(frame, self._address, request.transaction_id)[1]
            except (ModbusException, struct.error):
                continue
            if reply is not None:
                yield reply


def _rtu_frames(received: bytes, address: int) -> Iterator[bytes]:
    for at in (at for at, byte in enumerate(received[:-4]) if byte == address):
        function = received[at + 1]
        size = 5 if function > 0x80 else 5 + received[at + 2] if function <= 4 else 8
        frame = received[at : at + size]
        if len(frame) == size and FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:], "big")):
            yield frame


def _answers(reply: ModbusPDU, request: ModbusPDU) -> bool:
    function = request.function_code
    if reply.function_code != function:
        return reply.function_code == function | 0x80
    if function <= 2:
        return len(reply.bits) == -(-request.count // 8) * 8
    return len(reply.registers) == request.count if function <= 4 else reply.address == request.address
