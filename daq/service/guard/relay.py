"""One rig's stop relay. A stop holds, through restarts too, until a person permits running again."""

import math
import threading
import time
from collections.abc import Callable

from config import InputError
from daq.acquisition.bus import BusReader, Source
from daq.errors import ServiceError
from drivers import Block
from drivers.modbus.relay import RelayDriver

_MOVES_WITHIN_S = 2.0
_NOT_YET = "running has not been permitted yet"


class StopRelay:
    def __init__(
        self,
        bus: BusReader,
        source: Source,
        output: str,
        remembered: dict[str, str | None] | None,
        remember: Callable[[object], None],
        note: Callable[[str, str], None],
    ) -> None:
        assert isinstance(source.driver, RelayDriver)
        self._bus, self._source, self._driver, self._output = bus, source, source.driver, output
        self._remember, self._note = remember, note
        self._lock = threading.RLock()
        # Since when a stop has waited to be read back.
        self._changed_at = time.monotonic()
        self._is_known = remembered is not None
        self._awaits_closing = False
        # Why the machine is stopped, what the relay was last read as, and what is wrong with it.
        self.reason = (remembered and remembered["reason"]) or None
        self.is_closed: bool | None = None
        self.alarm: str | None = None
        self._driver.guarded.add(output)
        if self.reason:
            self._driver.held_open.add(output)

    @property
    def instrument(self) -> str:
        return self._source.name

    def stop(self, reason: str) -> None:
        """Never blocks. The relay's driver repeats the command until it reads the relay as open."""
        with self._lock:
            if self.reason:
                return
            self._driver.held_open.add(self._output)
            self._bus.hurry(self._source)
            self._set_reason(reason)
        if reason != _NOT_YET:
            self._note("machine_stopped", f"Machine stopped: {reason}.")

    def _set_reason(self, reason: str | None) -> None:
        self.reason, self.is_closed, self._changed_at = reason, None, time.monotonic()
        self._is_known, self._awaits_closing, self.alarm = True, reason is None, None
        self._remember({"reason": reason})

    def take(self, block: Block) -> None:
        """Readings of the relay's module."""
        states = block.good(self._output)[1]
        with self._lock:
            self.is_closed = bool(states[-1]) if len(states) else None
            if self.is_closed:
                self._awaits_closing = False
                if not self._is_known:  # The machine may be running, and is left to.
                    self._is_known = True
                    self._remember({"reason": None})
            elif self.is_closed is False and not self._awaits_closing:
                self.alarm = None
                found_open = "its relay was found open, after a power cut or by the relay's watchdog"
                self.stop(found_open if self._is_known else _NOT_YET)
                self.is_closed, self._changed_at = False, math.inf
            if self.reason and self.is_closed:
                self._changed_at = min(self._changed_at, time.monotonic())

    def confirm_stop(self) -> None:
        with self._lock:
            if self.reason and not self.alarm and time.monotonic() - self._changed_at > _MOVES_WITHIN_S:
                state = "is still closed" if self.is_closed else "cannot be read"
                self.alarm = f"The stop relay {state}. The machine may be running: stop it by hand."
                self._note("alarm", self.alarm)

    def wait_until_open(self) -> None:
        while self.reason and self.is_closed is not False:
            self.confirm_stop()
            if self.alarm or self._changed_at == math.inf:
                raise ServiceError(self.alarm or f"The stop relay cannot be read: {self._source.fault}")
            time.sleep(0.02)

    def permit(self, obstacle: Callable[[], str | None], reason: str) -> None:
        """Only ever called for a person's command."""

        def close() -> None:
            with self._lock:
                if fault := obstacle():
                    raise InputError(f"Running is not permitted while {fault}. Mend that first.")
                self._driver.held_open.discard(self._output)
                self._set_reason(None)
            self._driver.write(self._output, 1)

        try:
            self._bus.ask(self._source, close)
            deadline = time.monotonic() + _MOVES_WITHIN_S
            while not self.is_closed:
                if self.reason or time.monotonic() > deadline:
                    raise ServiceError(
                        f"The stop relay did not stay closed: {self.reason or 'check its wiring'}."
                    )
                self._bus.hurry(self._source)
                time.sleep(0.02)
        except ServiceError:
            self.stop("its relay could not be closed")
            raise
        self._note("machine_permitted", f"Running is permitted: {reason}.")
