"""From the buses' blocks to the journal, ten times a second."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from config.i18n import say
from config.lab import Lab
from daq.errors import ServiceError
from daq.journal import EventKind, JournalWriter, RigTest, Stream
from daq.journal.doubts import add_doubt
from daq.journal.feeds import Feeds
from daq.service.committer import Committer
from daq.service.live import Live
from daq.service.live import Reading as Reading
from daq.service.logbook import Logbook
from daq.service.machines import Machines
from daq.service.supervisor import Supervisor
from daq.service.watchers import Watchers
from daq.times import utc_text
from drivers import Block, Clock, Quality
from drivers.core.clock import SECOND

_log = logging.getLogger(__name__)

_ROUND_S = 0.1
# How long a command waits for a journal that is known to be at fault.
_GRACE_S = 1.0
_STOPPED_CLEANLY = "stopped cleanly"


class Recorder:
    """`deliver`, `note` and `remember` never block. The rest is guarded by `lock`.

    While its `committer` works in the background, nobody holds `lock` and waits for the journal.
    """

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
        self.committer = Committer(journal, self.lock, self.note)
        # A command checks the journal's tests, so those of the command before must be there.
        self._one_command = threading.Lock()
        # The streams whose filing has failed, with their test, so that each raises one alarm only.
        self._failed: set[tuple[int, int | None]] = set()
        self._journal, self._clock = journal, clock
        self._blocks: queue.SimpleQueue[tuple[str, Block]] = queue.SimpleQueue()
        self.feeds = Feeds(lab, journal, clock)
        self.watchers = Watchers(lab, journal, clock, self.logbook)
        self.supervisor = Supervisor(
            lab, journal, clock, self.note, self.feeds, machines, self.logbook.live, self.watchers
        )

    @property
    def fault(self) -> str | None:
        """Why the journal cannot be written now."""
        return self.committer.fault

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
            # Where the date has been put back, nobody knows.
            seconds = max(self._clock.now() - last_time, 0) / SECOND
            text = say(code, seconds=seconds, since=utc_text(last_time))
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
            self._file_arrived()
            self.supervisor.keep_last_seconds()
        self.committer.commit_at_last()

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

    def run(self, stopping: threading.Event, each_round: Callable[[], None] | None = None) -> None:
        """`each_round` is called with the lock held, before the round's readings are filed."""
        while not stopping.wait(_ROUND_S):
            with self.lock:
                if each_round:
                    each_round()
                self._file_arrived()
            self.committer.after_round()

    def flush(self) -> None:
        """File and commit all that has arrived. What the journal does not take waits in memory."""
        with self.lock:
            self._file_arrived()
        self.committer.commit()

    @contextmanager
    def changing_tests(self) -> Iterator[Supervisor]:
        """Readings so far are filed before the change, and the change is on disk before it is confirmed.

        Raises:
            ServiceError: The journal cannot be written. The text says whether the change was made.
        """
        with self._one_command:
            with self.lock:
                self._file_arrived()
            if fault := self.committer.commit(_GRACE_S):
                raise ServiceError(say("journal.nothing_changed", fault=fault))
            with self.changing_at_once() as supervisor:
                yield supervisor

    @contextmanager
    def changing_at_once(self) -> Iterator[Supervisor]:
        """For a change that stops a machine: it is made first, and only its confirmation waits for the disk.

        Raises:
            ServiceError: The change is made, but not yet saved.
        """
        with self.lock:
            self._file_arrived()
            yield self.supervisor
            self._file_arrived()
        if fault := self.committer.commit(_GRACE_S):
            raise ServiceError(say("journal.not_saved", fault=fault))

    def _file_arrived(self) -> None:
        self.logbook.hand_over_facts()
        arrived: dict[str, list[Block]] = {}
        for _ in range(self._blocks.qsize()):
            instrument, block = self._blocks.get()
            arrived.setdefault(instrument, []).append(block)
        for instrument, blocks in arrived.items():
            for stream, outputs in self.feeds.of(instrument):
                try:
                    for run in Block.join_in_runs(blocks):
                        self._file(stream, run.select(outputs))
                except Exception as error:  # One rig's trouble must not keep the others from being recorded.
                    self._filing_failed(stream, error)
                    self._keep_unfiled(stream, outputs, blocks)
        self.logbook.hand_over_events()

    def _file(self, stream: Stream, raw: Block) -> None:
        block = stream.calibrate(raw)
        for name, value, quality in zip(
            block.names, block.values[-1].tolist(), block.quality[-1], strict=True
        ):
            self.latest[stream.rig, name] = Reading(int(block.times[-1]), value, Quality(quality))
        self.feeds.see(stream, raw)
        self.supervisor.file(stream, raw, block)

    def _filing_failed(self, stream: Stream, error: Exception) -> None:
        test = self.supervisor.running(stream.rig)
        key = stream.id, test.id if test else None
        if key in self._failed:
            return
        self._failed.add(key)
        _log.debug("Filing failed", exc_info=True)
        text = say("journal.filing_failed", instrument=stream.instrument, error=repr(error))
        self.logbook.note_at(stream.rig, EventKind.ALARM, text)
        if test:
            add_doubt(test.state, say("doubt.not_followed", cause=repr(error)))
            self._journal.save_test(test)

    def _keep_unfiled(self, stream: Stream, outputs: list[str], blocks: list[Block]) -> None:
        """Save the raw readings, unless they had reached the journal before the error."""
        test = self.supervisor.running(stream.rig)
        for block in blocks:
            try:
                if block.times[-1] > self._journal.filed_until.get(stream.id, 0):
                    self._journal.add_block(stream, test.id if test else None, block.select(outputs))
            except Exception:
                _log.debug("The block itself is unsound", exc_info=True)
