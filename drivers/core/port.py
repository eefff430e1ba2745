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
    """Every wait has an overall deadline: a trickle of noise cannot hold the bus."""

    def __init__(self, bus: Bus, silence_s: float) -> None:
        self.name = bus.port
        self.timeout_s = bus.timeout_s
        self.is_open = False
        self.pacing = Pacing(max(bus.pause_s, silence_s))
        self._overdue: set[str | None] = set()
        # The last of the bytes that were waiting when the latest request was sent.
        self.discarded = b""

    def open(self) -> None:
        try:
            self._open()
        except _PORT_FAILURES as error:
            raise PortError(f"Cannot open {self.name}: {self._why_not_open(error)}") from error
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            with suppress(*_PORT_FAILURES):
                self._close()

    def write(self, data: bytes) -> None:
        try:
            self._write(data)
        except _PORT_FAILURES as error:
            raise self._lost(error) from error

    def read(self, wait_s: float) -> bytes:
        """What has arrived, as soon as anything has; nothing once the wait is over."""
        try:
            return self._read(wait_s)
        except _PORT_FAILURES as error:
            raise self._lost(error) from error

    def request(self, data: bytes, asker: str | None = None, is_numbered: bool = False) -> Iterator[bytes]:
        """Send on a quiet line, and yield what comes back until the timeout.

        `asker` names the instrument. `is_numbered` says that its answers tell which request they belong to.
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
        self.discarded, deadline = b"", time.monotonic() + self.timeout_s
        while time.monotonic() < deadline and (stale := self.read(0)):
            self.discarded = stale
        self.write(data)
        deadline, wait = time.monotonic() + self.timeout_s, self.timeout_s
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
        return PortError(f"Lost {self.name} ({error}). Check the cable and the power.")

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


class SerialPort(Port):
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
            raise FileNotFoundError(errno.ENOENT, "no such adapter")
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
            return "there is no such port. Check the cable, and its name in `rigdaq ports`."
        if code == errno.EACCES:
            return "permission denied. Add your user to the group dialout and log in again."
        if code in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):
            return "another program is using it. Close that program."
        return f"{error}. Check that it is a serial port and supports these settings."


class TcpPort(Port):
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
            raise ConnectionResetError("the far end closed the connection")
        return data

    def _why_not_open(self, error: Exception) -> str:
        return f"{getattr(error, 'strerror', None) or error}. Check the address, the network and the power."


def make_port(bus: Bus, defaults: SerialSettings) -> Port:
    """A port that is not open yet."""
    return TcpPort(bus) if "://" in bus.port else SerialPort(bus, defaults)
