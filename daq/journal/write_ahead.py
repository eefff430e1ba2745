"""Watching SQLite's write-ahead log, which grows without end while any program holds a read transaction."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

from daq.journal.schema import FILE_NAME

# SQLite empties it at about 4 MB.
_USUAL_BYTES = 5_000_000


class WriteAheadLog:
    def __init__(self, data_dir: Path) -> None:
        self._journal = data_dir / FILE_NAME
        # The page at which emptying it stopped short, and since when it has stopped there.
        self._stuck: tuple[int, float] | None = None

    def size(self) -> int:
        """In bytes."""
        try:
            return self._journal.with_name(f"{FILE_NAME}-wal").stat().st_size
        except OSError:
            return 0

    def excess(self) -> int:
        """The bytes beyond its usual size."""
        return max(self.size() - _USUAL_BYTES, 0)

    def held_for_s(self) -> float:
        """Try to empty it, without waiting for anybody. Returns for how long a reader has prevented that."""
        if not self.excess():
            self._stuck = None
            return 0.0
        with closing(sqlite3.connect(self._journal)) as db:
            is_busy, pages, copied = db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
        if not is_busy:  # Otherwise another connection was trying the same, and nothing is learnt.
            if copied == pages:
                self._stuck = None
            elif self._stuck is None or self._stuck[0] != copied:
                self._stuck = copied, time.monotonic()
        return time.monotonic() - self._stuck[1] if self._stuck else 0.0
