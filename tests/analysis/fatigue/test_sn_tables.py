"""Fatigue tables as labs keep them: in force, without outcomes, with marks, retests and several cycles."""

import json

import numpy as np
import pandas as pd
import pytest

from analysis import FITS, FitError
from analysis.calc.case import Fits, limit_at
from analysis.fatigue.table import advise_table
from analysis.report.model import Style
from config import InputError
from config.i18n import Translator
from tests.support.tools import CASES, codes, values

FOLDER = CASES / "fatigue"
PLATEAU = pd.read_csv(FOLDER / "plateau.csv", dtype={"runout": str})
CROSSES = pd.read_csv(FOLDER / "crosses.csv").rename(columns={"result": "outcome"})
RETESTED = pd.read_csv(FOLDER / "retested.csv", dtype={"runout": str})


def fit(kind, table, model=None, **options):
    return FITS[kind].fit_table(table, model=model, **options)


def warned(saved):
    return {one["code"]: one["text"] for one in saved["warnings"]}


def two_campaigns(table, **columns):
    """The second is 0.8 times as strong."""
    both = pd.concat([table.assign(campaign="a"), table.assign(campaign="b", stress=0.8 * table.stress)])
    return both.assign(**{name: np.repeat(pair, len(table)) for name, pair in columns.items()})


def test_the_base_makes_the_runouts_of_a_table_without_outcomes(rigdaq):
    saved = rigdaq("fit", "sn", FOLDER / "no-outcome.csv", "--base", "1e7", "--json").json
    assert saved["n_censored"] == 3
    assert "no_outcomes" not in warned(saved)


def test_equal_longest_lives_without_a_base_lead_the_result(rigdaq):
    assert "--base" in rigdaq("fit", "sn", FOLDER / "no-outcome.csv").out.splitlines()[0]


def test_the_base_serves_every_fit_and_the_advice():
    bare = PLATEAU.drop(columns="runout")
    assert fit("sn", bare.assign(base=1e7)).n_censored == 3
    assert fit("compare", two_campaigns(bare), base="1e7").n_censored == 6
    assert fit("haigh", two_campaigns(bare, ratio=[-1, 0]), base="1e7", stress_is="amplitude").n_censored == 6
    assert advise_table(bare, "limit", frequency="50", base="1e7") == advise_table(
        PLATEAU, "limit", frequency="50"
    )


def test_a_marked_failure_stays_one_past_the_base():
    assert fit("sn", PLATEAU, "lognormal", base="1e6").n_censored == 3


def test_a_curve_in_force(rigdaq):
    saved = rigdaq("fit", "sn", FOLDER / "in-kn.csv", "--stresses", "20000N", "--json").json
    assert values(saved)["slope"] == pytest.approx(-5, abs=1e-4)
    assert saved["stress_unit"] == "kN"
    assert saved["lives"][0]["stress"] == 20
    in_stress = rigdaq("fit", "sn", FOLDER / "in-kn.csv", "--area", "100", "--json").json
    assert in_stress["stress_unit"] == "MPa"
    assert in_stress["lives"][0]["stress"] == pytest.approx(300)


@pytest.mark.parametrize(
    ("kind", "header", "unit", "options"),
    [
        ("sn", "torque [N·m]", "N·m", ["--model", "knee", "--tensile-strength", "300"]),
        ("staircase", "load [kN]", "kN", []),
        ("compare", "load [kN]", "kN", []),
        ("haigh", "torque [N·m]", "N·m", ["--ratios=-1,0", "--stress-is", "amplitude"]),
    ],
)
def test_nothing_of_a_fit_in_force_or_moment_is_in_mpa(rigdaq, tmp_path, kind, header, unit, options):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path, scale in zip(files, (1, 0.8), strict=True):
        PLATEAU.assign(stress=scale * PLATEAU.stress).rename(columns={"stress": header}).to_csv(
            path, index=False
        )
    files = files if kind in ("compare", "haigh") else files[:1]
    outcome = rigdaq("fit", kind, *files, *options, "--json", "--report", tmp_path / "r.html")
    assert outcome.json["stress_unit"] == unit
    assert "MPa" not in outcome.out
    page = (tmp_path / "r.html").read_text("utf-8")
    assert unit in page
    assert "MPa" not in page


def test_advice_in_force():
    advice = advise_table(
        PLATEAU.assign(stress_unit="kN"), strategy="staircase", frequency="50", step="5000 N"
    )
    assert Translator().render(advice.sentences()[0]) == "Run the next specimen at 255 kN."


def test_a_force_is_not_compared_with_a_stress():
    with pytest.raises(FitError, match="in kN and others in MPa"):
        fit("compare", two_campaigns(PLATEAU, stress_unit=["kN", ""]))


def saved_limit(folder, table):
    saved = fit("sn", table, "knee", stress_is="amplitude").to_json(Translator())
    (folder / "fit.json").write_text(json.dumps(saved))
    return limit_at(-1)(Fits(folder / "case.toml"), "fit.json")


def test_a_calculation_takes_only_a_curve_in_mpa_at_its_ratio(tmp_path):
    assert 250 < saved_limit(tmp_path, PLATEAU.assign(ratio=-0.99)) < 290
    with pytest.raises(InputError, match="is a curve in kN"):
        saved_limit(tmp_path, PLATEAU.assign(stress_unit="kN"))
    with pytest.raises(InputError, match="mean stress of 150 MPa"):
        saved_limit(tmp_path, PLATEAU.assign(mean_stress=150.0))


def test_the_tables_measure_of_stress_is_kept():
    table = PLATEAU.assign(stress_is="range")
    saved = fit("sn", table, "e739").to_json(Translator())
    assert saved["stress_is"] == "range"
    assert saved["miner_curve"]["stress_is"] == "range"
    with pytest.raises(FitError, match="as range, but --stress-is says amplitude"):
        fit("sn", table, stress_is="amplitude")


@pytest.mark.parametrize(
    ("columns", "ratio", "is_pooled"),
    [
        ({"ratio": np.linspace(0.09, 0.11, 11)}, 0.1, False),
        ({"ratio": (300 - PLATEAU.stress) / (300 + PLATEAU.stress), "mean_stress": 300.0}, None, False),
        ({"ratio": [0.0] * 5 + [0.1] * 6}, None, True),
        ({"mean_stress": 0.0}, -1, False),
    ],
)
def test_a_ratio_that_varies(columns, ratio, is_pooled):
    found = fit("sn", PLATEAU.assign(**columns), "e739")
    assert found.ratio == pytest.approx(ratio)
    assert ("ratios_pooled" in codes(found)) == is_pooled


def test_second_tests_of_runouts_are_left_out_and_named(rigdaq):
    saved = rigdaq("fit", "sn", FOLDER / "retested.csv", "--json").json
    assert saved["n"] == 10
    assert values(saved)["k"] == pytest.approx(8.6356, abs=1e-4)
    assert "B1, B2" in warned(saved)["retested"]


@pytest.mark.parametrize(
    "table",
    [
        RETESTED.assign(specimen=""),
        RETESTED.assign(specimen="steel 45")[::-1],
        RETESTED.assign(specimen=[1, 2] * 6).sort_values("stress"),
        RETESTED.assign(campaign=["a"] * 10 + ["b"] * 2),
        RETESTED.assign(
            specimen=[*"ABCDEFGH", "spare", "spare", "I", "J"], stress=[*RETESTED.stress[:9], 250, 360, 400]
        ),
    ],
    ids=["blank", "a batch", "numbered on each level", "other campaigns", "two run-outs alike"],
)
def test_other_repeated_names_lose_no_data(table):
    assert fit("sn", table, "lognormal").n == 12


def test_a_retest_above_its_runout_is_kept_and_doubted():
    found = fit("sn", RETESTED[:11].sort_values("stress", ascending=False), "lognormal")
    assert found.n == 11
    assert "maybe_retested" in codes(found)


def test_an_interrupted_specimen_is_no_survivor_of_a_staircase(rigdaq):
    saved = rigdaq("fit", "staircase", FOLDER / "staircase-interrupted.csv", "--json").json
    assert values(saved)["mean"] == pytest.approx(283.33, abs=0.01)
    assert saved["n"] == 14
    assert warned(saved)["staircase_interrupted"].endswith(": 7.")


def test_a_staircase_of_cycles_asks_for_its_base(rigdaq):
    command = "fit", "staircase", FOLDER / "staircase-cycles.csv", "--json"
    assert "--base" in rigdaq(*command).err
    assert values(rigdaq(*command, "--base", "1e7").json)["mean"] == pytest.approx(290)


def test_crosses_and_noughts(rigdaq, tmp_path):
    saved = rigdaq("fit", "staircase", FOLDER / "crosses.csv", "--json", "--report", tmp_path / "r.html").json
    assert values(saved)["mean"] == pytest.approx(290)
    assert "“o” is read as a run-out" in warned(saved)["marks_read"]


@pytest.mark.parametrize("marks", [("o", "x"), ("Х", "О"), ("+", "-"), ("1", "0"), ("0", "1"), ("●", "")])
def test_the_steps_give_any_two_marks_their_sense(marks):
    table = CROSSES.assign(outcome=CROSSES.outcome.map(dict(zip("xo", marks, strict=True))))
    assert fit("staircase", table).runout.tolist() == (CROSSES.outcome == "o").tolist()


def test_marks_out_of_test_order_are_asked_about():
    table = CROSSES.sort_values("stress", kind="stable")
    with pytest.raises(FitError, match="--runout-mark"):
        fit("staircase", table)
    assert fit("staircase", table, runout_mark="o").runout.tolist() == (table.outcome == "o").tolist()
    shown = FITS["staircase"].specimen_table(table, Style(Translator(), False))
    assert [row[-1] for row in shown.rows] == table.outcome.tolist()


def test_a_plateau_in_one_campaign_is_not_compared_by_a_line():
    table = two_campaigns(PLATEAU)
    found = fit("compare", table[(table.campaign == "a") | (table.runout == "0")], cycles="2e5")
    assert found.parameters["ratio"].value == pytest.approx(1.25)


@pytest.mark.parametrize("stress_is", ["amplitude", "maximum", "range"])
def test_haigh_from_two_mean_stresses(stress_is):
    """At 10⁶ cycles the amplitudes are 200 at a mean of 0, and 130 at 150."""
    table = pd.read_csv(FOLDER / "two-means.csv", dtype={"runout": str})
    table.columns = ["amplitude", "mean_stress", "cycles", "runout"]
    table = table.assign(maximum=table.amplitude + table.mean_stress, range=2 * table.amplitude)
    found = fit("haigh", table.assign(stress=table[stress_is], stress_is=stress_is), cycles="1e6")
    assert found.points[1].mean == 150
    assert found.parameters["psi"].value == pytest.approx(70 / 150, rel=0.02)


def test_haigh_shows_compression_but_fits_without_it(reference_data):
    table = pd.read_csv(reference_data / "field/four-ratios.csv")
    table.columns = ["ratio", "level", "stress", "cycles", "residual"]
    table = table.assign(stress_is="maximum", campaign=table.ratio.astype(str))
    found = fit("haigh", table)
    greatest = 10 ** ((46.79772 - 6) / 18.84253)
    assert found.points[-1].amplitude.value == pytest.approx(0.45 * greatest, rel=1e-4)
    assert found.points[-1].mean == pytest.approx(-0.55 * greatest, rel=1e-4)
    assert found.parameters == fit("haigh", table[table.ratio < 1]).parameters
    assert "haigh_compression" in codes(found)


def test_haigh_refuses_campaigns_at_different_temperatures():
    with pytest.raises(FitError, match="from 20 to 300 °C"):
        fit("haigh", two_campaigns(PLATEAU, ratio=[-1, 0], temperature=[20.0, 300.0]), stress_is="range")
