"""Kills, power cuts and a full disk. `make soak` runs the long forms."""

import sqlite3
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from daq.journal import FILE_NAME, Journal
from drivers import Block, Quality, emulators
from tests.support.bench import RAMP_STEP, Bench, journal_channel, journal_events, journal_samples
from tests.support.tools import wait_for

if sys.platform == "linux":
    import resource


class Machine:
    """It runs at 50 Hz whether or not anybody watches. The second channel numbers the frames."""

    def __init__(self):
        self.started_at, self.stopped_at, self.frames = np.inf, np.inf, 0

    def cycles(self, times):
        return 50 * np.maximum(np.minimum(times, self.stopped_at) - self.started_at, 0)

    def __call__(self, times):
        self.frames += len(times)
        numbers = np.arange(self.frames - len(times), self.frames)
        return np.column_stack([0.1 * np.sin(2 * np.pi * self.cycles(times)), numbers * RAMP_STEP])


@pytest.fixture
def running(tmp_path):
    def sense():
        bench.counter.counts[0] = 2**32 - 100 + int(machine.cycles(time.monotonic()))
        bench.counter.inputs[1] = machine.stopped_at < np.inf

    with Bench(tmp_path, machine := Machine()) as bench:
        bench.machine, bench.counter.sense = machine, sense
        bench.append('frame = { source = "amplifier.ch2" }\n')
        yield bench


def frames_in(data_dir):
    with Journal(data_dir) as journal:
        block = Block.join(list(journal.chunks(journal.streams()[1])))
    assert (np.diff(block.times) > 0).all()
    return np.rint(block.good("frame")[1] / RAMP_STEP).astype(int), block


@pytest.mark.alone
def test_kill_9_at_random_moments(running, rounds):
    rng, machine, kills, committed, losses = np.random.default_rng(0), running.machine, rounds(4, 100), [], []
    for number in range(kills):
        with running.process() as process:
            if number == 0:
                running.start()
                machine.started_at = time.monotonic()
            time.sleep(rng.uniform(0.3, 1.0))
            seen = frames_in(running.data_dir)[0]
            time.sleep(rng.uniform(0, 0.2))
            sent = machine.frames
            process.kill()
        with closing(sqlite3.connect(running.data_dir / FILE_NAME)) as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        frames = frames_in(running.data_dir)[0]
        assert np.isin(seen, frames).all()
        assert np.isin(committed, frames).all()
        committed = frames
        losses.append((sent - 1 - frames[-1]) / 2000)
    print(f"Seconds lost per kill: median {np.median(losses):.3f}, most {max(losses):.3f}")
    assert max(losses) <= 0.25
    with running.service():
        wait_for(lambda: running.rig()["test"]["cycles"] > machine.cycles(time.monotonic()) - 50)
        machine.stopped_at = time.monotonic()
        wait_for(lambda: not running.rig()["test"])
    with Journal(running.data_dir) as journal:
        (test,) = journal.tests()
    assert test.summary()["cycles_between"] == [int(machine.cycles(np.inf))] * 2
    assert len(journal_events(running.data_dir, "gap")) == kills
    frames, block = frames_in(running.data_dir)
    assert (block.quality[:, 0] == Quality.SERVICE_DOWN).sum() == kills
    assert (np.diff(frames) != 1).sum() == kills


def test_influxdb_stopped_and_killed_ends_up_equal_to_the_journal(running, influxd, rounds):
    rng = np.random.default_rng(0)
    running.use_influxdb(influxd.url)
    with running.service():
        running.start()
        running.machine.started_at = time.monotonic()
        for number in range(rounds(3, 30)):
            wait_for(lambda: influxd.query("SELECT count(load) FROM samples"))
            time.sleep(rng.uniform(0, 0.5))
            (influxd.kill if number % 3 else influxd.stop)()
            time.sleep(rng.uniform(0, 1))
            influxd.start()
        wait_for(lambda: not running.client.status()["influxdb"]["fault"])
    for measurement in ("samples", "cycles"):
        assert influxd.samples("rigs", measurement) == journal_samples(running.data_dir, measurement) != {}


@pytest.mark.parametrize("is_watching", [True, False])
def test_a_counters_power_cut_is_noticed_even_when_its_count_has_overtaken(bench, is_watching):
    def cut():
        bench.counter.power_cut()
        bench.counter.counts[0] = 25

    bench.counter.powered_at -= 1000
    with bench.service():
        bench.start()
        bench.set_counter(20)
        if is_watching:
            cut()
            wait_for(lambda: journal_events(bench.data_dir, "alarm"))
    if not is_watching:
        cut()
    with bench.service():
        bench.set_counter(40)
        test = bench.rig()["test"]
    assert test["cycles"] == 40 <= test["cycles_at_most"]
    assert "The counter lost power" in journal_events(bench.data_dir, "alarm")[0]


def test_another_counter_is_not_read_during_a_test_until_the_lab_file_names_it(bench):
    with bench.service():
        bench.start()
        bench.set_counter(20)
    bench.counter = bench.line.devices[1] = emulators.WbMcm8(counts=[9000] * 8, serial_number=77)
    with bench.service():
        assert 'serial_number = "77"' in wait_for(
            lambda: bench.client.status()["instruments"]["counter"]["fault"]
        )
    bench.edit("address = 1", 'address = 1\nserial_number = "77"')
    with bench.service():
        bench.set_counter(9010)
        # A new counter is believed once its readings have borne one another out.
        wait_for(lambda: bench.rig()["test"]["cycles"] >= 30)
        assert 30 == bench.rig()["test"]["cycles"] < bench.rig()["test"]["cycles_at_most"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_writes_that_the_system_refuses_raise_an_alarm_and_corrupt_nothing(bench):
    with bench.process() as process:
        bench.start()
        room = (bench.data_dir / f"{FILE_NAME}-wal").stat().st_size + 10_000
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        assert "Free some disk space" in wait_for(lambda: bench.client.status()["journal"]["fault"])
        bench.set_counter(11)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_for(lambda: journal_events(bench.data_dir, "journal_back"))
    with closing(sqlite3.connect(bench.data_dir / FILE_NAME)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert set(np.diff(journal_channel(bench.data_dir, "load"))) == {100 * RAMP_STEP}
    assert journal_channel(bench.data_dir, "cycles")[-1] == 11


def test_a_restart_that_was_asked_for_is_an_alarm_only_during_a_test(bench):
    with bench.service():
        pass
    with bench.service() as service:
        assert service.status()["unacknowledged"] == []
        bench.start()
    with bench.service():
        assert "was stopped" in bench.rig()["unacknowledged"][0]["text"]
    assert len(journal_events(bench.data_dir, "idle_restart")) == 1
