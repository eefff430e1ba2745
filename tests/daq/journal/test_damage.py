"""A zeroed page costs only its own readings, and blocks that overlap in time lose none."""

import json
import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from config.lab.schema import Channel
from daq.campaigns.doubts import summary_of
from daq.journal import FILE_NAME, Journal, JournalWriter, RigTest
from daq.journal.mending import mend_if_blocked
from daq.journal.overview import Overview
from daq.journal.upkeep import JournalUpkeep
from daq.reports.export import export_csv
from drivers import Block
from drivers.core.clock import SECOND
from tests.support.replay import START, Replay

PAGE = 4096
CHANNELS = {"a": Channel(source="meter.a", unit="V")}
LEAF, INDEX_LEAF = 13, 10
MS = SECOND // 1000


def block_at(first_ns, rows):
    """Each value tells its time, and none is zero."""
    times = first_ns + MS * np.arange(rows)
    values = 1.0 + (times - START)[:, None] / MS
    return Block(("a",), times, values, np.zeros((rows, 1), "u1"))


def all_rows(journal, test_id=None):
    return Block.join(list(journal.chunks(journal.streams()[0], test_id)))


def record(folder):
    """300 small idle blocks, and then a test of 300 small blocks with three long ones among them."""
    with JournalWriter(folder) as journal:
        stream = journal.register_stream("oven", "meter", CHANNELS, START)
        for number in range(300):
            journal.add_block(stream, None, block_at(START + number * 10 * MS, 10))
        time = started = START + 100 * SECOND
        for number in range(303):
            rows = 1500 if number % 100 == 50 else 10
            journal.add_block(stream, 1, block_at(time, rows))
            time += rows * MS
        settings = {"channels": {}}
        journal.save_test(
            RigTest(1, "oven", "generic", "c", "A", {}, settings, False, started, time, "completed")
        )
        journal.commit()
        return all_rows(journal)


def pages_of(path, name):
    """The pages of a table or an index, from the root down."""
    with closing(sqlite3.connect(path)) as db:
        (root,) = db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [name]).fetchone()
    data, pages = path.read_bytes(), [root]
    for number in pages:
        page = data[(number - 1) * PAGE : number * PAGE]
        if page[0] not in (LEAF, INDEX_LEAF):
            cells = struct.unpack_from(f">{int.from_bytes(page[3:5])}H", page, 12)
            pages += [int.from_bytes(page[at : at + 4]) for at in (*cells, 8)]
    return pages


def overflow_pages(path):
    with closing(sqlite3.connect(path)) as db:
        names = [name for (name,) in db.execute("SELECT name FROM sqlite_master")]
    data = path.read_bytes()
    others = {page for name in names for page in pages_of(path, name)}
    return [n for n in range(2, len(data) // PAGE + 1) if n not in others and data[(n - 1) * PAGE] == 0]


def zero(path, page):
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE)
        file.write(bytes(PAGE))


@pytest.mark.parametrize("part", ["blocks", "overflow", "blocks_by_stream", "blocks_by_test"])
def test_any_zeroed_page_costs_only_its_own_readings(tmp_path, monkeypatch, part):
    monkeypatch.setattr("daq.journal.reader._CHUNK_ROWS", 700)
    monkeypatch.setattr("daq.journal.upkeep._MERGED_AT_ONCE", 100)
    truth = record(tmp_path)
    sound = tmp_path / FILE_NAME
    pages = overflow_pages(sound) if part == "overflow" else pages_of(sound, part)
    if part == "blocks":  # Some of the leaves, with the first and the last.
        pages = [*pages[1:-1:4], pages[-1]]
    assert len(pages) > 3
    for page in pages:
        folder = tmp_path / str(page)
        folder.mkdir()
        zero(shutil.copyfile(sound, folder / FILE_NAME), page)
        with JournalUpkeep(folder) as journal:
            read = all_rows(journal)
            kept = np.isin(truth.times, read.times)
            assert read.values.tolist() == truth.values[kept].tolist()
            lost = truth.times[~kept]
            assert 0 < len(lost) <= 1500 + 400 if part in ("blocks", "overflow") else len(lost) == 0
            spans = journal.losses()
            assert all(any(s.first_ns <= time <= s.last_ns + 10 * MS for s in spans) for time in lost[::10])
            assert sum(s.last_ns - s.first_ns for s in spans if s.test_id) <= len(lost) * MS
            assert sum(len(stored.raw) for stored in journal.blocks_after(0, 10**9)) == len(read)
            assert journal.last_time() >= read.times[-1]
        test_has_lost = bool((lost >= START + 100 * SECOND).any())
        with Journal(folder) as journal:
            doubts = summary_of(journal, journal.test(1))["doubts"]
            assert [doubt["code"] for doubt in doubts] == (["record_damaged"] if test_has_lost else [])
        with Overview(folder) as overview:
            assert not overview.take_more()
        (folder / "copy").mkdir()
        with JournalUpkeep(folder) as journal:
            assert not journal.copy_to(folder / "copy" / FILE_NAME).is_sound
            while journal.prune_idle(START + 10**6 * SECOND, 10**9, (0, 0)):
                pass
            while journal.merge_blocks(START + 10**6 * SECOND, 10**9):
                pass
            assert (
                all_rows(journal, 1).times.tolist() == read.times[read.times >= START + 100 * SECOND].tolist()
            )
            assert part not in ("blocks", "overflow") or len(all_rows(journal)) < len(read) - 1000
        with JournalUpkeep(folder / "copy") as copy:
            assert copy.examine().is_sound
            assert all_rows(copy).times.tolist() == read.times.tolist()
            assert bool(copy.damage_of(copy.test(1))) == test_has_lost


@pytest.mark.parametrize("part", ["blocks", "blocks_by_stream", "blocks_by_test"])
def test_damage_where_new_readings_go_is_mended_at_the_start(tmp_path, part):
    record(tmp_path)
    assert mend_if_blocked(tmp_path) == []
    zero(tmp_path / FILE_NAME, pages_of(tmp_path / FILE_NAME, part)[-1])
    with JournalWriter(tmp_path) as journal:
        readable = len(all_rows(journal))
        assert mend_if_blocked(tmp_path)[0].key == "repair.mended"
        journal.add_block(journal.streams()[0], 2, block_at(START + 1000 * SECOND, 1))
        journal.commit()
    with JournalUpkeep(tmp_path) as journal:
        assert journal.examine().is_sound
        assert (len(all_rows(journal)), journal.last_block_id()) == (readable + 1, 604)
        assert bool(summary_of(journal, journal.test(1))["doubts"]) == (part == "blocks")
    assert len(list(tmp_path.glob(f"replaced-*/{FILE_NAME}"))) == 1


def test_a_hole_among_ids_that_pruning_has_thinned_is_found_exactly(tmp_path):
    record(tmp_path)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript("UPDATE blocks SET id = id * 1000003; UPDATE sqlite_sequence SET seq = 7e8; VACUUM")
    zero(tmp_path / FILE_NAME, pages_of(tmp_path / FILE_NAME, "blocks")[3])
    with Journal(tmp_path) as journal:
        assert sum(len(stored.raw) for stored in journal.blocks_after(0, 10**9)) == len(all_rows(journal))


def test_the_commands_name_the_damage_and_go_on(tmp_path, rigdaq):
    with Replay(tmp_path) as replay:
        replay.start("A")
        replay.run(6)
        replay.stop()
        assert rigdaq("verify", replay.path).status == 0
    assert rigdaq("tests", replay.path, "--json").json[0]["doubts"] == []
    path = replay.data_dir / FILE_NAME
    leaves = pages_of(path, "blocks")
    zero(path, leaves[len(leaves) // 2])

    verified = rigdaq("verify", replay.path, "--json")
    assert verified.status == 1
    damaged = json.loads(verified.out)["damaged"]
    assert {(loss["rig"], loss["test"], loss["specimen"]) for loss in damaged} == {("urs20", 1, "A")}
    assert "потеряны показания с 2027" in rigdaq("verify", replay.path, "--lang", "ru").out
    (doubt,) = rigdaq("tests", replay.path, "--json").json[0]["doubts"]
    assert doubt["code"] == "record_damaged"
    assert damaged[0]["from"] in doubt["text"]
    assert "may lack" in rigdaq("export", replay.path, "--rig", "urs20", "--out", tmp_path / "a.csv").out
    assert "specimen A" in rigdaq("backup", replay.path, "--out", tmp_path / "backups").out
    (backup,) = (tmp_path / "backups").iterdir()
    assert "specimen A" in (backup / "lacks.txt").read_text("utf-8")

    assert rigdaq("restore", replay.path, backup).status == 0
    assert rigdaq("verify", replay.path).status == 0
    assert rigdaq("tests", replay.path, "--json").json[0]["doubts"] == [doubt]
    zero(path, 1)
    assert rigdaq("verify", replay.path).status == 1


@pytest.mark.parametrize("chunk_rows", [1, 25, 10**5])
def test_blocks_that_overlap_in_time_lose_no_row(tmp_path, monkeypatch, chunk_rows):
    monkeypatch.setattr("daq.journal.reader._CHUNK_ROWS", chunk_rows)
    written = []
    with JournalWriter(tmp_path) as journal:
        stream = journal.register_stream("oven", "meter", CHANNELS, START)
        passes = [(10**9, 10, None), (0, 10, None), (0, 7, None), (33, 40, 1), (5, 3, None)]
        for start_ms, rows, test_id in passes:
            for number in range(12):
                written.append(block_at(START + (start_ms + number * rows) * MS, rows))
                journal.add_block(stream, test_id, written[-1])
        journal.commit()
        times = sorted(Block.join(written).times.tolist())
        assert all_rows(journal).times.tolist() == times
        assert export_csv(journal, "oven", [], tmp_path / "a.csv", None, False).rows == len(times)
        assert pd.read_csv(tmp_path / "a.csv")["time"].is_monotonic_increasing
        assert journal.last_time() == written[-1].times[-1]
        journal.add_block(stream, 2, block_at(START + SECOND, 1), held=True)
        journal.commit()
        assert journal.last_time() == START + SECOND
