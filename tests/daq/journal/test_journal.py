import sqlite3
from contextlib import closing

import numpy as np
import pytest

from config import InputError
from config.lab.schema import Channel
from daq.journal import FILE_NAME, Journal, JournalWriter
from drivers import Block

CHANNELS = {"a": Channel(source="x.1", scale=2.0, offset=1.0), "b": Channel(source="x.2", unit="kN")}


def test_blocks_come_back_bit_for_bit(tmp_path):
    rng, blocks = np.random.default_rng(0), []
    with JournalWriter(tmp_path) as journal:
        stream = journal.register_stream("rig", "x", CHANNELS, 0)
        for number in range(200):
            count = int(rng.integers(1, 9))
            times = 1_790_000_000_123_456_789 + np.cumsum(
                rng.integers(1, 10**9, count if number % 2 else 1) * np.ones(count, int)
            )
            values = rng.normal(size=(count, 2)).astype(np.float32 if number % 3 else np.float64)
            blocks.append(
                Block(
                    ("a", "b"),
                    times,
                    values,
                    (rng.integers(10, size=(count, 2)) * (number % 5 == 0)).astype(np.uint8),
                )
            )
            journal.add_block(stream, None, blocks[-1])
        journal.commit()
    with Journal(tmp_path) as journal:
        for stored, block in zip(journal.blocks_after(0, 10**6), blocks, strict=True):
            for name in ("times", "values", "quality"):
                np.testing.assert_array_equal(getattr(stored.raw, name), getattr(block, name), strict=True)


def test_a_changed_calibration_leaves_earlier_readings_as_they_were(tmp_path):
    with JournalWriter(tmp_path) as journal:
        for time, channels in enumerate(
            [CHANNELS, CHANNELS, CHANNELS | {"a": Channel(source="x.1", scale=5.0)}]
        ):
            stream = journal.register_stream("rig", "x", channels, time)
            journal.add_block(stream, None, Block.single(time, {"a": (10.0, 0), "b": (1.0, 0)}))
            journal.commit()
        assert [next(journal.chunks(stream)).good("a")[1].tolist() for stream in journal.streams()] == [
            [21, 21],
            [50],
        ]


def test_it_is_durable_and_versioned(tmp_path):
    with JournalWriter(tmp_path) as journal:
        pragmas = [
            journal._db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("journal_mode", "synchronous", "user_version")
        ]
    assert pragmas == ["wal", 2, 3]


def test_a_newer_or_damaged_journal_is_refused_untouched(tmp_path):
    path = tmp_path / FILE_NAME
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    for content, said in ((path.read_bytes(), "newer rigdaq"), (b"not a database" * 99, "cannot be opened")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=said):
            JournalWriter(tmp_path)
        assert path.read_bytes() == content
