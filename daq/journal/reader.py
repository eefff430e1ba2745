"""Reading the journal's blocks, from any thread or process, while the service writes them."""

import itertools
import json
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from config.lab.rosette import Rosette
from daq.journal import codec
from daq.journal.ledger import Ledger
from daq.journal.records import CALIBRATION, RigTest
from daq.journal.schema import BLOCK_COLUMNS, FOREVER
from daq.journal.streams import Calibration, CycleStream, Stream
from drivers import Block

_CHUNK_ROWS = 100_000


@dataclass(frozen=True)
class StoredBlock:
    id: int
    stream: Stream
    test_id: int | None
    raw: Block


class Journal(Ledger):
    def __init__(self, data_dir: Path, create: bool = False) -> None:
        super().__init__(data_dir, create)
        self._streams: dict[int, Stream] = {}

    def streams(self, rig: str | None = None, measurement: str | None = "samples") -> list[Stream]:
        """Those of readings, or with "cycles" those of per-cycle values, or with None both."""
        query = "SELECT id, rig, instrument, calibration_ids, measurement, rosettes FROM streams ORDER BY id"
        for number, rig_name, instrument, ids, holds, rosettes in self._db.execute(query).fetchall():
            if number not in self._streams:
                stream_type = CycleStream if holds == CycleStream.measurement else Stream
                self._streams[number] = stream_type(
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
        """In the order of their first readings. A lab file that was changed meanwhile gives further ones."""
        query = "SELECT min(first_ns) FROM blocks WHERE test_id = ? AND stream_id = ?"
        # Of every rig, since its own may have been renamed.
        began = {stream.id: self._number(query, test.id, stream.id) for stream in self.streams(None, None)}
        used = [stream for stream in self.streams(None, None) if began[stream.id]]
        return sorted(used, key=lambda stream: began[stream.id])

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

    def blocks_after(self, block_id: int, most_rows: int, up_to: int = FOREVER) -> list[StoredBlock]:
        """In the order of writing."""
        query = f"SELECT id, {BLOCK_COLUMNS} FROM blocks WHERE id > ? AND id <= ? ORDER BY id"
        return self._blocks(query, [block_id, up_to], most_rows)

    def chunks(
        self, stream: Stream, test_id: int | None = None, original: bool = False, since: int = -FOREVER
    ) -> Iterator[Block]:
        """A stream's calibrated readings so far, in time order and in pieces of a handy size."""
        chosen = "stream_id = ?1" + (" AND test_id = ?4" if test_id else "")
        # By time rather than by block, since blocks may be merged between two pieces.
        holding = f"(SELECT max(first_ns) FROM blocks WHERE {chosen} AND first_ns <= ?2)"
        where = f"{chosen} AND first_ns >= coalesce({holding}, ?2) AND first_ns <= ?3 AND last_ns > ?2"
        tables = (
            f"SELECT id, {BLOCK_COLUMNS} FROM {table} WHERE {where}" for table in ("blocks", "held_blocks")
        )
        query = f"{' UNION ALL '.join(tables)} ORDER BY first_ns"
        values = [stream.id, since, self.last_time_of(stream), *([test_id] if test_id else [])]
        while found := self._blocks(query, values, _CHUNK_ROWS):
            done = values[1]
            values[1] = int(found[-1].raw.times[-1])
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
                most_rows -= len(raw)
                if most_rows <= 0:
                    break
        return found

    def last_block_id(self) -> int:
        return self._number("SELECT max(id) FROM blocks")

    def newest_blocks_start(self, most_rows: int) -> int:
        """The id after which the blocks have about so many rows."""
        with closing(self._db.execute("SELECT id, count FROM blocks ORDER BY id DESC")) as rows:
            for number, count in rows:
                most_rows -= count
                if most_rows <= 0:
                    return int(number) - 1
        return 0

    def last_time(self) -> int:
        """Of the newest reading; 0 in an empty journal."""
        return max(map(self.last_time_of, self.streams()), default=0)

    def last_time_of(self, stream: Stream) -> int:
        query = "SELECT (SELECT last_ns FROM {} WHERE stream_id = ? ORDER BY first_ns DESC LIMIT 1)"
        return max(self._number(query.format(table), stream.id) for table in ("blocks", "held_blocks"))

    def bad_qualities(self, test: RigTest) -> Iterator[NDArray[np.uint8]]:
        """Of its blocks of readings that hold a bad one."""
        query = (
            "SELECT count, quality FROM blocks WHERE test_id = ? AND quality NOTNULL AND first_cycle ISNULL"
        )
        for count, quality in self._db.execute(query, [test.id]).fetchall():
            yield np.frombuffer(quality, np.uint8).reshape(count, -1)
