"""The journal's tests, events, amendments and facts, for any thread or process."""

import json
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, Self

from config import InputError
from config.i18n import say
from daq.journal import texts
from daq.journal.records import REOPENED, Amendment, Event, EventKind, RigTest
from daq.journal.schema import ADD_AMENDMENT, ADD_EVENT, EVENT_COLUMNS, FOREVER, connect, marks
from daq.journal.start_marks import marked_ids

TEST_COLUMNS = tuple(field.name for field in fields(RigTest))
JSON_COLUMNS = ("conditions", "settings", "state", "result")
# The columns beside `reason` that hold its message.
_STORED_COLUMNS = (*TEST_COLUMNS, "reason_code", "reason_values")
# The names of two facts: when this journal was copied, until it is restored; and the highest id given out.
BACKUP, HIGHEST_TEST_ID = "backup", "highest_test_id"
# More tests than a lab runs between two backups.
ID_MARGIN = 1000
_KEEP_RESULT_WAIT_MS = 200


def event_row(event: Event) -> tuple[object, ...]:
    """The values for ADD_EVENT."""
    return event.time_ns, event.kind, event.rig, event.test_id, *texts.to_columns(event.text)


def amendment_row(amendment: Amendment) -> tuple[object, ...]:
    """The values for ADD_AMENDMENT."""
    return (
        amendment.test_id,
        amendment.time_ns,
        amendment.kind,
        amendment.reason,
        json.dumps(amendment.detail),
    )


class Ledger:
    _is_service = False

    def __init__(self, data_dir: Path, create: bool = False) -> None:
        self._db = connect(data_dir, create, self._is_service)
        self.data_dir = data_dir

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def events_after(self, event_id: int, most: int = -1) -> dict[int, Event]:
        """By their ids, oldest first."""
        return self._events("id > ? ORDER BY id LIMIT ?", event_id, most)

    def last_event_id(self) -> int:
        return self._number("SELECT max(id) FROM events")

    def latest_events(self, most: int, test_id: int | None = None, rig: str | None = None) -> list[Event]:
        where = "(?1 IS NULL OR test_id = ?1) AND (?3 IS NULL OR rig = ?3) ORDER BY id DESC LIMIT ?2"
        found = self._events(where, test_id, most, rig)
        return list(found.values())[::-1]

    def _events(self, where: str, *values: int | str | None) -> dict[int, Event]:
        found = {}
        rows = self._db.execute(f"SELECT id, {EVENT_COLUMNS} FROM events WHERE {where}", values)
        for number, time_ns, kind, rig, test_id, text, code, message_values in rows:
            is_old_note = code is None and kind == EventKind.NOTE
            message = text if is_old_note else texts.from_columns(text, code, message_values, texts.OLD_EVENT)
            found[number] = Event(time_ns, kind, message, rig, test_id)
        return found

    def tests(self, campaign: str | None = None) -> list[RigTest]:
        return self._tests("TRUE") if campaign is None else self._tests("campaign = ?", campaign)

    def running_tests(self) -> list[RigTest]:
        return self._tests("ended_ns IS NULL")

    def test(self, test_id: int) -> RigTest:
        found = self._tests("id = ?", test_id) if abs(test_id) <= FOREVER else []
        if not found:
            raise InputError(say("test.no_such", id=test_id))
        return found[0]

    def highest_test_id(self) -> int:
        """Of all that may have been given out, those of tests that the journal has lost too."""
        own = max(self._number("SELECT max(id) FROM tests WHERE id > 0"), self.fact(HIGHEST_TEST_ID) or 0)
        marked = max(marked_ids(self.data_dir), default=0)
        knows_later_tests = marked > 0 and marked >= own
        if self.fact(BACKUP) and not knows_later_tests:
            return own + ID_MARGIN
        return max(own, marked)

    def last_test(self, rig: str) -> RigTest | None:
        return next(iter(self._tests("id = (SELECT max(id) FROM tests WHERE rig = ?)", rig)), None)

    def add_imported(self, tests: Sequence[RigTest], said: str) -> None:
        """Their ids count downwards, so that none can clash with a test that the service is starting."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for test in tests:
                test.id = min(self._number("SELECT min(id) FROM tests"), 0) - 1
                self._store(test)
            self.log(Event(tests[0].started_ns, EventKind.IMPORT, said))

    def _store(self, test: RigTest) -> None:
        row = {name: getattr(test, name) for name in TEST_COLUMNS}
        for name in JSON_COLUMNS:
            if row[name] is not None:
                row[name] = json.dumps(row[name], ensure_ascii=False)
        row["reason"], row["reason_code"], row["reason_values"] = texts.to_columns(test.reason)
        statement = f"INSERT OR REPLACE INTO tests ({', '.join(row)}) VALUES ({marks(len(row))})"
        self._db.execute(statement, list(row.values()))

    def log(self, event: Event) -> None:
        """Add an event at once, from outside the service."""
        self._db.execute(ADD_EVENT, event_row(event))

    def _tests(self, where: str, *values: str | int) -> list[RigTest]:
        """Imported tests come first, and each sort in the order of its making."""
        query = f"SELECT {', '.join(_STORED_COLUMNS)} FROM tests WHERE {where} ORDER BY id > 0, abs(id)"
        found = []
        for *row, reason_code, reason_values in self._db.execute(query, values):
            columns = dict(zip(TEST_COLUMNS, row, strict=True))
            columns |= {name: json.loads(columns[name] or "null") for name in JSON_COLUMNS}
            test = RigTest(**columns)
            test.simulated = bool(test.simulated)
            if test.reason is not None:
                test.reason = texts.from_columns(test.reason, reason_code, reason_values, texts.OLD_REASON)
            found.append(test)
        return found

    def campaigns(self) -> dict[str, tuple[str, int]]:
        """For each: its kind of rig, and how many of its tests have ended."""
        query = "SELECT campaign, kind, count(ended_ns) FROM tests GROUP BY campaign ORDER BY min(started_ns)"
        return {campaign: (kind, ended) for campaign, kind, ended in self._db.execute(query)}

    def keep_result(self, test: RigTest) -> None:
        """Nothing is kept if the test has been reopened meanwhile.

        A result can be worked out again, so a reader hardly waits for another program's write lock.
        """
        statement = "UPDATE tests SET result = ? WHERE id = ? AND ended_ns = ?"
        usual_ms = self._number("PRAGMA busy_timeout")
        self._db.execute(f"PRAGMA busy_timeout = {_KEEP_RESULT_WAIT_MS}")
        try:
            self._db.execute(statement, [json.dumps(test.result), test.id, test.ended_ns])
        finally:
            self._db.execute(f"PRAGMA busy_timeout = {usual_ms}")

    def amendments(self, test_id: int | None) -> list[Amendment]:
        query = "SELECT test_id, time_ns, kind, reason, detail FROM amendments WHERE test_id = ? ORDER BY id"
        rows = self._db.execute(query, [test_id])
        return [
            Amendment(test, time, kind, reason, json.loads(detail))
            for test, time, kind, reason, detail in rows
        ]

    def changes(self, campaign: str) -> int:
        """A number that rises whenever its results change: its ended tests, and their amendments."""
        # Reopening takes an ended test away, so it counts twice.
        query = f"""
            SELECT count(ended_ns)
                + sum((SELECT total(1 + (kind = '{REOPENED}')) FROM amendments WHERE test_id = tests.id))
            FROM tests WHERE campaign = ?"""
        return self._number(query, campaign)

    def amend(self, test: RigTest, amendment: Amendment, said: str) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            self._db.execute(ADD_AMENDMENT, amendment_row(amendment))
            self.log(Event(amendment.time_ns, EventKind.TEST_AMENDED, said, test.rig, test.id))

    def cursor(self, name: str) -> int:
        """How far a follower of the journal, such as the forwarder, has got."""
        return self._number("SELECT max(position) FROM cursors WHERE name = ?", name)

    def move_cursor(self, name: str, position: int) -> None:
        self._db.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?)", [name, position])

    def fact(self, name: str) -> Any:
        """Something that must outlast a restart, or None."""
        row = self._db.execute("SELECT value FROM facts WHERE name = ?", [name]).fetchone()
        return json.loads(row[0]) if row else None

    def keep_fact(self, name: str, value: object) -> None:
        self._db.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", [name, json.dumps(value)])

    def _number(self, query: str, *values: Any) -> int:
        return int(self._db.execute(query, values).fetchone()[0] or 0)
