"""One amplitude or several: on amplitudes that are known, and through the recorder."""

import numpy as np
import pytest

from config.i18n import Translator
from daq.campaigns.results import result_of
from daq.rigs import labfile
from daq.rigs.applied_load import applied_load
from drivers import Block, Quality
from drivers.core.clock import SECOND
from tests.support.replay import START, Replay

# With this section, 1 kN is 30 MPa.
SIZE = {"width": 10, "thickness": 10 / 3, "stress": 300}


def load_of(*runs, noise=0.0, seed=0):
    """The machine stands for a minute between the runs."""
    rng, pieces, time = np.random.default_rng(seed), [], START
    for run in runs:
        times = time + np.arange(len(run)) * (SECOND // 50)
        values = run + rng.normal(0, noise * 300, len(run))
        size = max(37, len(run) // 50)
        pieces += [(times[at : at + size], values[at : at + size]) for at in range(0, len(run), size)]
        time = times[-1] + 60 * SECOND
    return applied_load(pieces, SECOND)


def held(cycles, level=300.0):
    return np.full(cycles, level)


def ramp(cycles, start=15, end=300):
    return np.linspace(start, end, cycles)


def every(period, level, cycles):
    return np.where(np.arange(cycles) % period == period // 2, level, 300.0)


CONSTANT = {
    "short, with a ramp": [np.r_[ramp(50), held(150)]],
    "a ramp from half": [np.r_[ramp(50, 150), held(150)]],
    "a ramp and a fall": [np.r_[ramp(50), held(130), ramp(20, 300, 60)]],
    "a ramp that eases in": [300 * (1 - np.exp(-np.arange(1, 201) / 15))],
    "raised in steps": [np.r_[np.repeat([60, 120, 180, 240], 12), held(150)]],
    "an overshoot": [np.r_[ramp(40), held(8, 325), held(150)]],
    "ten stops": [np.r_[ramp(50), held(200), ramp(10, 300, 20)]] * 10,
    "a false start": [ramp(30, 15, 200), np.r_[ramp(50), held(200)]],
    "a growing crack": [np.r_[held(9000), 300 - 150 * np.linspace(0, 1, 1000) ** 3]],
    "spikes": [every(70, 900, 200)],
    "harmless overloads": [every(5000, 400, 100_000)],
    "a small drift": [ramp(2000, 291, 309)],
}
VARIABLE = {
    "up": [np.r_[held(120), held(80, 450)]],
    "down": [np.r_[held(120, 450), held(80)]],
    "low first": [np.r_[held(300, 200), held(1700)]],
    "low to the end": [np.r_[held(1800), held(200, 240)]],
    "low between stops": [held(400), held(60, 200)] * 10,
    "short blocks": [np.tile(np.r_[held(6), held(4, 390)], 100)],
    "random": [np.random.default_rng(1).rayleigh(200, 2000)],
    "narrowly random": [np.random.default_rng(1).uniform(240, 360, 2000)],
    "drifting up": [ramp(2000, 300, 340)],
    "drifting down": [ramp(2000, 300, 260)],
    "drifting far": [ramp(2000, 300, 150)],
    "overloads": [every(100, 480, 2000)],
}


@pytest.mark.parametrize("name", CONSTANT)
@pytest.mark.parametrize("noise", [0, 0.01, 0.03])
def test_these_are_one_amplitude(name, noise):
    for seed in range(5):
        load = load_of(*CONSTANT[name], noise=noise, seed=seed)
        assert not load.varies
        assert load.median == pytest.approx(300, rel=0.003 + noise / 2)


@pytest.mark.parametrize("name", VARIABLE)
@pytest.mark.parametrize("noise", [0, 0.01, 0.03])
def test_these_vary(name, noise):
    load = load_of(*VARIABLE[name], noise=noise)
    assert load.varies
    assert bool(load.levels) == (not any(word in name for word in ("random", "drifting", "overloads")))


def test_levels_have_their_shares():
    load = load_of(np.r_[ramp(50), held(600), held(400, 450)], noise=0.01)
    assert [level.amplitude for level in load.levels] == pytest.approx([300, 450], rel=0.005)
    assert [level.share for level in load.levels] == pytest.approx([0.6, 0.4], abs=0.01)


def test_rare_overloads_of_a_long_test_are_all_counted():
    load = load_of(every(100_000, 1200, 2_000_000), noise=0.005)
    assert (load.varies, load.overloads.count) == (True, 20)
    assert load.overloads.damage == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("cycles", [1, 2, 3, 11])
def test_a_few_cycles_have_a_median(cycles):
    load = load_of(held(cycles))
    assert (load.median, load.varies) == (pytest.approx(300), False)


def finished(replay):
    test = replay.journal.tests("steel")[-1]
    if not test.ended_ns:
        replay.stop()
    return result_of(replay.journal, replay.journal.tests("steel")[-1])


@pytest.mark.parametrize(
    ("size", "levels"),
    [(SIZE, "60 % of the cycles at 300 MPa, 40 % of the cycles at 450 MPa"), ({}, "at 15.0 kN")],
)
def test_blocks_are_doubted_and_left_out(tmp_path, size, levels):
    with Replay(tmp_path) as replay:
        replay.start(**size)
        replay.run(3)
        replay.run(2, load=15)
        result = finished(replay)
        row, warnings = replay.result()
    assert [doubt.key for doubt in result.doubts] == ["doubt.load_varies"]
    assert levels in result.doubts[0]
    assert "40 % циклов" in Translator("ru").render(result.doubts[0])
    assert (row["excluded"], result.origin) == ("σa ≠ const", [])
    assert "curve=" in warnings["specimen_in_doubt"]["text"]


def test_cycles_after_the_break_do_not_count(tmp_path):
    with Replay(tmp_path) as replay:
        replay.start(**SIZE)
        replay.run(4, load=lambda cycle: 10 * np.minimum(cycle / 50, 1))
        replay.run(2, load=5, broken=1)
        result = finished(replay)
    assert (result.doubts, result.rows[0]["stress"]) == ([], pytest.approx(300, rel=0.001))


def test_a_load_without_cycles_leaves_the_stress_as_stated(tmp_path):
    with Replay(tmp_path) as replay:
        replay.start(**SIZE)
        replay.run(2, amplifier=Quality.NO_ANSWER)
        result = finished(replay)
    assert result.rows[0]["stress"] == 300
    assert "stress_as_stated" in dict(result.warnings)


@pytest.mark.parametrize(("unloaded", "doubts"), [(0, ["doubt.ratio_differs"]), (8, [])])
def test_another_mean_is_doubted_only_if_the_cell_reads_zero_after_the_break(tmp_path, unloaded, doubts):
    with Replay(tmp_path) as replay:
        replay.start(**SIZE)
        replay.run(2, mean=8)
        replay.run(2, load=0, mean=unloaded, broken=1)
        result = finished(replay)
    assert [doubt.key for doubt in result.doubts] == doubts
    assert ("mean_not_as_set" in dict(result.origin)) == (not doubts)


@pytest.mark.parametrize(("turns", "doubts"), [(1, ["doubt.load_varies"]), (0, [])])
def test_a_dead_weight_counts_while_the_machine_turns(tmp_path, turns, doubts):
    with Replay(tmp_path, 'loading = "rotating-bending"') as replay:
        replay.start(diameter=10, arm=100, stress=102)
        replay.run(3, load=0.02, mean=0.15, counts=turns)
        replay.run(4, load=0.02, mean=0.1)
        result = finished(replay)
    assert [doubt.key for doubt in result.doubts] == doubts
    assert result.rows[0]["stress"] == pytest.approx(102, rel=0.002)


@pytest.mark.parametrize("rate", [20, 14])
def test_a_polled_load_gives_the_stress_and_the_count(tmp_path, rate):
    rng = np.random.default_rng(0)
    with Replay(tmp_path) as replay:
        replay.path.write_text(
            replay.path.read_text("utf-8").replace("rate_hz = 2000", "rate_hz = 20"), "utf-8"
        )
        replay.lab = labfile.load(replay.path)
        replay.restart()
        replay.start(frequency=0.5, **SIZE)
        began = replay.time
        for poll in range(1, 50 * rate):
            replay.time = began + round((poll + rng.uniform(-0.3, 0.3)) / rate * SECOND)
            turns = np.clip((replay.time - began) / SECOND / 2 - 1, 0, 20)
            load = {"ch1": (0.13 * np.sin(2 * np.pi * turns), Quality.GOOD), "ch2": (0, Quality.GOOD)}
            counter = {"count1": (int(turns), Quality.GOOD), "input2": (0, Quality.GOOD)}
            replay.recorder.deliver("amplifier", Block.single(replay.time, load))
            replay.recorder.deliver("counter", Block.single(replay.time, counter))
            if poll % 10 == 0:
                replay.recorder.flush()
        result = finished(replay)
        assert replay.journal.tests("steel")[-1].state["captured"] == 20
    assert (result.rows[0]["stress"], result.rows[0]["cycles"]) == (pytest.approx(390, rel=0.002), 20)
    assert result.doubts == []
