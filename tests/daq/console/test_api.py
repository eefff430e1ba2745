import hashlib
import http.client
import json
from contextlib import closing
from http.server import BaseHTTPRequestHandler

import pytest

from config import InputError
from tests.support.bench import journal_events
from tests.support.campaigns import SN_CSV
from tests.support.tools import CASES, http_server, service_address, wait_for

SECRET = "a-long-enough-secret"


def call(bench, method, route, body=None, **headers):
    with closing(http.client.HTTPConnection(service_address(bench.data_dir), timeout=60)) as connection:
        connection.request(
            method, route, body, {key.replace("_", "-"): value for key, value in headers.items()}
        )
        response = connection.getresponse()
        return response.status, response.read()


def test_beyond_loopback_it_needs_a_secret_and_never_shows_it(bench, rigdaq, monkeypatch, caplog, tmp_path):
    bench.edit('"127.0.0.1:0"', '"0.0.0.0:0"\nhosts = ["lab-pc"]')
    refused = rigdaq("run", bench.path)
    assert (refused.status, "RIGDAQ_CONSOLE_SECRET" in refused.err, bench.data_dir.exists()) == (
        2,
        True,
        False,
    )
    for name in ("CONSOLE_SECRET", "INFLUXDB_TOKEN"):
        monkeypatch.setenv(f"RIGDAQ_{name}", SECRET)
    bearer = {"Authorization": f"Bearer {SECRET}"}
    with bench.service():
        routes = json.loads(call(bench, "GET", "/openapi.json", **bearer)[1])["paths"]
        statuses = {
            route: call(bench, method.upper(), route)[0] for route, own in routes.items() for method in own
        }
        assert {route for route, status in statuses.items() if status != 401} == {"/api/login", "/api/words"}
        assert all(entry["description"] for own in routes.values() for entry in own.values())
        hosts = ("lab-pc:1", "192.168.0.7", "site.example", "[")
        assert [call(bench, "GET", "/api/status", Host=host, **bearer)[0] for host in hosts] == [
            200,
            200,
            403,
            403,
        ]
        assert (
            SECRET.encode()
            not in call(
                bench, "POST", "/api/login", json.dumps({"s": SECRET}), Content_Type="application/json"
            )[1]
        )
        bench.start()
        bench.client.stop("urs20", "failure")
        monkeypatch.delenv("RIGDAQ_CONSOLE_SECRET")
        with pytest.raises(InputError, match="needs its secret"):
            bench.client.status()
    rigdaq("dashboards", bench.path, "--out", tmp_path / "grafana")
    assert [
        path for path in tmp_path.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()
    ] == []
    assert SECRET not in caplog.text


def test_refusals_of_other_sites_and_of_large_requests(bench):
    with bench.service():
        assert call(bench, "GET", "/api/status", Sec_Fetch_Site="cross-site")[0] == 403
        assert call(bench, "GET", "/", Sec_Fetch_Site="cross-site")[0] == 200
        assert call(bench, "POST", "/api/note", Content_Length="64001")[0] == 413
        assert call(bench, "POST", "/api/import", Content_Length="100000001")[0] == 413
        assert call(bench, "POST", "/api/note", iter([b"{}"]))[0] == 411
        assert call(bench, "GET", "/static/../access.py")[0] == 404
        bench.start()
        with pytest.raises(InputError, match="That test has ended"):
            bench.client.post("stop", rig="urs20", outcome="failure", test=7)


def test_an_upload_is_added_once_and_a_clashing_one_not_at_all(bench):
    def upload(text, name="../../a.csv"):
        status, answer = call(bench, "POST", f"/api/import?campaign=steel&kind=fatigue&name={name}", text)
        return status, json.loads(answer)

    with bench.service():
        assert "steel: 9; there already: 0" in upload(SN_CSV)[1]["text"]
        assert "steel: 1; there already: 9" in upload(SN_CSV + "400,29488,0\n", "b.csv")[1]["text"]
        assert bench.start()["id"] == 1
        bench.set_counter(20, broken=True)
        wait_for(lambda: bench.rig()["test"] is None)
        status, refusal = upload("stress,cycles,runout,ratio\n300,12345,0,0.1\n")
        assert (status, "ratio" in refusal["detail"]) == (400, True)
        assert "line 2" in upload("stress,cycles\n300,many\n")[1]["detail"]
        assert len(json.loads(call(bench, "GET", "/api/campaign?name=steel")[1])["tests"]) == 11
    fit = json.loads((bench.data_dir / "reports" / "sn-steel.json").read_bytes())
    assert (fit["n"], fit["n_censored"]) == (11, 1)
    assert "imported_measure" in [entry["code"] for entry in fit["warnings"]]


def test_an_upload_of_two_series_asks_which(bench, rigdaq):
    text = (CASES / "fatigue" / "two-ratios.csv").read_text("utf-8")
    route = "/api/import?campaign=steel&kind=fatigue&name=a.csv&lang=ru"
    with bench.service():
        status, refusal = call(bench, "POST", route, text)
        answer = json.loads(call(bench, "POST", route + "&where=R%3D0,1", text)[1])
    assert status == 400
    assert "Строки различаются по ratio" in str(json.loads(refusal))
    assert "Использованы только строки, где ratio = 0,1" in answer["read"][0]
    fit = rigdaq("fit", "sn", bench.path, "--json").json
    assert fit["n"] == 9
    assert fit["parameters"]["slope"]["value"] == pytest.approx(-5, abs=1e-4)


def test_revisions_are_kept_and_the_same_data_gives_the_same_report(bench, rigdaq):
    reports = bench.data_dir / "reports"
    with bench.service():
        call(bench, "POST", "/api/import?campaign=steel&kind=fatigue&name=a.csv", SN_CSV)
        for count, change in enumerate([None, {"reason": "flaw"}, {"undo": True}], 1):
            if change:
                bench.client.post("exclude", test=-1, **change)
            wait_for(lambda count=count: len(journal_events(bench.data_dir, "report")) == count)
        served = call(bench, "GET", "/api/campaign/file?name=steel&ending=pdf")[1]
    first, second, third = (path.read_bytes() for path in sorted(reports.glob("revisions/sn-steel/*.pdf")))
    assert first == third == served == (reports / "sn-steel.pdf").read_bytes() != second
    digest = hashlib.sha256((reports / "sn-steel.csv").read_bytes()).hexdigest()
    assert f"{digest[:32]} {digest[32:]}" in (reports / "sn-steel.html").read_text("utf-8")


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        news = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.heard += [news] * self.server.is_up
        self.send_response(204 if self.server.is_up else 503)
        self.end_headers()


def test_the_webhook_announces_after_an_outage_too(bench, monkeypatch):
    with http_server(Receiver, heard=[], is_up=False) as server:
        monkeypatch.setenv("RIGDAQ_WEBHOOK_URL", f"{server.url}/{SECRET}")
        with bench.service():
            bench.start()
            bench.set_counter(20, broken=True)
            wait_for(lambda: bench.client.status()["webhook"]["fault"])
            assert SECRET not in json.dumps(bench.client.status())
            bench.set_counter(20)
            bench.start("A2")  # A restart during a test is an alarm.
        server.is_up = True
        with bench.service():
            wait_for(lambda: {"failure", "report", "alarm"} == {news["event"] for news in server.heard})
    assert [(news["specimen"], news["rig"]) for news in server.heard if news["event"] == "failure"] == [
        ("A1", "urs20")
    ]
