"""One rig's stop relay. A stop holds, through restarts too, until a person permits running again."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, NotRequired, TypedDict

from config import InputError
from config.i18n import say, text_of
from daq.acquisition.bus import BusReader, Source
from daq.errors import ServiceError
from daq.journal import EventKind, Note
from daq.journal.alarms import BREAK_SEEN, TEST_ENDED
from daq.journal.texts import stored_reason
from drivers import Block
from drivers.modbus.relay import RelayDriver

_MOVES_WITHIN_S = 2.0


class RelayMemory(TypedDict):
    """Why the machine is stopped, or None: in English, and (since journal format 3) as a message."""

    reason: str | None
    message: NotRequired[dict[str, Any]]


class StopRelay:
    def __init__(
        self,
        bus: BusReader,
        source: Source,
        output: str,
        remembered: RelayMemory | None,
        remember: Callable[[object], None],
        note: Note,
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
        self.reason = stored_reason(remembered["reason"], remembered.get("message")) if remembered else None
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
        if self._open(reason):
            self._note(EventKind.MACHINE_STOPPED, say("machine.stopped", reason=reason))

    def _open(self, reason: str) -> bool:
        """Returns False if the machine was stopped already."""
        with self._lock:
            if self.reason:
                if text_of(self.reason).key == BREAK_SEEN and text_of(reason).key == TEST_ENDED:
                    self.reason = reason
                    self._remember({"reason": reason, "message": text_of(reason).to_json()})
                return False
            self._driver.held_open.add(self._output)
            self._bus.hurry(self._source)
            self._set_reason(reason)
        return True

    def _set_reason(self, reason: str | None) -> None:
        self.reason = reason
        self.is_closed = self.alarm = None
        self._changed_at = time.monotonic()
        self._is_known = True
        self._awaits_closing = reason is None
        memory: RelayMemory = {"reason": reason}
        if reason:
            memory["message"] = text_of(reason).to_json()
        self._remember(memory)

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
                if not self._is_known:  # A new rig's relay is open as a matter of course.
                    self._open(say("machine.not_yet_permitted"))
                elif not self.reason:
                    self.stop(say("machine.found_open"))
                self.is_closed, self._changed_at = False, math.inf
            if self.reason and self.is_closed:
                self._changed_at = min(self._changed_at, time.monotonic())

    def confirm_stop(self) -> None:
        with self._lock:
            if self.reason and not self.alarm and time.monotonic() - self._changed_at > _MOVES_WITHIN_S:
                self.alarm = say("machine.still_closed" if self.is_closed else "machine.unread")
                self._note(EventKind.ALARM, self.alarm)

    def wait_until_open(self) -> None:
        while self.reason and self.is_closed is not False:
            self.confirm_stop()
            if self.alarm or self._changed_at == math.inf:
                raise ServiceError(self.alarm or say("machine.relay_fault", fault=self._source.fault))
            time.sleep(0.02)

    def permit(self, obstacle: Callable[[], str | None], reason: str) -> None:
        """Only ever called for a person's command."""

        def close() -> None:
            with self._lock:
                if fault := obstacle():
                    raise InputError(say("machine.not_permitted", fault=fault))
                self._driver.held_open.discard(self._output)
                self._set_reason(None)
            self._driver.write(self._output, 1)

        try:
            self._bus.ask(self._source, close)
            deadline = time.monotonic() + _MOVES_WITHIN_S
            while not self.is_closed:
                if self.reason or time.monotonic() > deadline:
                    cause = self.reason or say("machine.check_wiring")
                    raise ServiceError(say("machine.did_not_close", cause=cause))
                self._bus.hurry(self._source)
                time.sleep(0.02)
        except ServiceError:
            self.stop(say("machine.could_not_close"))
            raise
        self._note(EventKind.MACHINE_PERMITTED, say("machine.permitted", reason=reason))
