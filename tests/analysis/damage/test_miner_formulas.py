"""Miner's rules and the measures of stress, by hand."""

import numpy as np
import pytest

from analysis.damage.miner import MinerCurve, amplitude_share, mean_over_amplitude
from config import InputError


@pytest.mark.parametrize(("greatest", "least"), [(100, -100), (100, 0), (100, 40), (100, -300), (-20, -100)])
def test_a_cycles_measures_follow_from_its_two_ends(greatest, least):
    amplitude, mean, ratio = (greatest - least) / 2, (greatest + least) / 2, least / greatest
    assert mean_over_amplitude(ratio) == pytest.approx(mean / amplitude)
    assert amplitude_share("maximum", ratio) * abs(greatest) == pytest.approx(amplitude)
    assert amplitude_share("range", ratio) * (greatest - least) == amplitude
    assert amplitude_share("amplitude", ratio) == 1


@pytest.mark.parametrize(("rule", "under"), [("original", 0), ("elementary", 2**-5), ("haibach", 2**-9)])
def test_the_three_rules(rule, under):
    # 10⁶ cycles at the limit of 100 MPa, and a slope of 5. Haibach's goes on with 2·5 − 1.
    damage = MinerCurve(16, 5, 100).damage(np.array([200.0, 100, 50]), rule)
    assert 1e6 * damage == pytest.approx([32, 1, under])


def test_a_mean_stress_is_carried_to_the_curves_own_cycle():
    amplitude, mean = np.array([50.0, 50, 10]), np.array([150.0, -50, -100])
    assert MinerCurve(16, 5, 100).stress(amplitude, mean, 0.2) == pytest.approx([80, 40, 0])
    assert MinerCurve(16, 5, 100).stress(amplitude, mean) == pytest.approx(amplitude)
    # The first cycle runs from 100 to 200 MPa, and so is the curve's own. The second does half its harm.
    assert MinerCurve(16, 5, 100, "maximum", 0.5).stress(amplitude, mean, 0.2) == pytest.approx([200, 100, 0])


def test_a_saved_curve_must_fall():
    saved = {"intercept": 16, "k": 0.5, "endurance_limit": None}
    assert MinerCurve.from_fit({"miner_curve": saved}, "fit.json") == MinerCurve(16, 0.5, None)
    with pytest.raises(InputError):
        MinerCurve.from_fit({"miner_curve": saved | {"k": 0}}, "fit.json")
