"""One thread for each bus. It only talks to instruments: disk and network can never hold it up."""

import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from config.lab import Lab
from drivers import DRIVERS, Block, Clock, Driver, InstrumentError, Port, PortError, Quality, make_port

_log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 1.0
# Each try of a dead instrument costs its neighbours on the bus two timeouts.
_LONGEST_SHARED_RETRY_S = 10.0
_REPEAT_NOTE_AFTER_S = 60.0


@dataclass
class Source:
    """An instrument on its bus, and how reading it goes."""

    name: str
    driver: Driver
    period_s: float
    # Why it cannot be read now.
    fault: str | None = None
    is_started: bool = False
    due: float = 0.0
    retry_s: float = 0.0
    last_time: int = 0
    fault_is_noted: bool = False
    noted_at: dict[str, float] = field(default_factory=dict)

    def read(self) -> Block:
        if not self.driver.port.is_open:
            self.driver.port.open()
        if not self.is_started:
            self.driver.start()
            self.is_started = True
        return self.driver.read()


def make_sources(lab: Lab, bus: str, clock: Clock) -> list[Source]:
    """Every instrument of a bus, on one port that is not open yet."""
    port: Port | None = None
    sources = []
    for name, settings in lab.instruments.items():
        if settings.bus == bus:
            kind = DRIVERS[settings.driver]
            port = port or make_port(lab.buses[bus], kind.serial)
            outputs = lab.outputs_in_use(name) or kind.outputs(settings.model_dump())[:1]
            driver = kind.create(settings, port, outputs, clock)
            sources.append(Source(name, driver, 0.0 if kind.streams else 1 / settings.rate_hz))
    return sources


class BusReader:
    def __init__(
        self, sources: list[Source], deliver: Callable[[str, Block], None], note: Callable[[str, str], None]
    ) -> None:
        self._sources = sources
        self._deliver = deliver
        self._note = note

    def run(self, stopping: threading.Event) -> None:
        try:
            while True:
                source = min(self._sources, key=lambda source: source.due)
                if stopping.wait(max(source.due - time.monotonic(), 0)):
                    return
                self._serve(source)
        finally:
            self._sources[0].driver.port.close()

    def _serve(self, source: Source) -> None:
        try:
            block = source.read()
        except InstrumentError as error:
            self._fail(source, error)
            return
        except Exception as error:  # A fault in one driver must not end the readings of its bus.
            _log.debug("The driver of %s failed", source.name, exc_info=True)
            source.driver.port.close()
            self._fail(source, PortError(f"Its driver failed: {error!r}. Please report this."))
            return
        source.due = max(source.due + source.period_s, time.monotonic())
        for notice in source.driver.take_notices():
            self._note_rarely(source, "instrument_notice", notice)
        if len(block):
            self._pass_on(source, block)
            if source.fault_is_noted:
                self._note("instrument_back", f"{source.name}: answers again.")
            source.fault, source.fault_is_noted, source.retry_s = None, False, 0.0

    def _fail(self, source: Source, error: InstrumentError) -> None:
        now = max(source.driver.clock.now(), source.last_time + 1)
        self._pass_on(source, Block.gap(now, source.driver.outputs, error.cause))
        source.fault = str(error)
        if not source.fault_is_noted:
            source.fault_is_noted = self._note_rarely(
                source, "instrument_fault", source.fault, error.cause.label
            )
        for affected in self._sources if isinstance(error, PortError) else [source]:
            affected.is_started = False
        costs_others = len(self._sources) > 1 and error.cause in (Quality.NO_ANSWER, Quality.BAD_REPLY)
        longest = _LONGEST_SHARED_RETRY_S if costs_others else _LONGEST_RETRY_S
        source.retry_s = min(max(2 * source.retry_s, _FIRST_RETRY_S), longest)
        source.due = time.monotonic() + source.retry_s

    def _pass_on(self, source: Source, block: Block) -> None:
        source.last_time = int(block.times[-1])
        self._deliver(source.name, block)

    def _note_rarely(self, source: Source, kind: str, text: str, topic: str | None = None) -> bool:
        """A loose wire must not flood the events; each of its gaps is in the blocks anyway."""
        if time.monotonic() - source.noted_at.get(topic or text, -math.inf) < _REPEAT_NOTE_AFTER_S:
            return False
        source.noted_at[topic or text] = time.monotonic()
        self._note(kind, f"{source.name}: {text}")
        return True
