"""The journal's tables, and opening it. docs/files.md describes the format."""

import itertools
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from config import InputError
from config.i18n import say
from daq.times import utc_text

FILE_NAME = "journal.sqlite"
# A running service holds this one, in the same folder.
LOCK_FILE = "service.lock"

# Entry k takes a journal from version k to k + 1. Add entries; never edit a released one.
MIGRATIONS = (
    """
    CREATE TABLE calibrations (
        id INTEGER PRIMARY KEY, rig TEXT NOT NULL, channel TEXT NOT NULL, source TEXT NOT NULL,
        unit TEXT NOT NULL, definition TEXT NOT NULL, created_ns INTEGER NOT NULL
    );
    CREATE TABLE streams (
        id INTEGER PRIMARY KEY, rig TEXT NOT NULL, instrument TEXT NOT NULL, calibration_ids TEXT NOT NULL
    );
    CREATE TABLE tests (
        id INTEGER PRIMARY KEY, rig TEXT NOT NULL, kind TEXT NOT NULL, campaign TEXT NOT NULL,
        specimen TEXT NOT NULL, conditions TEXT NOT NULL, settings TEXT NOT NULL, simulated INTEGER NOT NULL,
        started_ns INTEGER NOT NULL, ended_ns INTEGER, outcome TEXT, reason TEXT,
        state TEXT NOT NULL, result TEXT
    );
    CREATE TABLE blocks (
        id INTEGER PRIMARY KEY AUTOINCREMENT, stream_id INTEGER NOT NULL REFERENCES streams,
        test_id INTEGER REFERENCES tests, first_ns INTEGER NOT NULL, last_ns INTEGER NOT NULL,
        count INTEGER NOT NULL, times BLOB, raw BLOB NOT NULL, quality BLOB
    );
    CREATE INDEX blocks_by_stream ON blocks (stream_id);
    CREATE INDEX blocks_by_test ON blocks (test_id, stream_id) WHERE test_id IS NOT NULL;
    CREATE TABLE events (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time_ns INTEGER NOT NULL, kind TEXT NOT NULL,
        text TEXT NOT NULL, rig TEXT, test_id INTEGER REFERENCES tests
    );
    CREATE TABLE cursors (name TEXT PRIMARY KEY, position INTEGER NOT NULL);
    """,
    """
    ALTER TABLE streams ADD COLUMN measurement TEXT NOT NULL DEFAULT 'samples';
    ALTER TABLE streams ADD COLUMN rosettes TEXT NOT NULL DEFAULT '{}';
    ALTER TABLE blocks ADD COLUMN first_cycle INTEGER;
    DROP INDEX blocks_by_stream;
    DROP INDEX blocks_by_test;
    CREATE INDEX blocks_by_stream ON blocks (stream_id, first_ns);
    CREATE INDEX blocks_by_test ON blocks (test_id, stream_id, first_ns);
    CREATE TABLE held_blocks (
        id INTEGER PRIMARY KEY, stream_id INTEGER NOT NULL REFERENCES streams,
        test_id INTEGER REFERENCES tests, first_ns INTEGER NOT NULL, last_ns INTEGER NOT NULL,
        count INTEGER NOT NULL, times BLOB, raw BLOB NOT NULL, quality BLOB, first_cycle INTEGER
    );
    CREATE INDEX held_blocks_by_stream ON held_blocks (stream_id, first_ns);
    CREATE TABLE amendments (
        id INTEGER PRIMARY KEY, test_id INTEGER NOT NULL REFERENCES tests, time_ns INTEGER NOT NULL,
        kind TEXT NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL
    );
    CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    """,
    """
    ALTER TABLE events ADD COLUMN code TEXT;
    ALTER TABLE events ADD COLUMN message_values TEXT;
    ALTER TABLE tests ADD COLUMN reason_code TEXT;
    ALTER TABLE tests ADD COLUMN reason_values TEXT;
    """,
)
BLOCK_COLUMNS = "stream_id, test_id, first_ns, last_ns, count, times, raw, quality, first_cycle"
BLOCK_TABLES = ("blocks", "held_blocks")
# The last byte of every block. SQLite has no checksums, and takes a long row's zeroed last page for data.
END_MARK = 90

EVENT_COLUMNS = "time_ns, kind, rig, test_id, text, code, message_values"
ADD_EVENT = f"INSERT INTO events ({EVENT_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)"
ADD_AMENDMENT = "INSERT INTO amendments VALUES (NULL, ?, ?, ?, ?, ?)"
FOREVER = 2**63 - 1  # SQLite's greatest integer.
_BUSY_TIMEOUT_S = 30
# The write-ahead log grows during a backup, and is cut back to this afterwards.
_WAL_BYTES = 64 << 20
# In the header of a database: where it says whether it uses a write-ahead log, and the value if it does not.
_LOG_FLAG_AT, _USES_NO_LOG = 18, b"\x01"
# The journals that this process has opened.
_opened: set[Path] = set()


def connect(data_dir: Path, create: bool = False, is_service: bool = False) -> sqlite3.Connection:
    """Open the journal, and bring it to the newest format. Raises InputError if that cannot be done."""
    path = data_dir / FILE_NAME
    if not create and not path.exists():
        raise InputError(say("journal.missing", path=path))
    # Only before the first connection, as closing a file drops all of a process's locks on it.
    if is_service or path.resolve() not in _opened:
        _opened.add(path.resolve())
        _set_aside_foreign_log(path)
    try:
        connection = sqlite3.connect(path, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False)
        try:
            _prepare(connection, path, is_service)
        except BaseException:
            connection.close()
            raise
    except sqlite3.DatabaseError as error:
        raise InputError(say("journal.unreadable", path=path, error=error)) from error
    return connection


def _set_aside_foreign_log(path: Path) -> None:
    """A backup uses no write-ahead log. One beside it is the replaced journal's, and would wreck it."""
    log = Path(f"{path}-wal")
    with suppress(OSError):
        if not log.stat().st_size:
            return
        with path.open("rb") as file:
            header = file.read(_LOG_FLAG_AT + 1)
        if header[_LOG_FLAG_AT:] == _USES_NO_LOG:
            log.rename(path.with_name(f"replaced-{time.time_ns()}.wal"))


def _prepare(connection: sqlite3.Connection, path: Path, is_service: bool) -> None:
    def version() -> int:
        return int(connection.execute("PRAGMA user_version").fetchone()[0])

    if version() > len(MIGRATIONS):
        raise InputError(say("journal.newer", path=path, format=version()))
    # That service could no longer write the journal once it was migrated.
    if not is_service and 0 < version() < len(MIGRATIONS) and _is_locked(path.with_name(LOCK_FILE)):
        raise InputError(say("journal.older_service", path=path))
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
    while version() < len(MIGRATIONS):
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            # Another process may have migrated while we waited for the lock.
            if (found := version()) < len(MIGRATIONS):
                for statement in MIGRATIONS[found].split(";"):
                    connection.execute(statement)
                connection.execute(f"PRAGMA user_version = {found + 1}")
    for table in BLOCK_TABLES:
        _add_end_mark(connection, table)


def _add_end_mark(connection: sqlite3.Connection, table: str) -> None:
    """It needs no new format: SQLite fills it in for any writer, and reads it into the rows from before."""

    def is_missing() -> bool:
        return all(column[1] != "end_mark" for column in connection.execute(f"PRAGMA table_info({table})"))

    if is_missing():
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if is_missing():
                connection.execute(f"ALTER TABLE {table} ADD COLUMN end_mark INTEGER DEFAULT {END_MARK}")


def _is_locked(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False


def checkpoint(data_dir: Path) -> None:
    """Copy what the write-ahead log holds into the journal's own file. It waits for no lock."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(data_dir / FILE_NAME, timeout=0)) as connection:
        connection.execute("PRAGMA wal_checkpoint(PASSIVE)")


def new_folder_aside(data_dir: Path) -> Path:
    """Make a dated folder for a journal that is being replaced."""
    stem = f"replaced-{utc_text(time.time_ns(), '%Y%m%dT%H%M%SZ')}"
    names = (data_dir / (f"{stem}-{number}" if number else stem) for number in itertools.count())
    folder = next(name for name in names if not name.exists())
    folder.mkdir()
    return folder


def marks(count: int) -> str:
    """The question marks for so many values of a statement."""
    return ", ".join("?" * count)
