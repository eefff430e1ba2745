"""Reading the journal's blocks, from any thread or process, while the service writes them."""

import itertools
import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from config.i18n import Message
from config.lab.rosette import Rosette
from daq.journal import codec
from daq.journal.block_rows import BlockRows
from daq.journal.ledger import Ledger
from daq.journal.losses import LOST, Loss, damage_doubt, joined_losses, losses_in
from daq.journal.records import CALIBRATION, RigTest
from daq.journal.salvage import Hole, unless_damaged
from daq.journal.schema import BLOCK_TABLES, FOREVER
from daq.journal.streams import Calibration, CycleStream, Stream
from drivers import Block
from drivers.core.clock import SECOND

_CHUNK_ROWS = 100_000
# Instruments hand in their blocks out of step. So many of the last blocks, so far apart, count as one moment.
_LAST_BLOCKS, _OUT_OF_STEP_NS = 1000, 15 * SECOND


@dataclass(frozen=True)
class StoredBlock:
    id: int
    stream: Stream
    test_id: int | None
    raw: Block


class Journal(Ledger):
    """Reading steps over damaged blocks. `losses` and `damage_of` then tell what it has missed."""

    def __init__(self, data_dir: Path, create: bool = False) -> None:
        super().__init__(data_dir, create)
        self._streams: dict[int, Stream] = {}
        self._rows = BlockRows(self._db)
        self._losses: tuple[set[Hole], list[Loss]] = set(), []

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
        # Of every rig, since its own may have been renamed.
        streams = self.streams(None, None)
        began = self._rows.beginnings(test.id, [stream.id for stream in streams])
        used = [stream for stream in streams if stream.id in began]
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
        return [self._decoded(row) for row in self._rows.after(block_id, most_rows, up_to)]

    def chunks(
        self, stream: Stream, test_id: int | None = None, original: bool = False, since: int = -FOREVER
    ) -> Iterator[Block]:
        """A stream's calibrated readings so far, in time order and in pieces of a handy size.

        Where a clock was set back, blocks overlap in time. Their rows are then sorted in among each other.
        """
        waiting: list[Block] = []
        for blocks, following in self._pages(stream, test_id, since):
            pieces = waiting
            for test, of_test in itertools.groupby(blocks, lambda stored: stored.test_id):
                reading = stream if original else self.corrected(stream, test)
                pieces.append(reading.calibrate(Block.join([stored.raw for stored in of_test])))
            times = np.concatenate([*(piece.times for piece in pieces), [following]])
            if (np.diff(times) >= 0).all():
                waiting = []
                yield from pieces
                continue
            mixed = _in_time_order(Block.join(pieces))
            ready, rest = mixed.rows(mixed.times <= following), mixed.rows(mixed.times > following)
            waiting = [rest] if len(rest) else []
            if len(ready):
                yield ready

    def _pages(
        self, stream: Stream, test_id: int | None, since: int
    ) -> Iterator[tuple[list[StoredBlock], int]]:
        """Each reading after `since` once, by the beginnings of its block; and when the next page begins."""
        until = FOREVER
        with unless_damaged():
            until = self.last_time_of(stream)
        # By time rather than by id, since a test's blocks may be merged between two pages.
        after = done = since
        while True:
            page = self._rows.page(stream.id, test_id, after, until, _CHUNK_ROWS)
            stored_blocks = [self._decoded(row) for row in page.rows]
            blocks = []
            for stored in stored_blocks:
                raw = stored.raw
                if raw.times[0] <= after:  # It has been read, unless it has grown by merging.
                    raw = raw.rows(raw.times > done)
                if len(raw):
                    blocks.append(stored if raw is stored.raw else replace(stored, raw=raw))
            yield blocks, page.following or FOREVER
            if page.following is None:
                return
            after = int(stored_blocks[-1].raw.times[0])
            done = max(int(last.raw.times[-1]) for last in stored_blocks if last.raw.times[0] == after)

    def _decoded(self, row: codec.Row) -> StoredBlock:
        if row[1] not in self._streams:
            self.streams()
        stream, first_cycle, encoded = self._streams[row[1]], row[9], row[3:9]
        if first_cycle is None:
            raw = codec.decode(stream.raw_names, encoded)
        else:
            raw = codec.decode_cycles(stream.raw_names, first_cycle, encoded)
        return StoredBlock(row[0], stream, row[2], raw)

    def last_block_id(self) -> int:
        return self._rows.last_id()

    def newest_blocks_start(self, most_rows: int) -> int:
        """The id after which the blocks have about so many rows, or begin after a damaged page."""
        number = self.last_block_id() + 1
        query = "SELECT id, count FROM blocks ORDER BY id DESC"
        with unless_damaged(), closing(self._db.execute(query)) as rows:
            for number, count in rows:
                most_rows -= count
                if most_rows <= 0:
                    return int(number) - 1
            return 0
        return number - 1

    def last_time(self) -> int:
        """Of the readings that were written last, even if earlier ones have a later date. 0 without any."""
        columns = "stream_id, test_id, last_ns"
        of_readings = {stream.id for stream in self.streams()}
        written = [row for row in self._rows.newest("blocks", columns, _LAST_BLOCKS) if row[1] in of_readings]
        by_stream: dict[int, tuple[int | None, int]] = {}
        for _, stream_id, test_id, last_ns in written:
            # A test's held blocks join the record late, but its time only rises.
            earlier_test, earlier_ns = by_stream.get(stream_id, (None, 0))
            is_same_test = test_id is not None and test_id == earlier_test
            by_stream[stream_id] = test_id, max(last_ns, earlier_ns) if is_same_test else last_ns
        times = [0]
        if written:
            _, last_ns = by_stream[written[-1][1]]
            times += [time for _, time in by_stream.values() if time <= last_ns + _OUT_OF_STEP_NS]
        has_ended = "SELECT count(ended_ns) FROM tests WHERE id = ?"
        held = {test: time for _, _, test, time in self._rows.newest("held_blocks", columns, _LAST_BLOCKS)}
        times += [time for test_id, time in held.items() if not self._number(has_ended, test_id)]
        return int(max(times))

    def last_time_of(self, stream: Stream) -> int:
        """The greatest, whenever it was written."""
        query = "SELECT (SELECT last_ns FROM {} WHERE stream_id = ? ORDER BY first_ns DESC LIMIT 1)"
        return max(self._number(query.format(table), stream.id) for table in BLOCK_TABLES)

    def last_time_in(self, test: RigTest) -> int:
        """Of its last reading, or else of its start."""
        query = "SELECT (SELECT last_ns FROM {} WHERE test_id = ? AND stream_id = ? ORDER BY first_ns DESC)"
        times = [test.started_ns]
        for stream, table in itertools.product(self.streams(), BLOCK_TABLES):
            with unless_damaged():
                times.append(self._number(query.format(table), test.id, stream.id))
        return max(times)

    def bad_qualities(self, test: RigTest) -> Iterator[NDArray[np.uint8]]:
        """Of its blocks of readings that hold a bad one."""
        for count, quality in self._rows.bad_qualities(test.id):
            yield np.frombuffer(quality, np.uint8).reshape(count, -1)

    def losses(self) -> list[Loss]:
        """The readings that this connection has had to step over so far."""
        holes = set(self._rows.holes)
        if holes != self._losses[0]:  # Telling them takes a pass through an index.
            self._losses = holes, losses_in(self._db, holes)
        return self._losses[1]

    def all_losses(self) -> list[Loss]:
        """With those that a repair has left out of the journal."""
        return joined_losses([*self.losses(), *(Loss(**kept) for kept in self.fact(LOST) or ())])

    def damage_of(self, test: RigTest) -> Message | None:
        """The doubt for a test whose readings were found to be lost, by reading so far or by a repair."""
        return damage_doubt(self.all_losses(), test.id)


def _in_time_order(block: Block) -> Block:
    order = np.argsort(block.times, kind="stable")
    return Block(block.names, block.times[order], block.values[order], block.quality[order])
