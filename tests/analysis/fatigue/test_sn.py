import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import FitError, fit_sn
from analysis.fatigue.diagnostics import Material
from analysis.fatigue.rfl_law import log_probabilities
from analysis.fatigue.sn import MODELS, Wanted
from analysis.stats import censored
from config import InputError
from config.i18n import Translator
from tests.benchmarks.design_life import study
from tests.benchmarks.interval_coverage import sn_campaign
from tests.support.campaigns import SN_CSV
from tests.support.materials import Curved, Kneed, Lognormal, Weibull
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
    assert codes(fit_sn([100, 200, 300], [1e4, 3e5, 1e6])) == [
        "few_specimens",
        "slope_rises",
        "no_endurance_limit",
    ]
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


LEVELS = np.repeat([420.0, 370, 330, 300, 285, 270, 255], 4)


def campaign(material, seed=0, stress=LEVELS, base=1e7):
    return material.test(stress, np.random.default_rng(seed), base)


def figures(fit, scale=1.0, cycles=1.0):
    return [
        fit.life(350 * scale) / cycles,
        fit.life(350 * scale, 0.5, None) / cycles,
        fit.strength(1e6 * cycles) / scale,
    ]


@pytest.mark.parametrize("model", [*MODELS, None])
def test_no_model_depends_on_row_order_or_units(model):
    stress, cycles, runout = campaign(Curved())
    order = np.random.default_rng(1).permutation(len(stress))
    fit, other = (
        fit_sn(stress, cycles, runout, model),
        fit_sn(stress[order] / 9.80665, cycles[order] / 1000, runout[order], model),
    )
    assert other.model == fit.model
    assert codes(other) == codes(fit)
    assert figures(other, 1 / 9.80665, 1e-3) == pytest.approx(figures(fit), rel=1e-4)


@pytest.mark.parametrize("model", [*MODELS, None])
@pytest.mark.parametrize(
    "extra", [(60, 1e7), (60, 1e8), (300, 50)], ids=["low", "low and long", "interrupted"]
)
def test_a_runout_that_tells_nothing_barely_moves_a_fit(model, extra):
    columns = campaign(Curved())
    more = fit_sn(
        *(np.append(column, value) for column, value in zip(columns, (*extra, 1), strict=True)), model
    )
    assert figures(more) == pytest.approx(figures(fit_sn(*columns, model)), rel=2e-3)


@pytest.mark.parametrize("model", [*MODELS, None])
def test_without_runouts_there_is_no_endurance_limit(model):
    fit = fit_sn(*campaign(Lognormal(), base=np.inf), model)
    saved = fit.to_json(Translator())
    assert (saved["endurance_limit"], "no_endurance_limit" in codes(fit)) == (None, True)
    assert saved["parameters"].get("endurance_limit", {"value": None})["value"] is None
    assert 0 < fit.life(300) < np.inf


@pytest.mark.parametrize("model", MODELS)
def test_life_and_strength_are_inverse_and_ordered(model):
    fit = fit_sn(*campaign(Curved()), model)
    for share in ((0.5, None), (0.99, None), (0.9, 0.95), (0.95, 0.75)):
        assert fit.strength(fit.life(360, *share), *share) == pytest.approx(360, rel=1e-3)
    lives = [
        fit.life(360, *share) for share in ((0.99, 0.95), (0.9, 0.95), (0.9, 0.75), (0.9, None), (0.5, None))
    ]
    assert lives == sorted(set(lives))


def test_under_its_limit_a_knee_does_not_fail_and_its_design_limit_is_lower():
    fit = fit_sn(*campaign(Kneed()), "knee")
    limit, design = fit.parameters["endurance_limit"], fit.strength(1e7)
    assert design < limit.low < 280 < limit.high
    assert fit.life(0.99 * design) == np.inf
    assert fit.life(0.99 * limit.value, 0.5, None) == np.inf
    assert fit.life(1.01 * design) < 1e7
    assert fit.life(limit.value * 1.000001, 0.5, None) == pytest.approx(
        fit.parameters["knee_cycles"].value, rel=1e-4
    )


def test_a_ladder_that_ends_on_its_first_runout_has_a_limit_with_an_honest_interval():
    fit = fit_sn(
        [480, 440, 400, 360, 330, 300, 270], [1e4, 4e4, 5e4, 2e5, 3e5, 1.2e6, 1e7], [0] * 6 + [1], "knee"
    )
    limit = fit.endurance_limit
    assert (limit.low or 0) < 270 < limit.value < 300 < limit.high
    assert ("ts_assumed" in codes(fit), fit.parameters["ts"].high) == (True, None)


@pytest.mark.parametrize(
    ("material", "stress", "models"),
    [
        (Lognormal(), LEVELS - 40, {"lognormal"}),
        (Weibull(), np.repeat(LEVELS + 40, 6), {"weibull"}),
        (Kneed(), np.repeat(LEVELS, 2), {"knee"}),
        (Curved(), np.repeat(LEVELS, 4), {"rfl"}),
    ],
)
def test_the_model_that_made_the_data_is_chosen(material, stress, models):
    fit = fit_sn(*campaign(material, stress=stress), None)
    assert fit.model in models
    assert Translator().render(fit.model_reason).count(". ") == 0


def test_e739s_band_is_wider_than_the_interval_at_one_stress():
    fit = fit_sn(**FAILURES, model="e739")
    row, x = fit.to_json(Translator())["band"][0], np.log10(FAILURES.stress)
    leverage = 1 / 8 + (np.log10(400) - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
    half = np.sqrt(2 * 5.1433 * leverage) * fit.parameters["scatter"].value  # F at 95 % with 2 and 6.
    assert np.log10(row["high"] / row["low"]) / 2 == pytest.approx(half, rel=1e-4)


@pytest.mark.parametrize(
    "theta",
    [(-3, -2, -1, -0.4, -3), (-5, -7.5, 0.2, -0.75, -2.5), (-2, -1, -5, -0.3, -2), (-2, -3, 0, -1, -6)],
)
def test_the_random_limits_quadrature_and_gradient(theta):
    theta, log_stress, survives = (
        np.array(theta, float),
        np.array([0, -0.1, -0.1]),
        np.array([False, False, True]),
    )
    beta0, beta1, sigma, mu, spread = theta[0], theta[1], np.exp(theta[2]), theta[3], np.exp(theta[4])
    log_life = beta0 + beta1 * np.log(np.exp(log_stress) - np.exp(mu)) + 0.3
    z = np.linspace(-9, 9, 400_001)[:, None]
    excess = np.maximum(np.exp(log_stress) - np.exp(mu + spread * z), 1e-300)
    e = (log_life - beta0 - beta1 * np.log(excess)) / sigma
    brute = np.trapezoid(
        stats.norm.pdf(z) * np.where(survives, stats.norm.sf(e), stats.norm.pdf(e) / sigma), z, axis=0
    )
    heights, gradient = log_probabilities(theta, log_stress, log_life, survives)
    assert heights == pytest.approx(np.log(brute), abs=1e-6)
    for index, step in enumerate(1e-6 * np.eye(5)):
        up, down = (
            log_probabilities(theta + sign * step, log_stress, log_life, survives)[0] for sign in (1, -1)
        )
        assert gradient[:, index] == pytest.approx((up - down) / 2e-6, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(("model", "campaigns"), [("weibull", 250), ("knee", 600)])
def test_other_models_design_lives_hold(model, campaigns):
    assert 0.92 < study(model, 12, 0.15, campaigns)[0] < 0.985


def spoilt(at, factor, base=np.inf, stress=LEVELS):
    stress, cycles, runout = campaign(Lognormal(), stress=stress, base=base)
    cycles[at] *= factor
    return fit_sn(stress, cycles, runout, names=[f"S{number}" for number in range(len(stress))])


def test_outliers_and_influential_specimens_are_named_and_kept():
    for factor, code in ((0.05, "outlier_short"), (30, "outlier_long")):
        fit = spoilt(9, factor)
        assert [(w.key, w.values["specimen"]) for w in fit.warnings if "specimen" in w.values] == [
            (f"warning.{code}", "S9")
        ]
        assert fit.n == 28
    assert "influential" in codes(spoilt(0, 1, stress=np.array([450.0, *[300] * 8])))
    stress, cycles, runout = campaign(Lognormal(), stress=LEVELS - 40)
    cycles[0], runout[0] = 1e7, True
    assert "outlier_long" in codes(fit_sn(stress, cycles, runout))


def test_scatter_that_changes_with_stress():
    stress, rng = np.repeat(LEVELS, 2), np.random.default_rng(0)
    cycles = 10 ** (30.5 - 10 * np.log10(stress) + rng.normal(0, 0.08 * (420 / stress) ** 3))
    assert "scatter_grows_downwards" in codes(fit_sn(stress, cycles))


def test_sound_campaigns_are_seldom_warned_about():
    found = [codes(fit_sn(*campaign(Lognormal(), seed, LEVELS - 40))) for seed in range(200)]
    assert 0.02 < np.mean([bool(set(warned) - {"limit_extrapolated"}) for warned in found]) < 0.2


@pytest.mark.parametrize(
    ("material", "options", "code"),
    [
        (Material(600, "steel", "bending"), {}, None),
        (Material(1400, "steel", "bending"), {}, "limit_implausible"),
        (Material(400, "steel", "axial"), {}, "limit_implausible"),
        (Material(400, "steel", "axial"), {"stress_is": "range"}, None),
        (Material(500), {"ratio": 0.0, "stress_is": "amplitude"}, "limit_above_strength"),
        (Material(500), {"ratio": 0.0, "stress_is": "maximum"}, None),
    ],
)
def test_a_limit_against_the_tensile_strength(material, options, code):
    fit = fit_sn(*campaign(Kneed()), "knee", material=material, **options)
    assert [found for found in codes(fit) if found.startswith("limit")] == [code] * bool(code)


def test_asking_beyond_the_data_warns():
    fit = fit_sn(**TABLE, wanted=Wanted(stresses=(300, 500), cycles=(1e5, 1e9)))
    assert codes(fit) == ["stress_extrapolated", "cycles_extrapolated"]


def test_options_and_exclusion_on_the_command_line(rigdaq, tmp_path):
    (path := tmp_path / "sn.csv").write_text(SN_CSV)
    options = [
        "--survival",
        "99%",
        "--confidence",
        "90",
        "--stresses",
        "300,350",
        "--cycles",
        "2e5",
        "--exclude",
        "2=bent",
    ]
    saved = rigdaq("fit", "sn", path, "--json", "--report", tmp_path / "r.html", *options).json
    fit = fit_sn(**TABLE.drop(1))
    assert [row["design"] for row in saved["lives"]] == pytest.approx(
        fit.life(np.array([350, 300]), 0.99, 0.9)
    )
    assert saved["strengths"][0]["median"]["value"] == pytest.approx(fit.strength(2e5, 0.5, None))
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(
        text in page
        for text in ("Specimen 2 is excluded from the fit. Reason: bent", "Excluded: bent", "99/90")
    )
    assert "Design, 90/95" in rigdaq("fit", "sn", path).out
    for wrong, said in [
        ("--exclude=2", "must say why"),
        ("--exclude=22=x", 'no specimen "22"'),
        ("--survival=100", "between 0 and 1"),
    ]:
        assert said in rigdaq("fit", "sn", path, wrong).err
