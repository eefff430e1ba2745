"""Modbus requests. The only module that imports pymodbus, whose minor releases rename things.

pymodbus builds, checks and decodes the frames, and our Port carries them: pymodbus's own clients
log the reason a port did not open without raising it, and do not wait out a late answer.
"""

import itertools
import logging
from collections.abc import Sequence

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
_MOST_REPLY_BYTES = 1024
# Shared, so that two instruments behind one gateway never use the same number.
_transactions = itertools.count()


def decode_registers(registers: Sequence[int], data_type: str, low_word_first: bool) -> float:
    value = ModbusClientMixin.convert_from_registers(
        list(registers), _DATA_TYPES[data_type], word_order="little" if low_word_first else "big"
    )
    assert isinstance(value, int | float)
    return float(value)


class ModbusLink(ModbusClientMixin[ModbusPDU]):
    """One device on a port. `tcp://` is Modbus TCP; a serial port and `rtu+tcp://` carry RTU."""

    def __init__(self, port: Port, address: int) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._port = port
        self._address = address
        self._is_rtu = not port.name.startswith("tcp://")
        self._framer = (FramerRTU if self._is_rtu else FramerSocket)(DecodePDU(is_server=False))

    def read(self, function: int, start: int, count: int) -> list[int]:
        """Registers, or bits as 0 and 1."""
        ask = {
            1: self.read_coils,
            2: self.read_discrete_inputs,
            3: self.read_holding_registers,
            4: self.read_input_registers,
        }[function]
        reply = ask(start, count=count, device_id=self._address)
        if reply.isError():
            reason = _EXCEPTIONS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise InstrumentError(
                Quality.REFUSED,
                f"Address {self._address} refused function {function} at register {start}: {reason}. "
                "Check that the address and the driver match the instrument.",
            )
        is_bits = function <= 2
        items = [int(bit) for bit in reply.bits] if is_bits else list(reply.registers)
        if reply.function_code != function or len(items) != (-(-count // 8) * 8 if is_bits else count):
            raise InstrumentError(
                Quality.BAD_REPLY,
                f"Address {self._address} answered another request than ours. "
                "Check that no other program polls it, or raise the bus's timeout_s.",
            )
        return items[:count]

    def execute(self, no_response_expected: bool, request: ModbusPDU) -> ModbusPDU:
        request.transaction_id = 0 if self._is_rtu else next(_transactions) % 65_000 + 1
        frame = self._framer.buildFrame(request)
        received = b""
        for piece in self._port.request(frame):
            received = (received + piece)[-_MOST_REPLY_BYTES:]
            # Some RS-485 adapters hear their own request.
            if not frame.startswith(received) and (
                reply := self._find(received.removeprefix(frame), request)
            ):
                return reply
        if not self._is_rtu:
            self._port.close()  # A rebooted device may never answer on the old connection.
        if frame.startswith(received):
            raise InstrumentError(
                Quality.NO_ANSWER,
                f"No answer from Modbus address {self._address} on {self._port.name}. "
                "Check the power, the wiring, the address and the baud rate.",
            )
        raise InstrumentError(
            Quality.BAD_REPLY,
            f"Garbled answer from Modbus address {self._address} on {self._port.name}. "
            "Check the baud rate, the parity and the line's termination.",
        )

    def _find(self, received: bytes, request: ModbusPDU) -> ModbusPDU | None:
        """The reply, which on RTU may follow stray bytes."""
        starts = [at for at, byte in enumerate(received) if byte == self._address] if self._is_rtu else [0]
        for start in starts:
            try:
                reply = self._framer.handleFrame(received[start:], self._address, request.transaction_id)[1]
            except ModbusException:
                continue
            if reply is not None:
                return reply
        return None
