import http.client
import json
import signal
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from daq.errors import ServiceError
from daq.journal import Journal
from drivers import Quality, emulators
from tests.support.bench import RAMP_STEP, journal_channel, journal_events, journal_samples
from tests.support.tools import pdf_pages, service_address, wait_for

LOAD_STEP = 100 * RAMP_STEP


def events(bench):
    with Journal(bench.data_dir) as journal:
        return [event.kind for event in journal.events_after(0).values()]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly_with_everything_forwarded(bench, influxd, number):
    bench.use_influxdb(influxd.url)
    with bench.process() as process:
        bench.start()
        bench.set_counter(20)
        seen = bench.rig()["channels"]["load"]["value"]
        process.send_signal(number)
        assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()
    load = journal_channel(bench.data_dir, "load")
    assert load[-1] >= seen
    assert set(np.diff(load)) == {LOAD_STEP}
    assert influxd.samples() == journal_samples(bench.data_dir)
    assert {key[1] for key in influxd.samples()} == {None, "1"}
    assert [row["kind"] for row in influxd.query("SELECT * FROM events")] == events(bench)


def test_a_test_outlives_a_kill_with_its_count_exact(bench, rigdaq):
    bench.counter.counts[0] = 1000
    with bench.process():
        bench.start()
        bench.set_counter(1015)
    assert rigdaq("status", bench.path).status == 1
    bench.counter.counts[0] = 1040
    with bench.service():
        wait_for(lambda: bench.rig()["test"]["cycles"] == 40)
        bench.set_counter(1061, broken=True)
    (test,) = rigdaq("tests", bench.path, "--json").json
    assert (test["outcome"], test["reason"]) == ("failure", "limit switch at 61 cycles")


def test_a_campaign_from_the_terminal_to_its_report(bench, rigdaq):
    name = '../=Сталь "45" <b>'
    start = ("start", bench.path, "--rig", "urs20", "--campaign", name, "frequency=400", "base=500")
    count, reports = 0, bench.data_dir / "reports"
    with bench.service():
        for number, (stress, life) in enumerate([(400, 31), (350, 99), (300, 280), (250, 560)]):
            assert rigdaq(*start, "--specimen", f"=S{number}", f"stress={stress}MPa").status == 0
            bench.set_counter(count := count + life, broken=life < 500)
            wait_for(lambda: bench.rig()["test"] is None)
            bench.set_counter(count)
            if number == 0:
                first = wait_for(lambda: list(reports.glob("*.pdf")))[0]
                assert "needs at least 3 failures" in pdf_pages(first.read_bytes())[0]
        rigdaq(*start, "--specimen", "bent", "stress=200")
        assert f"specimen bent of {name}: 0 of 500 cycles" in rigdaq("status", bench.path).out
        assert (
            rigdaq(
                "stop", bench.path, "--rig", "urs20", "--outcome", "invalid", "--reason", "grip slipped"
            ).status
            == 0
        )
    assert sorted(path.suffix for path in reports.glob("*.*")) == [".csv", ".html", ".json", ".pdf"]
    text = " ".join(pdf_pages(first.read_bytes()))
    for expected in (name, "=S0 400 31 Failure", "=S3 250 500 Run-out", "grip slipped"):
        assert expected in text
    assert "SIMULATED" not in text
    assert "\n'=S0,400,31," in first.with_suffix(".csv").read_text("utf-8")
    automatic = json.loads(first.with_suffix(".json").read_bytes())["parameters"]
    for source in (bench.path, first.with_suffix(".csv")):
        assert rigdaq("fit", "sn", source, "--json").json["parameters"] == automatic


def test_a_report_that_failed_is_written_after_a_restart(bench):
    bench.data_dir.mkdir()
    (obstacle := bench.data_dir / "reports").touch()
    with bench.service():
        bench.start()
        bench.set_counter(10, broken=True)
        assert "cannot be written" in wait_for(lambda: bench.client.status()["reports"])["steel"]["fault"]
    obstacle.unlink()
    with bench.service():
        wait_for((obstacle / "sn-steel.pdf").exists)


def test_a_report_that_a_stop_cannot_wait_for_is_written_after_a_restart(bench, monkeypatch):
    report = bench.data_dir / "reports" / "sn-steel.pdf"
    with monkeypatch.context() as patch, bench.service():
        patch.setattr("daq.reports.writer._LAST_JOBS_S", 0.0)
        bench.start()
        bench.set_counter(10, broken=True)
    assert not report.exists()
    assert "it was cut short" in journal_events(bench.data_dir, "alarm")[0]
    with bench.service():
        wait_for(report.exists)


def test_refusals_name_the_remedy(bench, rigdaq):
    def refusal(command, *arguments, rig="urs20"):
        outcome = rigdaq(command, bench.path, "--rig", rig, *arguments)
        assert outcome.status == 2
        return outcome.err

    def start_refusal(*conditions, campaign="steel", specimen="A2", **rig):
        return refusal("start", "--campaign", campaign, "--specimen", specimen, *conditions, **rig)

    good = ("stress=300", "frequency=50")
    with bench.service():
        assert "already running" in rigdaq("run", bench.path).err
        assert 'Did you mean "urs20"' in start_refusal(*good, rig="urs2")
        assert "frequency: is missing" in start_refusal("stress=300")
        assert 'Did you mean "stress"' in start_refusal("stres=300")
        assert "only 500 pulses a second" in start_refusal("stress=300", "frequency=600")
        assert "No test is running" in refusal("stop")
        bench.start()
        assert "A1 is still under test" in start_refusal(*good)
        assert "--outcome failure or runout" in refusal("stop")
        assert "--reason" in refusal("stop", "--outcome", "invalid")
        bench.set_counter(5, broken=True)
        assert "reads as tripped" in start_refusal(*good)
        assert "in this campaign already" in start_refusal(*good, specimen="A1")
        assert "runs at ratio=-1" in start_refusal(*good, "ratio=0")
        assert 'campaign "steel" already' in start_refusal(*good, campaign="Steel")


def test_a_dead_instrument_is_a_gap_costs_others_nothing_and_comes_back(bench):
    with bench.service():
        bench.set_counter(7)
        bench.line_wire.__exit__()
        wait_for(lambda: bench.rig()["channels"]["cycles"]["quality"] == "port lost")
        with pytest.raises(ValueError, match="gives no good reading"):
            bench.start()
        with emulators.tcp_wire(bench.line, port=int(bench.line_wire.port.rpartition(":")[2])):
            bench.set_counter(9)
    assert set(np.diff(journal_channel(bench.data_dir, "load"))) == {LOAD_STEP}
    with Journal(bench.data_dir) as journal:
        block = next(journal.chunks(journal.streams()[0]))
    assert np.isnan(block.values[block.quality == Quality.PORT_LOST]).all()
    assert events(bench)[:3] == ["service_started", "instrument_fault", "instrument_back"]


def test_readings_wait_in_memory_while_the_journal_is_full(bench):
    with bench.service() as service:
        database = service._recorder.committer._background._db
        database.execute("PRAGMA max_page_count = 1")
        assert "full" in wait_for(lambda: bench.client.status()["journal"]["fault"])
        with pytest.raises(ServiceError, match="Nothing was changed"):
            bench.start()
        bench.set_counter(11)
        database.execute("PRAGMA max_page_count = 1000000")
        wait_for(lambda: not bench.client.status()["journal"]["fault"])
    assert set(np.diff(journal_channel(bench.data_dir, "load"))) == {LOAD_STEP}
    assert events(bench) == ["service_started", "alarm", "journal_back", "service_stopped"]


def test_a_system_clock_set_back_under_a_test_overwrites_nothing_and_raises_an_alarm(bench, monkeypatch):
    with bench.service():
        bench.start()
        bench.set_counter(1)
    monkeypatch.setattr(time, "time_ns", lambda real=time.time_ns: real() - 3600 * 10**9)
    with bench.service():
        bench.set_counter(2)
        assert "60.0 min behind" in wait_for(lambda: bench.client.status()["alarms"])[0]
    times = [key[3] for key in journal_samples(bench.data_dir) if key[2] == "cycles"]
    assert (np.diff(times) > 0).all()
    assert events(bench).count("clock_stepped") == 1


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://site.example"}, 403),
        ({"Host": "site.example"}, 403),
        ({"X-Rigdaq-Instance": "0"}, 421),
    ],
)
def test_the_api_serves_only_its_own_clients(bench, headers, status):
    with bench.service(), closing(http.client.HTTPConnection(service_address(bench.data_dir))) as connection:
        connection.request("GET", "/api/status", headers=headers)
        assert connection.getresponse().status == status


def test_exclusion_advice_and_a_damage_test_use_the_campaign(bench, rigdaq):
    saved = bench.data_dir / "reports" / "sn-steel.json"

    def specimens_fitted():
        return saved.exists() and json.loads(saved.read_bytes())["n"]

    with bench.service():
        with pytest.raises(ValueError, match='"steel" has no sn fit'):
            bench.start("V", curve="steel", diameter=10, base=5000)
        count = 0
        for stress, life in [(420, 10), (380, 35), (350, 50), (320, 150), (300, 240)]:
            bench.start(f"S{stress}", stress=stress, frequency=400, base=5000)
            bench.set_counter(count := count + life, broken=True)
            bench.set_counter(count)
        assert "--reason" in rigdaq("exclude", bench.path, "--test", 2).err
        assert rigdaq("exclude", bench.path, "--test", 2, "--reason", "=scratch").status == 0
        wait_for(lambda: specimens_fitted() == 4 and "S380 is excluded" in saved.read_text("utf-8"))
        assert rigdaq("fit", "sn", saved.with_suffix(".csv"), "--json").json["n"] == 4
        rigdaq("exclude", bench.path, "--test", 2, "--undo")
        wait_for(lambda: specimens_fitted() == 5)
        bench.start("V", curve="steel", diameter=10, base=5000)
        assert list(bench.rig()["test"]["damage"]) == ["elementary"]
    assert 250 < rigdaq("advise", bench.path, "--json").json["stress"] <= 420
