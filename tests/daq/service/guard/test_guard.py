"""Limits and the stop relay, through the real drivers."""

import numpy as np
import pytest

from config.lab.schema import Limit
from daq.service.guard.limits import LimitWatch
from drivers import Block, Quality
from tests.support.bench import Bench, journal_events
from tests.support.tools import toml_table, wait_for


@pytest.fixture
def rig(tmp_path):
    load = [0.1]
    with Bench(tmp_path, lambda times: np.full((len(times), 1), load[0])) as bench:
        bench.load = load
        bench.add_relay(rate_hz=20)
        bench.commands = []
        bench.relay.on_command = lambda _, is_on: bench.commands.append(is_on)
        yield bench


def limit(bench, **table):
    bench.edit('kind = "fatigue"', f'kind = "fatigue"\nlimits = [{toml_table(table)}]')


def is_running(bench):
    return bench.relay.relays[1]


def stopped_for(bench):
    return wait_for(lambda: bench.rig()["machine"]["stopped_for"])


def test_a_limit_stops_the_machine_until_a_person_permits_it(rig, rigdaq):
    limit(rig, channel="load", above=50.0, action="stop")
    permit = ("permit", rig.path, "--rig", "urs20")
    with rig.service():
        assert (stopped_for(rig), is_running(rig)) == ("running has not been permitted yet", False)
        rig.start()
        assert is_running(rig)
        rig.load[0] = 0.6
        wait_for(lambda: not is_running(rig))
        shown = rigdaq("status", rig.path).out
        assert "STOPPED: load reached 60 kN, above its limit of 50 kN" in shown
        assert "ALARM urs20: load reached" in shown
        assert "not permitted while load reached" in rigdaq(*permit).err
        rig.load[0] = 0.1
        wait_for(lambda: rig.rig()["channels"]["load"]["value"] < 50)
    with rig.service():
        assert "load reached 60 kN" in stopped_for(rig)
        assert (rig.commands.count(True), bool(rig.rig()["test"])) == (1, True)
        assert (rigdaq(*permit).status, is_running(rig)) == (0, True)
        rig.set_counter(10, broken=True)
        wait_for(lambda: not is_running(rig))
    assert [text.split(": ", 2)[2] for text in journal_events(rig.data_dir, "machine_stopped")] == [
        "load reached 60 kN, above its limit of 50 kN.",
        "the specimen seems to have broken.",
    ]
    assert "limit_crossed" in rigdaq("events", rig.path, "--test", 1).out


def test_a_warning_stops_nothing(rig):
    limit(rig, channel="load", below=5.0, action="warn", only_in_test=True)
    rig.load[0] = 0.0
    with rig.service():
        assert rig.rig()["alarms"] == []
        rig.start()
        assert wait_for(lambda: rig.rig()["alarms"]) == ["load reached 0 kN, below its limit of 5 kN."]
        rig.set_counter(5)
        assert is_running(rig)
    assert len(journal_events(rig.data_dir, "limit_crossed")) == 1


def test_silence_stops_the_machine(rig):
    limit(rig, channel="cycles", silent_s=2.0, action="stop")
    with rig.service():
        rig.start()
        rig.line.devices.clear()
        wait_for(lambda: not is_running(rig))
        assert stopped_for(rig) == "cycles gave no good reading for 2 s"


def test_the_watchdog_stops_it_when_rigdaq_dies_and_a_restart_does_not_undo_that(rig):
    rig.append("watchdog_s = 2\n")
    with rig.process():
        rig.start()
    wait_for(lambda: not is_running(rig))
    with rig.service():
        assert "found open" in stopped_for(rig)
    assert rig.commands.count(True) == 1


def test_a_quick_restart_leaves_the_machine_running(rig):
    rig.append("watchdog_s = 600\n")
    with rig.service():
        rig.start()
    with rig.service():
        wait_for(lambda: rig.rig()["machine"]["relay_closed"])
    assert (is_running(rig), rig.commands) == (True, [True])


def test_a_stop_is_repeated_until_it_is_read_back(rig, rigdaq):
    halt = ("halt", rig.path, "--rig", "urs20", "--reason", "smoke")
    rig.append("watchdog_s = 0\n")
    with rig.service():
        rig.start()
        module = rig.relay_line.devices.pop(7)
        assert "cannot be read. The machine may be running" in rigdaq(*halt).err
    rig.relay_line.devices[7] = module
    assert is_running(rig)
    with rig.service():
        wait_for(lambda: not is_running(rig))
        assert (rigdaq(*halt).status, stopped_for(rig)) == (0, "smoke")


def test_a_welded_contact_is_an_alarm(rig):
    with rig.service():
        rig.start()
        rig.relay.stuck.add(1)
        rig.client.stop("urs20", "interrupted")
        assert "still closed" in wait_for(lambda: rig.rig()["alarms"])[0]
        rig.relay.stuck.clear()
        wait_for(lambda: not rig.rig()["alarms"])


def test_without_a_relay_there_is_nothing_to_halt(bench, rigdaq):
    with bench.service():
        assert "has no stop_relay" in rigdaq("halt", bench.path, "--rig", "urs20").err


@pytest.mark.parametrize(
    ("pieces", "for_s", "breaches"),
    [
        ([[0, 9, 0], [0]], 0, [True, False]),
        ([[9, 9, 0, 9, 9], [9], [9]], 3, [False, False, True]),
        ([[9], [Quality.NO_ANSWER], [0]], 0, [True, True, False]),
        ([[0, Quality.OVER_RANGE]], 0, [True]),
        ([[Quality.SENSOR_FAULT]], 0, [False]),
    ],
)
def test_what_breaches_a_limit(pieces, for_s, breaches):
    watch, second, found = LimitWatch(Limit(channel="a", action="warn", above=5, for_s=for_s), ""), 0, []
    for piece in pieces:
        rows = [{"a": (0, value) if isinstance(value, Quality) else (value, Quality.GOOD)} for value in piece]
        watch.take(Block.join([Block.single((second := second + 1) * 10**9, row) for row in rows]))
        found.append(watch.fault() is not None)
    assert found == breaches
