"""Following the journal with a cursor that moves only when the server has accepted."""

import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from config.lab import InfluxDb
from daq.influx.lines import event_line, sample_lines
from daq.influx.server import InfluxError, InfluxServer
from daq.journal import Journal

_BATCH_ROWS = 10_000
_IDLE_S = 0.1
_FIRST_BACKOFF_S, _LONGEST_BACKOFF_S = 0.25, 10.0
_LAST_DRAIN_S = 20.0
# When most of a batch is refused, finding each bad line would take two requests a line.
_MOST_BISECTIONS = 100
_NOT_FOUND, _TOO_LARGE, _BAD_LINES = 404, 413, (400, 422)


class Forwarder:
    def __init__(self, data_dir: Path, settings: InfluxDb, note: Callable[[str, str], None]) -> None:
        self._data_dir, self._note = data_dir, note
        self._server = InfluxServer(settings)
        # Another server or database starts from the beginning of the journal.
        self._cursor = f"influxdb {settings.url} {settings.database}"
        self.fault: str | None = None
        self.blocks_behind = 0
        self.refused_lines = 0

    def run(self, stopping: threading.Event) -> None:
        """After `stopping` it still sends what it can, until it is done, fails or runs out of time."""
        with Journal(self._data_dir) as journal, closing(self._server):
            backoff_s = wait_s = 0.0
            while not stopping.wait(wait_s):
                try:
                    wait_s, backoff_s = (0.0 if self._send_batch(journal) else _IDLE_S), 0.0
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
        except (InfluxError, sqlite3.Error) as error:
            if self.fault is None:
                self._note("alarm", f"{error} Readings are kept in the journal, and sent later.")
            self.fault = str(error)
            raise error if isinstance(error, InfluxError) else InfluxError(str(error)) from None
        if sent and self.fault:
            self.fault = None
            self._note("influxdb_back", "InfluxDB accepts readings again.")
        return sent

    def _send_next(self, journal: Journal) -> bool:
        block_cursor, event_cursor = f"{self._cursor} blocks", f"{self._cursor} events"
        position = journal.cursor(block_cursor)
        self.blocks_behind = journal.last_block_id() - position
        blocks = journal.blocks_after(position, _BATCH_ROWS)
        events = journal.events_after(journal.cursor(event_cursor), _BATCH_ROWS)
        lines = [line for block in blocks for line in sample_lines(block)]
        if lines := lines + [event_line(event) for event in events.values()]:
            self._write(lines)
        if blocks:
            journal.move_cursor(block_cursor, blocks[-1].id)
            self.blocks_behind = max(self.blocks_behind - len(blocks), 0)
        if events:
            journal.move_cursor(event_cursor, max(events))
        return bool(blocks or events)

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
                bisections += error.status in _BAD_LINES
                if len(piece) > 1 and bisections <= _MOST_BISECTIONS:
                    pieces += [piece[: len(piece) // 2], piece[len(piece) // 2 :]]
                    continue
                if not self.refused_lines:
                    self._note("alarm", f"Some readings were refused, and stay in the journal only. {error}")
                self.refused_lines += len(piece)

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
