"""One thread for each bus. It only talks to instruments: disk and network can never hold it up."""

import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace

from config.i18n import say, text_of
from config.lab import Lab
from daq.acquisition.continuity import Continuity
from daq.errors import ServiceError
from daq.journal import EventKind, Note
from drivers import Block, Clock, Driver, DriverType, InstrumentError, Port, PortError, Quality, make_port
from drivers.core.clock import Pause

_log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 1.0
# Each try of a dead instrument costs its neighbours on the bus a timeout.
_LONGEST_SHARED_RETRY_S = 10.0
_REPEAT_NOTE_AFTER_S = 60.0
_LONGEST_NAP_S = 0.1
_COMMAND_WAIT_S = 10.0
_UPSETS = {Quality.RESTARTED: "instrument.restarted", Quality.REPLACED: "instrument.replaced"}


@dataclass
class Source:
    """An instrument on its bus, and how reading it goes."""

    name: str
    driver: Driver
    period_s: float
    continuity: Continuity = field(default_factory=Continuity)
    # Why it cannot be read now.
    fault: str | None = None
    is_started: bool = False
    due: float = 0.0
    is_urgent: bool = False
    retry_s: float = 0.0
    last_time: int = 0
    fault_is_noted: bool = False
    noted_at: dict[str, float] = field(default_factory=dict)
    # Found, and not yet marked among its readings.
    upset: Quality | None = None
    # The clock's shift that `last_time` and `continuity` go by.
    shift: int = 0
    # The latest that is marked among its readings.
    pause: Pause | None = None

    def connect(self) -> None:
        if not self.driver.port.is_open:
            self.driver.port.open()
        if not self.is_started:
            if self.continuity.is_replaced(self.driver.identify()):
                self.upset = Quality.REPLACED
            self.driver.start()
            self.is_started = True

    def read(self) -> Block:
        """Its next readings. A poll that a pause has interrupted gives none, as their time is unknown."""
        clock = self.driver.clock
        self.connect()
        self.follow_clock()
        pause = clock.last_pause()
        block, uptime_s = self.driver.read(), self.driver.uptime_s
        jump = self.follow_clock()
        if self.period_s and clock.last_pause() != pause:
            return block.rows(slice(0))
        if jump and len(block):
            age = clock.now() - int(block.times[-1])
            if abs(age - jump) < abs(age):  # It got its times before the jump.
                block = replace(block, times=block.times + jump)
        if uptime_s is not None and self.continuity.has_restarted(uptime_s, int(block.times[-1])):
            self.upset = self.upset or Quality.RESTARTED
        return block

    def follow_clock(self) -> int:
        """Move the times that it keeps by the clock's jump since the last call, and return that jump."""
        jump = self.driver.clock.shift - self.shift
        if jump:
            self.shift += jump
            self.continuity.shift(jump)
            if self.last_time:
                self.last_time += jump
        return jump


def driver_type(lab: Lab, instrument: str) -> DriverType:
    kind = lab.instrument_types[lab.instruments[instrument].driver]
    assert isinstance(kind, DriverType)
    return kind


def make_sources(lab: Lab, bus: str, clock: Clock) -> list[Source]:
    """Every instrument of a bus, on one port that is not open yet."""
    port: Port | None = None
    sources = []
    for name, settings in lab.instruments.items():
        if settings.bus == bus:
            kind = driver_type(lab, name)
            port = port or make_port(lab.buses[bus], kind.serial)
            outputs = lab.outputs_in_use(name) or kind.outputs(settings.model_dump())[:1]
            driver = kind.create(settings, port, outputs, clock)
            continuity = Continuity(getattr(settings, "serial_number", None))
            sources.append(Source(name, driver, 0.0 if kind.streams else 1 / settings.rate_hz, continuity))
    return sources


class BusReader:
    """Polls the instruments of one bus in turn, and hands each block or gap to `deliver`."""

    def __init__(self, sources: list[Source], deliver: Callable[[str, Block], None], note: Note) -> None:
        self._sources = sources
        self._deliver = deliver
        self._note = note
        self._commands: queue.SimpleQueue[tuple[Source, Callable[[], None], Future[None]]] = (
            queue.SimpleQueue()
        )
        self._woken = threading.Event()
        self._remembered: dict[str, object] = {}

    def source(self, name: str) -> Source:
        return next(source for source in self._sources if source.name == name)

    def hurry(self, source: Source) -> None:
        """Have it polled next. Any thread may call this."""
        source.is_urgent = True
        self._woken.set()

    def ask(self, source: Source, command: Callable[[], None]) -> None:
        """Run a command between two polls, and wait for it. One that waits too long is never run."""
        done: Future[None] = Future()
        self._commands.put((source, command, done))
        self._woken.set()
        try:
            try:
                done.result(_COMMAND_WAIT_S)
            except TimeoutError:
                if done.cancel():
                    raise ServiceError(say("instrument.bus_busy", name=source.name)) from None
                done.result()
        except InstrumentError as error:
            raise ServiceError(text_of(error).at(source.name)) from error

    def run(self, stopping: threading.Event) -> None:
        try:
            while not stopping.is_set():
                self._woken.clear()
                self._sources[0].driver.clock.now()  # A clock that nobody asks takes that for a pause.
                source = min(self._sources, key=lambda source: (not source.is_urgent, source.due))
                if not source.is_urgent and not self._commands.empty():
                    self._run_command(*self._commands.get())
                elif source.is_urgent or source.due <= time.monotonic():
                    self._serve(source)
                else:
                    self._woken.wait(min(source.due - time.monotonic(), _LONGEST_NAP_S))
        finally:
            self._sources[0].driver.port.close()

    def _run_command(self, source: Source, command: Callable[[], None], done: Future[None]) -> None:
        if done.set_running_or_notify_cancel():
            try:
                source.connect()
                command()
            except Exception as error:
                if isinstance(error, InstrumentError):
                    source.is_started = False
                done.set_exception(error)
            else:
                done.set_result(None)

    def _serve(self, source: Source) -> None:
        was_urgent, source.is_urgent = source.is_urgent, False
        self._mark_pause(source)
        try:
            block = source.read()
        except InstrumentError as error:
            if self._mark_pause(source) and error.cause is Quality.NO_ANSWER:
                source.is_started = False  # The time ran out for us, not for the instrument.
            else:
                self._fail(source, error)
            return
        except Exception as error:  # A fault in one driver must not end the readings of its bus.
            _log.debug("The driver of %s failed", source.name, exc_info=True)
            source.driver.port.close()
            self._fail(source, PortError(say("instrument.driver_failed", error=repr(error))))
            return
        if self._mark_pause(source) and not len(block):
            return  # It is still due.
        now = time.monotonic()
        if was_urgent:
            source.due = min(source.due, now + source.period_s)
        else:
            source.due = max(source.due + source.period_s, now)
        if len(block):
            self._pass_on_reading(source, block)
        self._pass_on_notices(source)

    def _mark_pause(self, source: Source) -> bool:
        """Put a gap after its last reading if the PC has paused since the last call. Returns whether so."""
        pause = source.driver.clock.last_pause()
        if pause == source.pause:
            return False
        source.pause = pause
        if source.last_time:
            self._pass_on(source, Block.gap(source.last_time + 1, source.driver.outputs, Quality.PAUSED))
        return True

    def _pass_on_reading(self, source: Source, block: Block) -> None:
        if source.upset:
            self._pass_on(source, Block.gap(int(block.times[0]) - 1, block.names, source.upset))
            self._note(EventKind.INSTRUMENT_NOTICE, say(_UPSETS[source.upset], name=source.name))
            source.upset = None
        self._pass_on(source, block)
        # After the blocks, so that a crash cannot save the news without their mark.
        known = source.continuity.known
        if self._remembered.get(source.name) is not known:
            self._remembered[source.name] = known
            source.continuity.remember(known)
        if source.fault_is_noted:
            self._note(EventKind.INSTRUMENT_BACK, say("instrument.back", name=source.name))
        source.fault, source.fault_is_noted, source.retry_s = None, False, 0.0

    def _pass_on_notices(self, source: Source) -> None:
        for notice in source.driver.take_notices():
            self._note_rarely(source, EventKind.INSTRUMENT_NOTICE, notice, notice)

    def _fail(self, source: Source, error: InstrumentError) -> None:
        source.follow_clock()
        now = max(source.driver.clock.unshifted() + source.shift, source.last_time + 1)
        self._pass_on(source, Block.gap(now, source.driver.outputs, error.cause))
        source.fault = str(error)
        if not source.fault_is_noted:
            source.fault_is_noted = self._note_rarely(
                source, EventKind.INSTRUMENT_FAULT, source.fault, error.cause.label
            )
        self._pass_on_notices(source)
        for affected in self._sources if isinstance(error, PortError) else [source]:
            affected.is_started = False
        costs_others = len(self._sources) > 1 and error.cause in (Quality.NO_ANSWER, Quality.BAD_REPLY)
        longest = _LONGEST_SHARED_RETRY_S if costs_others and not source.driver.is_vital else _LONGEST_RETRY_S
        source.retry_s = min(max(2 * source.retry_s, _FIRST_RETRY_S), longest)
        source.due = time.monotonic() + source.retry_s

    def _pass_on(self, source: Source, block: Block) -> None:
        source.last_time = int(block.times[-1])
        self._deliver(source.name, block)

    def _note_rarely(self, source: Source, kind: EventKind, text: str, topic: str) -> bool:
        """A loose wire must not flood the events; each of its gaps is in the blocks anyway."""
        if time.monotonic() - source.noted_at.get(topic, -math.inf) < _REPEAT_NOTE_AFTER_S:
            return False
        source.noted_at[topic] = time.monotonic()
        self._note(kind, text_of(text).at(source.name))
        return True
