"""Bad days of the service itself: a locked journal, and threads that die."""

import json
import threading
import time
from contextlib import ExitStack, contextmanager
from urllib.request import urlopen

import numpy as np
import pytest

from daq.errors import ServiceError
from daq.influx import Forwarder
from daq.journal import Journal, Stream
from daq.journal.writer import SnapshotWriter
from daq.reports.writer import ReportWriter
from daq.service.guard.guard import Guard
from daq.service.recorder import Recorder
from drivers import Quality
from tests.support.bench import RAMP_STEP, Bench, journal_channel, journal_events, journal_samples
from tests.support.locks import write_lock
from tests.support.replay import Replay
from tests.support.tools import service_address, wait_for

# Far below the time for which the journal stays locked, and above any stall of a busy machine.
PROMPT_S = 3


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("daq.reports.writer.run_job", lambda *_: "fitted")
    monkeypatch.setattr("daq.service.committer._LOCKED_AFTER_S", 1.0)


@contextmanager
def promptly():
    began = time.monotonic()
    yield
    assert time.monotonic() - began < PROMPT_S


def fail_once(monkeypatch, owner, name):
    """The method's first call after the returned event is set raises."""
    real, armed = getattr(owner, name), threading.Event()

    def failing(*arguments):
        if armed.is_set():
            armed.clear()
            raise RuntimeError("odd")
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)
    return armed


def test_a_locked_journal_holds_up_no_stop_and_loses_nothing(bench, rigdaq):
    bench.add_relay()
    with bench.service():
        bench.start()
        bench.set_counter(10)
        with write_lock(bench.data_dir):
            assert "Another program" in wait_for(lambda: bench.client.status()["journal"]["fault"])
            with promptly():
                assert bench.client.post("halt", rig="urs20")["machine"]["relay_closed"] is False
            bench.client.post("permit", rig="urs20")
            with promptly():
                bench.counter.inputs[1] = True
                wait_for(lambda: not bench.relay.relays[1])
            wait_for(lambda: bench.rig()["test"] is None)
            assert rigdaq("tests", bench.path, "--json").json[0]["outcome"] is None
            shown = rigdaq("status", bench.path).out
            assert "write lock" in shown
            assert "disk space" not in shown
            with pytest.raises(ServiceError, match=r"Nothing was changed\. Another program"):
                bench.client.post("tare", rig="urs20", channel="load")
        wait_for(lambda: not bench.client.status()["journal"]["fault"])
    (test,) = rigdaq("tests", bench.path, "--json").json
    assert (test["outcome"], test["reason"]) == ("failure", "limit switch at 10 cycles")
    assert set(np.diff(journal_channel(bench.data_dir, "load"))) == {100 * RAMP_STEP}
    with Journal(bench.data_dir) as journal:
        (stream,) = [stream for stream in journal.streams() if "load" in stream.channels]
        stored = [block for block in journal.blocks_after(0, 10**9) if block.stream == stream]
    assert sum(len(block.raw) for block in stored) == len(journal_channel(bench.data_dir, "load"))
    assert len(journal_events(bench.data_dir, "test_ended")) == 1


def test_a_load_drop_stops_the_machine_while_a_commit_hangs(tmp_path, monkeypatch):
    amplitude, disk_answers, write = [0.1], threading.Event(), SnapshotWriter.write
    monkeypatch.setattr(SnapshotWriter, "write", lambda *given: disk_answers.wait() and write(*given))
    monkeypatch.setattr("daq.service.committer._SLOW_AFTER_ROUNDS", 20)
    disk_answers.set()
    with Bench(tmp_path, lambda times: amplitude[0] * np.sin(100 * np.pi * times)[:, None]) as bench:
        bench.add_relay()
        bench.edit('cycles = { source = "counter.count1" }', "")
        with bench.service():
            bench.start(load_drop=20)
            wait_for(lambda: bench.rig()["test"]["cycles"] > 40)
            disk_answers.clear()
            try:
                assert "not answered" in wait_for(lambda: bench.client.status()["journal"]["fault"])
                with promptly():
                    amplitude[0] = 0.05
                    wait_for(lambda: not bench.relay.relays[1])
            finally:
                disk_answers.set()
            wait_for(lambda: journal_events(bench.data_dir, "test_ended"))


def test_stop_opens_the_relay_first_and_then_says_that_it_is_not_saved(bench):
    bench.add_relay()
    with bench.service():
        bench.start()
        with write_lock(bench.data_dir):
            with pytest.raises(ServiceError, match=r"made but not yet saved\. Another program"):
                bench.client.post("stop", rig="urs20", outcome="interrupted")
            wait_for(lambda: not bench.relay.relays[1])
    with Journal(bench.data_dir) as journal:
        assert journal.test(1).outcome == "interrupted"


def test_results_are_read_while_the_journal_is_locked(bench, rigdaq):
    with bench.service():
        for specimen in "ABC":
            bench.start(specimen)
            bench.client.post("stop", rig="urs20", outcome="interrupted")
        with write_lock(bench.data_dir):
            began = time.monotonic()
            assert len(rigdaq("tests", bench.path, "--json").json) == 3
            for route in ("campaigns", "campaign?name=steel", "events", "test/last?rig=urs20"):
                with urlopen(f"http://{service_address(bench.data_dir)}/api/{route}") as answer:
                    assert json.load(answer)
            # One write that waited out its timeout would take 30 s.
            assert time.monotonic() - began < 25


def test_a_snapshot_keeps_the_state_that_belongs_to_its_blocks(tmp_path):
    with Replay(tmp_path) as replay, SnapshotWriter(replay.data_dir) as other:
        replay.start()
        replay.test.state["mark"] = 1
        replay.journal.save_test(replay.test)
        snapshot = replay.journal.snapshot()
        replay.test.state["mark"] = 2
        other.write(snapshot)
        assert other.test(1).state["mark"] == 1


def test_reports_go_on_after_an_error_in_their_thread(bench, rigdaq, monkeypatch):
    fail_once(monkeypatch, ReportWriter, "_write_due").set()
    with bench.service():
        bench.start()
        bench.client.post("stop", rig="urs20", outcome="interrupted")
        wait_for(lambda: bench.client.status()["reports"])
        alarm = "Writing reports failed: RuntimeError('odd'). It is started again."
        assert alarm in bench.client.status()["alarms"]
        assert alarm in rigdaq("status", bench.path).out
    assert journal_events(bench.data_dir, "alarm") == [alarm]


def test_a_bus_reader_that_dies_leaves_a_marked_gap_and_reads_on(bench, monkeypatch):
    armed = fail_once(monkeypatch, Guard, "take")
    with bench.service() as service:
        armed.set()
        wait_for(lambda: bench.client.status()["alarms"])
        since = service.now()
        wait_for(lambda: all(c["time_ns"] > since and c["quality"] == "good" for c in channels(bench)))
    with Journal(bench.data_dir) as journal:
        assert any(Quality.SERVICE_DOWN in block.raw.quality for block in journal.blocks_after(0, 10**9))


def channels(bench):
    return bench.rig()["channels"].values()


def test_a_forwarder_that_dies_sends_the_rest(bench, influxd, monkeypatch):
    fail_once(monkeypatch, Forwarder, "_send_batch").set()
    bench.use_influxdb(influxd.url)
    with bench.service():
        wait_for(lambda: journal_events(bench.data_dir, "influxdb_back"))
    assert influxd.samples() == journal_samples(bench.data_dir)


def test_only_a_recorder_that_keeps_failing_ends_the_service(bench, monkeypatch):
    monkeypatch.setattr("daq.service.threads._LONGEST_PAUSE_S", 0.01)
    armed = fail_once(monkeypatch, Recorder, "_file_arrived")
    with ExitStack() as running:
        service = running.enter_context(bench.service())
        armed.set()
        bench.set_counter(7)
        assert (armed.is_set(), service.failure) == (False, None)
        wait_for(lambda: armed.set() or service.failure)
        with pytest.raises(ServiceError, match="Recording failed"):
            running.close()


def test_an_error_in_one_stream_costs_no_readings(tmp_path, monkeypatch):
    calibrate = Stream.calibrate

    def failing(stream, raw):
        return 1 / 0 if stream.instrument == "amplifier" else calibrate(stream, raw)

    with Replay(tmp_path) as replay:
        replay.start()
        with monkeypatch.context() as patch:
            patch.setattr(Stream, "calibrate", failing)
            replay.run(1)
        assert len(journal_channel(replay.data_dir, "cycles")) == 10
        assert len(journal_channel(replay.data_dir, "load")) == 2000
        assert "doubt.not_followed" in str(replay.journal.test(1).state)
        assert sum("ZeroDivisionError" in text for text in journal_events(replay.data_dir, "alarm")) == 1
