"""Checking a whole journal, and saying what is damaged."""

import sqlite3
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from config import InputError
from config.i18n import Message, say
from daq.journal.ledger import Ledger
from daq.journal.losses import Loss, damage_doubt, losses_in
from daq.journal.records import DOUBTED, Amendment, RigTest
from daq.journal.salvage import Hole, complaints, one_moment, readable_rows, tables_of, unless_damaged
from daq.journal.schema import BLOCK_TABLES
from daq.times import utc_text
from drivers.core.clock import SECOND


@dataclass(frozen=True)
class Damage:
    losses: list[Loss]
    # The tables, other than those of readings, that have lost rows.
    tables: list[str]
    # In SQLite's own words. If there is nothing else, only an index or an unused page is damaged.
    complaints: list[str]

    @property
    def is_sound(self) -> bool:
        return not (self.losses or self.tables or self.complaints)

    def lines(self, journal: Ledger) -> list[Message]:
        """A sentence for each thing that is lost. None if it is sound."""
        found = [_described(loss, _test_of(journal, loss)) for loss in self.losses]
        found += [say("repair.lost_rows", table=table) for table in self.tables]
        if self.complaints and not found:
            found.append(say("repair.nothing_lost"))
        return found

    def to_json(self, journal: Ledger) -> dict[str, Any]:
        return {
            "sound": self.is_sound,
            "damaged": [_loss_json(loss, _test_of(journal, loss)) for loss in self.losses],
            "tables": self.tables,
            "sqlite": self.complaints,
        }


def examine(db: sqlite3.Connection, holes: set[Hole]) -> Damage:
    """Read every page and row. `holes` is given the rows that cannot be read."""
    with one_moment(db):
        found = complaints(db)
        for table in tables_of(db):
            # A row's last column is reached only through all of its pages.
            last_column = db.execute(f"PRAGMA table_info({table})").fetchall()[-1][1]
            for _ in readable_rows(db, table, last_column, holes):
                pass
        tables = sorted({hole.table for hole in holes} - set(BLOCK_TABLES))
        return Damage(losses_in(db, holes), tables, found)


def doubt_damaged_tests(journal: Ledger, losses: list[Loss]) -> None:
    """Amend each finished test that has lost readings, once. Its result and its report then follow."""
    for loss in {loss.test_id: loss for loss in losses}.values():
        test = _test_of(journal, loss)
        doubt = damage_doubt(losses, test.id) if test and test.ended_ns else None
        if test is None or doubt is None:
            continue
        detail = {"doubt": doubt.to_json()}
        with suppress(sqlite3.DatabaseError):  # A journal in this state may refuse any writing.
            if all(amendment.detail != detail for amendment in journal.amendments(test.id)):
                text = say("test.about", specimen=test.specimen, text=doubt)
                journal.amend(test, Amendment(test.id, time.time_ns(), DOUBTED, "", detail), text)


def _test_of(journal: Ledger, loss: Loss) -> RigTest | None:
    with unless_damaged(), suppress(InputError):
        return journal.test(loss.test_id) if loss.test_id else None
    return None


def _described(loss: Loss, test: RigTest | None) -> Message:
    if test:
        return say(
            "repair.lost_in_test",
            rig=test.rig,
            id=test.id,
            specimen=test.specimen,
            campaign=test.campaign,
            span=loss.span,
        )
    if loss.rig and loss.test_id is None:
        return say("repair.lost_between_tests", rig=loss.rig, span=loss.span)
    return say("repair.lost_somewhere", span=loss.span)


def _loss_json(loss: Loss, test: RigTest | None) -> dict[str, Any]:
    return {
        "rig": loss.rig,
        "test": loss.test_id,
        "campaign": test.campaign if test else None,
        "specimen": test.specimen if test else None,
        "from": utc_text(loss.first_ns),
        "to": utc_text(loss.last_ns + SECOND - 1),
        "text": _described(loss, test),
    }
