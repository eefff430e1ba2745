"""Finding the rows of blocks. Each search is one query, and has a slower way for when that meets damage."""

import heapq
import itertools
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

from daq.journal.codec import Row
from daq.journal.salvage import Hole, highest_id_ever, one_moment, readable_rows, unless_damaged, whole
from daq.journal.schema import BLOCK_COLUMNS, BLOCK_TABLES, END_MARK, FOREVER

_FIRST_NS, _LAST_NS, _COUNT = 3, 4, 5
# Around damage, a page is chosen from so many blocks more than it can hold, as some will be unreadable.
_SPARE_PLACES = 100_000


class Place(NamedTuple):
    """What an index knows of a block."""

    first_ns: int
    id: int
    stream_id: int
    table: str


class Page(NamedTuple):
    # In the order of their first readings.
    rows: list[Row]
    # When the next block begins; None if there is none.
    following: int | None


class BlockRows:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        # What could not be read so far.
        self.holes: set[Hole] = set()

    def by_id(self, columns: str, after: int, up_to: int = FOREVER) -> Iterator[tuple[Any, ...]]:
        """The id and these columns of each readable block."""
        return readable_rows(self._db, "blocks", columns, self.holes, after, up_to)

    def after(self, block_id: int, most_rows: int, up_to: int) -> list[Row]:
        """In the order of writing, until they have so many rows of readings."""
        found = []
        for row in self.by_id(f"{BLOCK_COLUMNS}, end_mark", block_id, up_to):
            found.append(row[:-1])
            most_rows -= row[_COUNT]
            if most_rows <= 0:
                break
        return found

    def page(self, stream_id: int, test_id: int | None, after: int, until: int, most_rows: int) -> Page:
        """The blocks that begin after a time, and the one that was under way then. Held ones too."""
        chosen = "stream_id = ?1" + (" AND test_id = ?4" if test_id else "")
        under_way = f"(SELECT max(first_ns) FROM blocks WHERE {chosen} AND first_ns <= ?2)"
        where = f"{chosen} AND first_ns >= coalesce({under_way}, ?2) AND first_ns <= ?3 AND last_ns > ?2"
        tables = (f"SELECT id, {BLOCK_COLUMNS}, end_mark FROM {name} WHERE {where}" for name in BLOCK_TABLES)
        query = f"{' UNION ALL '.join(tables)} ORDER BY first_ns"
        values = [stream_id, after, until, *([test_id] if test_id else [])]
        # Short queries, since a long one would keep the write-ahead log from being emptied.
        with unless_damaged(), closing(self._db.execute(query, values)) as rows:
            return _first_page(map(whole, rows), after, most_rows)
        with one_moment(self._db):
            places: list[Place] = []
            for table in BLOCK_TABLES:
                places += self._places_from(table, stream_id, test_id, after, most_rows + _SPARE_PLACES)
            found = (self._row(place) for place in sorted(places) if place.first_ns <= until)
            return _first_page((row for row in found if row and row[_LAST_NS] > after), after, most_rows)

    def _places_from(
        self, table: str, stream_id: int, test_id: int | None, after: int, most: int
    ) -> list[Place]:
        under_way: list[Place] = []

        def later() -> Iterator[Place]:
            for place in self.places(table, stream_id, test_id):
                if place.first_ns > after:
                    yield place
                elif not under_way or place > under_way[0]:
                    under_way[:] = [place]

        following = heapq.nsmallest(most, later())
        return under_way + following

    def places(self, table: str, stream_id: int | None, test_id: int | None) -> Iterator[Place]:
        """Of a stream, a test or both, in no order. If the index is damaged, the whole table is read."""
        wanted = {"stream_id": stream_id, "test_id": test_id}
        wanted = {column: value for column, value in wanted.items() if value}
        where = " AND ".join(f"{column} = :{column}" for column in wanted)
        is_index_whole = False
        with unless_damaged():
            self._db.execute(f"SELECT count(*) FROM {table} WHERE {where}", wanted).fetchone()
            is_index_whole = True
        if is_index_whole:
            query = f"SELECT first_ns, id, stream_id FROM {table} WHERE {where}"
            for first_ns, number, stream in self._db.execute(query, wanted):
                yield Place(first_ns, number, stream, table)
            return
        for number, first_ns, stream, test in readable_rows(
            self._db, table, "first_ns, stream_id, test_id", self.holes
        ):
            if stream_id in (None, stream) and test_id in (None, test):
                yield Place(first_ns, number, stream, table)

    def _row(self, place: Place) -> Row | None:
        with unless_damaged():
            query = f"SELECT id, {BLOCK_COLUMNS}, end_mark FROM {place.table} WHERE id = ?"
            row = self._db.execute(query, [place.id]).fetchone()
            return whole(row) if row else None
        self.holes.add(Hole(place.table, place.id, place.id))
        return None

    def beginnings(self, test_id: int, stream_ids: Iterable[int]) -> dict[int, int]:
        """By stream, the time of the test's first reading in it. A stream without any is left out."""
        query = "SELECT min(first_ns) FROM blocks WHERE test_id = ? AND stream_id = ?"
        with unless_damaged():
            times = {one: self._db.execute(query, [test_id, one]).fetchone()[0] for one in stream_ids}
            return {stream_id: time for stream_id, time in times.items() if time}
        began: dict[int, int] = {}
        for place in self.places("blocks", None, test_id):
            began[place.stream_id] = min(place.first_ns, began.get(place.stream_id, FOREVER))
        return began

    def bad_qualities(self, test_id: int) -> list[tuple[int, bytes]]:
        """The count and quality of each block of readings with a bad one. It meets all the test's damage."""
        query = f"""
            SELECT count, quality, end_mark FROM blocks
            WHERE test_id = ? AND (quality NOTNULL AND first_cycle ISNULL OR end_mark IS NOT {END_MARK})"""
        with unless_damaged():
            return [whole(row) for row in self._db.execute(query, [test_id]).fetchall()]
        with one_moment(self._db):
            rows = filter(None, map(self._row, self.places("blocks", None, test_id)))
            return [(row[_COUNT], row[-2]) for row in rows if row[-2] and row[-1] is None]

    def newest(self, table: str, columns: str, most: int) -> list[tuple[Any, ...]]:
        """The id and these columns of about so many of the blocks that were written last, oldest first."""
        query = f"SELECT id, {columns} FROM {table} ORDER BY id DESC LIMIT ?"
        with unless_damaged():
            return self._db.execute(query, [most]).fetchall()[::-1]
        after = self.last_id() - most if table == "blocks" else -FOREVER
        return list(readable_rows(self._db, table, columns, self.holes, after))

    def last_id(self) -> int:
        with unless_damaged():
            return int(self._db.execute("SELECT max(id) FROM blocks").fetchone()[0] or 0)
        return highest_id_ever(self._db, "blocks")


def _first_page(rows: Iterable[Row], after: int, most_rows: int) -> Page:
    """It ends only between blocks that begin at different times, since the next page is found by time."""
    found: list[Row] = []
    for first_ns, together in itertools.groupby(rows, lambda row: row[_FIRST_NS]):
        if most_rows <= 0:
            return Page(found, first_ns)
        for row in together:
            found.append(row)
            if first_ns > after:
                most_rows -= row[_COUNT]
    return Page(found, None)
