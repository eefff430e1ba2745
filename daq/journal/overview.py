"""Each channel's least and greatest value by second and by minute, so that a week plots as fast as an hour.

They are derived from the journal and kept in a file of their own, which may be deleted at any time.
"""

import itertools
import math
import sqlite3
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from daq.journal import Journal, Stream
from daq.journal.salvage import unless_damaged
from drivers import Block, Quality
from drivers.core.clock import SECOND

FILE_NAME = "overview.sqlite"
_MINUTE = 60 * SECOND
# Up to these spans, plots come from the readings themselves, and from the seconds.
_RAW_SPAN, _FINE_SPAN = 120 * SECOND, 180 * _MINUTE
_IDLE_KEPT = 2 * 24 * 60 * _MINUTE
_BATCH_ROWS = 500_000
_SCHEMA = """
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS extremes (
        test INTEGER, stream INTEGER, width INTEGER, start INTEGER, ends BLOB,
        PRIMARY KEY (test, stream, width, start)
    ) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS place (journal INTEGER, block INTEGER);
"""


@dataclass(frozen=True)
class Envelope:
    """A row for each stretch of time, and a column for each channel. NaN where no reading was good."""

    times: NDArray[np.int64]
    lows: NDArray[np.float64]
    highs: NDArray[np.float64]

    @classmethod
    def of(cls, block: Block) -> Self:
        values = np.where(block.quality == Quality.GOOD, block.values, np.nan)
        return cls(block.times, values, values)

    @classmethod
    def join(cls, parts: Iterable[Self], columns: int) -> Self:
        fields = [(np.empty(0, np.int64), np.empty((0, columns)), np.empty((0, columns)))]
        fields += [(part.times, part.lows, part.highs) for part in parts]
        return cls(*map(np.concatenate, zip(*fields, strict=True)))

    def coarser(self, width: int) -> Self:
        if not len(self.times):
            return self
        starts = self.times // width * width
        edges = np.append(0, np.flatnonzero(np.diff(starts)) + 1)
        return type(self)(
            starts[edges], np.fmin.reduceat(self.lows, edges), np.fmax.reduceat(self.highs, edges)
        )


class Overview:
    def __init__(self, data_dir: Path) -> None:
        self.journal, path = Journal(data_dir), data_dir / FILE_NAME
        self._db = sqlite3.connect(path, 30, isolation_level=None)
        try:
            self._db.executescript(_SCHEMA)
        except sqlite3.DatabaseError as error:
            self.__exit__()
            raise sqlite3.OperationalError(f"{path}: {error}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()
        self.journal.__exit__()

    def take_more(self) -> bool:
        """Take in one batch of the journal's new blocks. Returns whether there are more."""
        identity = next((event.time_ns for event in self.journal.events_after(0, 1).values()), 0)
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            known, place = self._db.execute("SELECT * FROM place").fetchone() or (identity, 0)
            if known != identity or place > self.journal.last_block_id():  # Another journal, or a backup.
                self._db.execute("DELETE FROM extremes")
                place = 0
            blocks = self.journal.blocks_after(place, _BATCH_ROWS)
            grouped: dict[tuple[Stream, int], list[Block]] = {}
            for stored in blocks:
                grouped.setdefault((stored.stream, stored.test_id or 0), []).append(stored.raw)
            for (stream, test), raws in grouped.items():
                seconds = Envelope.of(stream.calibrate(Block.join(raws))).coarser(SECOND)
                self._merge(test, stream, SECOND, seconds)
                self._merge(test, stream, _MINUTE, seconds.coarser(_MINUTE))
            self._db.execute("DELETE FROM place")
            self._db.execute(
                "INSERT INTO place VALUES (?, ?)", [identity, blocks[-1].id if blocks else place]
            )
        return sum(len(stored.raw) for stored in blocks) >= _BATCH_ROWS

    def _merge(self, test: int, stream: Stream, width: int, new: Envelope) -> None:
        old = self._stored(test, stream, width, int(new.times.min()), int(new.times.max()))
        both = Envelope.join([old, new], len(stream.units))
        order = np.argsort(both.times, kind="stable")
        both = Envelope(both.times[order], both.lows[order], both.highs[order]).coarser(width)
        with np.errstate(over="ignore"):
            ends = np.hstack([both.lows, both.highs]).astype("<f4")
        rows = (
            (test, stream.id, width, time, row.tobytes())
            for time, row in zip(both.times.tolist(), ends, strict=True)
        )
        self._db.executemany("INSERT OR REPLACE INTO extremes VALUES (?, ?, ?, ?, ?)", rows)
        query = "DELETE FROM extremes WHERE test = 0 AND stream = ? AND width = ? AND start < ?"
        self._db.execute(query, [stream.id, width, int(new.times[0]) - _IDLE_KEPT])

    def _stored(self, test: int, stream: Stream, width: int, start: int, end: int) -> Envelope:
        query = (
            "SELECT start, ends FROM extremes "
            "WHERE test = ? AND stream = ? AND width = ? AND start BETWEEN ? AND ?"
        )
        rows = self._db.execute(query, [test, stream.id, width, start // width * width, end]).fetchall()
        ends = np.frombuffer(b"".join(row[1] for row in rows), "<f4").reshape(-1, 2, len(stream.units))
        return Envelope(np.array([row[0] for row in rows], np.int64), *ends.astype(np.float64).swapaxes(0, 1))

    def envelope(self, stream: Stream, test_id: int | None, start: int, end: int, points: int) -> Envelope:
        """Of a test, or without one of the time between tests, in at most about so many rows."""
        width = max((end - start) // points, 1)
        if end - start > _RAW_SPAN and self.journal.corrected(stream, test_id) == stream:
            level = SECOND if end - start <= _FINE_SPAN else _MINUTE
            return self._stored(test_id or 0, stream, level, start, end).coarser(
                math.ceil(width / level) * level
            )
        chunks = self.journal.chunks(stream, test_id, since=start - 1)
        parts = (
            Envelope.of(block.rows(block.times <= end)).coarser(width)
            for block in itertools.takewhile(lambda block: block.times[0] <= end, chunks)
        )
        return Envelope.join(parts, len(stream.units)).coarser(width)


def delete(data_dir: Path) -> None:
    """The service then builds it anew."""
    for ending in ("-wal", "-shm", ""):
        (data_dir / f"{FILE_NAME}{ending}").unlink(missing_ok=True)


def keep_up(data_dir: Path, stopping: threading.Event) -> None:
    while not stopping.is_set():
        # A full disk is the recorder's alarm; plots then only lag.
        with suppress(sqlite3.OperationalError, OSError):
            with unless_damaged(), Overview(data_dir) as overview:
                while not stopping.wait(0.05 if overview.take_more() else 2.0):
                    pass
                return
            delete(data_dir)  # The journal's blocks are read around damage, so it is in this file.
        stopping.wait(10.0)
