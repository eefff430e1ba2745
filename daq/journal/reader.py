"""Reading the journal, from any thread or process, while the service writes it."""

import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from daq.journal import codec
from daq.journal.records import Calibration, Event, RigTest, Stream
from daq.journal.schema import connect
from drivers import Block

TEST_COLUMNS = tuple(field.name for field in fields(RigTest))
JSON_COLUMNS = ("conditions", "settings", "state", "result")

_BLOCK_COLUMNS = "id, stream_id, test_id, first_ns, last_ns, count, times, raw, quality"
_CHUNK_ROWS = 100_000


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

    def streams(self, rig: str | None = None) -> list[Stream]:
        rows = self._db.execute("SELECT id, rig, instrument, calibration_ids FROM streams").fetchall()
        for number, rig_name, instrument, ids in rows:
            if number not in self._streams:
                calibrations = tuple(map(self._calibration, json.loads(ids)))
                self._streams[number] = Stream(number, rig_name, instrument, calibrations)
        return [stream for stream in self._streams.values() if rig in (None, stream.rig)]

    def _calibration(self, number: int) -> Calibration:
        query = "SELECT channel, source, unit, definition FROM calibrations WHERE id = ?"
        channel, source, unit, definition = self._db.execute(query, [number]).fetchone()
        linear = json.loads(definition)
        return Calibration(number, channel, source, unit, linear["scale"], linear["offset"])

    def blocks_after(self, block_id: int, most_rows: int) -> list[StoredBlock]:
        """In the order of writing."""
        return self._blocks("id > ?", [block_id], most_rows)

    def chunks(self, stream: Stream, test_id: int | None = None) -> Iterator[Block]:
        """A stream's calibrated readings so far, in time order and in pieces of a handy size."""
        where = "id > ? AND id <= ? AND stream_id = ?" + ("" if test_id is None else " AND test_id = ?")
        values = [0, self.last_block_id(), stream.id, *([] if test_id is None else [test_id])]
        while found := self._blocks(where, values, _CHUNK_ROWS):
            values[0] = found[-1].id
            yield stream.calibrate(Block.join([stored.raw for stored in found]))

    def _blocks(self, where: str, values: list[int], most_rows: int) -> list[StoredBlock]:
        # Short queries, since a long one would keep the write-ahead log from being emptied.
        found = []
        query = f"SELECT {_BLOCK_COLUMNS} FROM blocks WHERE {where} ORDER BY id"
        with closing(self._db.execute(query, values)) as rows:
            for row in rows:
                if row[1] not in self._streams:
                    self.streams()
                stream = self._streams[row[1]]
                found.append(StoredBlock(row[0], stream, row[2], codec.decode(stream.channels, row[3:])))
                if (most_rows := most_rows - len(found[-1].raw)) <= 0:
                    break
        return found

    def last_block_id(self) -> int:
        return self._number("SELECT max(id) FROM blocks")

    def last_time(self) -> int:
        """Of the newest reading; 0 in an empty journal."""
        return self._number(
            "SELECT max(last_ns) FROM (SELECT last_ns FROM blocks ORDER BY id DESC LIMIT 1000)"
        )

    def events_after(self, event_id: int, most: int = -1) -> dict[int, Event]:
        query = "SELECT id, time_ns, kind, text, rig, test_id FROM events WHERE id > ? ORDER BY id LIMIT ?"
        return {row[0]: Event(*row[1:]) for row in self._db.execute(query, [event_id, most])}

    def tests(self, campaign: str | None = None) -> list[RigTest]:
        return self._tests("TRUE") if campaign is None else self._tests("campaign = ?", campaign)

    def running_tests(self) -> list[RigTest]:
        return self._tests("ended_ns IS NULL")

    def _tests(self, where: str, *values: str) -> list[RigTest]:
        found = []
        for row in self._db.execute(
            f"SELECT {', '.join(TEST_COLUMNS)} FROM tests WHERE {where} ORDER BY id", values
        ):
            columns = dict(zip(TEST_COLUMNS, row, strict=True))
            columns |= {name: json.loads(columns[name] or "null") for name in JSON_COLUMNS}
            columns["simulated"] = bool(columns["simulated"])
            found.append(RigTest(**columns))
        return found

    def campaigns(self) -> dict[str, tuple[str, int]]:
        """For each: its kind of rig, and how many of its tests have ended."""
        query = "SELECT campaign, kind, count(ended_ns) FROM tests GROUP BY campaign ORDER BY min(id)"
        return {campaign: (kind, ended) for campaign, kind, ended in self._db.execute(query)}

    def keep_result(self, test: RigTest) -> None:
        self._db.execute("UPDATE tests SET result = ? WHERE id = ?", [json.dumps(test.result), test.id])

    def cursor(self, name: str) -> int:
        """How far a follower of the journal, such as the forwarder, has got."""
        return self._number("SELECT max(position) FROM cursors WHERE name = ?", name)

    def move_cursor(self, name: str, position: int) -> None:
        self._db.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?)", [name, position])

    def _number(self, query: str, *values: Any) -> int:
        return int(self._db.execute(query, values).fetchone()[0] or 0)
