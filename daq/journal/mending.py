"""Rebuilding a journal in place, where a damaged page lies just where new readings must go."""

import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from config.i18n import Message, say
from daq.journal.salvage import is_damage
from daq.journal.schema import BLOCK_TABLES, FILE_NAME, new_folder_aside
from daq.journal.upkeep import JournalUpkeep

# Enough to fill a page of each index, so that the pages beside it are touched too.
_TRIAL_BLOCKS = 300
# The damaged journal, the rebuilt one, and the write-ahead log through which that goes in.
_COPIES = 3


class JournalMender(JournalUpkeep):
    def is_blocked(self) -> bool:
        """Whether damage would stop the recording. It writes blocks on trial, and takes them back."""
        now, new_test = time.time_ns(), self.highest_test_id() + 1
        running = {test.rig: test.id for test in self.running_tests()}
        latest = {(s.rig, s.instrument, s.measurement): s for s in self.streams(None, None)}
        rows = [
            (stream.id, test_id, now + number)
            for stream in latest.values()
            for test_id in (None, running.get(stream.rig, new_test))
            for number in range(_TRIAL_BLOCKS)
        ]
        columns = "stream_id, test_id, first_ns, last_ns, count, raw"
        self._db.execute("PRAGMA busy_timeout = 1000")
        try:
            self._db.execute("BEGIN IMMEDIATE")
            self._db.execute("DELETE FROM held_blocks WHERE id > 0")
            for table in BLOCK_TABLES:
                self._db.executemany(f"INSERT INTO {table} ({columns}) VALUES (?1, ?2, ?3, ?3, 1, x'')", rows)
        except sqlite3.DatabaseError as error:
            return is_damage(error)  # A lock or a full disk is the recorder's alarm.
        finally:
            self._db.rollback()
        return False

    def mend(self) -> list[Message]:
        """Keep a copy aside, and rebuild the journal from all that can be read. Nobody may write meanwhile.

        Returns:
            What was done and what is lost.

        Raises:
            OSError, sqlite3.Error: It could not be done. The journal is as it was.
        """
        needed, free = _COPIES * self.size_and_free_bytes()[0], shutil.disk_usage(self.data_dir).free
        if needed > free:
            raise OSError(say("backup.no_room", needed=needed / 1e9, free=free / 1e9))
        aside = new_folder_aside(self.data_dir)
        rebuilt = aside / "rebuilt.sqlite"
        try:
            with closing(sqlite3.connect(aside / FILE_NAME)) as copy:
                self._db.backup(copy)
            lines = self.copy_readable_to(rebuilt).lines(self)
            with closing(sqlite3.connect(rebuilt)) as copy:
                copy.backup(self._db)
        except BaseException:
            shutil.rmtree(aside, ignore_errors=True)
            raise
        with suppress(OSError):
            rebuilt.unlink()
        self._rows.holes.clear()
        self.doubt_damaged_tests()
        return [say("repair.mended", path=aside), *lines]


def mend_if_blocked(data_dir: Path) -> list[Message]:
    """For the start of the service. Returns the alarms to raise."""
    with JournalMender(data_dir) as journal:
        if not journal.is_blocked():
            return []
        try:
            return journal.mend()
        except (OSError, sqlite3.Error) as error:
            return [say("repair.not_mended", error=error)]
