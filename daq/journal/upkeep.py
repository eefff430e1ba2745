"""Pruning, merging and copying the journal, while the service writes it."""

import itertools
import json
import sqlite3
import time
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from daq.journal import codec
from daq.journal.damage import Damage, doubt_damaged_tests, examine
from daq.journal.ledger import BACKUP
from daq.journal.losses import LOST
from daq.journal.reader import Journal
from daq.journal.records import RigTest
from daq.journal.salvage import complaints, copy_readable, one_moment, unless_damaged
from daq.journal.schema import BLOCK_COLUMNS, END_MARK
from drivers.core.clock import SECOND

# What happened just before and after a test belongs to its story.
_AROUND_TESTS = 60 * SECOND
# Few enough not to hold up the recorder's commit.
_MOST_PRUNED = 200
# The recorder writes ten blocks a second, and for a slow channel each is mostly overhead.
_SMALL_BYTES, _MERGED_AT_ONCE = 1000, 10_000
_MERGED = "merged blocks"
# A block that is so far ahead of the last one written was dated by a wrong clock.
_WRONG_DATE_NS = 3600 * SECOND
_SEARCHED_AT_ONCE = 10_000
_KEEP_FACT = "INSERT OR REPLACE INTO facts VALUES (?, ?)"


class JournalUpkeep(Journal):
    def __init__(self, data_dir: Path, create: bool = False) -> None:
        super().__init__(data_dir, create)
        # For pruning around damage: the id up to which the table was searched, and the blocks that stay.
        self._searched = 0
        self._stuck: set[int] = set()

    def prune_idle(self, before: int, forwarded_id: int, refused: tuple[int, int]) -> int:
        """Delete some old blocks of no test, and count them. Those not forwarded, or refused, stay."""
        query = """
            SELECT id FROM blocks WHERE test_id IS NULL AND stream_id = ?1 AND first_ns > ?2 AND first_ns < ?3
                AND last_ns < ?3 AND id <= ?4 AND id NOT BETWEEN ?5 AND ?6 LIMIT ?7"""
        tests = self.tests()
        spans = {s.id: _idle_spans([t for t in tests if t.rig == s.rig], before) for s in self.streams()}
        with unless_damaged():
            old_ids: list[int] = []
            for stream_id, of_stream in spans.items():
                for start, end in of_stream:
                    room = _MOST_PRUNED + len(self._stuck) - len(old_ids)
                    rows = self._db.execute(query, [stream_id, start, end, forwarded_id, *refused, room])
                    old_ids += [number for (number,) in rows]
            return self._delete(old_ids)
        return self._delete(self._old_by_id(spans, forwarded_id, refused))

    def _old_by_id(
        self, spans: dict[int, list[tuple[int, int]]], forwarded_id: int, refused: tuple[int, int]
    ) -> list[int]:
        """The same without an index: each call searches a further part of the table, round and round."""
        rows = self._rows.by_id("stream_id, test_id, first_ns, last_ns", self._searched, forwarded_id)
        part = list(itertools.islice(rows, _SEARCHED_AT_ONCE))
        old_ids = []
        for number, stream_id, test_id, first_ns, last_ns in part:
            is_old = any(start < first_ns and last_ns < end for start, end in spans.get(stream_id, ()))
            is_kept = number in self._stuck or refused[0] <= number <= refused[1]
            if test_id is None and is_old and not is_kept:
                old_ids.append(number)
            if len(old_ids) == _MOST_PRUNED:
                self._searched = number
                return old_ids
        self._searched = part[-1][0] if len(part) == _SEARCHED_AT_ONCE else 0
        return old_ids

    def _delete(self, block_ids: list[int]) -> int:
        """Returns how many are gone. One in or beside a damaged page cannot be deleted."""
        block_ids = [number for number in block_ids if number not in self._stuck]
        if not block_ids:
            return 0
        with unless_damaged(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            self._db.executemany("DELETE FROM blocks WHERE id = ?", ([number] for number in block_ids))
            return len(block_ids)
        if len(block_ids) == 1:
            self._stuck.update(block_ids)
            return 0
        half = len(block_ids) // 2
        return self._delete(block_ids[:half]) + self._delete(block_ids[half:])

    def merge_blocks(self, before: int, forwarded_id: int) -> bool:
        """Join tests' small, old blocks into large ones. Returns whether it went on."""
        start = self.cursor(_MERGED)
        last = next(itertools.islice(self._rows.by_id("last_ns", start), _MERGED_AT_ONCE - 1, None), None)
        if last is None:
            return False
        end, last_ns = last
        if end > forwarded_id or before <= last_ns <= self.last_time() + _WRONG_DATE_NS:
            return False
        with unless_damaged():
            self._merge(start, end)
            return True
        self.move_cursor(_MERGED, end)  # Blocks near damage stay small, which costs only room.
        return True

    def _merge(self, start: int, end: int) -> None:
        query = f"""
            SELECT id, {BLOCK_COLUMNS} FROM blocks
            WHERE id > ? AND id <= ? AND test_id NOTNULL AND length(raw) < ? AND end_mark = {END_MARK}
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

    def size_and_free_bytes(self) -> tuple[int, int]:
        """Pruning leaves the file as large as it was, and new readings fill the room."""
        page = self._number("PRAGMA page_size")
        return page * self._number("PRAGMA page_count"), page * self._number("PRAGMA freelist_count")

    def examine(self) -> Damage:
        """Read every page and row. It changes nothing."""
        return examine(self._db, self._rows.holes)

    def doubt_damaged_tests(self) -> None:
        """Put the losses met so far on finished tests, whose results may have been worked out before."""
        doubt_damaged_tests(self, self.all_losses())

    def copy_to(self, path: Path) -> Damage:
        """The journal of one moment, as a single checked file that is marked as a backup.

        Returns:
            The damage to the journal. The copy has none: it holds all that could be read.
        """
        with closing(sqlite3.connect(path, isolation_level=None)) as copy:
            self._db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            damage = examine(copy, set())
        if not damage.is_sound:
            path.unlink()
            damage = self.copy_readable_to(path)
        with closing(sqlite3.connect(path, isolation_level=None)) as copy:
            copy.execute(_KEEP_FACT, [BACKUP, json.dumps({"made_ns": time.time_ns()})])
        return damage

    def copy_readable_to(self, path: Path) -> Damage:
        """Row by row into a new file, which also gets a fact that says what it lacks."""
        with closing(sqlite3.connect(path, isolation_level=None)) as copy, one_moment(self._db):
            damage = self.examine()
            copy_readable(self._db, copy, self._rows.holes)
            copy.execute(_KEEP_FACT, [LOST, json.dumps([asdict(loss) for loss in self.all_losses()])])
            if found := complaints(copy):
                raise sqlite3.DatabaseError(found[0])
        return damage


def _idle_spans(tests: list[RigTest], before: int) -> list[tuple[int, int]]:
    """The times before `before` that are well clear of these tests, whose dates may be in any order."""
    spans, start = [], 0
    for test in sorted(tests, key=lambda test: test.started_ns):
        spans.append((start, min(test.started_ns - _AROUND_TESTS, before)))
        start = max(start, (test.ended_ns or before) + _AROUND_TESTS)
    return [*spans, (start, before)]
