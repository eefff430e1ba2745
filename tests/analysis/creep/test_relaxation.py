"""PQR with and without a law, and records that were heated under load."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import FitError, fit_relaxation
from analysis.calc.case import Fits
from analysis.calc.gasket import creep_of
from config import InputError
from tests.support.campaigns import relaxation_table
from tests.support.tools import CASES, codes, pdf_pages


def fitted(rigdaq, name, *options):
    return rigdaq("fit", "relaxation", CASES / "creep" / name, "--json", *options).json


def record(knots, count=601):
    """One specimen's readings, on straight lines through (hours, °C, MPa)."""
    hours, celsius, stress = np.transpose(knots)
    time = np.linspace(hours[0], hours[-1], count)
    columns = {"temperature": np.interp(time, hours, celsius), "stress": np.interp(time, hours, stress)}
    return pd.DataFrame({"specimen": "A", "time": time} | columns)


def test_pqr_counts_its_hours_from_the_end_of_heating(rigdaq):
    fit = fitted(rigdaq, "relaxation-heated.csv", "--modulus=400", "--hours=4")
    last_over_first = np.array([22.755, 22.898, 22.692]) / 30
    assert [entry["pqr"] for entry in fit["specimens"]] == pytest.approx(last_over_first, abs=1e-4)
    assert fit["specimens"][0]["heating"] == pytest.approx(70 / 60)
    pqr = fit["parameters"]["PQR"]
    ends = stats.ttest_1samp(last_over_first, 0).confidence_interval()
    assert (pqr["low"], pqr["high"]) == pytest.approx(ends, abs=1e-4)
    assert fit["parameters"].keys() == {"PQR"}
    assert fit["warnings"][0]["code"] == "relaxation_heated"


@pytest.mark.parametrize("options", [[], ["--hours=4"], ["--modulus=400"]])
def test_two_readings_give_pqr(rigdaq, options):
    (entry,) = fitted(rigdaq, "relaxation-two-readings.csv", *options)["pqr"]
    assert entry["value"] == pytest.approx(0.6)
    assert entry["n_specimens"] == 3


@pytest.mark.parametrize("lang", ["en", "ru"])
@pytest.mark.parametrize(("name", "pqr"), [("heated", "0.759"), ("two-readings", "0.600")])
def test_a_report_without_a_law(rigdaq, tmp_path, name, pqr, lang):
    fitted(rigdaq, f"relaxation-{name}.csv", "--report", tmp_path / "r.pdf", "--lang", lang)
    assert f"PQR = {pqr}" in pdf_pages((tmp_path / "r.pdf").read_bytes())[0].replace(",", ".")


def test_a_calculation_refuses_a_fit_without_a_law(rigdaq, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(fitted(rigdaq, "relaxation-two-readings.csv")), "utf-8")
    with pytest.raises(InputError, match=r"fit\.json has no creep law"):
        creep_of("fit.json", Fits(tmp_path / "case.toml"))


def test_times_from_each_specimens_own_first_row_give_the_law():
    table = pd.read_csv(CASES / "creep/relaxation-clock-times.csv", parse_dates=["time"])
    table["time"] = (table.time - table.groupby("specimen").time.transform("first")) / pd.Timedelta("1h")
    assert fit_relaxation(**table, modulus=600).parameters["m"].value == pytest.approx(1.506, abs=5e-4)


HEATINGS = {
    "a ramp to the load first": [(0, 20, 0), (0.2, 20, 30), (0.5, 20, 29), (1.5, 150, 24), (6, 150, 19.5)],
    "the stress rises with the heat": [
        (0, 20, 30),
        (0.5, 20, 29),
        (1, 85, 34),
        (1.5, 150, 24),
        (6, 150, 19.5),
    ],
    "cooled at the end": [(0, 20, 30), (1.5, 150, 24), (6, 150, 19.5), (12, 20, 8)],
    "an overshoot": [(0, 20, 30), (1.5, 150, 24), (1.6, 158, 23.9), (2, 150, 23.5), (6, 150, 19.5)],
    "longer cold than hot": [(-10, 20, 30), (0.5, 20, 27), (1.5, 150, 24), (6, 150, 19.5)],
    "chilled": [(0, 20, 30), (1.5, -60, 24), (6, -60, 19.5)],
}


@pytest.mark.parametrize("name", HEATINGS)
def test_other_ways_of_heating(name):
    table = record(HEATINGS[name], 2401)
    table["temperature"] += np.random.default_rng(0).normal(0, 0.3, len(table))
    (found,) = fit_relaxation(**table, hours=4).records
    assert found.pqr == pytest.approx(20 / 30, abs=2e-3)
    assert found.temperature == pytest.approx(HEATINGS[name][-2][1], abs=0.5)


@pytest.mark.parametrize(
    ("knots", "temperature", "warned"),
    [
        ([(0, 20, 1), (1, 150, 1), (1.9, 150, 1), (2, 150, 30), (6, 150, 20)], 150, []),
        ([(0, 150, 30), (4, 150, 20), (6, 20, 10)], 150, ["relaxation_cooled"]),
        ([(0, 23, 30), (2, 23, 25), (2.1, 45, 25), (2.2, 23, 25), (4, 23, 20)], 23, ["relaxation_unsteady"]),
    ],
)
def test_what_is_no_heating_under_load(knots, temperature, warned):
    fit = fit_relaxation(**record(knots), hours=4)
    assert fit.records[0].loaded_at is None
    assert fit.records[0].temperature == pytest.approx(temperature)
    assert fit.records[0].pqr == pytest.approx(20 / 30, abs=2e-3)
    assert codes(fit) == [*warned, "relaxation_no_modulus"]


def test_a_cold_and_a_hot_reading_give_pqr_and_a_doubt_about_the_time():
    fit = fit_relaxation(["A", "A"], [20, 150], [30, 18], [0, 4], hours=4)
    assert fit.records[0].pqr == pytest.approx(0.6)
    assert fit.records[0].temperature == 150
    assert "relaxation_heating_unseen" in codes(fit)


@pytest.mark.parametrize(("hours", "said"), [(1, "longer time"), (5, "shorter time")])
def test_pqr_is_never_carried_beyond_the_readings(hours, said):
    with pytest.raises(FitError, match=said):
        fit_relaxation(["A", "A"], [150, 150], [30, 18], [0, 4], hours=hours)


def test_poor_records_cost_the_others_nothing():
    table = relaxation_table().query("temperature == 60")
    heated = record(HEATINGS["an overshoot"]).assign(modulus=600)
    short = table[table.specimen == "R4"].head(3).assign(specimen="short")
    fit = fit_relaxation(**pd.concat([table, heated, short, short.head(1).assign(specimen="empty")]), hours=4)
    assert fit.parameters == fit_relaxation(**table).parameters
    assert [found.name for found in fit.records] == ["R4", "R5", "R6", "R7", "short", "A"]
    assert {"relaxation_left_out", "relaxation_other_time", "relaxation_few_readings"} <= set(codes(fit))


def test_a_temperature_law_that_fails_costs_no_other_result():
    table = relaxation_table().query("temperature < 100")
    fit = fit_relaxation(**table.assign(temperature=table.temperature - 40), law="power")
    assert fit.temperatures[1].parameters["m"].value == pytest.approx(3.2 * 60**-0.22, rel=0.01)
    assert "relaxation_no_temperature_law" in codes(fit)


def test_a_law_that_misses_the_records_leads_the_report():
    table = relaxation_table().query("temperature == 60")
    dropped = table.stress * np.where((table.specimen == "R5") & (table.time > 1), 0.7, 1)
    fit = fit_relaxation(**table.assign(stress=dropped))
    assert [message.key for message in fit.leading] == ["warning.relaxation_poor"]
