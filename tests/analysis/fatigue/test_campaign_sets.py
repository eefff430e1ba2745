"""Staircases, comparisons, mean stress and advice."""

import numpy as np
import pandas as pd
import pytest

from analysis import FitError, advise, compare_sn, fit_mean_stress, fit_sn, fit_staircase
from analysis.fatigue import equivalent_amplitude
from tests.benchmarks import advice_study
from tests.support.materials import Kneed, Lognormal
from tests.support.tools import codes, pdf_pages, values

SHARES = np.repeat([1.5, 1.3, 1.15, 1.05, 1.0, 0.95], 4)


def staircase(rng, count=25, sd=10.0, step=10.0):
    stress, runout = [300.0 + step * rng.uniform(-1, 1)], []
    for _ in range(count):
        runout.append(stress[-1] < rng.normal(300, sd))
        stress.append(stress[-1] + (step if runout[-1] else -step))
    return stress[:-1], runout


def test_dixon_and_mood_by_hand():
    """The rarer outcome is failure: 1 at 310, 2 at 320 and 1 at 330, so A = 4, B = 6 and N = 4."""
    stress, runout = [300, 310, 300, 310, 320, 310, 320, 330, 320, 310], [1, 0, 1, 1, 0, 1, 1, 0, 0, 1]
    fit = fit_staircase(stress, runout)
    assert [p.value for p in fit.parameters.values()] == pytest.approx([315, 16.2 * 0.529])
    assert fit.model == "dixon-mood"
    assert codes(fit) == ["staircase_short"]
    assert "staircase_rule" in codes(fit_staircase(stress[::-1], runout[::-1]))
    assert fit_staircase(np.add(stress, np.linspace(-0.2, 0.2, 10)), runout).model == "dixon-mood"


def test_a_step_too_large_or_unequal():
    assert "staircase_invalid" in codes(fit_staircase([300, 320] * 8, [1, 0] * 8))
    assert "staircase_separated" in codes(fit_staircase([300, 320] * 8, [1, 0] * 8, "probit"))
    uneven = [340, 320, 300, 307, 314, 307, 300], [0, 0, 1, 1, 0, 0, 0]
    assert fit_staircase(*uneven).model == "probit"
    for arguments, said in [
        ((*uneven, "dixon-mood"), "unequal"),
        (([1, 2], [0, 0]), "both"),
        (([1, 2], [0, 1], "probit"), "likelier"),
    ]:
        with pytest.raises(FitError, match=said):
            fit_staircase(*arguments)


@pytest.mark.parametrize("model", ["dixon-mood", "probit"])
def test_a_staircases_intervals_hold(model):
    rng = np.random.default_rng(0)
    fits = [fit_staircase(*staircase(rng), model) for _ in range(150)]
    assert (
        np.mean([(f.parameters["mean"].low or 0) < 300 < (f.parameters["mean"].high or np.inf) for f in fits])
        > 0.89
    )
    assert np.mean([(fit.design_strength or 0) < 300 - 12.8 for fit in fits]) > 0.89


def fitted(material, rng, stress, model, **options):
    return fit_sn(*material.test(stress, rng), model, **options)


@pytest.mark.parametrize(
    ("material", "model", "stress"),
    [(Lognormal(), "lognormal", 230 * SHARES[::3]), (Kneed(), "knee", 280 * SHARES)],
)
def test_equal_campaigns_are_seldom_told_apart(material, model, stress):
    rng = np.random.default_rng(0)
    found = [
        compare_sn(*(fitted(material, rng, stress, model) for _ in "ab"), cycles=5e5) for _ in range(150)
    ]
    assert 0.005 < np.mean([comparison.test.p < 0.05 for comparison in found]) < 0.1
    ratios = [comparison.parameters["ratio"] for comparison in found]
    assert 0.9 < np.mean([(ratio.low or 0) < 1 < (ratio.high or np.inf) for ratio in ratios]) < 1


def write(folder, name, limit, scale=1.0, **columns):
    stress, cycles, runout = Kneed(limit).test(np.repeat(limit * SHARES, 3), np.random.default_rng(limit))
    table = pd.DataFrame({"stress": stress * scale, "cycles": cycles.round()} | columns)
    table.assign(**({"runout": runout * 1} if limit > 200 else {"failed": 1 - runout})).to_csv(
        folder / name, index=False
    )
    return folder / name


def test_a_notch_factor_from_two_files(rigdaq, tmp_path):
    files = write(tmp_path, "_smooth$1$.csv", 300), write(tmp_path, "notched.csv", 150)
    fit = rigdaq("fit", "compare", *files, "--factor", "notch", "--json", "--report", tmp_path / "r.pdf").json
    ratio = fit["parameters"]["ratio"]
    assert 1.9 < ratio["low"] < 2 < ratio["high"] < 2.15
    assert (fit["model"], fit["cycles"], fit["test"]["dof"], fit["test"]["p"] < 1e-9) == (
        "knee",
        1e7,
        5,
        True,
    )
    assert "Kσ = " in pdf_pages((tmp_path / "r.pdf").read_bytes())[0]
    size = rigdaq("fit", "compare", *files, "--factor", "size", "--json").json["parameters"]["ratio"]
    assert (size["value"], size["low"]) == pytest.approx((1 / ratio["value"], 1 / ratio["high"]))
    assert "needs two campaigns" in rigdaq("fit", "compare", files[0]).err


def test_without_runouts_limited_limits_are_compared():
    rng = np.random.default_rng(0)
    comparison = compare_sn(*(fitted(Lognormal(), rng, 290 * SHARES, "e739") for _ in "ab"))
    assert codes(comparison)[0] == "limited_limits"
    assert comparison.cycles == 2e6


@pytest.mark.parametrize("stress_is", ["amplitude", "maximum"])
def test_psi_from_three_ratios(rigdaq, tmp_path, stress_is):
    """σa = 300 − 0.25·σm."""
    limits = {-1: 300, 0: 240, 0.5: 171}
    files = [
        write(tmp_path, f"{r}.csv", s, 2 / (1 - r) if stress_is == "maximum" else 1)
        for r, s in limits.items()
    ]
    options = ["--ratios=-1,0,0.5", "--tensile-strength", "900", "--yield-strength", "700", "--json"]
    assert "--stress-is" in rigdaq("fit", "haigh", *files, *options).err
    fit = rigdaq(
        "fit",
        "haigh",
        *files,
        *options,
        "--stress-is",
        stress_is,
        "--report",
        tmp_path / "r.pdf",
        "--lang",
        "ru",
    ).json
    for name, truth in {"psi": 0.25, "sigma_minus_1": 300, "sigma_0": 480}.items():
        assert 0.8 * truth < fit["parameters"][name]["low"] < truth < fit["parameters"][name]["high"]
    start, predicted = fit["points"][0]["amplitude"]["value"], fit["points"][1]["predicted"]
    assert predicted["goodman"] == pytest.approx(1 / (1 / start + 1 / 900))
    assert predicted["soderberg"] == pytest.approx(1 / (1 / start + 1 / 700))
    assert predicted["gerber"] / start + (predicted["gerber"] / 900) ** 2 == pytest.approx(1)
    assert predicted["walker"] == pytest.approx(
        values(fit)["walker_limit"] * 0.5 ** (1 - values(fit)["walker_gamma"])
    )


def test_one_ratio_gives_no_diagram():
    fit = fitted(Kneed(), np.random.default_rng(0), 280 * SHARES, "knee", ratio=-1, stress_is="amplitude")
    with pytest.raises(FitError, match="two or more"):
        fit_mean_stress([fit, fit])


def test_corrections_at_their_edges():
    assert equivalent_amplitude([100, 100], [-50, 900], "goodman", 800).tolist() == [100, np.inf]
    assert equivalent_amplitude(100, 300, "walker", 0.5) == pytest.approx(200)


@pytest.mark.parametrize(
    ("results", "options", "stress"),
    [
        (([], [], []), {"tensile_strength": 800}, 480),
        (([480], [2e4], [0]), {}, 442),
        (([300], [1e7], [1]), {}, 324),
        (([340, 300], [1e6, 1e7], [0, 1]), {"strategy": "ladder"}, 320),
        (([300], [1e6], [0]), {"strategy": "staircase", "step": 15}, 285),
        (([300, 290, 280, 280], [1e6, 2e6, 1e7, 5e3], [0, 0, 1, 1]), {"strategy": "staircase"}, 290),
    ],
)
def test_the_ladder_starts_and_the_staircase_is_a_choice(results, options, stress):
    assert advise(*results, frequency=50, **options).stress == stress


def test_advice_suits_its_goal_and_foresees_the_duration():
    material, rng = Kneed(), np.random.default_rng(0)
    results = material.test(280 * SHARES, rng)
    limit, curve = (
        advise(*results, frequency=50, goal=goal, precision=wanted)
        for goal, wanted in (("limit", 0.01), ("curve", 0.15))
    )
    assert 260 < limit.stress < 300 < curve.stress <= 420
    for advice in (limit, curve):
        assert advice.hours == pytest.approx(
            material.test([advice.stress] * 5000, rng)[1].mean() / 50 / 3600, rel=0.35
        )
        assert (advice.precision > advice.wanted_precision, advice.more_specimens > 5) == (True, True)
    assert advise(*results, frequency=50, precision=0.001).more_specimens is None


def test_the_promised_specimens_bring_about_the_promised_precision():
    material, rng = Kneed(), np.random.default_rng(0)
    rows = list(zip(*material.test(280 * SHARES, rng), strict=True))
    first = advise(*zip(*rows, strict=True), frequency=50, precision=0.15)
    for _ in range(first.more_specimens):
        advice = advise(*zip(*rows, strict=True), frequency=50, precision=10)
        rows.append(tuple(column[0] for column in material.test([advice.stress], rng)))
    assert advice.precision == pytest.approx(0.15, rel=0.3)


def test_advice_finds_the_curve_in_fewer_hours_than_the_ladder():
    hours, _, error = advice_study.after(
        advice_study.campaigns("knee", "curve", "ladder", 16, np.inf, 25), np.inf
    )
    assert (
        advice_study.after(advice_study.campaigns("knee", "curve", "advice", 40, hours / 2, 25), hours / 2)[2]
        < error
    )


def test_advice_on_the_command_line(rigdaq, tmp_path):
    assert "480 MPa" in rigdaq("advise", "--tensile-strength", "800").out
    assert "--tensile-strength" in rigdaq("advise").err
    path = write(tmp_path, "steel.csv", 300)
    assert "--frequency" in rigdaq("advise", path).err
    assert (
        "машинных часов"
        in rigdaq(
            "advise", path, "--frequency", "3000rpm", "--goal", "limit", "--precision", "1%", "--lang", "ru"
        ).out
    )
