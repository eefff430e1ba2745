import json

import numpy as np
import pandas as pd
import pytest
import rainflow as other

from analysis import RainflowCounter, rainflow
from analysis.damage import counting, listing
from analysis.damage.miner import MinerCurve
from config import InputError
from tests.support.campaigns import SN_CSV


def theirs(signal):
    return [cycle[:3] for cycle in sorted(other.extract_cycles(signal.tolist()), key=lambda cycle: cycle[3])]


def ours(signal):
    return list(rainflow(signal).itertuples(index=False, name=None))


def signals(rng, size):
    swing = (-1) ** np.arange(size)
    yield rng.normal(size=size)
    yield np.cumsum(rng.normal(size=size))
    yield np.append([0, 1], rng.integers(4, size=size)).astype(float)
    yield np.repeat(np.append([0, 1], rng.integers(-9, 9, size)), rng.integers(1, 4, size + 2)).astype(float)
    yield swing * (1.0 + np.abs(np.arange(size) - size // 2))
    yield np.concatenate([[-9, 9], swing, [9, -9, 9]]).astype(float)


def test_the_example_of_astm_e1049():
    counted = rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2]).groupby("range")["count"].sum()
    assert counted.to_dict() == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@pytest.mark.parametrize("size", [2, 3, 7, 40, 3000])
def test_it_equals_the_rainflow_package_whole_and_in_pieces(size, monkeypatch):
    rng = np.random.default_rng(size)
    monkeypatch.setattr(counting, "_PIECE", 1100)
    monkeypatch.setattr(listing, "_SPARSE", 3)
    for _ in range(3 if size > 100 else 40):
        for signal in signals(rng, size):
            assert ours(signal) == theirs(signal)
            pieces = np.split(signal, np.sort(rng.integers(len(signal) + 1, size=rng.integers(1, 12))))
            assert ours(pieces) == ours(iter(pieces)) == ours(signal)


@pytest.mark.parametrize("signal", [[], [1.0], [2, 2, 2]])
def test_a_signal_that_never_moves_has_no_cycles(signal):
    assert (list(rainflow(signal).columns), len(rainflow(signal))) == (["range", "mean", "count"], 0)


def test_a_constant_amplitude_leaves_nothing_to_remember():
    counter = RainflowCounter()
    counts = [counter.feed([0, 1, 0, -1] * 500).count.sum() for _ in range(20)]
    assert (len(counter.reversals), sum(counts) + counter.residue().count.sum()) == (2, 10_000)


def test_a_gap_in_the_signal_is_refused():
    with pytest.raises(InputError, match=r"signal\[1\]"):
        rainflow([0, np.nan, 1])


def test_miners_three_rules():
    curve, stress = MinerCurve(6 + 5 * np.log10(200), 5, 200), np.array([400.0, 200, 100])
    lives = {rule: (1 / np.maximum(curve.damage(stress, rule), 1e-99)).tolist() for rule in curve.rules}
    assert lives["original"] == pytest.approx([1e6 / 32, 1e6, 1e99])
    assert lives["elementary"] == pytest.approx([1e6 / 32, 1e6, 32e6])
    assert lives["haibach"] == pytest.approx([1e6 / 32, 1e6, 512e6])


@pytest.mark.parametrize(("stress_is", "stress"), [("amplitude", 100), ("range", 200), ("maximum", 200)])
def test_a_cycle_at_the_curves_own_ratio_needs_no_correction(stress_is, stress):
    assert MinerCurve(20, 5, None, stress_is, 0.0).stress(
        np.array([100.0]), np.array([100.0]), 0.3
    ) == pytest.approx(stress)


def test_damage_from_a_file(rigdaq, tmp_path):
    table, curve, history = (tmp_path / name for name in ("sn.csv", "sn.json", "history.csv"))
    table.write_text(SN_CSV)
    curve.write_text(rigdaq("fit", "sn", table, "--json", "--stress-is", "amplitude").out)
    pd.DataFrame({"stress [ksi]": np.array([-250, 450] * 1000 + [-250]) / 6.894757293168}).to_csv(
        history, index=False
    )
    fit = ("fit", "damage", history, "--curve", curve, "--json")
    plain = rigdaq(*fit, "--report", tmp_path / "r.pdf").json
    median = {row["stress"]: row["median"] for row in json.loads(curve.read_text())["lives"]}
    assert plain["parameters"]["damage"]["value"] == pytest.approx(1000 / median[350])
    assert [warning["code"] for warning in plain["warnings"]] == ["mean_not_corrected"]
    assert rigdaq(*fit, "--psi", "0.5").json["by_rule"]["original"] == pytest.approx(1000 / median[400])
    assert "--curve" in rigdaq(*fit[:3]).err
    assert "not the JSON of a fit" in rigdaq(*fit[:4], table).err
    assert "Wrote 1000 cycles" in rigdaq("rainflow", history, "--out", tmp_path / "cycles.csv").out
