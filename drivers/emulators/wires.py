"""Putting an emulator on a pseudo-terminal or a loopback socket."""

import os
import select
import socket
import sys
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Self

_TICK_S = 0.005
# Beyond this the oldest unsent bytes are dropped, as by a real device whose host does not read.
_SEND_BUFFER = 4 << 20


class Peer(ABC):
    """The instrument's end of a wire."""

    @abstractmethod
    def receive(self, data: bytes) -> bytes:
        """Take the host's bytes, in any pieces, and return the answer."""

    def emit(self) -> bytes:
        """What it sends unasked."""
        return b""


class Wire(ABC):
    """Serves its peer in a thread from `with` to its end. `port` is the name for a lab file."""

    port: str

    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self._unsent = bytearray()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join()
            self._close()

    def _serve(self) -> None:
        while not self._closing.is_set():
            data = self._read()
            self._unsent += self._peer.emit()
            if data:
                self._unsent += self._peer.receive(data)
            del self._unsent[:-_SEND_BUFFER]
            with suppress(OSError):  # The host is not reading, or has gone.
                while self._unsent:
                    del self._unsent[: self._write(bytes(self._unsent[:65_536]))]

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes) -> int: ...

    @abstractmethod
    def _close(self) -> None: ...


class _TcpWire(Wire):
    """A new connection replaces the old one."""

    def __init__(self, peer: Peer, scheme: str, port: int) -> None:
        super().__init__(peer)
        self._listener = socket.create_server(("127.0.0.1", port))
        self._clients: list[socket.socket] = []
        self.port = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"

    def _read(self) -> bytes:
        ready = select.select([self._listener, *self._clients], [], [], _TICK_S)[0]
        if self._listener in ready:
            self._hang_up()
            client = self._listener.accept()[0]
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients.append(client)
        elif ready:
            with suppress(ConnectionError):
                if data := self._clients[0].recv(4096):
                    return data
            self._hang_up()
        return b""

    def _write(self, data: bytes) -> int:
        return self._clients[0].send(data) if self._clients else len(data)

    def _hang_up(self) -> None:
        self._unsent.clear()
        while self._clients:
            self._clients.pop().close()

    def _close(self) -> None:
        self._hang_up()
        self._listener.close()


if sys.platform != "win32":
    import termios
    import tty

    class _PtyWire(Wire):
        def __init__(self, peer: Peer, baud: int | None) -> None:
            super().__init__(peer)
            self._speed = baud and getattr(termios, f"B{baud}")
            # Our copy of the host's end stays open, so that the host may close and reopen it.
            self._ours, self._hosts = os.openpty()
            tty.setraw(self._hosts)
            os.set_blocking(self._ours, False)
            self.port = os.ttyname(self._hosts)

        def _read(self) -> bytes:
            with suppress(BlockingIOError):
                if select.select([self._ours], [self._ours] if self._unsent else [], [], _TICK_S)[0]:
                    return self._at_our_speed(os.read(self._ours, 4096))
            return b""

        def _write(self, data: bytes) -> int:
            return os.write(self._ours, self._at_our_speed(data))

        def _at_our_speed(self, data: bytes) -> bytes:
            is_garbled = self._speed and termios.tcgetattr(self._hosts)[4] != self._speed
            return b"\xfe" * len(data) if is_garbled else data

        def _close(self) -> None:
            os.close(self._ours)
            os.close(self._hosts)


def tcp_wire(peer: Peer, scheme: str = "tcp", port: int = 0) -> Wire:
    """A loopback socket, on any free port by default. `scheme` only goes into its name for the lab file."""
    return _TcpWire(peer, scheme, port)


def serial_wire(peer: Peer, baud: int | None = None) -> Wire:
    """A pseudo-terminal, or on Windows, which has none, a socket that carries the same bytes.

    With `baud`, bytes are garbled both ways while the host's end is set to another rate.
    """
    if sys.platform == "win32":
        wire = tcp_wire(peer, "rtu+tcp")
    else:
        wire = _PtyWire(peer, baud)
    return wire
