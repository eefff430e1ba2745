"""Following the journal to InfluxDB. A block counts as sent only when the server has accepted it."""

import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

from config.i18n import say
from config.lab.schema import InfluxDb
from daq.influx.lines import event_line, sample_lines
from daq.influx.progress import Progress
from daq.influx.server import InfluxError, InfluxServer
from daq.journal import EventKind, Journal, Note, StoredBlock

REFUSED_FILE = "refused-lines.txt"

_BATCH_ROWS = _LIVE_ROWS = 10_000
_BATCHES_IN_A_TURN = 8
_MOST_REFUSED_BYTES = 20 << 20
_IDLE_S = 0.1
_FIRST_BACKOFF_S, _LONGEST_BACKOFF_S = 0.25, 10.0
_LAST_DRAIN_S = 20.0
# When most of a batch is refused, finding each bad line would take two requests a line.
_MOST_BISECTIONS = 100
_NOT_FOUND, _TOO_LARGE, _BAD_LINES = 404, 413, (400, 422)


def _lines_of(blocks: list[StoredBlock]) -> list[bytes]:
    return [line for block in blocks for line in sample_lines(block)]


class Forwarder:
    def __init__(
        self,
        data_dir: Path,
        settings: InfluxDb,
        note: Note,
        send_health: Callable[[Journal, Callable[[list[bytes]], None]], None] = lambda _journal, _write: None,
    ) -> None:
        self._data_dir, self._note, self._send_health = data_dir, note, send_health
        self._server = InfluxServer(settings)
        self.fault: str | None = None
        self.blocks_behind = 0
        self.refused_lines = 0
        self._has_told_of_damage = False

    def run(self, stopping: threading.Event) -> None:
        """After `stopping` it still sends what it can, until it is done, fails or runs out of time."""
        with Journal(self._data_dir) as journal, closing(self._server):
            backoff_s = wait_s = 0.0
            while not stopping.wait(wait_s):
                try:
                    wait_s = 0.0 if self._send_batch(journal) else _IDLE_S
                    backoff_s = 0.0
                except InfluxError as error:
                    backoff_s = min(max(2 * backoff_s, _FIRST_BACKOFF_S), _LONGEST_BACKOFF_S)
                    wait_s = max(backoff_s, min(error.retry_after_s, 600))
            deadline = time.monotonic() + _LAST_DRAIN_S
            with suppress(InfluxError):
                while self._send_batch(journal) and time.monotonic() < deadline:
                    pass

    def _send_batch(self, journal: Journal) -> bool:
        """Whether there was anything to send."""
        try:
            sent = self._send_next(journal)
            self._send_health(journal, self._write)
            self._tell_of_damage(journal)
        except (InfluxError, sqlite3.Error) as error:
            if self.fault is None:
                self._note(EventKind.ALARM, say("influx.later", error=error))
            self.fault = str(error)
            if isinstance(error, InfluxError):
                raise
            raise InfluxError(str(error)) from None
        if sent and self.fault:
            self.fault = None
            self._note(EventKind.INFLUXDB_BACK, say("influx.back"))
        return sent

    def _tell_of_damage(self, journal: Journal) -> None:
        if not self._has_told_of_damage and journal.losses():
            self._has_told_of_damage = True
            self._note(EventKind.ALARM, say("repair.not_forwarded"))

    def _send_next(self, journal: Journal) -> bool:
        """Events and the newest readings, and then one turn of any backlog."""
        progress = Progress(journal, self._server.settings)
        self.blocks_behind = progress.behind()
        had_news = self._send_news(journal, progress)
        has_backlog = bool(progress.holes)
        if has_backlog:
            self._send_backlog(journal, progress)
        self.blocks_behind = progress.behind()
        return had_news or has_backlog

    def _send_news(self, journal: Journal, progress: Progress) -> bool:
        event_cursor = f"{progress.name} events"
        if events := journal.events_after(journal.cursor(event_cursor), _BATCH_ROWS):
            self._write([event_line(event) for event in events.values()])
            journal.move_cursor(event_cursor, max(events))
        live_after = journal.newest_blocks_start(_LIVE_ROWS)
        if live_after > progress.head:
            progress.leave_for_later(live_after)
        if live := journal.blocks_after(progress.head, _LIVE_ROWS):
            self._send_blocks(live, _lines_of(live), progress)
            progress.head = live[-1].id
            progress.save()
        return bool(events or live)

    def _send_backlog(self, journal: Journal, progress: Progress) -> None:
        """Each batch is encoded while the server takes the one before. News goes between them."""
        after, last = progress.holes[0]
        batches: list[list[StoredBlock]] = []
        while after < last and len(batches) < _BATCHES_IN_A_TURN:
            blocks = journal.blocks_after(after, _BATCH_ROWS, last)
            batches.append(blocks)
            after = blocks[-1].id if blocks else last
        with ThreadPoolExecutor(1) as encoder:
            for blocks, lines in zip(batches, encoder.map(_lines_of, batches), strict=True):
                if blocks is not batches[0]:
                    self._send_news(journal, progress)
                self._send_blocks(blocks, lines, progress)
                progress.fill_first_hole(blocks[-1].id if blocks else last)
                progress.save()

    def _send_blocks(self, blocks: list[StoredBlock], lines: list[bytes], progress: Progress) -> None:
        refused_before = self.refused_lines
        if lines:
            self._write(lines)
        if self.refused_lines > refused_before:
            progress.mark_refused(blocks[0].id, blocks[-1].id)

    def _write(self, lines: list[bytes]) -> None:
        """Writing a point twice is harmless, so a batch that fails halfway is simply sent again."""
        pieces, bisections = deque([lines]), 0
        while pieces:
            piece = pieces.popleft()
            try:
                self._write_creating_database(piece)
            except InfluxError as error:
                if error.status != _TOO_LARGE and error.status not in _BAD_LINES:
                    raise
                # Unless the server says that it has kept the good lines, they must be found.
                if error.status == 422 or "partial write:" in str(error):
                    bisections += 1
                if len(piece) > 1 and bisections <= _MOST_BISECTIONS:
                    pieces += [piece[: len(piece) // 2], piece[len(piece) // 2 :]]
                else:
                    self._set_aside(piece, error)

    def _set_aside(self, lines: list[bytes], error: InfluxError) -> None:
        path = self._data_dir / REFUSED_FILE
        if not self.refused_lines:
            self._note(EventKind.ALARM, say("influx.refused", path=path, error=error))
        self.refused_lines += len(lines)
        with suppress(OSError), path.open("ab") as file:
            if file.tell() < _MOST_REFUSED_BYTES:
                file.write(b"\n".join([f"# {' '.join(str(error).split())}".encode(), *lines, b""]))

    def _write_creating_database(self, lines: list[bytes]) -> None:
        try:
            self._server.write(lines)
        except InfluxError as error:
            if error.status != _NOT_FOUND:
                raise
            try:
                self._server.create_database()
            except InfluxError:
                raise error from None  # Only version 1 can, and only for an administrator.
            self._server.write(lines)
