"""A PC whose date is wrong, that sleeps, or on which another program reads the journal."""

import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from daq.journal import FILE_NAME, Event, EventKind, Journal, JournalWriter
from daq.journal.alarms import Alarms
from daq.journal.upkeep import JournalUpkeep
from daq.rigs import labfile
from daq.rigs.base import RigNow
from daq.service.clock_record import DAY
from daq.service.housekeeping import Housekeeping
from daq.service.live import Live
from daq.service.logbook import Logbook
from daq.service.recorder import Recorder
from daq.service.timekeeping import Timekeeper, starting_clock
from drivers import Block, Quality
from drivers.core.clock import SECOND
from tests.support.bench import journal_channel, journal_events
from tests.support.pc import EPOCH, Pc
from tests.support.tools import wait_for

HOUR, TEN_YEARS = 3600 * SECOND, 3650 * DAY
READING = RigNow({"strain": 0.0}, {}, {})
CREEP_LAB = """
lab = { name = "Creep lab", data_dir = "data" }
buses.usb = { port = "a" }
instruments.dial = { driver = "gsv-8", bus = "usb" }
rigs.stand = { kind = "creep", channels.strain = { source = "dial.ch1", unit = "%" } }
"""


class Stand(ExitStack):
    """A creep stand's service on virtual time. Each reading is its true time in seconds."""

    def __init__(self, folder):
        super().__init__()
        (folder / "lab.toml").write_text(CREEP_LAB, "utf-8")
        self.lab = labfile.load(folder / "lab.toml")
        self.lab.data_dir.mkdir()
        self.pc, self.boots = Pc(), 0
        self.restart()

    def restart(self, after=0, reboots=False, shortest_pause_s=1e9):
        """As after a crash."""
        self.close()
        self.pc.ticks += after
        if reboots:
            self.pc.booted_at, self.boots = self.pc.ticks, self.boots + 1
        self.journal = self.enter_context(JournalWriter(self.lab.data_dir))
        self.clock = starting_clock(self.journal, self.pc.system, self.pc.steady, f"boot {self.boots}")
        logbook = Logbook(self.journal, self.clock, Live())
        self.keeper = Timekeeper(self.clock, logbook, shortest_pause_s)
        self.recorder = Recorder(self.lab, self.journal, self.clock, logbook)
        self.recorder.begin(self.journal.last_time())
        self.keeper.look()

    def run(self, seconds, every_s=0.5):
        for _ in range(round(seconds / every_s)):
            self.pc.ticks += round(every_s * SECOND)
            self.keeper.look()
            reading = {"ch1": (self.pc.ticks / SECOND, Quality.GOOD)}
            self.recorder.deliver("dial", Block.single(self.clock.now(), reading))
            self.recorder.flush()

    def start(self):
        conditions = {"stress": 100, "temperature": 500, "duration": 1000}
        with self.recorder.changing_tests() as supervisor:
            return supervisor.start("stand", "steel", f"A{self.pc.ticks}", conditions, READING)

    def stop(self):
        with self.recorder.changing_tests() as supervisor:
            return supervisor.stop("stand", None, "")

    def seconds_and_doubts(self):
        test = self.recorder.supervisor.running("stand")
        return round(test.state["hours"] * 3600, 1), [doubt["code"] for doubt in test.summary()["doubts"]]

    def error_s(self):
        return round((self.clock.now() - EPOCH - self.pc.ticks) / SECOND, 1)

    def events(self, kind):
        return journal_events(self.lab.data_dir, kind)

    def pruned(self, days=7):
        """How many blocks retention takes now."""
        general = self.lab.general.model_copy(update={"keep_idle_days": days})
        with JournalUpkeep(self.lab.data_dir) as journal:
            return Housekeeping(replace(self.lab, general=general), self.clock, print).prune(journal)


@pytest.fixture
def stand(tmp_path):
    with Stand(tmp_path) as stand:
        yield stand


@pytest.mark.parametrize(("step", "word"), [(60 * DAY, "forward"), (-60 * DAY, "back")])
def test_a_step_changes_no_duration_and_is_followed_after_the_test(stand, step, word):
    stand.start()
    stand.run(3)
    stand.pc.error = step
    stand.run(7)
    assert stand.seconds_and_doubts() == (10, [])
    assert stand.events(EventKind.CLOCK_STEPPED) == [f"The PC's clock was set {word} by 60 days."]
    assert "is 60 days" in stand.keeper.alarm
    assert stand.events(EventKind.ALARM) == [stand.keeper.alarm]
    stand.stop()
    stand.run(6)
    assert (stand.error_s(), stand.keeper.alarm) == (step / SECOND, None)
    assert stand.pruned() == 0


@pytest.mark.parametrize("step", [HOUR, -HOUR, TEN_YEARS])
@pytest.mark.parametrize("reboots", [False, True])
def test_downtime_is_exact_under_a_wrong_date(stand, step, reboots):
    stand.start()
    stand.pc.error = step
    stand.run(2)
    stand.restart(20 * SECOND, reboots)
    stand.run(1)
    # An hour ahead across a reboot may also be a clock put right and an hour's downtime.
    assert stand.seconds_and_doubts() == (23, ["time_unsure"] if reboots and step == HOUR else [])
    assert len(stand.events(EventKind.CLOCK_STEPPED)) == 1


@pytest.mark.parametrize("step", [-HOUR, TEN_YEARS])
def test_a_step_while_down_is_doubted_only_across_a_reboot(stand, step):
    stand.start()
    stand.run(2)
    stand.pc.error = step
    stand.restart(20 * SECOND)
    stand.run(1)
    assert stand.seconds_and_doubts() == (23, [])
    stand.pc.error += step
    stand.restart(20 * SECOND, reboots=True)
    stand.run(1)
    assert stand.seconds_and_doubts() == (24, ["time_unsure"])
    stand.stop()
    stand.run(6)
    stand.start()
    stand.run(1)
    assert stand.seconds_and_doubts() == (1, [])


def test_a_plain_power_cut_is_no_doubt(stand):
    stand.start()
    stand.run(2)
    stand.restart(2 * DAY, reboots=True)
    stand.run(1)
    assert stand.seconds_and_doubts() == (2 * 86_400 + 3, [])
    assert not stand.events(EventKind.CLOCK_STEPPED)


def test_a_test_that_is_reopened_across_a_new_date_is_doubted(stand):
    stand.start()
    stand.run(1)
    test = stand.stop()
    stand.pc.error = HOUR
    stand.run(6)
    with stand.recorder.changing_tests() as supervisor:
        supervisor.reopen(test, "by mistake", READING)
    stand.run(1)
    assert stand.seconds_and_doubts()[1] == ["time_unsure"]


@pytest.mark.parametrize("seconds", [2.5, 20])
@pytest.mark.parametrize("restart", [None, "process", "pc"])
@pytest.mark.parametrize("error", [TEN_YEARS, -TEN_YEARS])
def test_a_wrong_date_neither_sticks_nor_prunes(stand, seconds, restart, error):
    stand.run(2)
    stand.pc.error = error
    if restart:
        stand.restart(SECOND, restart == "pc")
        assert stand.pruned() == 0  # Before anything is saved.
    stand.run(seconds)
    assert stand.pruned() == 0
    stand.pc.error = 0
    if restart:
        stand.restart(SECOND, restart == "pc")
    else:
        stand.run(6)
    stand.run(1)
    assert stand.error_s() == 0
    assert stand.pruned() == 0
    test = stand.start()
    assert test.started_ns == pytest.approx(stand.pc.system(), abs=SECOND)
    stand.run(1)
    stand.restart(SECOND, restart == "pc")
    stand.run(1)
    assert stand.seconds_and_doubts() == (3, [])


def test_retention_believes_a_new_date_after_a_month_of_running(stand):
    def oldest_days():
        seconds = journal_channel(stand.lab.data_dir, "strain").min()
        return round((stand.pc.ticks / SECOND - seconds) / 86_400)

    stand.run(2)
    stand.pc.error = TEN_YEARS
    stand.run(6)
    stand.run(6 * 86_400, every_s=86_400)
    assert stand.pruned() == 0
    stand.restart(SECOND, reboots=True)
    stand.run(22 * 86_400, every_s=86_400)
    assert stand.pruned() > 0  # Those from before the jump are old by either date.
    assert oldest_days() == 28
    stand.run(3 * 86_400, every_s=86_400)
    assert stand.pruned() > 0
    assert oldest_days() <= 7


def test_a_small_overlap_is_avoided_at_a_start(stand):
    stand.run(2)
    last_time = stand.journal.last_time()
    stand.pc.error = -SECOND
    stand.restart(reboots=True)
    assert 0 < stand.clock.now() - last_time < SECOND / 10


def test_only_a_long_pause_is_an_event(stand):
    stand.restart(shortest_pause_s=3)
    stand.run(2, every_s=2)
    assert not stand.events(EventKind.GAP)
    stand.run(15, every_s=15)
    stand.run(1)
    (event,) = stand.events(EventKind.GAP)
    assert "paused, for 15.0 s" in event


def test_alarms_are_acknowledged_in_their_order():
    events = [Event(time_ns, EventKind.ALARM, f"at {time_ns}") for time_ns in (900, 100, 200)]
    saved = []
    alarms = Alarms(events[:1], {}, saved.append)
    alarms.acknowledge("", 900)
    for event in events[1:]:
        alarms.take(event)
    for kept in (alarms, Alarms(events, saved[-1], print), Alarms(events[1:], saved[-1], print)):
        assert [alarm["text"] for alarm in kept.pending("")] == ["at 100", "at 200"]
    unseen = Alarms(events, {}, print)
    unseen.acknowledge("", 150)
    assert [alarm["text"] for alarm in unseen.pending("")] == ["at 200"]
    assert Alarms(events[1:], {"": 150}, print).pending("") == unseen.pending("")


def test_a_read_transaction_raises_an_alarm_and_its_log_counts_as_growth(stand, monkeypatch):
    seconds = SimpleNamespace(now=0.0)
    monkeypatch.setattr("time.monotonic", lambda: seconds.now)
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=20e9))
    housekeeping = Housekeeping(stand.lab, stand.clock, print)

    def alarms_after(looks):
        for _ in range(looks):
            # The same pages again and again, so that only the log grows.
            stand.journal.keep_fact("filler", f"{seconds.now:08}" * 100_000)
            seconds.now += 5
            housekeeping.look(journal)
        return housekeeping.alarms

    with JournalUpkeep(stand.lab.data_dir) as journal:
        assert not alarms_after(20)
        with closing(sqlite3.connect(stand.lab.data_dir / FILE_NAME, isolation_level=None)) as viewer:
            viewer.execute("BEGIN")
            viewer.execute("SELECT count(*) FROM blocks").fetchall()
            assert "holds a read transaction" in alarms_after(40)["log"]
            assert "enough for" in housekeeping.alarms["disk"]
        assert "log" not in alarms_after(1)


# The service, with the number in a file added to the PC's date.
_MISDATED = """
import pathlib, runpy, sys, threading, time
path, true_time, error = pathlib.Path(sys.argv.pop(1)), time.time_ns, [0]
def watch():
    while True:
        error[0] = int(path.read_text() or error[0])
        time.sleep(0.05)
threading.Thread(target=watch, daemon=True).start()
time.time_ns = lambda: true_time() + error[0]
runpy.run_module("daq", run_name="__main__")
"""


@contextmanager
def misdated_process(bench):
    """Gives the function that sets the error of its date."""
    path = bench.path.with_name("error")
    path.write_text("0")
    command = [sys.executable, "-c", _MISDATED, path, "run", bench.path]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(bench._is_reading)
            yield lambda error: path.write_text(str(error))
        finally:
            process.kill()


def gaps_by_instrument(data_dir):
    found = {}
    with Journal(data_dir) as journal:
        for stored in journal.blocks_after(0, 10**9):
            if stored.stream.measurement == "samples":
                flags = stored.raw.quality[:, 0]
                found.setdefault(stored.stream.instrument, []).extend(flags[flags > 0].tolist())
    return found


def wait_until_saved(bench):
    now = time.time_ns()
    with Journal(bench.data_dir) as journal:
        wait_for(lambda: now < journal.last_time() < now + HOUR / 2)


def counting_bench(bench):
    """Its counter forgets its count in a power cut, and has been on for a minute."""
    bench.edit("rate_hz = 50", "rate_hz = 50\nkeeps_counts = false")
    bench.counter.counts[0] = 3_000_000
    bench.counter.powered_at -= 60


def test_a_service_whose_date_steps_both_ways(bench):
    def clock_error_h():
        return round((bench.client.status()["time_ns"] - time.time_ns()) / HOUR)

    counting_bench(bench)
    with misdated_process(bench) as set_error:
        bench.start()
        bench.set_counter(3_000_020)
        set_error(HOUR)
        wait_for(lambda: any("60.0 min ahead" in alarm for alarm in bench.client.status()["alarms"]))
        time.sleep(1.2)  # The uptime is read once a second.
        bench.set_counter(3_000_050, broken=True)
        wait_for(lambda: not bench.rig()["test"])
        wait_for(lambda: clock_error_h() == 1)
        set_error(0)
        wait_for(lambda: clock_error_h() == 0)
        time.sleep(1.2)
        wait_until_saved(bench)
        for channel in bench.rig()["channels"].values():
            assert abs(channel["time_ns"] - time.time_ns()) < 5 * SECOND
    with Journal(bench.data_dir) as journal:
        (test,) = journal.tests()
    assert (test.outcome, test.state["cycles"]) == ("failure", 50)
    assert test.ended_ns - test.started_ns < 60 * SECOND
    assert gaps_by_instrument(bench.data_dir) == {"counter": [], "amplifier": []}
    assert len(journal_events(bench.data_dir, EventKind.CLOCK_STEPPED)) == 4


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGSTOP")
def test_a_stopped_process_leaves_a_gap_and_one_event(bench, rounds):
    def pause(seconds):
        process.send_signal(signal.SIGSTOP)
        time.sleep(seconds)
        process.send_signal(signal.SIGCONT)
        time.sleep(1.5)

    counting_bench(bench)
    with bench.process(log=None) as process:
        pause(1)
        assert bench.client.status()["unacknowledged"] == []
        pause(rounds(4, 15))
        (alarm,) = wait_for(lambda: bench.client.status()["unacknowledged"])
        assert "rigdaq was paused" in alarm["text"]
        wait_until_saved(bench)
    assert gaps_by_instrument(bench.data_dir) == {"counter": [Quality.PAUSED], "amplifier": [Quality.PAUSED]}
    # The emulator's buffer holds the whole backlog, so no frame is lost.
    assert len(set(np.diff(journal_channel(bench.data_dir, "load")))) == 1
