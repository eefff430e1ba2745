import time

import pytest

from config import InputError
from daq.demo.seal_rigs import GasketPress
from daq.journal import Journal
from daq.rigs import labfile
from tests.support.seal_bench import SealBench

HOLD = """
description = "Hold"
rig = "leak"
steps = [{ set = "q", to = "q" }, { set = "p", to = 1 }, { prompt = "Look." }, { hold = "1000 h" }]
values = { q = "5 MPa" }
"""


def own_procedure(folder, text=HOLD):
    (folder / "procedures").mkdir()
    (folder / "procedures" / "own.toml").write_text(text, "utf-8")


def prompt(rig):
    return rig["test"]["procedure"]["prompt"]


@pytest.fixture
def press(tmp_path):
    own_procedure(tmp_path)
    with SealBench(tmp_path, GasketPress) as bench:
        yield bench


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"q": "5/60"}, "needs force = 54.852 kN, past the rig's limit of 50 kN"),
        ({"p": "31 bar"}, "past the rig's limit of 3 MPa"),
        ({"q": "-5"}, "negative"),
        ({"q": "5 mm"}, "mm"),
        ({"q": "five"}, "q: .* not a number"),
        ({"r": 5}, "unknown condition"),
    ],
)
def test_a_procedure_that_cannot_be_run_whole_moves_nothing(press, values, said):
    with press.service():
        with pytest.raises(InputError, match=said):
            press.start("leak-matrix", **values)
        assert (press.status()["test"], set(press.rig.wanted.values())) == (None, {0})


def test_a_hand_worked_press_is_prompted_for_and_keeps_to_its_limits(tmp_path):
    own_procedure(tmp_path)
    limit = 'limits = [{ channel = "force", action = "warn", above = 10 }]\n'
    with SealBench(tmp_path, GasketPress, controlled=False, extra=limit) as bench, bench.service():
        with pytest.raises(InputError, match="limit of 10 kN"):
            bench.start("own", q=12)
        bench.start("own")
        assert prompt(bench.status()) == "Set q to 5 MPa, which is force = 4.571 kN."
        bench.rig.wanted["force"] = 4.6
        bench.wait(lambda rig: prompt(rig) == "Set p to 1 MPa.")
        assert bench.command("confirm", step=2)["procedure"]["prompt"] == "Look."
        with pytest.raises(InputError, match="another step"):
            bench.command("confirm", step=2)
        assert bench.command("confirm")["seconds_left"] == pytest.approx(3.6e6, rel=1e-3)
        with pytest.raises(InputError, match="not waiting"):
            bench.command("confirm")
        bench.command("skip")
        assert bench.status()["test"] is None


def test_a_pause_holds_the_rig_and_a_restart_waits_for_the_technician(press):
    with press.service():
        press.start("own")
        press.wait(prompt)
        assert press.command("pause")["procedure"]["state"] == "paused"
        assert press.rig.wanted["p"] == 1
        press.command("resume")
    press.rig.wanted.update(force=0.0, p=0.0)
    with press.service():
        time.sleep(0.5)
        assert set(press.rig.wanted.values()) == {0}
        press.command("resume")
        press.wait(lambda _rig: press.rig.wanted["p"])
        assert press.rig._kilonewtons == pytest.approx(4.571, rel=0.02)


def test_an_abort_keeps_the_load_until_the_gas_is_out_and_outlasts_a_restart(press):
    with press.service():
        press.start("own")
        press.wait(prompt)
        press.rig.wanted["shut"], store = 1.0, press.rig.store
        press.rig.store = lambda table, address, value: address >= 20 or store(table, address, value)
        press.rig.time_scale = 1e-3
        press.command("abort")
        press.wait(lambda _rig: not press.rig.wanted["p"])
        time.sleep(0.5)
        assert (press.status()["making_safe"], press.rig.wanted["force"] > 4) == (True, True)
        with pytest.raises(InputError, match="aborted"):
            press.command("resume")
    press.rig.store, press.rig.time_scale = store, 150
    with press.service():
        press.wait(lambda rig: not rig["making_safe"])
        assert set(press.rig.wanted.values()) == {0}
    with Journal(press.data_dir) as journal:
        assert "controls_safe" in {event.kind for event in journal.events_after(0).values()}


def test_a_silent_controller_is_an_alarm_and_is_tried_again(press):
    with press.service():
        press.start("own")
        press.wait(prompt)
        press.line.devices.clear()
        press.client.stop("rig")
        assert "cannot be set" in press.wait(lambda rig: rig["alarms"])["alarms"][0]
        press.line.devices[1] = press.rig
        assert press.wait(lambda rig: not rig["making_safe"])["alarms"] == []
        assert set(press.rig.wanted.values()) == {0}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('{ hold = "1000 h" }', "{ hodl = 1 }", 'steps.4.hodl: unknown key. Did you mean "hold"'),
        ('{ hold = "1000 h" }', '{ hold = 1, record = "zero" }', "takes no `record`"),
        (", to = 1", "", "without `to`"),
        ('"5 MPa"', '"many"', "values: q"),
    ],
)
def test_mistakes_in_a_procedure_file_are_found_by_check(tmp_path, old, new, said):
    own_procedure(tmp_path, HOLD.replace(old, new))
    with (
        SealBench(tmp_path, GasketPress, extra='defaults = { procedure = "own", q = "7" }') as bench,
        pytest.raises(InputError, match=said),
    ):
        labfile.load(bench.path)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("rig.set1", "rig.in1", "no set-point"),
        ("rig.set1", "rig.set2", "another control"),
        ("max = 3.0", "max = -1", "safe"),
    ],
)
def test_mistakes_in_controls(press, old, new, said):
    press.path.write_text(press.path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=said):
        labfile.load(press.path)


def test_the_commands(press, rigdaq):
    assert "leak-matrix" in (listed := rigdaq("procedures", "--lab", press.path).out)
    assert "Hold" in listed
    assert rigdaq("procedures", "../lab").status == 2
    with press.service():
        rigdaq(
            "start",
            press.path,
            "--rig=rig",
            "--campaign=c",
            "--specimen=1",
            "b=3",
            "diameter=100",
            "procedure=own",
        )
        press.wait(prompt)
        assert "TO DO: Look." in rigdaq("status", press.path).out
        assert "step 4 of 4: holding" in rigdaq("procedure", press.path, "confirm", "--rig=rig").out
