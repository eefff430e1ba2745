"""Modbus requests. The only module that imports pymodbus, whose minor releases rename things.

pymodbus builds, checks and decodes the frames, and our Port carries them: pymodbus's own clients
log the reason a port did not open without raising it, and do not wait out a late answer.
"""

import itertools
import logging
import math
import struct
from collections.abc import Iterator

from pymodbus.client.mixin import ModbusClientMixin
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from config.i18n import Message, say
from drivers.core.block import Quality
from drivers.core.errors import InstrumentError
from drivers.core.port import Port

# We raise each fault once; pymodbus would also log it at every poll.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_READS: dict[int, type[ModbusPDU]] = {
    1: ReadCoilsRequest,
    2: ReadDiscreteInputsRequest,
    3: ReadHoldingRegistersRequest,
    4: ReadInputRegistersRequest,
}
# The codes of our wordings, by Modbus's exception codes.
_EXCEPTIONS = {
    1: "modbus.no_function",
    2: "modbus.no_register",
    3: "modbus.bad_count",
    4: "modbus.failed",
    6: "modbus.busy",
    10: "modbus.no_path",
    11: "modbus.silent_behind_gateway",
}
# These say nothing about the register map.
_CAUSES = {6: Quality.NOT_READY, 10: Quality.NO_ANSWER, 11: Quality.NO_ANSWER}
_MOST_REPLY_BYTES = 1024
# Shared, so that two instruments behind one gateway never use the same number.
_transactions = itertools.count()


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
        self._asker = f"Modbus {address}"
        self._reads: dict[tuple[int, int, int], ModbusPDU] = {}

    def read(self, function: int, start: int, count: int) -> list[int]:
        """Read registers, or bits as 0 and 1. Raises InstrumentError at a refusal or the timeout."""
        if (request := self._reads.get((function, start, count))) is None:
            request = _READS[function](address=start, count=count, dev_id=self._address)
            self._reads[function, start, count] = request
        reply = self.execute(False, request)
        return [int(bit) for bit in reply.bits[:count]] if function <= 2 else list(reply.registers)

    def write(self, read_function: int, start: int, items: list[int]) -> None:
        """Write one coil (`read_function` 1), or holding registers (3)."""
        if read_function == 1:
            self.write_coil(start, bool(items[0]), device_id=self._address)
        elif len(items) == 1 and self._write_function == 6:
            self.write_register(start, items[0], device_id=self._address)
        else:
            self.write_registers(start, items, device_id=self._address)

    def execute(self, no_response_expected: bool, request: ModbusPDU) -> ModbusPDU:
        """Carry out a request. pymodbus's mixin calls this for each of its own methods."""
        reply = self._exchange(request)
        if reply.isError():
            reason = Message(
                _EXCEPTIONS.get(reply.exception_code, "modbus.exception"), {"code": reply.exception_code}
            )
            raise InstrumentError(
                _CAUSES.get(reply.exception_code, Quality.REFUSED),
                say(
                    "modbus.refused",
                    address=self._address,
                    function=request.function_code,
                    register=request.address,
                    reason=reason,
                ),
            )
        return reply

    def _exchange(self, request: ModbusPDU) -> ModbusPDU:
        request.transaction_id = 0 if self._is_rtu else next(_transactions) % 65_000 + 1
        frame = self._framer.buildFrame(request)
        # Some RS-485 adapters hear their own request, and the answer to a write looks just like it.
        skips_echo = self._hears_itself or request.function_code not in (5, 6)
        received = b""
        heard_other_answer = False
        for piece in self._port.request(frame, self._asker, not self._is_rtu):
            received = (received + piece)[-_MOST_REPLY_BYTES:]
            if skips_echo and frame.startswith(received):
                continue
            without_echo = received.replace(frame, b"", 1) if skips_echo else received
            for reply in self._replies(without_echo, request):
                if _answers(reply, request):
                    self._hears_itself = skips_echo and frame in received
                    return reply
                heard_other_answer = True
        if not self._is_rtu:
            self._port.close()  # A rebooted device may never answer on the old connection.
        address, port = self._address, self._port.name
        if heard_other_answer:
            raise InstrumentError(Quality.BAD_REPLY, say("modbus.other_request", address=address, port=port))
        if frame.startswith(received):
            raise InstrumentError(Quality.NO_ANSWER, say("modbus.no_answer", address=address, port=port))
        raise InstrumentError(Quality.BAD_REPLY, say("modbus.garbled", address=address, port=port))

    def _replies(self, received: bytes, request: ModbusPDU) -> Iterator[ModbusPDU]:
        """The sound replies among these bytes.

        On RTU they may follow stray bytes. We cut each out, as pymodbus's own search is slow on noise.
        """
        frames = _rtu_frames(received, self._address) if self._is_rtu else [received]
        for frame in frames:
            try:
                reply = self._framer.handleFrame(frame, self._address, request.transaction_id)[1]
            except (ModbusException, struct.error):
                continue
            if reply is not None:
                yield reply


def _rtu_frames(received: bytes, address: int) -> Iterator[bytes]:
    for at, byte in enumerate(received[:-4]):
        if byte != address:
            continue
        function = received[at + 1]
        if function > 0x80:  # An exception.
            size = 5
        elif function <= 4:  # A read, whose third byte counts its data.
            size = 5 + received[at + 2]
        else:
            size = 8
        frame = received[at : at + size]
        if len(frame) == size and FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:], "big")):
            yield frame


def _answers(reply: ModbusPDU, request: ModbusPDU) -> bool:
    """Whether this is the reply to this request, be it a refusal."""
    function = request.function_code
    if reply.function_code != function:
        return reply.function_code == function | 0x80
    if function <= 2:
        return len(reply.bits) == math.ceil(request.count / 8) * 8
    if function <= 4:
        return len(reply.registers) == request.count
    return reply.address == request.address
