"""The service's hand on the journal. Changes wait in memory until a commit succeeds."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from config.lab import Channel
from daq.journal import codec
from daq.journal.reader import JSON_COLUMNS, TEST_COLUMNS, Journal
from daq.journal.records import Event, RigTest, Stream
from drivers import Block

_ROW_OVERHEAD = 400  # Bytes of memory, roughly, for a waiting row apart from its readings.


class JournalWriter(Journal):
    """For one thread at a time."""

    def __init__(self, data_dir: Path) -> None:
        super().__init__(data_dir, create=True)
        self._waiting: list[tuple[str, Sequence[Any]]] = []
        self._changed_tests: dict[int, RigTest] = {}
        self._last_test_id = self._number("SELECT max(id) FROM tests")
        self.waiting_bytes = 0

    def register_stream(self, rig: str, instrument: str, channels: Mapping[str, Channel], now: int) -> Stream:
        """The stream with these channels, made at once if there is none."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            ids = [self._register_calibration(rig, name, channel, now) for name, channel in channels.items()]
            key = [rig, instrument, json.dumps(ids)]
            number = (
                self._number(
                    "SELECT max(id) FROM streams WHERE (rig, instrument, calibration_ids) = (?, ?, ?)", *key
                )
                or self._db.execute("INSERT INTO streams VALUES (NULL, ?, ?, ?)", key).lastrowid
            )
        return next(stream for stream in self.streams(rig) if stream.id == number)

    def _register_calibration(self, rig: str, name: str, channel: Channel, now: int) -> int | None:
        definition = json.dumps({"kind": "linear", "scale": channel.scale, "offset": channel.offset})
        key = [rig, name, channel.source, channel.unit, definition]
        query = (
            "SELECT max(id) FROM calibrations "
            "WHERE (rig, channel, source, unit, definition) = (?, ?, ?, ?, ?)"
        )
        return (
            self._number(query, *key)
            or self._db.execute(
                "INSERT INTO calibrations VALUES (NULL, ?, ?, ?, ?, ?, ?)", [*key, now]
            ).lastrowid
        )

    def add_block(self, stream: Stream, test_id: int | None, raw: Block) -> None:
        row = (stream.id, test_id, *codec.encode(raw))
        self._waiting.append(("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", row))
        self.waiting_bytes += raw.values.nbytes + _ROW_OVERHEAD

    def add_event(self, event: Event) -> None:
        self._waiting.append(("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", astuple(event)))

    def next_test_id(self) -> int:
        self._last_test_id += 1
        return self._last_test_id

    def save_test(self, test: RigTest) -> None:
        self._changed_tests[test.id] = test

    def commit(self) -> None:
        """Tests' states go in with their blocks, so the two agree after any crash."""
        if not self._waiting and not self._changed_tests:
            return
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for test in self._changed_tests.values():
                self._db.execute(
                    f"INSERT OR REPLACE INTO tests ({', '.join(TEST_COLUMNS)}) "
                    f"VALUES ({', '.join('?' * len(TEST_COLUMNS))})",
                    [_column(test, name) for name in TEST_COLUMNS],
                )
            for statement, values in self._waiting:
                self._db.execute(statement, values)
        self._waiting, self._changed_tests, self.waiting_bytes = [], {}, 0


def _column(test: RigTest, name: str) -> Any:
    value = getattr(test, name)
    return json.dumps(value, ensure_ascii=False) if name in JSON_COLUMNS and value is not None else value
