import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import FitError, censored, fit_sn
from config import InputError
from tests.benchmarks.interval_coverage import sn_campaign
from tests.support.campaigns import SN_CSV
from tests.support.tools import codes

TABLE = pd.read_csv(io.StringIO(SN_CSV))
FAILURES = TABLE[TABLE.runout == 0]


def test_without_runouts_both_models_give_the_textbook_intervals_and_design_life():
    x, y = np.log10(FAILURES.stress), np.log10(FAILURES.cycles)
    line, dof = stats.linregress(x, y), len(x) - 2
    s = np.sqrt(np.sum((y - line.intercept - line.slope * x) ** 2) / dof)
    h = np.sqrt(1 / len(x) + (np.log10(270) - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2))
    bound = (
        line.intercept
        + line.slope * np.log10(270)
        - s * h * stats.nct.ppf(0.95, dof, stats.norm.ppf(0.9) / h)
    )
    for model in ("e739", "lognormal"):
        fit = fit_sn(**FAILURES, model=model)
        slope = fit.parameters["slope"]
        assert (slope.low, slope.high) == pytest.approx(stats.t.interval(0.95, dof, line.slope, line.stderr))
        assert fit.life(270, survival=0.9, confidence=0.95) == pytest.approx(10**bound)


def test_intervals_and_design_life_hold_with_runouts():
    rng = np.random.default_rng(2)
    shares = pd.DataFrame([sn_campaign(rng, 12, 0.3) for _ in range(1500)]).mean()
    assert shares.between(0.93, 0.975).all(), shares


def test_row_order_and_units_do_not_matter():
    shuffled = TABLE.sample(frac=1, random_state=1)
    other = fit_sn(shuffled.stress * 1e6, shuffled.cycles / 1000, shuffled.runout)
    assert other.life(300e6) * 1000 == pytest.approx(fit_sn(**TABLE).life(300))


def test_a_test_interrupted_at_once_changes_nothing():
    more = fit_sn([*TABLE.stress, 250], [*TABLE.cycles, 3], [*TABLE.runout, 1])
    assert more.life(300) == pytest.approx(fit_sn(**TABLE).life(300))


def test_the_model_is_chosen_by_the_runouts():
    assert [fit_sn(**table, model=None).model for table in (TABLE, FAILURES)] == ["lognormal", "e739"]


def test_warnings():
    assert codes(fit_sn(**TABLE)) == []
    assert codes(fit_sn(**TABLE, model="e739")) == ["runouts_ignored"]
    assert codes(fit_sn([100, 200, 300], [1e4, 3e5, 1e6])) == ["few_specimens", "slope_rises"]
    assert "slope_unsure" in codes(fit_sn([100, 200, 300], [1e6, 1e4, 3e5]))


@pytest.mark.parametrize(
    ("stress", "cycles", "said"),
    [
        ([1, 2, 3], [1, 2], "differ in length"),
        ([1, np.nan], [1, 2], r"stress\[1\]"),
        ([1, 2], [1, 0], "above zero"),
    ],
)
def test_bad_arrays_are_refused(stress, cycles, said):
    with pytest.raises(InputError, match=said):
        fit_sn(stress, cycles)


def test_a_fit_that_did_not_converge_is_no_result(monkeypatch):
    monkeypatch.setattr(censored, "_MOST_STEPS", 1)
    with pytest.raises(FitError, match="did not converge"):
        fit_sn(**TABLE)
