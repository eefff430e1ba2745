"""Whose readings, and of which time, the unreadable blocks held. The indexes still know."""

import bisect
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from config.i18n import Message, joined, say
from daq.journal.salvage import Hole, unless_damaged
from daq.journal.schema import BLOCK_TABLES, FOREVER
from daq.times import utc_text
from drivers.core.clock import SECOND

# The name of the fact in which a repaired journal keeps what it lacks.
LOST = "lost readings"
# Losses that are closer than this are told as one.
_JOINED_NS = SECOND
_MOST_SPANS_NAMED = 5
# How many ids are tried on each side of a hole, for a block that tells the time.
_NEIGHBOURS = 1000


@dataclass(frozen=True)
class Loss:
    """The lost readings lie within this span. Other instruments' readings of that time may be whole."""

    # None if an index is damaged too, so that it cannot be told.
    rig: str | None
    # None between tests.
    test_id: int | None
    first_ns: int
    last_ns: int

    @property
    def span(self) -> Message:
        """In whole seconds, rounded outwards."""
        return say("repair.span", first=utc_text(self.first_ns), last=utc_text(self.last_ns + SECOND - 1))


def damage_doubt(losses: Iterable[Loss], test_id: int) -> Message | None:
    own = [loss for loss in losses if loss.test_id == test_id]
    if len(own) > _MOST_SPANS_NAMED:
        own = [replace(own[0], last_ns=max(loss.last_ns for loss in own))]
    return say("doubt.record_damaged", spans=joined([loss.span for loss in own], "; ")) if own else None


def losses_in(db: sqlite3.Connection, holes: Iterable[Hole]) -> list[Loss]:
    found: list[Loss] = []
    for table in BLOCK_TABLES:
        if own := _disjoint(hole for hole in holes if hole.table == table):
            found += _losses_of_table(db, own)
    return joined_losses(found)


def _losses_of_table(db: sqlite3.Connection, holes: list[Hole]) -> list[Loss]:
    if holes[0].table == "blocks":  # The index of the held blocks does not name their tests.
        with unless_damaged():
            return list(_by_index(db, holes))
    return [loss for hole in holes for loss in _by_neighbours(db, hole)]


def _disjoint(holes: Iterable[Hole]) -> list[Hole]:
    apart: list[Hole] = []
    for hole in sorted(holes):
        if apart and hole.first <= apart[-1].last:
            apart[-1] = replace(apart[-1], last=max(apart[-1].last, hole.last))
        else:
            apart.append(hole)
    return apart


def _by_index(db: sqlite3.Connection, holes: list[Hole]) -> Iterator[Loss]:
    """An index holds when each block begins. It has ended when the next of its stream begins."""
    rigs = dict(db.execute("SELECT id, rig FROM streams"))
    blocks = "blocks INDEXED BY blocks_by_test"
    query = f"SELECT id, test_id, stream_id, first_ns FROM {blocks} WHERE +id BETWEEN ? AND ?"
    following = f"SELECT min(first_ns) FROM {blocks} WHERE test_id IS ? AND stream_id = ? AND first_ns > ?"
    firsts = [hole.first for hole in holes]
    for number, test_id, stream_id, first_ns in db.execute(query, [holes[0].first, holes[-1].last]):
        if number > holes[bisect.bisect_right(firsts, number) - 1].last:
            continue
        (last_ns,) = db.execute(following, [test_id, stream_id, first_ns]).fetchone()
        if test_id is None:  # The next block between tests may come only after a whole test.
            start = "SELECT min(started_ns) FROM tests WHERE rig = ? AND started_ns > ?"
            (started_ns,) = db.execute(start, [rigs[stream_id], first_ns]).fetchone()
            last_ns = min(last_ns or first_ns, started_ns or FOREVER)
        elif last_ns is None:
            (last_ns,) = db.execute("SELECT max(ended_ns) FROM tests WHERE id = ?", [test_id]).fetchone()
        yield Loss(rigs[stream_id], test_id, first_ns, max(first_ns, last_ns or first_ns))


def _by_neighbours(db: sqlite3.Connection, hole: Hole) -> list[Loss]:
    """Any test that ran between the blocks on either side may have lost readings."""
    times = _times_beside(db, hole.table, hole.first, -1) + _times_beside(db, hole.table, hole.last, 1)
    times = times or _times_beside(db, "blocks", FOREVER, -1) or [0]
    first_ns, last_ns = min(times), max(times)
    query = "SELECT rig, id FROM tests WHERE id > 0 AND started_ns <= ? AND coalesce(ended_ns, ?) >= ?"
    tests = db.execute(query, [last_ns, FOREVER, first_ns]).fetchall()
    return [Loss(rig, test_id, first_ns, last_ns) for rig, test_id in tests or [(None, None)]]


def _times_beside(db: sqlite3.Connection, table: str, edge: int, direction: int) -> list[int]:
    side = "id > ? ORDER BY id" if direction > 0 else "id < ? ORDER BY id DESC"
    for distance in range(min(_NEIGHBOURS, FOREVER - direction * edge)):
        with unless_damaged():
            query = f"SELECT first_ns, last_ns FROM {table} WHERE {side} LIMIT 1"
            return list(db.execute(query, [edge + direction * distance]).fetchone() or ())
    return []


def joined_losses(losses: Iterable[Loss]) -> list[Loss]:
    """Those of one rig and test that touch become one. They come in the order of time."""
    apart: list[Loss] = []
    for loss in sorted(losses, key=lambda loss: (loss.rig or "", loss.test_id or 0, loss.first_ns)):
        before = apart[-1] if apart else None
        is_same = before is not None and (before.rig, before.test_id) == (loss.rig, loss.test_id)
        if before and is_same and loss.first_ns <= before.last_ns + _JOINED_NS:
            apart[-1] = replace(before, last_ns=max(before.last_ns, loss.last_ns))
        else:
            apart.append(loss)
    return sorted(apart, key=lambda loss: loss.first_ns)
