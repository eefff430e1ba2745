import numpy as np
import pandas as pd
import pytest

from config.lab.schema import Channel
from daq.journal import JournalWriter, reader
from drivers import Block, Quality
from tests.support.bench import drain, journal_samples
from tests.support.replay import Replay


@pytest.fixture
def export(bench, rigdaq):
    def run(*options):
        out = bench.path.with_name("out.csv")
        outcome = rigdaq("export", bench.path, "--rig", "urs20", "--out", out, *options)
        assert outcome.status == 0, outcome.err
        return pd.read_csv(out)

    return run


def test_the_export_equals_the_journal_in_time_order(bench, export, monkeypatch):
    monkeypatch.setattr(reader, "_CHUNK_ROWS", 7)
    with bench.service():
        bench.start()
        bench.set_counter(12)
        assert list(export("--channel", "cycles")) == ["time", "cycles"]
    stored = journal_samples(bench.data_dir)
    for options, tests in (((), (None, "1")), (("--test", 1), ("1",))):
        table = export(*options)
        assert list(table) == ["time", "cycles", "broken", "load"]
        assert table.time.is_monotonic_increasing
        assert table.time.str.fullmatch(r"[\d-]{10}T[\d:]{8}\.\d{9}Z").all()
        cells = table.assign(time=pd.to_datetime(table.time).astype("int64")).melt("time").dropna()
        found = {(name, time): value for time, name, value in cells.itertuples(index=False)}
        assert found == {key[2:]: value for key, value in stored.items() if key[1] in tests}


def test_gaps_have_causes_and_units_are_never_mixed(bench, export):
    bench.data_dir.mkdir()
    with JournalWriter(bench.data_dir) as journal:
        for time, (unit, reading) in enumerate(
            [("N", (5.0, 0)), ("kN", (6.0, 0)), ("kN", (7.0, Quality.OVER_RANGE))]
        ):
            stream = journal.register_stream("urs20", "x", {"=сила": Channel(source="x.1", unit=unit)}, time)
            journal.add_block(stream, None, Block.single(time, {"=сила": reading}))
            journal.commit()
    np.testing.assert_equal(
        export().drop(columns="time").to_dict("list"), {"'=сила [N]": [5, np.nan], "'=сила": [np.nan, 6]}
    )
    last = export("--quality").iloc[-1]
    assert np.isnan(last["'=сила"])
    assert last["'=сила quality"] == "over range"


def test_mistakes(bench, rigdaq):
    def refusal(*options, out="out.csv"):
        outcome = rigdaq("export", bench.path, "--out", bench.path.with_name(out), *options)
        assert outcome.status == 2
        return outcome.err

    assert "no journal yet" in refusal("--rig", "urs20")
    with bench.service():
        assert 'Did you mean "urs20"' in refusal("--rig", "urs2")
        assert 'Did you mean "load"' in refusal("--rig", "urs20", "--channel", "lod")
        assert "has no test 3" in refusal("--rig", "urs20", "--test", 3)
        assert ".csv" in refusal("--rig", "urs20", out="out.xlsx")
    assert not bench.path.with_name("out.csv").exists()


def test_a_channel_comes_back_from_influxdb_as_the_journal_has_it(influxd, rigdaq, tmp_path):
    with Replay(tmp_path) as replay:
        replay.run(6)
    drain(replay.data_dir, influxd)
    chosen = "--rig=urs20", "--channel=load", "--out"
    rigdaq("export", replay.path, *chosen, tmp_path / "a.csv")
    assert rigdaq("fetch", *chosen, tmp_path / "b.csv", "--influxdb-url", influxd.url).out.startswith(
        "Wrote 12000 "
    )
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    assert (
        rigdaq("fetch", *chosen, tmp_path / "b.csv", "--channel=lod", "--influxdb-url", influxd.url).status
        == 2
    )
