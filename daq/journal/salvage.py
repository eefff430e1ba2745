"""Reading a table of which some pages are damaged, and copying all that can be read."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from daq.journal.schema import BLOCK_TABLES, END_MARK, FOREVER, marks

# Pruning leaves millions of ids unused. Past so many unreadable ones, the search takes ever longer steps.
_SINGLE_STEPS = 256


@dataclass(frozen=True, order=True)
class Hole:
    """The ids of a table's rows that cannot be read. Not every id between the two need be in use."""

    table: str
    first: int
    last: int


class TornRow(sqlite3.DatabaseError):
    """A block that has lost its end. SQLite itself does not notice that."""


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, TornRow) or code == sqlite3.SQLITE_CORRUPT


@contextmanager
def unless_damaged() -> Iterator[None]:
    """Damage ends the block early, and the code after it takes over. Any other error is raised."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise


@contextmanager
def one_moment(db: sqlite3.Connection) -> Iterator[None]:
    """Every query inside sees the same journal, whatever the service writes meanwhile."""
    if db.in_transaction:
        yield
        return
    db.execute("BEGIN")
    try:
        yield
    finally:
        db.rollback()


def whole(row: tuple[Any, ...]) -> tuple[Any, ...]:
    """A block's columns without the last, which is its `end_mark`. Raises TornRow if that is wrong."""
    if row[-1] != END_MARK:
        raise TornRow
    return row[:-1]


def readable_rows(
    db: sqlite3.Connection,
    table: str,
    columns: str,
    holes: set[Hole],
    after: int = -FOREVER,
    up_to: int = FOREVER,
) -> Iterator[tuple[Any, ...]]:
    """Each row's id and these columns, in the order of the ids. What cannot be read is added to `holes`.

    With `end_mark` among the columns, a block that has lost its end is a hole too.
    """
    # Not "rowid > ?", which begins in the page of the row before.
    query = f"SELECT rowid, {columns} FROM {table} WHERE rowid >= ? + 1 AND rowid <= ? ORDER BY rowid"
    while after < up_to:
        with unless_damaged(), closing(db.execute(query, [after, up_to])) as rows:
            for row in _without_torn(rows, table, holes):
                after = row[0]
                yield row
            return
        # The cursor reads one row ahead, so the error may have swallowed a good one. Go on singly.
        next_id = _next_id(db, table, after, up_to)
        if next_id is None:
            last = _end_of_hole(db, table, after, up_to)
            holes.add(Hole(table, after + 1, last))
            after = last
            continue
        found = None
        with unless_damaged():
            found = list(_without_torn(db.execute(f"{query} LIMIT 1", [after, up_to]), table, holes))
        if found is None:
            holes.add(Hole(table, next_id, next_id))
        yield from found or ()
        after = next_id


def _without_torn(rows: sqlite3.Cursor, table: str, holes: set[Hole]) -> Iterator[tuple[Any, ...]]:
    names = [column[0] for column in rows.description]
    at = names.index("end_mark") if table in BLOCK_TABLES and "end_mark" in names else None
    for row in rows:
        if at is None or row[at] == END_MARK:
            yield row
        else:
            holes.add(Hole(table, row[0], row[0]))


def _next_id(db: sqlite3.Connection, table: str, after: int, up_to: int) -> int | None:
    """`up_to` if there is no further row, and None if the next one lies in a damaged page."""
    with unless_damaged():
        query = f"SELECT rowid FROM {table} WHERE rowid >= ? ORDER BY rowid LIMIT 1"
        row = db.execute(query, [after + 1]).fetchone()
        return min(int(row[0]), up_to) if row else up_to
    return None


def _end_of_hole(db: sqlite3.Connection, table: str, after: int, up_to: int) -> int:
    """The first id after which the table can be read again."""
    limit = min(up_to, highest_id_ever(db, table) or FOREVER)
    failed, trying = after, after + 1
    while trying < limit and _next_id(db, table, trying, up_to) is None:
        failed = trying
        trying = min(trying + 1 + (trying - after) // _SINGLE_STEPS, limit)
    while trying - failed > 1:
        middle = (failed + trying) // 2
        if _next_id(db, table, middle, up_to) is None:
            failed = middle
        else:
            trying = middle
    return up_to if trying >= limit else trying


def highest_id_ever(db: sqlite3.Connection, table: str) -> int:
    """For the blocks and the events, which never use an id twice. Otherwise 0."""
    with unless_damaged():
        query = "SELECT max(seq) FROM sqlite_sequence WHERE name = ?"
        return int(db.execute(query, [table]).fetchone()[0] or 0)
    return 0


def complaints(db: sqlite3.Connection) -> list[str]:
    """What SQLite's own check of every page finds, in its words."""
    found = []
    try:
        for (text,) in db.execute("PRAGMA quick_check"):
            found += [line for line in text.splitlines() if line != "ok" and not line.startswith("***")]
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise
        found.append(str(error))
    return found


def tables_of(db: sqlite3.Connection) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    return [name for (name,) in db.execute(query).fetchall()]


def copy_readable(source: sqlite3.Connection, target: sqlite3.Connection, holes: set[Hole]) -> None:
    """Fill an empty database with every row that can be read, under the same ids and with new indexes."""
    layout = "SELECT sql FROM sqlite_master WHERE sql NOTNULL AND name NOT LIKE 'sqlite%' ORDER BY rowid"
    with one_moment(source), target:
        target.execute("BEGIN")
        for (statement,) in source.execute(layout).fetchall():
            target.execute(statement)
        for table in tables_of(source):
            names = [column[1] for column in source.execute(f"PRAGMA table_info({table})")]
            rows = (row[1:] for row in readable_rows(source, table, ", ".join(names), holes))
            target.executemany(f"INSERT INTO {table} VALUES ({marks(len(names))})", rows)
            # Followers remember ids, so those of lost rows must not come again.
            if highest := highest_id_ever(source, table):
                target.execute("DELETE FROM sqlite_sequence WHERE name = ?", [table])
                target.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", [table, highest])
        target.execute(f"PRAGMA user_version = {source.execute('PRAGMA user_version').fetchone()[0]}")
