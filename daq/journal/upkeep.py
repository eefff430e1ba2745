"""Pruning, merging and copying the journal, while the service writes it."""

import sqlite3
from contextlib import closing
from pathlib import Path

from daq.journal import codec
from daq.journal.reader import Journal
from daq.journal.schema import BLOCK_COLUMNS
from drivers.core.clock import SECOND

# What happened just before and after a test belongs to its story.
_AROUND_TESTS = 60 * SECOND
# Few enough not to hold up the recorder's commit.
_MOST_PRUNED = 200
# The recorder writes ten blocks a second, and for a slow channel each is mostly overhead.
_SMALL_BYTES, _MERGED_AT_ONCE = 1000, 10_000
_MERGED = "merged blocks"


class JournalUpkeep(Journal):
    def prune_idle(self, before: int, forwarded_id: int, refused: tuple[int, int]) -> int:
        """Delete some old blocks of no test, and count them. Those not forwarded, or refused, stay."""
        query = """
            SELECT id FROM blocks WHERE test_id IS NULL AND stream_id = ?1 AND first_ns > ?2 AND first_ns < ?3
                AND last_ns < ?3 AND id <= ?4 AND id NOT BETWEEN ?5 AND ?6 LIMIT ?7"""
        tests = self.tests()
        old_ids: list[tuple[int]] = []
        for stream in self.streams():
            of_rig = [test for test in tests if test.rig == stream.rig]
            starts = [0, *((test.ended_ns or before) + _AROUND_TESTS for test in of_rig)]
            ends = [*(min(test.started_ns - _AROUND_TESTS, before) for test in of_rig), before]
            for start, end in zip(starts, ends, strict=True):
                room = _MOST_PRUNED - len(old_ids)
                old_ids += self._db.execute(query, [stream.id, start, end, forwarded_id, *refused, room])
        if old_ids:
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                self._db.executemany("DELETE FROM blocks WHERE id = ?", old_ids)
        return len(old_ids)

    def merge_blocks(self, before: int, forwarded_id: int) -> bool:
        """Join tests' small, old blocks into large ones. Returns whether it went on."""
        start = self.cursor(_MERGED)
        query = "SELECT id, last_ns FROM blocks WHERE id > ? ORDER BY id LIMIT 1 OFFSET ?"
        end, time = self._db.execute(query, [start, _MERGED_AT_ONCE - 1]).fetchone() or (0, before)
        if time >= before or end > forwarded_id:
            return False
        query = f"""
            SELECT id, {BLOCK_COLUMNS} FROM blocks
            WHERE id > ? AND id <= ? AND test_id NOTNULL AND length(raw) < ?
            ORDER BY stream_id, test_id, first_ns"""
        runs = list(codec.mergeable(self._db.execute(query, [start, end, _SMALL_BYTES]).fetchall()))
        merged = [codec.merged(run) for run in runs]
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for run, row in zip(runs, merged, strict=True):
                among = "SELECT count(*) FROM blocks WHERE stream_id = ? AND first_ns BETWEEN ? AND ?"
                if self._number(among, row[1], row[3], row[4]) == len(run):  # No other block lies between.
                    self._db.executemany("DELETE FROM blocks WHERE id = ?", (small[:1] for small in run))
                    self._db.execute(
                        f"INSERT INTO blocks (id, {BLOCK_COLUMNS}) VALUES (?,?,?,?,?,?,?,?,?,?)", row
                    )
            self.move_cursor(_MERGED, end)
        return True

    def size_and_free_bytes(self) -> tuple[int, int]:
        """Pruning leaves the file as large as it was, and new readings fill the room."""
        page = self._number("PRAGMA page_size")
        return page * self._number("PRAGMA page_count"), page * self._number("PRAGMA freelist_count")

    def copy_to(self, path: Path) -> None:
        """The journal of one moment, as a single checked file."""
        with closing(sqlite3.connect(path)) as copy:
            self._db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
