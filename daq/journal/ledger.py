"""The journal's tests, events, amendments and facts, for any thread or process."""

import json
from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any, Self

from config import InputError
from daq.journal.records import Amendment, Event, RigTest
from daq.journal.schema import ADD_EVENT, FOREVER, connect, marks

TEST_COLUMNS = tuple(field.name for field in fields(RigTest))
JSON_COLUMNS = ("conditions", "settings", "state", "result")


class Ledger:
    def __init__(self, data_dir: Path, create: bool = False) -> None:
        self._db = connect(data_dir, create)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def events_after(self, event_id: int, most: int = -1) -> dict[int, Event]:
        return self._events("id > ? ORDER BY id LIMIT ?", event_id, most)

    def last_event_id(self) -> int:
        return self._number("SELECT max(id) FROM events")

    def latest_events(self, most: int, test_id: int | None = None, rig: str | None = None) -> list[Event]:
        where = "(?1 IS NULL OR test_id = ?1) AND (?3 IS NULL OR rig = ?3) ORDER BY id DESC LIMIT ?2"
        found = self._events(where, test_id, most, rig)
        return list(found.values())[::-1]

    def _events(self, where: str, *values: int | str | None) -> dict[int, Event]:
        query = f"SELECT id, time_ns, kind, text, rig, test_id FROM events WHERE {where}"
        return {row[0]: Event(*row[1:]) for row in self._db.execute(query, values)}

    def tests(self, campaign: str | None = None) -> list[RigTest]:
        return self._tests("TRUE") if campaign is None else self._tests("campaign = ?", campaign)

    def running_tests(self) -> list[RigTest]:
        return self._tests("ended_ns IS NULL")

    def test(self, test_id: int) -> RigTest:
        if abs(test_id) > FOREVER or not (found := self._tests("id = ?", test_id)):
            raise InputError(f"There is no test {test_id}. `rigdaq tests` lists them.")
        return found[0]

    def last_test(self, rig: str) -> RigTest | None:
        return next(iter(self._tests("id = (SELECT max(id) FROM tests WHERE rig = ?)", rig)), None)

    def add_imported(self, tests: Sequence[RigTest], said: str) -> None:
        """Their ids count downwards, so that none can clash with a test that the service is starting."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for test in tests:
                test.id = min(self._number("SELECT min(id) FROM tests"), 0) - 1
                self._store(test)
            self.log(Event(tests[0].started_ns, "import", said))

    def _store(self, test: RigTest) -> None:
        row = [
            json.dumps(value, ensure_ascii=False) if name in JSON_COLUMNS and value is not None else value
            for name, value in ((name, getattr(test, name)) for name in TEST_COLUMNS)
        ]
        self._db.execute(
            f"INSERT OR REPLACE INTO tests ({', '.join(TEST_COLUMNS)}) VALUES ({marks(len(row))})", row
        )

    def log(self, event: Event) -> None:
        """At once, from outside the service."""
        self._db.execute(ADD_EVENT, astuple(event))

    def _tests(self, where: str, *values: str | int) -> list[RigTest]:
        found = []
        for row in self._db.execute(
            f"SELECT {', '.join(TEST_COLUMNS)} FROM tests WHERE {where} ORDER BY id > 0, abs(id)", values
        ):
            columns = dict(zip(TEST_COLUMNS, row, strict=True))
            columns |= {name: json.loads(columns[name] or "null") for name in JSON_COLUMNS}
            columns["simulated"] = bool(columns["simulated"])
            found.append(RigTest(**columns))
        return found

    def campaigns(self) -> dict[str, tuple[str, int]]:
        """For each: its kind of rig, and how many of its tests have ended."""
        query = "SELECT campaign, kind, count(ended_ns) FROM tests GROUP BY campaign ORDER BY min(started_ns)"
        return {campaign: (kind, ended) for campaign, kind, ended in self._db.execute(query)}

    def keep_result(self, test: RigTest) -> None:
        self._db.execute("UPDATE tests SET result = ? WHERE id = ?", [json.dumps(test.result), test.id])

    def amendments(self, test_id: int | None) -> list[Amendment]:
        query = "SELECT test_id, time_ns, kind, reason, detail FROM amendments WHERE test_id = ? ORDER BY id"
        rows = self._db.execute(query, [test_id])
        return [
            Amendment(test, time, kind, reason, json.loads(detail))
            for test, time, kind, reason, detail in rows
        ]

    def changes(self, campaign: str) -> int:
        """A number that rises whenever its results change: its ended tests, and their amendments."""
        query = """
            SELECT count(ended_ns) + sum((SELECT count(*) FROM amendments WHERE test_id = tests.id))
            FROM tests WHERE campaign = ?"""
        return self._number(query, campaign)

    def amend(self, test: RigTest, amendment: Amendment, said: str) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            row = [test.id, amendment.time_ns, amendment.kind, amendment.reason, json.dumps(amendment.detail)]
            self._db.execute("INSERT INTO amendments VALUES (NULL, ?, ?, ?, ?, ?)", row)
            self.log(Event(amendment.time_ns, "test_amended", said, test.rig, test.id))

    def cursor(self, name: str) -> int:
        """How far a follower of the journal, such as the forwarder, has got."""
        return self._number("SELECT max(position) FROM cursors WHERE name = ?", name)

    def move_cursor(self, name: str, position: int) -> None:
        self._db.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?)", [name, position])

    def fact(self, name: str) -> Any:
        """Something that must outlast a restart, or None."""
        row = self._db.execute("SELECT value FROM facts WHERE name = ?", [name]).fetchone()
        return row and json.loads(row[0])

    def keep_fact(self, name: str, value: object) -> None:
        self._db.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", [name, json.dumps(value)])

    def _number(self, query: str, *values: Any) -> int:
        return int(self._db.execute(query, values).fetchone()[0] or 0)
