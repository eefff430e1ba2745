"""Norton's law, the tests of Kachanov's, and both on measured records."""

import numpy as np
import pytest

from analysis import FITS, FitError, fit_creep
from analysis.calc.case import Fits
from analysis.calc.gasket import creep_of
from analysis.creep import kachanov
from analysis.creep.pooled import ISOTHERMAL, POWER, fit_pooled
from analysis.tables import read_table
from config import InputError
from tests.benchmarks import creep_misfit
from tests.support import creep_records as records
from tests.support.campaigns import creep_table
from tests.support.tools import CASES, codes, pdf_pages, values, values_named


def case(name):
    return FITS["creep"].fit(read_table(CASES / "creep" / name, FITS["creep"].columns))


def metal(**plan):
    return records.metal_campaign(np.random.default_rng(0), **plan)


@pytest.mark.parametrize(
    ("name", "code", "size"),
    [
        ("n-rises-with-stress.csv", "n_changes_with_stress", {"n_low": 0.1, "n_high": 0.3}),
        ("not-a-power.csv", "stress_misfit", {"m_low": 1.1, "m_high": 3.9}),
        ("logarithmic.csv", "time_misfit", {"count": 6, "error": 8}),
    ],
)
def test_each_misfit_leads_with_its_name_and_size(name, code, size):
    fit = case(name)
    assert [message.key for message in fit.leading] == [f"warning.{code}", "warning.law_is_rough"]
    assert {key: fit.leading[0].values[key] for key in size} == pytest.approx(size, rel=0.05)
    assert fit.law_over_readings[1] > 1.4
    assert fit.activation_energy is None


@pytest.mark.parametrize("law", creep_misfit.LAWS)
def test_misfit_warnings_fire_where_they_should(law):
    plan = {"stresses": creep_misfit.FIVE_STRESSES}
    share, _ = creep_misfit.fired(*creep_misfit.LAWS[law], plan, campaigns=5)
    assert share == (0 if law == "follows the law" else 1)


def test_hot_tests_get_the_arrhenius_law():
    fit = case("hot.csv")
    assert fit.overall.law.name == "arrhenius"
    assert fit.leading == ()
    # Its specimens differ by 2 %.
    assert fit.law_over_readings == pytest.approx((1, 1), abs=0.06)


def arrhenius(t, energy):
    return np.exp(-energy * 1000 / 8.314462618 * (1 / (t + 273.15) - 1 / 293.15))


def test_a_temperature_law_that_misfits_gives_way_to_one_that_fits():
    fit = fit_creep(**creep_table(scatter=0.02, a=lambda t: 1e-4 * arrhenius(t, 30), m=lambda t: 1.5))
    assert fit.overall.law.name == "arrhenius"
    assert codes(fit) == []
    # The strain grows as the power 0.16 of time, so the rate's energy is that much greater.
    assert fit.activation_energy.low < 30 / 0.16 < fit.activation_energy.high


def test_there_is_no_activation_energy_where_m_changes_with_temperature():
    table = creep_table(scatter=0.02, a=lambda t: 1e-4 * arrhenius(t, 30), m=lambda t: 2 - t / 100)
    assert fit_creep(**table, law="arrhenius").activation_energy is None


@pytest.fixture
def failing_laws(monkeypatch):
    """Sets which temperature laws fail to converge."""

    def fail(has_failed):
        def fit(law, *arguments):
            if has_failed(law):
                raise FitError("not_converged")
            return fit_pooled(law, *arguments)

        monkeypatch.setattr(kachanov, "fit_pooled", fit)

    return fail


def test_the_law_asked_for_is_never_replaced_in_silence(failing_laws):
    failing_laws(lambda law: law is POWER)
    assert "other_temperature_law" in codes(fit_creep(**creep_table(scatter=0.02), law="power"))


def test_a_failed_temperature_law_costs_no_other_result(failing_laws, rigdaq, tmp_path):
    failing_laws(lambda law: law is not ISOTHERMAL)
    creep_table().to_csv(tmp_path / "creep.csv", index=False)
    outcome = rigdaq("fit", "creep", tmp_path / "creep.csv", "--json")
    assert [entry["code"] for entry in outcome.json["warnings"]] == ["no_temperature_law"]
    assert values(outcome.json["temperatures"][1])["m"] == pytest.approx(3.2 * 60**-0.22)
    (tmp_path / "fit.json").write_text(outcome.out, "utf-8")
    with pytest.raises(InputError, match="no temperature law"):
        creep_of("fit.json", Fits(tmp_path / "case.toml"))


@pytest.mark.parametrize("readings", [12, 300])
def test_nortons_law_from_whole_curves(readings):
    fit = fit_creep(**metal(readings=readings), model="norton")
    assert values_named(fit.parameters, "mQ") == pytest.approx({"m": 5, "Q": 300}, rel=0.005)
    assert fit.rate(600, 100) == pytest.approx(1e-5, rel=0.02)
    assert fit.has_activation_energy
    assert codes(fit) == []


def test_norton_gives_only_what_the_campaign_can():
    def given(table):
        return list(fit_creep(**table, model="norton").parameters)

    assert given(metal(temperatures=(600,))) == ["A", "m"]
    assert given(metal(stresses=(100,))) == ["Q"]
    assert given(metal().query("specimen in ('M2', 'M3')")) == []


def test_norton_on_primary_creep_says_so_first(rigdaq, tmp_path):
    outcome = rigdaq("fit", "creep", CASES / "creep/hot.csv", "--model", "norton", "--json")
    assert outcome.json["warnings"][0]["code"] == "norton_not_steady"
    (tmp_path / "fit.json").write_text(outcome.out, "utf-8")
    with pytest.raises(InputError, match="--model kachanov"):
        creep_of("fit.json", Fits(tmp_path / "case.toml"))


def test_rates_that_do_not_follow_arrhenius_are_called_out():
    table = metal(scatter=0.05)
    table.loc[table.temperature == 600, "time"] *= 2
    assert codes(fit_creep(**table, model="norton")) == ["norton_q_varies"]


@pytest.fixture
def alloy_617(rigdaq, reference_data):
    """Idaho National Laboratory's 24 tests. The values expected of them are from R."""

    def fit(*options):
        files = sorted((reference_data / "field/alloy617-creep").glob("*.csv"))
        return rigdaq("fit", "creep", *files, "--unit", "time=s", "--json", *options).json

    return fit


def test_alloy_617_by_norton(alloy_617, tmp_path):
    fit = alloy_617("--model", "norton", "--report", tmp_path / "r.pdf")
    specimens = {entry["name"].removeprefix("AirBase_"): entry for entry in fit["specimens"]}
    rates = {"800_60_G32": 2.93e-5, "900_28_G40": 3.10e-5, "1000_11_G39": 1.56e-5}
    assert len(specimens) == 24
    assert {name: specimens[name]["least_rate"] for name in rates} == pytest.approx(rates, rel=0.01)
    assert [name for name, entry in specimens.items() if entry["stage"] != "tertiary"] == ["900_36_G19"]
    assert [name for name, entry in specimens.items() if not entry["in_law"]] == ["900_36_G19"]
    exponents = [entry["parameters"]["m"] for entry in fit["temperatures"]]
    assert [m["value"] for m in exponents] == pytest.approx([8.15, 5.32, 4.04], abs=0.01)
    assert [m["se"] for m in exponents] == pytest.approx([0.58, 0.26, 0.30], abs=0.01)
    assert values(fit)["m"] == pytest.approx(5.22, abs=0.01)
    assert values(fit)["Q"] == pytest.approx(442, abs=1)
    assert fit["activation_energy"] is None
    assert "8.15 at 800 °C, but 4.04 at 1000 °C" in pdf_pages((tmp_path / "r.pdf").read_bytes())[0]


def test_alloy_617_by_kachanov(alloy_617):
    fit = alloy_617("--hours", "10,100,300")
    warned = [entry["code"] for entry in fit["warnings"]]
    assert fit["n"] == 24
    assert warned[0] == "n_changes_with_stress"
    assert not {"loading_located", "strain_too_large", "specimen_left_out"} & set(warned)
    assert sum(entry["tertiary_from"] is not None for entry in fit["specimens"]) == 23
    exponents = [entry["m"] for entry in fit["isochronous"] if entry["temperature"] == 800]
    assert [m["value"] for m in exponents] == pytest.approx([3.85, 4.77, 5.03], abs=0.02)
    assert exponents[2]["high"] - exponents[2]["value"] == pytest.approx(0.67, abs=0.01)
    n = [entry["n"] for entry in fit["specimens"] if entry["temperature"] == 800]
    assert (min(n), max(n)) == pytest.approx((0.69, 0.88), abs=0.01)
    assert fit["law_over_readings"][0] < 0.78
    assert fit["law_over_readings"][1] > 1.45
    assert fit["activation_energy"] is None
