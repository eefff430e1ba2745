"""Byte transports: a serial port, or a TCP connection to a device or gateway."""

import errno
import select
import socket
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress

import serial

from config.files import system_reason
from config.i18n import Message, say
from config.lab.kinds import SerialSettings
from config.lab.schema import Bus, split_address
from drivers.core import usb
from drivers.core.errors import PortError
from drivers.core.pacing import Pacing

if sys.platform == "win32":
    _PORT_FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _PORT_FAILURES = (OSError, ValueError, termios.error)

_SERIAL_WAIT_S = 0.02
_CHUNK = 65_536


class Port(ABC):
    """The bytes of one bus. A driver uses `request`, or `write` and `read`; the service opens and closes it.

    Every wait has an overall deadline, so that a trickle of noise cannot hold the bus.

    Attributes:
        name: The bus's `port` in the lab file, for messages.
        timeout_s: How long to wait for an answer.
        is_open: False before `open`, and again after `close` or a PortError.
        discarded: The last of the bytes that were waiting, and were dropped, before the latest request.
    """

    def __init__(self, bus: Bus, silence_s: float) -> None:
        self.name = bus.port
        self.timeout_s = bus.timeout_s
        self.is_open = False
        self.pacing = Pacing(max(bus.pause_s, silence_s))
        # The instruments whose last request timed out, so that its answer may still come.
        self._overdue: set[str | None] = set()
        self.discarded = b""

    def open(self) -> None:
        """Open the serial port or connect. Raises PortError, with a remedy, if that fails."""
        try:
            self._open()
        except _PORT_FAILURES as error:
            raise PortError(
                say("port.cannot_open", port=self.name, reason=self._why_not_open(error))
            ) from error
        self.is_open = True

    def close(self) -> None:
        """Close it if it is open. This never raises."""
        if self.is_open:
            self.is_open = False
            with suppress(*_PORT_FAILURES):
                self._close()

    def write(self, data: bytes) -> None:
        """Send bytes at once, without waiting for an answer. Raises PortError if the port fails."""
        try:
            self._write(data)
        except _PORT_FAILURES as error:
            raise self._lost(error) from error

    def read(self, wait_s: float) -> bytes:
        """What has arrived, as soon as anything has; no bytes once `wait_s` seconds have passed.

        Raises:
            PortError: The port has failed, and is closed now.
        """
        try:
            return self._read(wait_s)
        except _PORT_FAILURES as error:
            raise self._lost(error) from error

    def request(self, data: bytes, asker: str | None = None, is_numbered: bool = False) -> Iterator[bytes]:
        """Drop waiting bytes, send a request, and yield what comes back in pieces until the timeout.

        Stop iterating once the answer is complete. If the iterator ends, the request counts as
        unanswered, and the driver should raise InstrumentError. Nothing is sent until it is iterated.

        Args:
            data: The request. Some RS-485 adapters echo it before the answer.
            asker: A name for the instrument, unique on the bus. With one, a late answer to a request
                that timed out is not taken for the answer to the next.
            is_numbered: Whether answers tell which request they belong to, which makes that care needless.

        Raises:
            PortError: The port has failed, and is closed now.
        """
        if asker in self._overdue and not self._get_in_step(data):
            return
        self._overdue.discard(asker)
        self.pacing.wait(asker)
        heard = b""
        for piece in self._exchange(data):
            heard = (heard + piece)[: len(data) + 1]
            self.pacing.hear(asker if heard != data[: len(heard)] else None)
            yield piece
        if data.startswith(heard):
            self.pacing.miss()
        if asker is not None and data and not is_numbered:
            self._overdue.add(asker)

    def _exchange(self, data: bytes) -> Iterator[bytes]:
        self.discarded = b""
        deadline = time.monotonic() + self.timeout_s
        while time.monotonic() < deadline and (stale := self.read(0)):
            self.discarded = stale
        self.write(data)
        deadline = time.monotonic() + self.timeout_s
        wait = self.timeout_s
        # The last read is past the deadline, since a busy PC may have paused us while the answer came.
        while wait:
            wait = max(deadline - time.monotonic(), 0)
            if received := self.read(wait):
                yield received

    def _get_in_step(self, data: bytes) -> bool:
        """After a timeout, an answer may be the late one to an earlier request, so the first is dropped.

        Returns whether the instrument is there. If it is not, this has cost the bus one timeout.
        """
        self.pacing.wait(None)
        heard = b""
        for piece in self._exchange(data):
            heard += piece
            if not data.startswith(heard):  # More than an echo.
                break
        else:
            return False
        give_up_at = time.monotonic() + 2 * self.timeout_s
        while self.read(self.timeout_s) and time.monotonic() < give_up_at:
            pass
        return True

    def _lost(self, error: Exception) -> PortError:
        self.close()
        return PortError(say("port.lost", port=self.name, reason=_reason(error)))

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _read(self, wait_s: float) -> bytes: ...

    @abstractmethod
    def _why_not_open(self, error: Exception) -> str: ...


def _reason(error: Exception) -> str:
    """Why a port failed: a Message for the usual reasons, else the words of the system or of pyserial."""
    if isinstance(error, socket.gaierror):
        return say("port.unknown_host")
    if isinstance(error, TimeoutError | serial.SerialTimeoutException):
        return say("port.timed_out")
    if "returned no data" in str(error):  # pyserial gives this failure no number.
        return say("port.disconnected")
    # pyserial raises an error of its own while it handles the system's.
    for cause in (error, error.__context__):
        if cause is not None and isinstance(reason := system_reason(cause), Message):
            return reason
    return system_reason(error)


class SerialPort(Port):
    """A serial port, named as the system names it or by its USB adapter."""

    def __init__(self, bus: Bus, defaults: SerialSettings) -> None:
        baud = bus.baud or defaults.baud
        # Modbus RTU frames are parted by 3.5 characters of silence, and by 1.75 ms at least.
        super().__init__(bus, silence_s=max(3.5 * 11 / baud, 0.00175))
        self._serial = serial.Serial(
            baudrate=baud,
            parity=bus.parity or defaults.parity,
            stopbits=bus.stop_bits or defaults.stop_bits,
            timeout=_SERIAL_WAIT_S,
            write_timeout=bus.timeout_s,
            exclusive=True,
        )

    def _open(self) -> None:
        self._serial.port = usb.device_of(self.name)
        if self._serial.port is None:
            raise FileNotFoundError(errno.ENOENT, self.name)
        self._serial.open()
        if sys.platform == "win32":
            self._serial.set_buffer_size(rx_size=1 << 20)

    def _close(self) -> None:
        self._serial.close()

    def _write(self, data: bytes) -> None:
        self._serial.write(data)

    def _read(self, wait_s: float) -> bytes:
        deadline = time.monotonic() + wait_s
        if sys.platform != "win32":
            # A busy Linux holds bytes back for seconds. `in_waiting` misses them; `select` waits for them.
            select.select([self._serial], [], [], 0)
        while not (waiting := self._serial.in_waiting) and time.monotonic() < deadline:
            if first := self._serial.read(1):
                return first + self._serial.read(self._serial.in_waiting)
        return self._serial.read(waiting)

    def _why_not_open(self, error: Exception) -> str:
        code = getattr(error, "errno", None)
        if code == errno.ENOENT or "FileNotFoundError" in str(error):
            return say("port.not_found")
        if code == errno.EACCES:
            return say("port.no_permission")
        if code in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):
            return say("port.in_use")
        return say("port.not_serial", reason=_reason(error))


class TcpPort(Port):
    """A TCP connection to an instrument, or to a gateway in front of a serial line."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus, silence_s=0.0)
        self._address = split_address(bus.port.partition("://")[2])

    def _open(self) -> None:
        self._socket = socket.create_connection(self._address, timeout=max(self.timeout_s, 2.0))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Requests are tiny, so a send that would wait means that the far end has long stopped reading.
        self._socket.setblocking(False)

    def _close(self) -> None:
        self._socket.close()

    def _write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def _read(self, wait_s: float) -> bytes:
        if not select.select([self._socket], [], [], wait_s)[0]:
            return b""
        if not (data := self._socket.recv(_CHUNK)):
            raise ConnectionResetError(say("port.closed"))
        return data

    def _why_not_open(self, error: Exception) -> str:
        return say("port.unreachable", reason=_reason(error))


def make_port(bus: Bus, defaults: SerialSettings) -> Port:
    """The port of this bus, not open yet. `defaults` stand in for serial settings that the bus leaves out."""
    return TcpPort(bus) if "://" in bus.port else SerialPort(bus, defaults)
