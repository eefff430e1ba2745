"""One rig's controllers. A thread of their own writes to them, so a dead one cannot hold up recording."""

import threading
import time
from collections.abc import Callable

from config import InputError
from config.i18n import say
from config.lab.schema import Rig
from config.physics.units import convert
from daq.errors import ServiceError
from daq.journal import EventKind, Note
from daq.rigs.base import LEAST_PRESSURE, PRESSURE

_LOOK_EVERY_S, _RETRY_S = 0.05, 1.0
_SAFE_WITHIN_S = 30.0


class Controls:
    """Values are in their channel's unit. `reading` gives a channel's latest good value."""

    def __init__(
        self,
        rig: Rig,
        write: Callable[[str, float], None],
        reading: Callable[[str], float | None],
        was_making_safe: bool,
        remember: Callable[[bool], None],
        note: Note,
    ) -> None:
        self._rig, self._write, self._reading = rig, write, reading
        self._remember, self._note = remember, note
        self._lock, self._woken = threading.Lock(), threading.Event()
        self._waiting: dict[str, float] = {}
        self._unsafe_since: float | None = None
        self.alarm: str | None = None
        if was_making_safe:
            self.make_safe()

    @property
    def is_making_safe(self) -> bool:
        return self._unsafe_since is not None

    def refuse_while_making_safe(self) -> None:
        if self.is_making_safe:
            raise InputError(say("controls.making_safe"))

    def want(self, channel: str, value: float) -> None:
        with self._lock:
            if not self.is_making_safe:
                self._waiting[channel] = value
        self._woken.set()

    def is_written(self, channel: str) -> bool:
        return channel not in self._waiting

    def make_safe(self) -> None:
        """Never blocks. It is tried until it succeeds, after a restart too."""
        with self._lock:
            self._waiting = {name: control.safe for name, control in self._rig.controls.items()}
            self._unsafe_since = self._unsafe_since or time.monotonic()
            self._remember(True)
        self._woken.set()

    def run(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            self._woken.wait(_LOOK_EVERY_S)
            self._woken.clear()
            if fault := self._write_waiting():
                self._raise_alarm(fault)
                stopping.wait(_RETRY_S)
            else:
                self._settle()

    def _write_waiting(self) -> str | None:
        fault = None
        for channel in list(self._waiting):
            value = self._waiting.get(channel)
            if value is None or self._holds_gas_in(channel):
                continue
            control = self._rig.controls[channel]
            try:
                self._write(control.output, (value - control.offset) / control.scale)
            except ServiceError as error:
                fault = say("controls.cannot_set", channel=channel, error=error)
                continue
            with self._lock:
                if self._waiting.get(channel) == value:
                    del self._waiting[channel]
        return fault

    def _holds_gas_in(self, channel: str) -> bool:
        """A gasket that is unloaded under pressure blows out."""
        if not self.is_making_safe or channel not in ("q", "force") or PRESSURE not in self._rig.channels:
            return False
        pressure = self._reading(PRESSURE)
        if pressure is None or PRESSURE in self._waiting:
            return True
        megapascals = convert(pressure, self._rig.channels[PRESSURE].unit, "MPa")
        return megapascals - getattr(self._rig, "ambient_mpa", 0.0) > 2 * LEAST_PRESSURE

    def _settle(self) -> None:
        with self._lock:
            since = self._unsafe_since
            if not self._waiting:
                self._unsafe_since = self.alarm = None
                if since:
                    self._remember(False)
                    self._note(EventKind.CONTROLS_SAFE, say("controls.safe"))
            elif since and time.monotonic() - since > _SAFE_WITHIN_S:
                self._raise_alarm(say("controls.gas_not_out"))

    def _raise_alarm(self, text: str) -> None:
        if text != self.alarm:
            self._note(EventKind.ALARM, text)
        self.alarm = text
