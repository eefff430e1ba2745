"""Mishaps at a fatigue machine, over real sockets, and what the terminal then shows."""

import io
import re
import struct
import time

import pytest

from tests.support.bench import journal_channel, journal_events, journal_samples
from tests.support.tools import wait_for

START = ("--rig=urs20", "--campaign=steel", "--specimen=A1", "stress=300", "frequency=50")
# Modbus: function 4 reads input registers, and the first count stands in 60 and 61.
READ_INPUTS, COUNT_REGISTER = 4, 60
OTHER_RIG = '[rigs.frame]\nkind = "generic"\nchannels.strain = { source = "amplifier.ch2" }\n'


def codes(test):
    return [doubt["code"] for doubt in test["doubts"]]


def only_test(rigdaq, bench):
    (test,) = rigdaq("tests", bench.path, "--json").json
    return test


def motion(bench):
    return bench.rig()["motion"]


def answer_zero_once(counter):
    """The next poll of the count gets 0, in an answer that is otherwise sound."""
    answer = counter.answer

    def falsely(request):
        function, first, count = struct.unpack(">BHH", request)
        if function != READ_INPUTS or not first <= COUNT_REGISTER < first + count:
            return answer(request)
        del counter.answer
        sound, at = answer(request), 2 + 2 * (COUNT_REGISTER - first)
        return sound[:at] + bytes(4) + sound[at + 4 :]

    counter.answer = falsely
    wait_for(lambda: counter.answer is not falsely)


def stand_for_a_second(bench):
    """Only a machine that was seen standing is known to have begun when it did."""
    wait_for(lambda: motion(bench)["state"] == "standing")
    time.sleep(1)


def test_a_counter_at_twelve_million_that_answers_zero_once(bench, rigdaq):
    bench.counter.counts[0] = 12_000_000
    with bench.service():
        bench.start()
        bench.set_counter(12_000_020)
        answer_zero_once(bench.counter)
        bench.set_counter(12_000_050, broken=True)
    assert journal_channel(bench.data_dir, "cycles").tolist().count(0) == 1
    test = only_test(rigdaq, bench)
    assert (test["outcome"], test["cycles_between"], test["doubts"]) == ("failure", [50, 50], [])
    assert any("false reading" in text for text in journal_events(bench.data_dir, "alarm"))


def test_a_blip_of_the_switch_stops_the_machine_but_not_the_test(bench, rigdaq):
    bench.add_relay(rate_hz=20)
    with bench.service():
        bench.start()
        bench.set_counter(20)
        bench.counter.inputs[1] = True
        wait_for(lambda: not bench.relay.relays[1])
        bench.counter.inputs[1] = False
        assert wait_for(lambda: codes(bench.rig()["test"])) == ["switch_blipped"]
        shown = rigdaq("status", bench.path).out
        assert "DOUBT The limit switch tripped for a moment at cycle 20" in shown
        assert not bench.relay.relays[1]
        assert rigdaq("permit", bench.path, "--rig=urs20").status == 0
        bench.set_counter(50, broken=True)
    test = only_test(rigdaq, bench)
    assert (test["outcome"], test["cycles_between"], test["doubts"]) == ("failure", [50, 50], [])


def test_a_failure_after_which_the_machine_runs_on_is_doubted_and_reopened(bench, rigdaq):
    reopen = ("reopen", bench.path, "--test=1")
    with bench.service():
        bench.start()
        bench.set_counter(30, broken=True)
        assert "reads as tripped" in rigdaq(*reopen, "--reason=whole").err
        bench.counter.inputs[1] = False
        with bench.machine_running():
            assert wait_for(lambda: codes(only_test(rigdaq, bench))) == ["ran_on"]
            listed = rigdaq("tests", bench.path).out
            assert "in doubt" in listed
            assert "DOUBT test 1, specimen A1: After the failure the machine ran on" in listed
            assert "--reason" in rigdaq(*reopen).err
            assert "Test 1 goes on" in rigdaq(*reopen, "--reason=the switch was knocked").out
        life = bench.counter.counts[0] + 20
        bench.set_counter(life, broken=True)
    test = only_test(rigdaq, bench)
    assert (test["outcome"], test["cycles_between"], test["doubts"]) == ("failure", [life, life], [])
    assert "the switch was knocked" in journal_events(bench.data_dir, "change")[-1]


@pytest.mark.parametrize(("count_from", "life"), [("machine", 100), ("now", 20)])
def test_a_machine_that_ran_before_the_start(bench, rigdaq, count_from, life):
    bench.counter.counts[0] = 5000
    with bench.service():
        stand_for_a_second(bench)
        bench.run_counter(5080, 50)
        wait_for(lambda: motion(bench)["cycles_without_test"] == 80)
        assert "Machine: running with no test" in rigdaq("status", bench.path).out
        started = rigdaq("start", bench.path, *START, f"--count-from={count_from}")
        assert (started.status, "DOUBT" in started.out) == (0, False)
        bench.set_counter(5100, broken=True)
    test = only_test(rigdaq, bench)
    assert (test["cycles_between"], test["doubts"]) == ([life, life], [])


def test_a_terminal_asks_whose_the_cycles_are(bench, rigdaq, monkeypatch):
    monkeypatch.setattr("daq.cli.tests._is_interactive", lambda: True)
    with bench.service():
        stand_for_a_second(bench)
        bench.run_counter(30, 50)
        wait_for(lambda: motion(bench)["cycles_without_test"] == 30)
        monkeypatch.setattr("sys.stdin", io.StringIO(""))
        assert (rigdaq("start", bench.path, *START).status, bench.rig()["test"]) == (2, None)
        monkeypatch.setattr("sys.stdin", io.StringIO("\nMachine\n"))
        assert rigdaq("start", bench.path, *START).out.count("has run 30 cycles with no test") == 2
        wait_for(lambda: bench.rig()["test"]["cycles"] == 30)


def test_a_script_that_does_not_say_gets_a_doubt_which_a_person_settles(bench, rigdaq, monkeypatch):
    monkeypatch.setenv("RIGDAQ_OPERATOR", "Anna")
    doubt, settle = "DOUBT The machine had run 80 cycles", ("settle", bench.path, "--test=1")
    with bench.service():
        stand_for_a_second(bench)
        bench.run_counter(80, 50)
        wait_for(lambda: motion(bench)["cycles_without_test"] == 80)
        started = rigdaq("start", bench.path, *START).out
        assert doubt in started
        assert "--count-from machine" in started
        assert rigdaq(*settle, "--reason=too early").status == 2
        bench.set_counter(100)
        assert doubt in rigdaq("stop", bench.path, "--rig=urs20", "--outcome=failure").out
    assert only_test(rigdaq, bench)["cycles_between"] == [20, 100]
    assert "--reason" in rigdaq(*settle).err
    assert "settled" in rigdaq(*settle, "--reason=a dry run").out
    assert only_test(rigdaq, bench)["doubts"] == []
    assert "nothing to settle" in rigdaq(*settle, "--reason=again").err
    assert journal_events(bench.data_dir, "change")[-1] == "Anna used “settle”: test=1, reason=a dry run"


def test_a_machine_that_stands_shows_in_the_status_with_an_alarm(bench, rigdaq, monkeypatch):
    monkeypatch.setattr("daq.rigs.motion._STANDING_S", 1.0)
    local_time = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"
    with bench.service():
        bench.start()
        with bench.machine_running():
            wait_for(lambda: motion(bench)["frequency"])
            measured = re.search(r"running at (\S+) Hz \(stated: 50", rigdaq("status", bench.path).out)
        assert float(measured[1]) == pytest.approx(50, rel=0.2)
        wait_for(lambda: bench.rig()["unacknowledged"])
        shown = rigdaq("status", bench.path).out
        assert re.search(f"Machine: standing since {local_time}", shown)
        assert re.search(f"ALARM {local_time}, not acknowledged: .*has been standing", shown)
        assert 'Did you mean "urs20"' in rigdaq("acknowledge", bench.path, "--rig=urs2").err
        assert "has been standing" in rigdaq("acknowledge", bench.path, "--rig=urs20").out
        assert "ALARM" not in rigdaq("status", bench.path).out
        assert "no alarm" in rigdaq("acknowledge", bench.path).out


def test_a_renamed_rig_keeps_its_running_test(bench, rigdaq):
    with bench.service():
        bench.start()
        bench.set_counter(20)
        assert "CHANGED" not in rigdaq("check", bench.path).out
    bench.edit("urs20", "urs50")
    checked = rigdaq("check", bench.path)
    assert checked.status == 0
    assert 'CHANGED under test 1, specimen A1: The rig "urs20" is now "urs50"' in checked.out
    with bench.process():
        bench.set_counter(50, broken=True)
        wait_for(lambda: only_test(rigdaq, bench)["ended"])
    test = only_test(rigdaq, bench)
    assert (test["rig"], test["reason"], test["doubts"]) == ("urs50", "limit switch at 50 cycles", [])


def test_check_refuses_a_change_that_may_spoil_the_result_while_the_service_runs(bench, rigdaq):
    with bench.service():
        bench.start()
        bench.edit("scale = 100.0", "scale = 110.0")
        for checked in (rigdaq("check", bench.path), rigdaq("check", bench.path, "--offline")):
            assert checked.status == 2
            assert 'may spoil its result: The channel "load" has another scale' in checked.out


def test_a_rig_that_is_gone_does_not_stop_the_others(bench, rigdaq):
    with bench.service():
        bench.start()
    bench.path.write_text(bench.path.read_text("utf-8").partition("[rigs.urs20]")[0] + OTHER_RIG, "utf-8")
    checked = rigdaq("check", bench.path, "--offline")
    assert (checked.status, 'no longer has the fatigue rig "urs20"' in checked.out) == (2, True)
    with bench.service():
        wait_for(lambda: any(key[0] == "frame" for key in journal_samples(bench.data_dir)))
        assert re.search("ALARM .*A1.*could not be followed", rigdaq("status", bench.path).out)
        assert "could not be followed" in rigdaq("acknowledge", bench.path).out
        stopped = rigdaq("stop", bench.path, "--rig=urs20", "--outcome=interrupted", "--json").json
    assert "not_followed" in codes(stopped)
