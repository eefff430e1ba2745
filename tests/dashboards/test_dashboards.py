import json
import time
from http.server import BaseHTTPRequestHandler

import jsonschema
import pytest
import yaml

from tests.support.bench import drain, journal_samples
from tests.support.grafana import boards_in, check_schema, found_by, queries_in
from tests.support.replay import START, Replay
from tests.support.tools import http_server, wait_for


def panel_query(board, title):
    return [panel for panel in board["panels"] if panel["title"].replace("\u200b", "") == title][-1][
        "targets"
    ][0]["query"]


@pytest.mark.parametrize(("rig", "channel"), [("=#../УРС '20\" <b>", 'load "F"'), ("$test/[[a]]", "$test")])
def test_any_name_stays_a_name_in_a_real_influxdb(bench, influxd, rigdaq, tmp_path, rig, channel):
    bench.use_influxdb(influxd.url)
    bench.edit("rigs.urs20", f"rigs.{json.dumps(rig, ensure_ascii=False)}")
    bench.edit("load =", f"{json.dumps(channel)} =")
    bench.counter.counts[0], began, out = 77, time.time_ns(), tmp_path / "grafana"
    with bench.service():
        bench.client.start(rig, "a\\", '"A"\\', {"stress": 300, "frequency": 50})
        wait_for(lambda: influxd.query("SELECT cycles FROM rigs"))
        assert rigdaq("dashboards", bench.path, "--out", out).status == 0
    (source,) = yaml.safe_load((out / "datasources/rigdaq.yaml").read_bytes())["datasources"]
    (provider,) = yaml.safe_load((out / "dashboards/rigdaq.yaml").read_bytes())["providers"]
    (path,) = (tmp_path / provider["options"]["path"]).glob("rig-*")
    board, stored = json.loads(path.read_bytes()), journal_samples(bench.data_dir)
    assert (source["url"], board["title"].replace("\u200b", "")) == (influxd.url, rig)
    assert source["secureJsonData"]["httpHeaderValue1"] == "Token ${RIGDAQ_INFLUXDB_TOKEN}"
    assert {panel["datasource"]["uid"] for panel in board["panels"]} == {source["uid"]}
    span = began, time.time_ns() + 10**9
    for name in ("cycles", channel):
        shown = found_by(influxd, panel_query(board, name), *span)
        assert max(shown) == max(value for key, value in stored.items() if key[2] == name)
    assert found_by(influxd, panel_query(board, "cycles"), *span, test="2") == []
    assert [
        where
        for where, query in queries_in(out)
        if not found_by(influxd, query, *span) and "results" not in where
    ] == []


def test_peaks_stiffness_and_limits_in_russian(influxd, rigdaq, tmp_path):
    limits = 'limits = [{ channel = "load", action = "warn", below = -20, above = 30 }]'
    with Replay(tmp_path, limits) as replay:
        replay.start()
        replay.run(1, mean=5)
    drain(replay.data_dir, influxd)
    replay.path.write_text(replay.path.read_text("utf-8").replace("[lab]", '[lab]\nlanguage = "ru"'), "utf-8")
    rigdaq("dashboards", replay.path, "--out", tmp_path / "grafana")
    board, span = boards_in(tmp_path / "grafana")["rig-urs20"], (START, START + 10**9 - 1)
    assert found_by(influxd, panel_query(board, "Нагрузка по циклам"), *span) == pytest.approx(
        [15, -5], rel=1e-3
    )
    assert found_by(influxd, panel_query(board, "Жёсткость"), *span) == pytest.approx([100], rel=1e-3)
    defaults = board["panels"][2]["fieldConfig"]["defaults"]
    steps = [(step.get("value"), step["color"]) for step in defaults["thresholds"]["steps"]]
    assert (defaults["unit"], steps) == ("suffix: кН", [(None, "orange"), (-20, "green"), (30, "orange")])
    check_schema(board)
    with pytest.raises(jsonschema.ValidationError):
        check_schema(board | {"refresh": 1})


def test_a_machine_that_stops_counting_shows_in_the_alerts_query(
    bench, influxd, rigdaq, tmp_path, monkeypatch
):
    monkeypatch.setattr("daq.influx.health._STALLED_S", 1.5)
    bench.use_influxdb(influxd.url)
    rigdaq("dashboards", bench.path, "--out", tmp_path / "grafana")
    query = dict(queries_in(tmp_path / "grafana"))["urs20: the machine has stopped during a test"]
    with bench.service():
        wait_for(lambda: found_by(influxd, query, 0, time.time_ns()) == [0])
        bench.start()
        wait_for(lambda: found_by(influxd, query, 0, time.time_ns()) == [1])


def test_a_machine_that_runs_with_no_test_shows_in_its_alert_and_panels(bench, influxd, rigdaq, tmp_path):
    def found(query):
        return found_by(influxd, query, began, time.time_ns())

    bench.use_influxdb(influxd.url)
    rigdaq("dashboards", bench.path, "--out", tmp_path / "grafana")
    alert = dict(queries_in(tmp_path / "grafana"))["urs20: the machine is running with no test"]
    board, began = boards_in(tmp_path / "grafana")["rig-urs20"], time.time_ns()
    (words,) = next(p for p in board["panels"] if p["title"] == "Machine")["fieldConfig"]["defaults"][
        "mappings"
    ]

    def state():
        return words["options"][str(round(found(panel_query(board, "Machine"))[-1]))]["text"]

    with bench.service():
        wait_for(lambda: found(alert) == [0])
        with bench.machine_running():
            wait_for(lambda: found(alert) == [1])
            assert state() == "Running, no test"
            bench.client.start("urs20", "steel", "A1", {"stress": 300, "frequency": 48}, "now")
            wait_for(lambda: state() == "Running")
            wait_for(lambda: 48 in found(panel_query(board, "Frequency")))
            (row,) = wait_for(lambda: influxd.query("SELECT last(frequency) FROM rigs WHERE frequency > 0"))
            assert row["last"] == pytest.approx(50, rel=0.2)
        wait_for(lambda: state() == "Standing")


class Grafana(BaseHTTPRequestHandler):
    """A stand-in, with the routes and refusals that Grafana documents."""

    def answer(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        held, status = self.server.held, 200
        route = self.path.removeprefix("/grafana/api").replace("/uid", "")
        if self.headers["Authorization"] != "Bearer glsa_secret":
            status = 401
        elif self.command == "POST":
            key = f"{route}/{body.get('dashboard', body)['uid']}"
            status = 409 if key in held and not (route == "/dashboards/db" and body["overwrite"]) else 200
            held[key] = body
        elif route not in held:
            status = 404
        self.send_response(status)
        self.end_headers()
        self.wfile.write(b'{"message": "-"}')

    do_GET = do_POST = do_PUT = answer  # noqa: N815


def test_publishing_is_safe_to_repeat(bench, rigdaq, monkeypatch):
    with http_server(Grafana, held={}) as server:
        command = ("dashboards", bench.path, "--publish", f"--grafana-url={server.url}/grafana")
        statuses = [rigdaq(*command).status]
        for token in ("wrong", "glsa_secret", "glsa_secret"):
            monkeypatch.setenv("RIGDAQ_GRAFANA_TOKEN", token)
            statuses.append(rigdaq(*command).status)
    assert (statuses, rigdaq(*command).status) == ([2, 1, 0, 0], 1)
    assert [key.split("/")[1] for key in server.held] == ["datasources", "folders", *["dashboards"] * 4]
