"""Paris' law on the straight part of a record."""

import numpy as np
import pytest

from tests.support.cracks import crack_records, fit_records
from tests.support.tools import CASES, codes, pdf_pages, values

SLOW_START = (
    *("fit", "crack", CASES / "fatigue" / "crack-slow-start.csv"),
    *("--geometry=ct", "--width=50", "--thickness=12", "--load-range=8"),
)


@pytest.fixture
def compact(rigdaq, reference_data):
    path = reference_data / "field" / "compact-specimen.txt"
    sizes = "--geometry=ct", "--width=40", "--thickness=10", "--load-range=8.829"
    return lambda *options: rigdaq("fit", "crack", path, *sizes, "--json", *options).json


@pytest.mark.parametrize("options", [[], ["--model=secant"], ["--model=polynomial"], ["--dk-min=17"]])
def test_a_slow_start_is_left_out(rigdaq, options):
    fit = rigdaq(*SLOW_START, "--json", *options).json
    assert values(fit)["m"] == pytest.approx(3, abs=0.03)
    assert fit["parameters"]["m"]["low"] < 3 < fit["parameters"]["m"]["high"]
    assert values(fit)["C"] * 25 ** values(fit)["m"] == pytest.approx(1e-11 * 25**3, rel=0.01)


def test_the_range_is_shown(rigdaq, tmp_path):
    fit = rigdaq(*SLOW_START, "--json", "--lang=ru", "--report", tmp_path / "r.pdf").json
    assert fit["straight_range"]["is"] == "found"
    assert fit["straight_range"]["delta_k"][0] == pytest.approx(16.1, abs=0.2)
    assert fit["straight_range"]["measured_delta_k"][0] < 15.2
    assert fit["tested"]["delta_k"] == fit["straight_range"]["delta_k"]
    assert "Прямолинейный участок найден" in pdf_pages((tmp_path / "r.pdf").read_bytes())[0]
    assert "The straight range was found at ΔK = 16.1" in rigdaq(*SLOW_START).out


def test_a_measured_record_on_its_authors_range(compact):
    fit = compact("--dk-min=30.17", "--dk-max=57.89")
    assert fit["model"] == "polynomial"
    assert values(fit)["m"] == pytest.approx(3.25, abs=0.005)
    assert fit["straight_range"]["is"] == "given"


def test_a_measured_records_range_is_found(compact):
    assert values(compact())["m"] == pytest.approx(3.25, abs=0.1)


def test_a_given_range_that_bends_is_fitted_and_doubted(compact):
    fit = compact("--dk-min=0", "--model=polynomial")
    assert values(fit)["m"] == pytest.approx(3.85, abs=0.005)
    assert fit["warnings"][0]["code"] == "crack_bends"


@pytest.mark.parametrize(
    ("options", "said"),
    [(["--dk-min=30", "--dk-max=20"], "must be under"), (["--dk-min=100"], "The record covers ΔK = 15.1")],
)
def test_an_empty_range_is_refused(rigdaq, options, said):
    assert said in rigdaq(*SLOW_START, *options).err


@pytest.mark.parametrize("read_every", ["length", "cycles"])
def test_straight_records_keep_their_whole_range(read_every):
    rng = np.random.default_rng(3)
    fits = [fit_records(crack_records(rng, read_every=read_every)) for _ in range(10)]
    assert [fit.range_is for fit in fits] == ["whole"] * 10


@pytest.mark.parametrize("ends", ["threshold", "fracture", "both", "kinks"])
def test_bent_ends_are_cut_from_several_specimens(ends):
    fit = fit_records(crack_records(np.random.default_rng(4), ends, specimens=5))
    assert fit.range_is == "found"
    assert fit.parameters["m"].value == pytest.approx(3, abs=0.1)
    assert fit.parameters["m"].low < 3 < fit.parameters["m"].high


def test_the_interval_allows_for_readings_that_lie_far_apart():
    table = crack_records(np.random.default_rng(5), read_every="cycles", error=1e-4, wander=0).iloc[4::5]
    fit = fit_records(table, model="polynomial")
    assert "crack_coarse_polynomial" in codes(fit)
    assert fit.parameters["m"].low < 3 < fit.parameters["m"].high
    assert fit_records(table).parameters["m"].value == pytest.approx(3, abs=0.03)


def test_a_densely_logged_crack_is_averaged():
    rng = np.random.default_rng(6)
    exact = crack_records(rng, error=0, wander=0)
    cycles = np.linspace(0, exact["cycles"].max(), 3000)
    a = rng.normal(np.interp(cycles, exact["cycles"], exact["a"]), 0.02)
    fit = fit_records({"specimen": np.ones(3000), "cycles": cycles, "a": a})
    assert fit.parameters["m"].value == pytest.approx(3, abs=0.03)
    assert codes(fit) == ["crack_few_specimens", "crack_averaged"]


@pytest.mark.parametrize("header", ["Число циклов;Длина, мм", "Lastspiele;Risslänge [mm]"])
def test_russian_and_german_headers(rigdaq, tmp_path, header):
    rows = SLOW_START[2].read_text().replace(",", ";").partition("\n")[2]
    (tmp_path / "t.csv").write_text(f"{header}\n{rows}", "utf-8")
    fit = rigdaq("fit", "crack", tmp_path / "t.csv", *SLOW_START[3:], "--json").json
    assert values(fit)["m"] == pytest.approx(3, abs=0.03)
