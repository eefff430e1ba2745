import json

import pytest
import yaml

from tests.daq.test_forwarder import drain
from tests.support.bench import journal_samples
from tests.support.replay import START, Replay


def test_every_panel_finds_data_in_a_real_influxdb(bench, influxd, rigdaq, tmp_path):
    rig = "../УРС '20\" <b>"
    bench.use_influxdb(influxd.url)
    bench.edit("rigs.urs20", f"rigs.{json.dumps(rig)}")
    bench.edit("load =", '"load \\"F\\"" =')
    bench.counter.counts[0] = 77
    with bench.service():
        assert rigdaq("dashboards", bench.path, "--out", tmp_path / "grafana").status == 0
    (source,) = yaml.safe_load((tmp_path / "grafana/datasources/rigdaq.yaml").read_bytes())["datasources"]
    (provider,) = yaml.safe_load((tmp_path / "grafana/dashboards/rigdaq.yaml").read_bytes())["providers"]
    (path,) = (tmp_path / provider["options"]["path"]).iterdir()
    board, stored = json.loads(path.read_bytes()), journal_samples(bench.data_dir)
    assert (source["url"], board["title"], len(board["panels"])) == (influxd.url, rig, 6)
    start = min(key[3] for key in stored) // 10**6
    for panel in board["panels"]:
        assert panel["datasource"]["uid"] == source["uid"]
        query = panel["targets"][0]["query"].replace("$__interval", panel["interval"])
        query = query.replace("$timeFilter", f"time >= {start}ms and time <= {start + 60_000}ms")
        rows = influxd.query(query, source["jsonData"]["dbName"])
        shown = [value for row in rows for name, value in row.items() if name != "time" and value is not None]
        assert max(shown) == max(value for key, value in stored.items() if key[2] == panel["title"])


def test_the_panel_of_peaks_and_valleys(influxd, rigdaq, tmp_path):
    with Replay(tmp_path) as replay:
        replay.start()
        replay.run(1, mean=5)
    drain(replay.data_dir, influxd)
    rigdaq("dashboards", replay.path, "--out", tmp_path / "grafana")
    panel = json.loads(next((tmp_path / "grafana").rglob("*.json")).read_bytes())["panels"][-1]
    query = panel["targets"][0]["query"].replace("$__interval", "1s")
    (row,) = influxd.query(query.replace("$timeFilter", f"time >= {START} and time < {START + 10**9}"))
    assert (row["peak"], row["valley"]) == pytest.approx((15, -5), rel=1e-3)
