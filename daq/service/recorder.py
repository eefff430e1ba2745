"""From the buses' blocks to the journal, ten times a second."""

import queue
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from config.i18n import say
from config.lab import Lab
from daq.errors import ServiceError
from daq.journal import EventKind, JournalWriter, RigTest, Stream
from daq.journal.feeds import Feeds
from daq.service.live import Live
from daq.service.live import Reading as Reading
from daq.service.logbook import Logbook
from daq.service.machines import Machines
from daq.service.supervisor import Supervisor
from daq.service.watchers import Watchers
from daq.times import utc_text
from drivers import Block, Clock, Quality
from drivers.core.clock import SECOND

_COMMIT_EVERY_S = 0.1
_STOPPED_CLEANLY = "stopped cleanly"


class Recorder:
    """`deliver`, `note` and `remember` never block. The rest is guarded by `lock`."""

    def __init__(
        self,
        lab: Lab,
        journal: JournalWriter,
        clock: Clock,
        logbook: Logbook | None = None,
        machines: Machines | None = None,
    ) -> None:
        """`logbook` is the one that `machines` write to. Replaying readings needs neither."""
        self.lock = threading.Lock()
        self.logbook = logbook or Logbook(journal, clock, Live())
        self.latest, self.alarms = self.logbook.live.readings, self.logbook.alarms
        # Why the journal cannot be written now.
        self.fault: str | None = None
        self._journal, self._clock = journal, clock
        self._blocks: queue.SimpleQueue[tuple[str, Block]] = queue.SimpleQueue()
        self.feeds = Feeds(lab, journal, clock)
        self.watchers = Watchers(lab, journal, clock, self.logbook)
        self.supervisor = Supervisor(
            lab, journal, clock, self.note, self.feeds, machines, self.logbook.live, self.watchers
        )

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
            code = "service.was_stopped" if was_asked else "service.had_crashed"
            text = say(code, seconds=(self._clock.now() - last_time) / SECOND, since=utc_text(last_time))
            running = self.supervisor.running_tests()
            for test in running:
                self.note(EventKind.GAP, say("test.about", specimen=test.specimen, text=text), test)
            if not running:  # An alarm at every morning's start would teach people to ignore alarms.
                self.note(EventKind.IDLE_RESTART if was_asked else EventKind.GAP, text)
        self.remember(_STOPPED_CLEANLY, False)

    def finish(self) -> None:
        self.note(EventKind.SERVICE_STOPPED, say("service.stopped"))
        self.remember(_STOPPED_CLEANLY, True)
        with self.lock:
            self._flush()
            self.supervisor.keep_last_seconds()
            self._commit()

    def deliver(self, instrument: str, block: Block) -> None:
        self._blocks.put((instrument, block))

    def note(self, kind: EventKind, text: str, test: RigTest | None = None, rig: str | None = None) -> None:
        self.logbook.note(kind, text, test, rig)

    def remember(self, name: str, value: object) -> None:
        self.logbook.remember(name, value)

    def recall(self, name: str) -> Any:
        with self.lock:
            return self._journal.fact(name)

    def good_value(self, rig: str, channel: str) -> float | None:
        """The latest, unless it is bad. Any thread may ask."""
        return self.logbook.live.good_value(rig, channel)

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
                raise ServiceError(say("journal.nothing_changed", fault=self.fault))
            yield self.supervisor
            self._flush()
            if self.fault:
                raise ServiceError(say("journal.not_saved", fault=self.fault))

    def _flush(self) -> None:
        self.logbook.hand_over_facts()
        arrived: dict[str, list[Block]] = {}
        for _ in range(self._blocks.qsize()):
            instrument, block = self._blocks.get()
            arrived.setdefault(instrument, []).append(block)
        for instrument, blocks in arrived.items():
            joined = Block.join(blocks)
            for stream, outputs in self.feeds.of(instrument):
                self._file(stream, joined.select(outputs))
        self.logbook.hand_over_events()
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
                self.fault = say("journal.unwritable", error=error)
                self.note(EventKind.ALARM, say("journal.waiting", fault=self.fault))
            return
        if self.fault:
            if self._journal.dropped:
                self.note(EventKind.ALARM, say("journal.back_with_loss", count=self._journal.dropped))
            else:
                self.note(EventKind.JOURNAL_BACK, say("journal.back"))
            self.fault, self._journal.dropped = None, 0
