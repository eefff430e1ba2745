"""The S-N model that is chosen without --model, and the bounds that go with it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import fit_sn
from analysis.fatigue.cautious import Bend
from analysis.fatigue.choice import choose_curve
from analysis.fatigue.sn import specimens_of
from tests.benchmarks.model_choice import DESIGN_COLUMNS, study
from tests.support.materials import Kneed, Lognormal, mostly_staircase
from tests.support.tools import CASES, codes, pdf_pages, values

PLATEAU = CASES / "fatigue/plateau.csv"
# Lives that bend towards a limit near 260 MPa.
BENT = {
    "stress": [450, 450, 400, 400, 350, 350, 310, 310, 290, 290, 250, 250],
    "cycles": [49e3, 66e3, 96e3, 131e3, 25e4, 35e4, 8e5, 14e5, 23e5, 48e5, 1e7, 1e7],
    "runout": [0] * 10 + [1, 1],
}


def test_runouts_on_a_plateau_get_a_knee(rigdaq):
    fit = rigdaq("fit", "sn", PLATEAU, "--json").json
    assert fit["model"] == "knee"
    assert values(fit)["k"] == pytest.approx(8.6356, abs=1e-4)
    assert 250 < fit["endurance_limit"]["value"] < 290


def test_a_line_that_is_named_for_a_plateau_is_called_unsuitable_first():
    fit = fit_sn(**pd.read_csv(PLATEAU), model="lognormal")
    assert [one.key for one in fit.leading] == ["warning.plateau"]


def test_a_chosen_line_allows_for_a_plateau_in_the_gap_above_its_runout():
    columns = [400, 400, 350, 350, 300, 300, 200], [29e3, 41e3, 146e3, 90e3, 834e3, 513e3, 1e7], [0] * 6 + [1]
    chosen, named = fit_sn(*columns, None), fit_sn(*columns, "lognormal")
    assert chosen.parameters == named.parameters
    assert named.endurance_limit.high < 260
    assert chosen.endurance_limit.high > 300


def test_the_limit_of_a_chosen_random_limit_allows_for_the_knee(reference_data):
    table = pd.read_csv(reference_data / "sn/laminate_shimokawa.csv")
    chosen, knee = fit_sn(**table, model=None), fit_sn(**table, model="knee")
    assert chosen.model == "rfl"
    assert chosen.endurance_limit.low == knee.endurance_limit.low
    assert chosen.endurance_limit.high > knee.endurance_limit.high


def test_only_a_curve_that_levels_off_has_an_endurance_limit_in_words(rigdaq):
    knee, line = (rigdaq("fit", "sn", PLATEAU, "--model", model).out for model in ("knee", "lognormal"))
    assert "Endurance limit at 10" in knee
    assert "Fatigue strength in MPa at each life" in knee
    assert "Fatigue strength at 10" in line


def test_a_bend_is_weighted_least_squares():
    stress, cycles = np.array(BENT["stress"][:10], float), np.array(BENT["cycles"][:10])
    weights, x, y = np.sqrt(1 - 200 / stress), np.log10(stress - 200), np.log10(cycles)
    line, covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
    s = np.sqrt(np.sum((weights * (y - np.polyval(line, x))) ** 2) / 8)
    at = np.array([np.log10(130), 1])
    h, z = np.sqrt(at @ covariance @ at), stats.norm.ppf(0.9) / np.sqrt(130 / 330)
    expected = line @ at - s * h * stats.nct.ppf(0.95, 8, z / h)
    bend = Bend(specimens_of(stress, cycles, None), 200)
    assert bend.design_log_life(np.array([330.0]), 0.9, 0.95)[0] == pytest.approx(expected)


def test_the_design_life_of_a_chosen_model_allows_for_a_bend():
    chosen = fit_sn(**BENT, model=None)
    named = fit_sn(**BENT, model=chosen.model)
    stress = np.linspace(290, 450, 33)
    assert chosen.life(350, 0.5, None) == named.life(350, 0.5, None)
    assert chosen.life(350) < named.life(350)
    assert (chosen.life(stress) <= named.life(stress)).all()
    assert (np.diff(chosen.life(stress)) <= 0).all()
    assert chosen.strength(chosen.life(350)) == pytest.approx(350)


def test_a_random_limit_chosen_by_chance_does_not_lengthen_the_design_life():
    material, rng = Lognormal(), np.random.default_rng(0)
    limit = material.limit()
    campaigns = (mostly_staircase(material, limit, 30, rng) for _ in range(50))
    columns = next(one for one in campaigns if choose_curve(specimens_of(*one))[0].model == "rfl")
    chosen, line, named = (fit_sn(*columns, model) for model in (None, "lognormal", "rfl"))
    high = 1.55 * limit
    assert chosen.life(high) <= line.life(high) < named.life(high)
    assert chosen.strength(chosen.life(high)) == pytest.approx(high, rel=1e-3)


def test_the_slope_stays_sound_where_most_specimens_form_a_staircase():
    rng = np.random.default_rng(0)
    fits = [fit_sn(*mostly_staircase(Kneed(), 280, 16, rng), "knee") for _ in range(20)]
    assert [fit.parameters["k"].value for fit in fits] == pytest.approx([9] * 20, rel=0.3)


def test_a_staircase_alone_gives_its_limit_but_no_slope(rigdaq, tmp_path):
    (path := tmp_path / "stairs.csv").write_text(
        "stress,cycles\n290,2.1e6\n280,1e7\n290,1.5e6\n280,9e5\n270,1e7\n280,1.2e6\n270,1e7\n280,1e7\n"
        "290,1e7\n300,1.9e6\n"
    )
    fit = rigdaq("fit", "sn", path, "--base", "1e7", "--json", "--report", tmp_path / "r.pdf").json
    assert 275 < fit["endurance_limit"]["value"] < 290
    assert values(fit)["k"] is None
    assert "there is no slope" in pdf_pages((tmp_path / "r.pdf").read_bytes())[0]


def test_a_failure_past_the_base_is_pointed_out():
    table = pd.read_csv(PLATEAU)
    fit = fit_sn([*table.stress, 260], [*table.cycles, 2e7], [*table.runout, 0], "knee", base=1e7)
    assert "failures_past_base" in codes(fit)


@pytest.mark.parametrize("material", ["knee", "random limit"])
def test_the_chosen_models_bounds_hold(material):
    found = study(material, "ladder", 8, 30)
    assert found.limit_holds.count() >= 29
    assert found.limit_holds.mean() >= 0.9
    assert np.isfinite(found.width.dropna()).all()
    assert found[DESIGN_COLUMNS].mean().min() >= 0.9
    assert 0.7 < 10 ** found.life_ratio.median() < 1.3


@pytest.mark.parametrize(
    ("ratio", "intercept", "slope"),
    [
        (-1, 42.88429, -19.35513),
        (0.1, 26.61921, -9.547642),
        (0.5, 51.33817, -19.78572),
        (10, 46.79772, -18.84253),
    ],
)
def test_without_runouts_the_choice_is_least_squares(reference_data, ratio, intercept, slope):
    table = pd.read_csv(reference_data / "field/four-ratios.csv").query("stress_ratio == @ratio")
    found = fit_sn(table.stress_max, table.cycles_to_failure, model=None).parameters
    assert found["intercept"].value == pytest.approx(intercept, rel=1e-6)
    assert found["slope"].value == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "model"),
    [("pylife_neg_res_1", "knee"), ("superalloy_nelson", "weibull")],
)
def test_the_choice_on_public_data(reference_data, name, model):
    assert fit_sn(**pd.read_csv(reference_data / f"sn/{name}.csv"), model=None).model == model
