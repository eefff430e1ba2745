import math

import numpy as np
import pandas as pd
import pytest

from analysis import FitError, fit_crack, fit_toughness
from analysis.fracture.geometry import SHAPES, compact_factor
from tests.support.campaigns import crack_table, toughness_table
from tests.support.tools import codes, pdf_pages, values


@pytest.mark.parametrize(
    ("model", "key"), [("secant", "secant_pooled"), ("polynomial", "seven_point_polynomial_pooled")]
)
def test_both_methods_equal_r_on_virklers_data(rigdaq, reference_data, references, model, key):
    options = "--geometry=mt", "--width=152.4mm", "--stress-range=48.28MPa", f"--model={model}", "--json"
    fit = rigdaq("fit", "crack", reference_data / "crack" / "virkler.csv", *options).json
    theirs = references["crack/virkler.csv"]["reference_R"][key]
    assert (fit["n"], values(fit)["m"], values(fit)["C"]) == pytest.approx(
        (theirs["n"], theirs["m"], theirs["C"]), rel=1e-6, abs=0
    )


def test_a_compact_specimens_law_and_scatter(rigdaq, tmp_path):
    crack_table().to_csv(tmp_path / "t.csv", index=False)
    options = (
        "--geometry=ct",
        "--width=50",
        "--thickness=10",
        "--load-range=5",
        "--model=secant",
        "--lang=ru",
        "--json",
    )
    fit = rigdaq("fit", "crack", tmp_path / "t.csv", *options, "--report", tmp_path / "r.pdf").json
    for name, truth in {"C": 1e-11, "m": 3}.items():
        assert fit["parameters"][name]["low"] < truth < fit["parameters"][name]["high"]
    assert fit["between_specimens"]["between"]["low"] < 0.05 < fit["between_specimens"]["between"]["high"]
    assert "Париса" in pdf_pages((tmp_path / "r.pdf").read_bytes())[0]


def test_impossible_cracks():
    table = crack_table()
    with pytest.raises(FitError, match="parts this specimen"):
        fit_crack(**table, geometry="mt", width=50, stress_range=10)
    with pytest.raises(FitError, match="same cycles"):
        fit_crack(**table.assign(specimen=1), geometry="ct", width=50, stress_range=10)


def test_geometry_factors_equal_other_published_ones():
    """The polynomial is Brown and Srawley's. Very deep cracks have exact limits."""
    x = np.array([0.1, 0.3, 0.5])
    assert compact_factor(0.5) == pytest.approx(9.66, abs=0.005)
    assert SHAPES["strip"].factor(x) == pytest.approx(
        np.polyval([30.39, -21.72, 10.55, -0.231, 1.12], x), rel=0.015
    )
    assert SHAPES["bending"].factor(0.9999) * 1e-6 == pytest.approx(0.374, rel=0.002)
    assert SHAPES["two-edges"].factor(0.9999) * 0.01 == pytest.approx(2 / math.pi, rel=0.002)
    assert SHAPES["plate"].factor(0.5) == pytest.approx(math.sqrt(4 / math.pi))


@pytest.mark.parametrize(
    ("knots", "pq"),
    [
        ([(0, 0), (0.2, 20), (0.4, 21)], 20 + 5 / 90),
        ([(0, 0), (0.2, 20), (0.215, 19), (0.26, 21)], 20),
        ([(0, 0), (0.2, 20), (0.2001, 0)], 20),
    ],
    ids=["yielding", "pop-in", "brittle"],
)
def test_pq_of_the_three_kinds_of_record(knots, pq):
    fit = fit_toughness(toughness_table(knots), 50, 1000, 10)
    assert fit.parameters["PQ"].value == pytest.approx(pq, rel=3e-3)
    assert fit.parameters["KIc"].value == pytest.approx(pq / 1000 * 9.659 / (0.025 * 0.05**0.5), rel=3e-3)


@pytest.mark.parametrize(
    ("top", "strength", "precrack", "unmet"),
    [
        (21, 300, 10, ["crack", "thickness", "ligament"]),
        (21, 1000, 13, ["precrack"]),
        (21, 1000, None, ["precrack"]),
        (23, 1000, 10, ["overload"]),
    ],
)
def test_each_condition_can_keep_kq_from_being_kic(top, strength, precrack, unmet):
    fit = fit_toughness(toughness_table([(0, 0), (0.2, 20), (0.4, top)]), 50, strength, precrack)
    assert [condition.name for condition in fit.tests[0].conditions if not condition.is_met] == unmet
    assert ("KIc" in fit.parameters, codes(fit)) == (False, ["toughness_invalid"])


def test_a_machines_export_gives_the_toughness_and_its_report(rigdaq, tmp_path):
    table = toughness_table([(0, 0), (0.2, 20), (0.4, 21)])
    pd.DataFrame({"Standardkraft [N]": 1000 * table.load, "Clip [µm]": 1000 * table.opening}).to_csv(
        tmp_path / "t.csv", index=False
    )
    options = "--width=50", "--thickness=25", "--crack=25", "--yield-strength=1000"
    shown = rigdaq("fit", "toughness", tmp_path / "t.csv", *options, "--report", tmp_path / "r.pdf").out
    assert ("KQ = 34.7" in shown, "not given" in " ".join(pdf_pages((tmp_path / "r.pdf").read_bytes()))) == (
        True,
        True,
    )
