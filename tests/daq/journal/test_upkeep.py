"""Retention, the low-disk alarm, backups and migration."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from config.lab.schema import InfluxDb
from daq.influx.progress import Progress
from daq.journal import FILE_NAME, Journal
from daq.journal.upkeep import JournalUpkeep
from daq.service.housekeeping import Housekeeping
from drivers import Block, Quality
from drivers.core.clock import SECOND
from tests.support.bench import RAMP_STEP, journal_channel, journal_samples
from tests.support.replay import START, Replay
from tests.support.tools import wait_for

FORMAT_1 = Path(__file__).with_name("format1")


@pytest.fixture
def history(tmp_path):
    """A second of readings at 0 s, 100 s, 150 s (a test), 200 s and 300 s, and two days later."""
    with Replay(tmp_path) as replay:
        for second in (0, 100, 150, 200, 300, 2 * 86_400):
            replay.time = START + second * SECOND
            if second == 150:
                replay.start()
            replay.run(1, load=0)
            if second == 150:
                replay.stop()
        yield replay


def seconds_left(replay, days=1.0, influxdb=None):
    general = replay.lab.general.model_copy(update={"keep_idle_days": days})
    housekeeping = Housekeeping(replace(replay.lab, general=general, influxdb=influxdb), replay, print)
    with JournalUpkeep(replay.data_dir) as journal:
        while housekeeping.prune(journal):
            pass
    return sorted({round((key[3] - START) / SECOND, -1) for key in journal_samples(replay.data_dir)})


def test_only_old_idle_readings_are_pruned(history):
    assert len(seconds_left(history, None)) == 6
    assert seconds_left(history) == [100, 150, 200, 172_800]


def test_nothing_is_pruned_before_influxdb_has_it(history):
    influxdb = InfluxDb(url="http://127.0.0.1:1", database="rigs")
    progress = Progress(history.journal, influxdb)
    progress.leave_for_later(history.journal.last_block_id())
    progress.save()
    assert len(seconds_left(history, 1, influxdb)) == 6
    progress.fill_first_hole(progress.head)
    progress.mark_refused(1, 2)
    progress.save()
    assert seconds_left(history, 1, influxdb) == [0, 100, 150, 200, 172_800]


def test_the_service_prunes_and_warns_of_a_low_disk(bench, rigdaq):
    with bench.service():
        bench.set_counter(1)
    bench.edit("[console]", "keep_idle_days = 1e-9\nlow_disk_gb = 1e9\n[console]")
    bench.counter.counts[0] = 2
    with bench.service():
        wait_for(lambda: 1 not in journal_channel(bench.data_dir, "cycles"))
        assert "ALARM The disk has" in rigdaq("status", bench.path).out


def test_a_disk_that_fills_fast_warns_days_ahead(history, monkeypatch):
    housekeeping = Housekeeping(history.lab, history, print)
    housekeeping._used.extend([(-60.0, 0)] * 20)
    monkeypatch.setattr("time.monotonic", float)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e9))
    with JournalUpkeep(history.data_dir) as journal:
        monkeypatch.setattr(journal, "size_and_free_bytes", lambda: (50e9 / 2 / 1440, 0))
        housekeeping.look(journal)
    assert "50.0 GB free, enough for 2.0 days" in housekeeping.alarms["disk"]


def test_a_backup_of_a_running_service_is_whole(bench, rigdaq, tmp_path):
    with bench.service():
        bench.start()
        bench.set_counter(23)
        wait_for(lambda: 23 in journal_channel(bench.data_dir, "cycles"))
        assert rigdaq("backup", bench.path, "--out", tmp_path / "usb").status == 0
        assert "no backup was made" in rigdaq("backup", bench.path, "--out", bench.path).err
    (folder,) = (tmp_path / "usb").iterdir()
    assert sorted(path.name for path in folder.iterdir()) == [FILE_NAME, "lab.toml"]
    assert journal_samples(folder).items() <= journal_samples(bench.data_dir).items()
    assert set(np.diff(journal_channel(folder, "load"))) == {100 * RAMP_STEP}
    with Journal(folder) as journal:
        assert journal.running_tests()[0].state["cycles"] == 23


def test_a_format_1_journal_opens_whole_and_its_test_goes_on(bench, rigdaq, tmp_path):
    bench.data_dir.mkdir()
    with closing(sqlite3.connect(bench.data_dir / FILE_NAME)) as db:
        db.executescript((FORMAT_1 / "journal.sql").read_text("utf-8"))
    rigdaq("export", bench.path, "--rig", "urs20", "--out", tmp_path / "all.csv")
    assert (tmp_path / "all.csv").read_text() == (FORMAT_1 / "export.csv").read_text()
    bench.counter.counts[0] = 34_900
    with bench.service():
        bench.set_counter(35_000, broken=True)
    assert (bench.data_dir / "reports" / "sn-steel.csv").read_text("utf-8").count("failure") == 2
    assert [test["reason"] for test in rigdaq("tests", bench.path, "--json").json] == [
        "limit switch at 30000 cycles",
        "limit switch at 4000 cycles",
    ]


def test_merging_blocks_changes_no_reading_even_under_a_reader(tmp_path, monkeypatch):
    monkeypatch.setattr("daq.journal.upkeep._MERGED_AT_ONCE", 70)
    monkeypatch.setattr("daq.journal.reader._CHUNK_ROWS", 7)
    with Replay(tmp_path) as replay:
        replay.start()
        replay.run(3)
        replay.run(0.5, counter=Quality.NO_ANSWER, amplifier=Quality.FRAMES_LOST)
        replay.run(1.5, load=0)
        replay.run(3)
        replay.stop()

    def whole(pieces):
        block = Block.join(list(pieces))
        return block.times.tobytes(), block.values.tobytes(), block.quality.tobytes()

    with JournalUpkeep(replay.data_dir) as journal:
        streams, count = journal.streams(measurement=None), len(journal.blocks_after(0, 10**9))
        before = [whole(journal.chunks(stream, 1)) for stream in streams]
        readers = [journal.chunks(stream, 1) for stream in streams]
        begun = [next(reader) for reader in readers]
        assert not journal.merge_blocks(replay.now(), forwarded_id=69)
        while journal.merge_blocks(replay.now(), journal.last_block_id()):
            pass
        assert len(journal.blocks_after(0, 10**9)) < 0.6 * count
        assert [whole([first, *rest]) for first, rest in zip(begun, readers, strict=True)] == before
        assert [whole(journal.chunks(stream, 1)) for stream in streams] == before
