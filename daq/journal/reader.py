"""Reading the journal, from any thread or process, while the service writes it."""

import itertools
import json
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from config import InputError
from config.rosette import Rosette
from daq.journal import codec
from daq.journal.records import CALIBRATION, Amendment, Event, RigTest
from daq.journal.schema import BLOCK_COLUMNS, connect
from daq.journal.streams import Calibration, CycleStream, Stream
from drivers import Block

TEST_COLUMNS = tuple(field.name for field in fields(RigTest))
JSON_COLUMNS = ("conditions", "settings", "state", "result")

_CHUNK_ROWS = 100_000
_FOREVER = 2**63 - 1


@dataclass(frozen=True)
class StoredBlock:
    id: int
    stream: Stream
    test_id: int | None
    raw: Block


class Journal:
    def __init__(self, data_dir: Path, create: bool = False) -> None:
        self._db = connect(data_dir, create)
        self._streams: dict[int, Stream] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def streams(self, rig: str | None = None, measurement: str | None = "samples") -> list[Stream]:
        """Those of readings, or with "cycles" those of per-cycle values, or with None both."""
        query = "SELECT id, rig, instrument, calibration_ids, measurement, rosettes FROM streams ORDER BY id"
        for number, rig_name, instrument, ids, holds, rosettes in self._db.execute(query).fetchall():
            if number not in self._streams:
                self._streams[number] = (CycleStream if holds == CycleStream.measurement else Stream)(
                    number,
                    rig_name,
                    instrument,
                    tuple(map(self._calibration, json.loads(ids))),
                    {name: Rosette(**table) for name, table in json.loads(rosettes).items()},
                )
        return [
            s for s in self._streams.values() if rig in (None, s.rig) and measurement in (None, s.measurement)
        ]

    def streams_of(self, test: RigTest) -> list[Stream]:
        """A test has several for one instrument if the lab file was changed while it ran."""
        query = "SELECT 1 FROM blocks WHERE test_id = ? AND stream_id = ? LIMIT 1"
        return [
            s for s in self.streams(test.rig, None) if self._db.execute(query, [test.id, s.id]).fetchall()
        ]

    def _calibration(self, number: int) -> Calibration:
        query = "SELECT channel, source, unit, definition FROM calibrations WHERE id = ?"
        channel, source, unit, definition = self._db.execute(query, [number]).fetchone()
        stored = json.loads(definition)
        calibration = Calibration(
            number, channel, source, unit, stored["scale"], stored["offset"], stored.get("tare")
        )
        return calibration.with_record(stored) if "record" in stored else calibration

    def corrected(self, stream: Stream, test_id: int | None) -> Stream:
        """The stream with the calibrations that were applied to this test afterwards."""
        latest = {a.detail["channel"]: a.detail for a in self.amendments(test_id) if a.kind == CALIBRATION}
        entries = (
            e.with_record(latest[e.channel]) if e.channel in latest else e for e in stream.calibrations
        )
        return replace(stream, calibrations=tuple(entries))

    def blocks_after(self, block_id: int, most_rows: int, up_to: int = _FOREVER) -> list[StoredBlock]:
        """In the order of writing."""
        query = f"SELECT id, {BLOCK_COLUMNS} FROM blocks WHERE id > ? AND id <= ? ORDER BY id"
        return self._blocks(query, [block_id, up_to], most_rows)

    def chunks(
        self, stream: Stream, test_id: int | None = None, original: bool = False, since: int = -_FOREVER
    ) -> Iterator[Block]:
        """A stream's calibrated readings so far, in time order and in pieces of a handy size."""
        own = "stream_id = ?1" + (" AND test_id = ?4" if test_id else "")
        # By time rather than by block, since blocks may be merged between two pieces.
        holding = f"(SELECT max(first_ns) FROM blocks WHERE {own} AND first_ns <= ?2)"
        where = f"{own} AND first_ns >= coalesce({holding}, ?2) AND first_ns <= ?3 AND last_ns > ?2"
        tables = (
            f"SELECT id, {BLOCK_COLUMNS} FROM {table} WHERE {where}" for table in ("blocks", "held_blocks")
        )
        query = f"{' UNION ALL '.join(tables)} ORDER BY first_ns"
        values = [stream.id, since, self.last_time_of(stream), *([test_id] if test_id else [])]
        while found := self._blocks(query, values, _CHUNK_ROWS):
            done, values[1] = values[1], int(found[-1].raw.times[-1])
            for test, blocks in itertools.groupby(found, lambda stored: stored.test_id):
                raw = Block.join([stored.raw for stored in blocks])
                reading = stream if original else self.corrected(stream, test)
                yield reading.calibrate(raw if raw.times[0] > done else raw.rows(raw.times > done))

    def _blocks(self, query: str, values: Sequence[int], most_rows: int) -> list[StoredBlock]:
        # Short queries, since a long one would keep the write-ahead log from being emptied.
        found = []
        with closing(self._db.execute(query, values)) as rows:
            for row in rows:
                if row[1] not in self._streams:
                    self.streams()
                stream, first_cycle, encoded = self._streams[row[1]], row[9], row[3:9]
                if first_cycle is None:
                    raw = codec.decode(stream.raw_names, encoded)
                else:
                    raw = codec.decode_cycles(stream.raw_names, first_cycle, encoded)
                found.append(StoredBlock(row[0], stream, row[2], raw))
                if (most_rows := most_rows - len(raw)) <= 0:
                    break
        return found

    def last_block_id(self) -> int:
        return self._number("SELECT max(id) FROM blocks")

    def newest_blocks_start(self, most_rows: int) -> int:
        """The id after which the blocks have about so many rows."""
        with closing(self._db.execute("SELECT id, count FROM blocks ORDER BY id DESC")) as rows:
            for number, count in rows:
                if (most_rows := most_rows - count) <= 0:
                    return int(number) - 1
        return 0

    def last_time(self) -> int:
        """Of the newest reading; 0 in an empty journal."""
        return max(map(self.last_time_of, self.streams()), default=0)

    def last_time_of(self, stream: Stream) -> int:
        query = "SELECT (SELECT last_ns FROM {} WHERE stream_id = ? ORDER BY first_ns DESC LIMIT 1)"
        return max(self._number(query.format(table), stream.id) for table in ("blocks", "held_blocks"))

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
        if abs(test_id) > _FOREVER or not (found := self._tests("id = ?", test_id)):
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
        marks = ", ".join("?" * len(row))
        self._db.execute(f"INSERT OR REPLACE INTO tests ({', '.join(TEST_COLUMNS)}) VALUES ({marks})", row)

    def log(self, event: Event) -> None:
        """At once, from outside the service."""
        self._db.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", astuple(event))

    def bad_qualities(self, test: RigTest) -> Iterator[NDArray[np.uint8]]:
        """Of its blocks of readings that hold a bad one."""
        query = (
            "SELECT count, quality FROM blocks WHERE test_id = ? AND quality NOTNULL AND first_cycle ISNULL"
        )
        for count, quality in self._db.execute(query, [test.id]).fetchall():
            yield np.frombuffer(quality, np.uint8).reshape(count, -1)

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

    def amendment_count(self, campaign: str) -> int:
        query = "SELECT count(*) FROM amendments JOIN tests ON tests.id = test_id WHERE campaign = ?"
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
