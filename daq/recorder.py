"""From the buses' blocks to the journal, ten times a second."""

import logging
import queue
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from config.lab import Lab
from daq.errors import ServiceError
from daq.journal import Event, JournalWriter, RigTest, Stream
from daq.supervisor import Supervisor
from drivers import Block, Clock, Quality

_log = logging.getLogger(__name__)

_COMMIT_EVERY_S = 0.1
_MOST_WAITING_BYTES = 256 << 20
_WARNING_KINDS = ("alarm", "instrument_fault", "instrument_notice")


@dataclass(frozen=True)
class Reading:
    time: int
    value: float
    quality: Quality


class Recorder:
    """`deliver` and `note` never block. The rest is guarded by `lock`."""

    def __init__(self, lab: Lab, journal: JournalWriter, clock: Clock) -> None:
        self.lock = threading.Lock()
        self.latest: dict[tuple[str, str], Reading] = {}
        # Why the journal cannot be written now.
        self.fault: str | None = None
        self._journal, self._clock = journal, clock
        self._blocks: queue.SimpleQueue[tuple[str, Block]] = queue.SimpleQueue()
        self._events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._dropped = 0
        self._streams: dict[str, list[tuple[Stream, list[str]]]] = {}
        for rig_name, rig in lab.rigs.items():
            for instrument in dict.fromkeys(channel.instrument for channel in rig.channels.values()):
                channels = {
                    name: entry for name, entry in rig.channels.items() if entry.instrument == instrument
                }
                stream = journal.register_stream(rig_name, instrument, channels, clock.now())
                outputs = [channel.output for channel in channels.values()]
                self._streams.setdefault(instrument, []).append((stream, outputs))
        self.supervisor = Supervisor(lab, journal, clock, self.note)

    def deliver(self, instrument: str, block: Block) -> None:
        self._blocks.put((instrument, block))

    def note(self, kind: str, text: str, test: RigTest | None = None) -> None:
        _log.log(logging.WARNING if kind in _WARNING_KINDS else logging.INFO, "%s", text)
        self._events.put(
            Event(self._clock.now(), kind, text, *((test.rig, test.id) if test else (None, None)))
        )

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
        arrived: dict[str, list[Block]] = {}
        for _ in range(self._blocks.qsize()):
            instrument, block = self._blocks.get()
            arrived.setdefault(instrument, []).append(block)
        for instrument, blocks in arrived.items():
            joined = Block.join(blocks)
            for stream, outputs in self._streams[instrument]:
                self._file(stream, joined.select(outputs))
        for _ in range(self._events.qsize()):
            self._journal.add_event(self._events.get())
        self._commit()

    def _file(self, stream: Stream, raw: Block) -> None:
        test = self.supervisor.running(stream.rig)
        if self._journal.waiting_bytes < _MOST_WAITING_BYTES:
            self._journal.add_block(stream, test.id if test else None, raw)
        else:
            self._dropped += raw.values.size
        block = stream.calibrate(raw)
        for name, value, quality in zip(
            block.names, block.values[-1].tolist(), block.quality[-1], strict=True
        ):
            self.latest[stream.rig, name] = Reading(int(block.times[-1]), value, Quality(quality))
        self.supervisor.feed(stream, block)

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
            lost = (
                f"{self._dropped} readings did not fit in memory and are lost"
                if self._dropped
                else "none is lost"
            )
            self.note(
                "alarm" if self._dropped else "journal_back", f"Readings are being saved again; {lost}."
            )
            self.fault, self._dropped = None, 0
