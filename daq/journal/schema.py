"""The journal's tables, and opening it. docs/files.md describes the format."""

import sqlite3
from pathlib import Path

from config import InputError

FILE_NAME = "journal.sqlite"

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
)
BLOCK_COLUMNS = "stream_id, test_id, first_ns, last_ns, count, times, raw, quality, first_cycle"

ADD_EVENT = "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)"
FOREVER = 2**63 - 1  # SQLite's greatest integer.
_BUSY_TIMEOUT_S = 30
# The write-ahead log grows during a backup, and is cut back to this afterwards.
_WAL_BYTES = 64 << 20


def connect(data_dir: Path, create: bool = False) -> sqlite3.Connection:
    path = data_dir / FILE_NAME
    if not create and not path.exists():
        raise InputError(f"{path}: there is no journal yet. Record something with `rigdaq run` first.")
    try:
        connection = sqlite3.connect(path, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False)
        try:
            _prepare(connection, path)
        except BaseException:
            connection.close()
            raise
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path}: cannot be opened as a journal ({error}). Check the disk and the folder's permissions; "
            "if the file is damaged, keep it and set another data_dir."
        ) from error
    return connection


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    def version() -> int:
        return int(connection.execute("PRAGMA user_version").fetchone()[0])

    if version() > len(MIGRATIONS):
        raise InputError(f"{path}: was written by a newer rigdaq (format {version()}). Upgrade rigdaq.")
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


def marks(count: int) -> str:
    return ", ".join("?" * count)
