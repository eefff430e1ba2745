"""A fatigue test from blocks to its result: per-cycle values, kept waveforms, totals and failures."""

import math

import numpy as np
import pandas as pd
import pytest

from analysis import rainflow
from analysis.damage.miner import MinerCurve
from config import InputError
from daq.campaigns.datasets import campaign_dataset
from daq.rigs.specimen import section
from drivers import Quality
from drivers.core.driver import Counter
from tests.support.bench import journal_channel, journal_events, journal_samples
from tests.support.replay import START, Replay


@pytest.fixture
def make(tmp_path):
    made = []
    yield lambda *texts: made.append(Replay(tmp_path, *texts)) or made[-1]
    made[-1].close()


def whole_cycles(replay):
    """The numbers of the cycles whose 40 samples are all in the record."""
    times = np.array([key[3] for key in journal_samples(replay.data_dir) if key[2] == "load"])
    numbers, counts = np.unique((times - START) // 20_000_000 + 1, return_counts=True)
    return set(numbers[counts == 40].tolist())


def test_every_cycle_has_a_row_and_waveforms_follow_the_schedule(make, rigdaq, tmp_path):
    replay = make()
    replay.start()
    replay.run(60, load=lambda number: np.where(number < 1500, 10, 10.5), mean=5)
    replay.stop()
    assert (
        rigdaq("export", replay.path, "--rig", "urs20", "--cycles", "--out", tmp_path / "c.csv").status == 0
    )
    table = pd.read_csv(tmp_path / "c.csv")
    assert table.cycle.tolist() == list(range(1, 3001))
    first = table[["load_peak", "load_valley", "load_mean", "ratio", "frequency", "stiffness"]][:1400]
    assert first.to_numpy() == pytest.approx(np.tile([15, -5, 5, -1 / 3, 50, 100], (1400, 1)), rel=1e-3)
    kept = whole_cycles(replay)
    assert kept >= {1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 1500, 2000, *range(2501, 3001)}
    assert len(kept) < 700
    assert replay.result()[1] == {}


def test_keeping_all_is_a_setting(make):
    replay = make("keep_all_waveforms = true")
    replay.start()
    replay.run(15)
    assert whole_cycles(replay) == set(range(1, 751))


@pytest.mark.parametrize(
    "stop", [lambda r: r.run(2, load=0), lambda r: r.restart(), lambda r: r.run(1.2, load=0, broken=1)]
)
def test_the_last_seconds_are_kept_at_a_rest_a_crash_and_a_break(make, stop):
    replay = make("keep_last_s = 2")
    replay.start()
    replay.run(16)
    stop(replay)
    replay.recorder.flush()
    assert whole_cycles(replay) & set(range(600, 801)) >= set(range(701, 801))
    assert 600 not in whole_cycles(replay)


def test_an_export_during_the_test_has_the_held_seconds(make, rigdaq, tmp_path):
    replay = make()
    replay.start()
    replay.run(8)
    rigdaq("export", replay.path, "--rig", "urs20", "--channel", "load", "--out", tmp_path / "c.csv")
    times = pd.read_csv(tmp_path / "c.csv").time
    assert (len(times), times.is_monotonic_increasing) == (16_000, True)


def test_cycle_numbers_follow_the_counter_across_our_own_downtime(make):
    replay = make()
    replay.start()
    replay.run(4)
    replay.run(20, counter="unread", amplifier="unread")
    replay.restart()
    replay.run(4)
    replay.run(1.2, load=0, broken=1)
    row, warnings = replay.result()
    assert (row.cycles, warnings) == (1400, {})
    assert journal_channel(replay.data_dir, "cycle", "cycles")[-1] == pytest.approx(1400, abs=6)
    (gap,) = journal_events(replay.data_dir, "gap")
    assert "ended without warning, and recorded nothing for 20.0 s" in gap


@pytest.mark.parametrize("counts", [0.0, 0.9, 2.0])
def test_a_counter_that_disagrees_with_the_load_is_an_alarm(make, counts):
    replay = make()
    replay.start()
    replay.run(1)
    replay.run(12, counts=counts)
    replay.stop()
    differs = replay.result()[1]["count_differs"]
    assert differs["counted"] - 45 == pytest.approx(counts * (differs["captured"] - 45), abs=8)
    assert len(journal_events(replay.data_dir, "alarm")) == 1


@pytest.mark.parametrize(
    ("counter", "after_cut", "amplifier", "least", "most"),
    [
        (Counter(), 0, None, 1200, 1300),
        (Counter(), 0, "unread", 240, 1400),
        (Counter(keeps_counts=True), None, "unread", 250, 1400),
        (Counter(keeps_counts=False), 5000, "unread", 240, 6000),
    ],
)
def test_a_counters_power_cut_gives_bounds_that_hold_the_truth(
    make, counter, after_cut, amplifier, least, most
):
    replay = make()
    replay.counted = 1000
    replay.start(counter=counter)
    replay.run(3)
    replay.run(19.9, counts=0, counter=Quality.NO_ANSWER, amplifier=amplifier)
    replay.run(0.1, counts=0, counter=Quality.RESTARTED, amplifier=amplifier)
    replay.counted = replay.counted if after_cut is None else min(after_cut, 900)
    replay.run(2)
    replay.stop()
    row, warnings = replay.result()
    bounds = warnings["count_bounds"]
    assert least <= row.cycles == bounds["low"] <= 1250 <= bounds["high"] <= most


@pytest.mark.parametrize(("unread_s", "turns"), [(1, 0), (12, 1)])
def test_a_small_counter_wraps_and_may_have_wrapped_unseen(make, unread_s, turns):
    replay = make()
    replay.counted = 480
    replay.start(counter=Counter(wraps_at=500))
    replay.run(unread_s, counter="unread", amplifier="unread")
    replay.counted %= 500
    replay.run(0.1, load=0, amplifier="unread")
    replay.stop()
    low, high = replay.test.summary()["cycles_between"]
    assert (low, high) == (50 * unread_s - 500 * turns, 50 * unread_s)


def test_a_counter_that_is_silent_at_the_end_gives_bounds(make, rigdaq):
    replay = make()
    replay.start()
    replay.run(2)
    replay.run(4, counter=Quality.NO_ANSWER)
    replay.stop()
    assert "the count lies between 100 and 337" in rigdaq("tests", replay.path).out


def cracking(healthy, cracked):
    return lambda number: np.where(number < 333, healthy * np.minimum(number / 50, 1), cracked)


@pytest.mark.parametrize(
    ("condition", "waves", "sign"),
    [
        ({"load_drop": 20}, {"load": cracking(10, 7.5)}, "load drop"),
        ({"load_drop": 20}, {"load": cracking(10, 0)}, "load drop"),
        ({"stiffness_drop": 10}, {"load": cracking(10, 0)}, "load drop"),
        (
            {"stiffness_drop": 10},
            {"load": cracking(10, 10), "travel": cracking(0.1, 0.115)},
            "stiffness drop",
        ),
        (
            {"load_drop": 20, "stiffness_drop": 20},
            {"load": cracking(10, 8.5), "travel": cracking(0.1, 0.1)},
            None,
        ),
        ({}, {"load": cracking(10, 0)}, None),
    ],
)
def test_failure_by_a_drop_has_the_count_of_its_first_low_cycle(make, condition, waves, sign):
    replay = make()
    replay.start(**condition)
    replay.run(10, **waves)
    if sign is None:
        assert replay.test.outcome is None
        return
    row, warnings = replay.result()
    assert (replay.test.reason.startswith(sign), "failure_by_drop" in warnings) == (True, True)
    assert row.cycles == pytest.approx(333, abs=1)


@pytest.mark.parametrize("cause", ["relay", "gap", "restart"])
def test_a_stop_that_we_know_of_is_no_failure(make, cause):
    replay = make()
    replay.start(load_drop=20)
    replay.run(2)
    replay.recorder.supervisor.is_machine_stopped = lambda _: cause == "relay"
    replay.run(3, load=0, amplifier={"gap": Quality.PORT_LOST, "restart": "unread"}.get(cause))
    replay.recorder.supervisor.is_machine_stopped = lambda _: False
    if cause == "restart":
        replay.restart()
    replay.run(3, load=0)
    replay.run(3, load=lambda number: np.minimum((number - 100) / 10, 10))
    assert replay.journal.running_tests()
    replay.run(1, load=5)
    assert not replay.journal.running_tests()


@pytest.mark.parametrize("load", [5.5, 1e-9])
def test_a_load_that_fell_during_a_restart_is_a_failure_and_no_run_out(make, load):
    replay = make()
    replay.start(load_drop=20, base=300)
    replay.run(2)
    replay.run(3, counter="unread", amplifier="unread")
    replay.restart()
    replay.run(8, load=load)
    summary = replay.journal.test(1).summary()
    assert summary["outcome"] == "failure"
    assert summary["cycles_between"] == pytest.approx([100, 250], abs=6)
    assert "failure_unwatched" in [doubt["code"] for doubt in summary["doubts"]]


def test_the_return_to_a_lower_block_is_no_failure(make):
    replay = make()
    replay.start(load_drop=20)
    replay.run(12, load=lambda number: np.where(number % 250 < 150, 10, 15))
    (test,) = replay.journal.running_tests()
    assert [doubt["code"] for doubt in test.summary()["doubts"]] == ["back_to_block"]
    replay.run(1, load=7)
    assert not replay.journal.running_tests()


@pytest.mark.parametrize(
    ("loading", "conditions", "stress"),
    [
        ("axial", {"load": 10, "diameter": 10}, 127.32),
        ("axial", {"load": "1tf", "width": 20, "thickness": 5}, 98.0665),
        ("axial", {"load": 10, "diameter": 10, "bore": 6}, 198.94),
        ("rotating-bending", {"load": "200N", "arm": 100, "diameter": 8}, 397.89),
        ("plane-bending", {"moment": 10, "width": 20, "thickness": 4}, 187.5),
        ("torsion", {"moment": "5kgf*m", "diameter": 12}, 144.52),
    ],
)
def test_stress_from_load_and_geometry(make, loading, conditions, stress):
    replay = make(f'loading = "{loading}"')
    replay.start(**conditions)
    assert replay.test.conditions["stress"] == pytest.approx(stress, rel=1e-4)


@pytest.mark.parametrize(("ratio", "textbook"), [(1, 0.208), (2, 0.246), (10, 0.312)])
def test_a_flat_specimen_in_torsion(ratio, textbook):
    assert section("torsion", {"width": 3.0 * ratio, "thickness": 3.0}) / (27 * ratio) == pytest.approx(
        textbook, abs=6e-4
    )


@pytest.mark.parametrize(
    ("rig", "conditions", "said"),
    [
        ('machine = "УРС-20/100"', {"stress": 400, "diameter": 25}, "196.3 kN, and the machine takes 196.1"),
        ('machine = "URS-20/100"', {"stress": 210, "diameter": 25, "ratio": 0}, "would reach 206.2 kN"),
        ('machine = "УРС-50/50"', {"diameter": 10, "frequency": 51}, "up to 50 Hz"),
        ('machine = "УРС-200/20"', {"diameter": 10}, "up to 20 Hz"),
        ("max_load_kn = 5", {}, "Give diameter"),
        ("", {"load": 5}, "Give diameter"),
        ("", {"moment": 5, "diameter": 5}, "not a moment"),
        ("", {"load": 5, "stress": 100, "diameter": 5}, "only one of"),
        ("", {"diameter": 5, "width": 4}, "round specimen's"),
        ("", {"diameter": 5, "bore": 5}, "bore is not less"),
        ("", {"load_drop": 0.2}, "must be above 1"),
        ("", {"load_drop": 20, "frequency": 450}, "5 samples a cycle"),
        ('loading = "rotating-bending"', {"ratio": 0}, "ratio=-1"),
    ],
)
def test_tests_that_are_refused(make, rig, conditions, said):
    with pytest.raises(InputError, match=said):
        make(rig).start(**conditions)


CELL = '[calibrations.cell]\nkind = "load-cell"\ndate = 2026-01-01\nunit = "N"\n'
CELL += "rated_load = 2e5\nrated_mv_v = -1.6\n"


def test_the_fit_has_the_measured_stress_and_follows_a_corrected_calibration(make, rigdaq, tmp_path):
    def peak(*flags):
        rigdaq("export", replay.path, "--rig", "urs20", "--cycles", "--out", tmp_path / "c.csv", *flags)
        return pd.read_csv(tmp_path / "c.csv").load_peak.median()

    def correct(*flags):
        return rigdaq("recalibrate", replay.path, "--test", 1, "--calibration", "cell", "--channel", *flags)

    replay = make("", CELL)
    replay.start(stress=127, diameter=10)
    replay.run(2, mean=2)
    assert "no finished test" in correct("load", "--reason", "x").err
    replay.stop()
    row, warnings = replay.result()
    assert (row.stress, warnings) == (127.3, {})
    for flags, said in [(["load"], "--reason"), (["cycles"], "a count"), (["displacement"], "does not suit")]:
        assert said in correct(*flags).err
    assert correct("load", "--reason", "wrong cell").status == 0
    row, warnings = replay.result()
    assert row.stress == round(12_500 / (25 * math.pi), 1)
    assert (warnings["calibration_corrected"]["reason"], "stress_not_as_set" in warnings) == (
        "wrong cell",
        True,
    )
    assert (peak(), peak("--original")) == pytest.approx((10, 12), rel=1e-4)


def test_a_dead_weight_is_measured_in_rotating_bending(make):
    replay = make('loading = "rotating-bending"')
    replay.start(stress=400, diameter=8, arm=100)
    replay.run(1, load=0)
    replay.run(3, load=1e-9, mean=0.2)
    replay.stop()
    assert replay.result()[0].stress == pytest.approx(397.9, abs=0.2)


def test_damage_is_summed_live_and_outlasts_a_restart(make):
    curve = MinerCurve(intercept=20.0, k=7.0, endurance_limit=100.0)
    replay = make()
    replay.saved_fit = lambda *_: {"miner_curve": vars(curve)}
    replay.start(stress=200, diameter=10, curve="steel")
    for _ in range(2):
        replay.run(5, load=lambda number: 6 + 9 * (number % 7 == 0) + number % 3)
        replay.restart()
    live = replay.recorder.supervisor.describe("urs20")
    cycles = rainflow(journal_channel(replay.data_dir, "load") * 1000 / (25 * math.pi))
    whole = {rule: curve.damage(cycles["range"] / 2, rule) @ cycles["count"] for rule in curve.rules}
    assert live["damage"] == pytest.approx(whole, rel=1e-9)
    assert f"damage {whole['haibach']:.3g} (haibach)" in live["progress"]
    replay.stop("failure")
    dataset = campaign_dataset(replay.journal, "sn", "steel", "lab")
    assert (len(dataset.table), dataset.warnings[0].values["damage"]) == (0, live["damage"]["haibach"])
