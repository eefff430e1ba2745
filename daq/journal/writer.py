"""The service's hand on the journal. Changes wait in memory until a commit succeeds."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from config.lab.calibration import CalibrationRecord
from config.lab.rosette import Rosette
from config.lab.schema import Channel
from daq.journal import codec
from daq.journal.ledger import amendment_row, event_row
from daq.journal.reader import Journal
from daq.journal.records import Amendment, Event, RigTest
from daq.journal.schema import ADD_AMENDMENT, ADD_EVENT, BLOCK_COLUMNS, FOREVER, marks
from daq.journal.streams import CycleStream, Stream, record_to_json
from drivers import Block

_ROW_OVERHEAD = 400  # Bytes of memory, roughly, for a waiting row apart from its readings.
_MOST_WAITING_BYTES = 256 << 20


class JournalWriter(Journal):
    """For one thread at a time."""

    _is_service = True

    def __init__(self, data_dir: Path) -> None:
        super().__init__(data_dir, create=True)
        self._waiting: list[tuple[str, Sequence[Any]]] = []
        self._changed_tests: dict[int, RigTest] = {}
        self._changed_facts: dict[str, object] = {}
        self._last_test_id = self._number("SELECT max(id) FROM tests WHERE id > 0")
        self.waiting_bytes = 0
        # Readings that did not fit in memory while the journal could not be written.
        self.dropped = 0

    def register_stream(
        self,
        rig: str,
        instrument: str,
        channels: Mapping[str, Channel],
        now: int,
        records: Mapping[str, CalibrationRecord] | None = None,
        tares: Mapping[str, float] | None = None,
        rosettes: Mapping[str, Rosette] | None = None,
    ) -> Stream:
        """The stream with these channels, made at once if there is none. `tares` are by channel."""
        ids = []
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for name, channel in channels.items():
                definition = {"kind": "linear", "scale": channel.scale, "offset": channel.offset}
                if channel.calibration is not None:
                    definition |= record_to_json(channel.calibration, (records or {})[channel.calibration])
                if tares and name in tares:
                    definition["tare"] = tares[name]
                key = {"rig": rig, "channel": name, "source": channel.source, "unit": channel.unit}
                ids.append(
                    self._row("calibrations", key | {"definition": json.dumps(definition)}, created_ns=now)
                )
            return self._stream(rig, instrument, ids, Stream.measurement, rosettes or {})

    def cycle_stream(self, stream: Stream) -> Stream:
        ids = [entry.id for entry in stream.calibrations]
        return self._stream(stream.rig, stream.instrument, ids, CycleStream.measurement, {})

    def _stream(
        self, rig: str, instrument: str, ids: list[int], measurement: str, rosettes: Mapping[str, Rosette]
    ) -> Stream:
        key = {
            "rig": rig,
            "instrument": instrument,
            "calibration_ids": json.dumps(ids),
            "measurement": measurement,
        }
        tables = json.dumps({name: rosette.model_dump() for name, rosette in rosettes.items()})
        number = self._row("streams", key | {"rosettes": tables})
        return next(stream for stream in self.streams(rig, measurement) if stream.id == number)

    def _row(self, table: str, key: Mapping[str, str], **rest: int) -> int:
        """The id of the row with this key, which is added if there is none."""
        query = f"SELECT max(id) FROM {table} WHERE ({', '.join(key)}) = ({marks(len(key))})"
        if number := self._number(query, *key.values()):
            return number
        row = {**key, **rest}
        statement = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks(len(row))})"
        return self._db.execute(statement, list(row.values())).lastrowid or 0

    def add_block(self, stream: Stream, test_id: int | None, raw: Block, held: bool = False) -> None:
        """A held block is safe on disk, but not yet part of the record: see `keep_held` and `drop_held`."""
        if self.waiting_bytes >= _MOST_WAITING_BYTES:
            self.dropped += raw.values.size
            return
        first_cycle = None
        if isinstance(stream, CycleStream):
            first_cycle, row = codec.encode_cycles(raw)
        else:
            row = codec.encode(raw)
        statement = f"INSERT INTO {'held_blocks' if held else 'blocks'} ({BLOCK_COLUMNS}) VALUES ({marks(9)})"
        self._waiting.append((statement, (stream.id, test_id, *row, first_cycle)))
        self.waiting_bytes += raw.values.nbytes + _ROW_OVERHEAD

    def keep_held(self, stream: Stream, since: int = 0, until: int = FOREVER) -> None:
        """Make the held blocks that overlap this time part of the record."""
        where, values = "stream_id = ? AND last_ns >= ? AND first_ns <= ?", (stream.id, since, until)
        copy = f"INSERT INTO blocks ({BLOCK_COLUMNS}) SELECT {BLOCK_COLUMNS} FROM held_blocks"
        self._waiting.append((f"{copy} WHERE {where} ORDER BY first_ns", values))
        self._waiting.append((f"DELETE FROM held_blocks WHERE {where}", values))

    def drop_held(self, stream: Stream, before: int) -> None:
        statement = "DELETE FROM held_blocks WHERE stream_id = ?1 AND first_ns < ?2 AND last_ns < ?2"
        if self.waiting_bytes < _MOST_WAITING_BYTES:
            self._waiting.append((statement, (stream.id, before)))

    def add_event(self, event: Event) -> None:
        self._waiting.append((ADD_EVENT, event_row(event)))

    def add_amendment(self, amendment: Amendment) -> None:
        self._waiting.append((ADD_AMENDMENT, amendment_row(amendment)))

    def give_blocks_to(self, test: RigTest, since: int) -> None:
        """Make the readings of its rig that belong to no test, from this time on, its own."""
        streams = "SELECT id FROM streams WHERE rig = ?"
        where = f"test_id IS NULL AND stream_id IN ({streams}) AND first_ns > ?"
        self._waiting.append((f"UPDATE blocks SET test_id = ? WHERE {where}", (test.id, test.rig, since)))

    def next_test_id(self) -> int:
        self._last_test_id += 1
        return self._last_test_id

    def save_test(self, test: RigTest) -> None:
        self._changed_tests[test.id] = test

    def save_fact(self, name: str, value: object) -> None:
        self._changed_facts[name] = value

    def commit(self) -> None:
        """Tests' states and facts go in with their blocks, so they agree after any crash."""
        if not (self._waiting or self._changed_tests or self._changed_facts):
            return
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for test in self._changed_tests.values():
                self._store(test)
            for name, value in self._changed_facts.items():
                self.keep_fact(name, value)
            for statement, values in self._waiting:
                self._db.execute(statement, values)
        self._waiting, self._changed_tests, self._changed_facts, self.waiting_bytes = [], {}, {}, 0
