"""The service's hand on the journal. Changes wait in memory until a commit succeeds."""

import json
from collections.abc import Mapping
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
from daq.journal.streams import Calibration, CycleStream, Stream, record_to_json
from daq.journal.unsaved import Unsaved, as_stored
from drivers import Block

_ROW_OVERHEAD = 400  # Bytes of memory, roughly, for a waiting row apart from its readings.
_MOST_WAITING_BYTES = 256 << 20


class SnapshotWriter(Journal):
    """A connection that writes what a JournalWriter has gathered. It may serve another thread."""

    def wait_for_lock_at_most(self, seconds: float) -> None:
        """How long a commit waits for another program's write lock before it fails."""
        self._db.execute(f"PRAGMA busy_timeout = {round(1000 * seconds)}")

    def write(self, unsaved: Unsaved) -> None:
        """Tests' states and facts go in with their blocks, so they agree after any crash."""
        if unsaved.is_empty:
            return
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for test in unsaved.tests.values():
                self._store(test)
            for name, value in unsaved.facts.items():
                self.keep_fact(name, value)
            for statement, values in unsaved.rows:
                self._db.execute(statement, values)


class JournalWriter(SnapshotWriter):
    """For one thread at a time. Only one writer at a time may add streams and tests, as it numbers them.

    Either call `commit`, or give a `snapshot` to a SnapshotWriter in another thread.
    """

    _is_service = True

    def __init__(self, data_dir: Path) -> None:
        super().__init__(data_dir, create=True)
        # What has changed since the last snapshot, and what that holds until it is on disk.
        self._changes, self._snapshot = Unsaved(), Unsaved()
        # What this writer has added, which the database may not hold yet: ids by table and key.
        self._added_ids: dict[str, dict[tuple[str, ...], int]] = {"calibrations": {}, "streams": {}}
        self._added_calibrations: dict[int, Calibration] = {}
        # By stream, the time of the last reading that it was given.
        self.filed_until: dict[int, int] = {}
        self._last_test_id = self.highest_test_id()
        # Readings that did not fit in memory while the journal could not be written.
        self.dropped = 0

    @property
    def waiting_bytes(self) -> int:
        return self._changes.size_bytes + self._snapshot.size_bytes

    def register_stream(
        self,
        rig: str,
        instrument: str,
        channels: Mapping[str, Channel],
        now: int,
        records: Mapping[str, CalibrationRecord] | None = None,
        tares: Mapping[str, float] | None = None,
        rosettes: Mapping[str, Rosette] | None = None,
        at_once: bool = True,
    ) -> Stream:
        """The stream with these channels, made if there is none. `tares` are by channel.

        Without `at_once`, a new one waits for the next commit, like the blocks that follow it.
        """
        ids = []
        for name, channel in channels.items():
            definition = {"kind": "linear", "scale": channel.scale, "offset": channel.offset}
            if channel.calibration is not None:
                definition |= record_to_json(channel.calibration, (records or {})[channel.calibration])
            if tares and name in tares:
                definition["tare"] = tares[name]
            key = {"rig": rig, "channel": name, "source": channel.source, "unit": channel.unit}
            number = self._row("calibrations", key | {"definition": json.dumps(definition)}, created_ns=now)
            stored = as_stored(definition)
            entry = Calibration(
                number,
                name,
                channel.source,
                channel.unit,
                stored["scale"],
                stored["offset"],
                stored.get("tare"),
            )
            self._added_calibrations[number] = entry.with_record(stored) if "record" in stored else entry
            ids.append(number)
        stream = self._stream(rig, instrument, ids, Stream, rosettes or {})
        if at_once:
            self.commit()
        return stream

    def _calibration(self, number: int) -> Calibration:
        return self._added_calibrations.get(number) or super()._calibration(number)

    def cycle_stream(self, stream: Stream) -> Stream:
        ids = [entry.id for entry in stream.calibrations]
        return self._stream(stream.rig, stream.instrument, ids, CycleStream, {})

    def _stream(
        self, rig: str, instrument: str, ids: list[int], kind: type[Stream], rosettes: Mapping[str, Rosette]
    ) -> Stream:
        key = {
            "rig": rig,
            "instrument": instrument,
            "calibration_ids": json.dumps(ids),
            "measurement": kind.measurement,
        }
        tables = json.dumps({name: rosette.model_dump() for name, rosette in rosettes.items()})
        number = self._row("streams", key | {"rosettes": tables})
        if all(stream.id != number for stream in self.streams(rig, kind.measurement)):
            calibrations = tuple(map(self._calibration, ids))
            self._streams[number] = kind(number, rig, instrument, calibrations, dict(rosettes))
        return self._streams[number]

    def _row(self, table: str, key: Mapping[str, str], **rest: int) -> int:
        """The id of the row with this key. If there is none, one is added with the next commit."""
        added, values = self._added_ids[table], tuple(key.values())
        query = f"SELECT max(id) FROM {table} WHERE ({', '.join(key)}) = ({marks(len(key))})"
        if number := added.get(values) or self._number(query, *values):
            return number
        number = added[values] = max([self._number(f"SELECT max(id) FROM {table}"), *added.values()]) + 1
        row = {"id": number, **key, **rest}
        statement = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks(len(row))})"
        self._changes.rows.append((statement, list(row.values())))
        return number

    def add_block(self, stream: Stream, test_id: int | None, raw: Block, held: bool = False) -> None:
        """A held block is safe on disk, but not yet part of the record: see `keep_held` and `drop_held`."""
        self.filed_until[stream.id] = int(raw.times[-1])
        if self.waiting_bytes >= _MOST_WAITING_BYTES:
            self.dropped += raw.values.size
            return
        first_cycle = None
        if isinstance(stream, CycleStream):
            first_cycle, row = codec.encode_cycles(raw)
        else:
            row = codec.encode(raw)
        statement = f"INSERT INTO {'held_blocks' if held else 'blocks'} ({BLOCK_COLUMNS}) VALUES ({marks(9)})"
        self._changes.rows.append((statement, (stream.id, test_id, *row, first_cycle)))
        self._changes.size_bytes += raw.values.nbytes + _ROW_OVERHEAD

    def keep_held(self, stream: Stream, since: int = 0, until: int = FOREVER) -> None:
        """Make the held blocks that overlap this time part of the record."""
        where, values = "stream_id = ? AND last_ns >= ? AND first_ns <= ?", (stream.id, since, until)
        copy = f"INSERT INTO blocks ({BLOCK_COLUMNS}) SELECT {BLOCK_COLUMNS} FROM held_blocks"
        self._changes.rows.append((f"{copy} WHERE {where} ORDER BY first_ns", values))
        self._changes.rows.append((f"DELETE FROM held_blocks WHERE {where}", values))

    def drop_held(self, stream: Stream, before: int) -> None:
        statement = "DELETE FROM held_blocks WHERE stream_id = ?1 AND first_ns < ?2 AND last_ns < ?2"
        if self.waiting_bytes < _MOST_WAITING_BYTES:
            self._changes.rows.append((statement, (stream.id, before)))

    def add_event(self, event: Event) -> None:
        self._changes.rows.append((ADD_EVENT, event_row(event)))

    def add_amendment(self, amendment: Amendment) -> None:
        self._changes.rows.append((ADD_AMENDMENT, amendment_row(amendment)))

    def give_blocks_to(self, test: RigTest, since: int) -> None:
        """Make the readings of its rig that belong to no test, from this time on, its own."""
        streams = "SELECT id FROM streams WHERE rig = ?"
        where = f"test_id IS NULL AND stream_id IN ({streams}) AND first_ns > ?"
        self._changes.rows.append(
            (f"UPDATE blocks SET test_id = ? WHERE {where}", (test.id, test.rig, since))
        )

    def next_test_id(self) -> int:
        self._last_test_id += 1
        return self._last_test_id

    def save_test(self, test: RigTest) -> None:
        self._changes.tests[test.id] = test

    def save_fact(self, name: str, value: object) -> None:
        self._changes.facts[name] = value

    def fact(self, name: str) -> Any:
        """As last saved, whether or not that is on disk yet."""
        for unsaved in (self._changes, self._snapshot):
            if name in unsaved.facts:
                return as_stored(unsaved.facts[name])
        return super().fact(name)

    def commit(self) -> None:
        """Write all that waits. If that raises, it all goes on waiting."""
        self._gather()
        self.write(self._snapshot)
        self.snapshot_is_saved()

    def snapshot(self) -> Unsaved:
        """All that is not on disk, as it is now. The next one holds it again, unless `snapshot_is_saved`."""
        self._gather()
        self._snapshot.freeze()
        return self._snapshot

    def snapshot_is_saved(self) -> None:
        self._snapshot = Unsaved()

    def _gather(self) -> None:
        self._snapshot.extend(self._changes)
        self._changes = Unsaved()
