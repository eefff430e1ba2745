"""From the buses' blocks to the journal, ten times a second."""

import logging
import queue
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from config.lab import Lab
from daq.errors import ServiceError
from daq.journal import Event, JournalWriter, RigTest, Stream
from daq.journal.alarms import ACKNOWLEDGED, WARNING_KINDS, Alarms
from daq.journal.feeds import Feeds
from daq.service.supervisor import Supervisor
from daq.times import utc_text
from drivers import Block, Clock, Quality
from drivers.core.clock import SECOND

_log = logging.getLogger(__name__)

_COMMIT_EVERY_S = 0.1
_RECENT_EVENTS = 2000
_STOPPED_CLEANLY = "stopped cleanly"


@dataclass(frozen=True)
class Reading:
    time: int
    value: float
    quality: Quality


class Recorder:
    """`deliver`, `note` and `remember` never block. The rest is guarded by `lock`."""

    def __init__(self, lab: Lab, journal: JournalWriter, clock: Clock) -> None:
        self.lock = threading.Lock()
        self.latest: dict[tuple[str, str], Reading] = {}
        # Why the journal cannot be written now.
        self.fault: str | None = None
        self._journal, self._clock = journal, clock
        self._blocks: queue.SimpleQueue[tuple[str, Block]] = queue.SimpleQueue()
        self._events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._facts: queue.SimpleQueue[tuple[str, object]] = queue.SimpleQueue()
        seen = journal.fact(ACKNOWLEDGED) or {}
        self.alarms = Alarms(
            journal.latest_events(_RECENT_EVENTS), seen, partial(self.remember, ACKNOWLEDGED)
        )
        self.feeds = Feeds(lab, journal, clock)
        self.supervisor = Supervisor(lab, journal, clock, self.note, self.feeds)

    def begin(self, last_time: int) -> None:
        """Account for the time since the journal's last reading."""
        for stream in self._journal.streams():
            self._journal.keep_held(stream)
        if last_time:
            for stream in self.feeds.streams():
                test = self.supervisor.running(stream.rig)
                gap = Block.gap(last_time + 1, stream.channels, Quality.SERVICE_DOWN)
                self._journal.add_block(stream, test.id if test else None, gap)
            was_asked = self.recall(_STOPPED_CLEANLY)
            how = "was stopped" if was_asked else "ended without warning"
            seconds = (self._clock.now() - last_time) / SECOND
            text = f"rigdaq {how}, and recorded nothing for {seconds:.1f} s from {utc_text(last_time)}."
            for test in (running := self.supervisor.running_tests()):
                self.note("gap", f"Specimen {test.specimen}: {text}", test)
            if not running:  # An alarm at every morning's start would teach people to ignore alarms.
                self.note("idle_restart" if was_asked else "gap", text)
        self.remember(_STOPPED_CLEANLY, False)

    def finish(self) -> None:
        self.note("service_stopped", "Recording stopped.")
        self.remember(_STOPPED_CLEANLY, True)
        with self.lock:
            self._flush()
            self.supervisor.keep_last_seconds()
            self._commit()

    def deliver(self, instrument: str, block: Block) -> None:
        self._blocks.put((instrument, block))

    def note(self, kind: str, text: str, test: RigTest | None = None, rig: str | None = None) -> None:
        test = test or (self.supervisor.running(rig) if rig else None)
        event = Event(self._clock.now(), kind, text, *((test.rig, test.id) if test else (rig, None)))
        self._events.put(event)
        self.alarms.take(event)
        _log.log(logging.WARNING if kind in WARNING_KINDS else logging.INFO, "%s", text)

    def remember(self, name: str, value: object) -> None:
        """It is saved with the blocks delivered so far, or after them."""
        self._facts.put((name, value))

    def recall(self, name: str) -> Any:
        with self.lock:
            return self._journal.fact(name)

    def good_value(self, rig: str, channel: str) -> float | None:
        """The latest, unless it is bad. Any thread may ask."""
        reading = self.latest.get((rig, channel))
        return reading.value if reading and reading.quality is Quality.GOOD else None

    def run(self, stopping: threading.Event) -> None:
        while not stopping.wait(_COMMIT_EVERY_S):
            self.flush()

    def flush(self) -> None:
        with self.lock:
            self._flush()

    @contextmanager
    def changing_tests(self) -> Iterator[Supervisor]:
        """Readings so far are filed before the change, and the change is on disk before it is confirmed."""
        with self.lock:
            self._flush()
            if self.fault:
                raise ServiceError(f"Nothing was changed. {self.fault}")
            yield self.supervisor
            self._flush()
            if self.fault:
                raise ServiceError(f"The change is made but not yet saved. {self.fault}")

    def _flush(self) -> None:
        for _ in range(self._facts.qsize()):
            self._journal.save_fact(*self._facts.get())
        arrived: dict[str, list[Block]] = {}
        for _ in range(self._blocks.qsize()):
            instrument, block = self._blocks.get()
            arrived.setdefault(instrument, []).append(block)
        for instrument, blocks in arrived.items():
            joined = Block.join(blocks)
            for stream, outputs in self.feeds.of(instrument):
                self._file(stream, joined.select(outputs))
        for _ in range(self._events.qsize()):
            self._journal.add_event(self._events.get())
        self._commit()

    def _file(self, stream: Stream, raw: Block) -> None:
        block = stream.calibrate(raw)
        for name, value, quality in zip(
            block.names, block.values[-1].tolist(), block.quality[-1], strict=True
        ):
            self.latest[stream.rig, name] = Reading(int(block.times[-1]), value, Quality(quality))
        self.feeds.see(stream, raw)
        self.supervisor.file(stream, raw, block)

    def _commit(self) -> None:
        try:
            self._journal.commit()
        except sqlite3.Error as error:
            if not self.fault:
                self.fault = (
                    f"The journal cannot be written ({error}). Free some disk space, and keep rigdaq running."
                )
                self.note("alarm", f"{self.fault} Readings wait in memory.")
            return
        if self.fault:
            dropped = self._journal.dropped
            lost = f"{dropped} readings did not fit in memory and are lost" if dropped else "none is lost"
            self.note("alarm" if dropped else "journal_back", f"Readings are being saved again; {lost}.")
            self.fault, self._journal.dropped = None, 0
