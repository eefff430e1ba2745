"""The moduli on records with the flaws of real ones, and the unloading modulus for each peak."""

import numpy as np
import pytest

from analysis import fit_moduli
from daq.demo.stands import CyclingPress
from tests.support import campaigns
from tests.support.tools import CASES, codes, pdf_pages, values


def loading(stress, exponent=0.0):
    """The strain under Ec = 300·q^exponent."""
    return stress ** (1 - exponent) / (1 - exponent) / 300


def test_a_stiff_first_step_does_not_turn_the_law(rigdaq):
    fit = rigdaq("fit", "moduli", CASES / "creep/moduli-stiction.csv", "--json").json
    assert values(fit)["Ec"] == pytest.approx(300, rel=1e-3)
    assert values(fit)["Ec_q"] == pytest.approx(0, abs=1e-3)
    assert fit["warnings"][0]["code"] == "moduli_odd_start"


@pytest.mark.parametrize("exponent", [0, 0.3])
@pytest.mark.parametrize("stiffer", [np.inf, 50, 2, 0.3])
@pytest.mark.parametrize("until", [1.9, 2.5, 4, 6])
def test_a_start_that_sticks_or_beds_in_is_left_out(until, stiffer, exponent):
    stress = np.linspace(0, 20, 200)
    start = loading(np.minimum(stress, until), exponent)
    fit = fit_moduli(stress, loading(stress, exponent) - start + start / stiffer)
    assert fit.confinements[0].laws["Ec"](q=[3.0, 20.0], t=20) == pytest.approx(
        300 * np.array([3, 20]) ** exponent, rel=0.02
    )


def test_a_stiff_first_step_among_a_few_typed_readings():
    stress = np.array([0, 2, 4, 8, 12, 16, 20.0])
    fit = fit_moduli(stress, np.maximum(stress - 3.5, stress / 100) / 300)
    assert fit.parameters["Ec"].value == pytest.approx(300, rel=1e-3)


def test_a_ram_that_sticks_as_it_turns_back_does_not_turn_er():
    up = np.linspace(0, 20, 200)
    recovered = np.maximum(20 - up[::-1] - 2, 0) / 1000
    fit = fit_moduli(np.append(up, up[::-1]), np.append(up / 300, 20 / 300 - recovered))
    assert fit.parameters["Er"].value == pytest.approx(1000, rel=1e-3)
    assert "moduli_odd_turn" in codes(fit)


def test_a_smooth_bend_keeps_all_its_steps():
    stress = np.linspace(0, 40, 200)
    (entry,) = fit_moduli(stress, np.log1p(stress / 10) / 30).confinements
    assert entry.left_out["Ec"].empty


def test_noise_is_seldom_taken_for_an_odd_start():
    stress, rng = np.linspace(0, 20, 200), np.random.default_rng(0)
    fits = [fit_moduli(stress, rng.normal(loading(stress), 1e-4)) for _ in range(40)]
    assert sum("moduli_odd_start" in codes(fit) for fit in fits) <= 1


def test_a_law_that_does_not_suit_leads_the_report():
    stress = np.linspace(0, 40, 400)
    modulus = np.where((stress > 22) & (stress < 32), 1500, 300)
    fit = fit_moduli(stress, np.cumsum(0.1 / modulus))
    assert [message.key for message in fit.leading] == ["warning.moduli_misfit"]


def test_the_unloading_modulus_for_each_peak(rigdaq, tmp_path):
    report = tmp_path / "r.pdf"
    fit = rigdaq("fit", "moduli", CASES / "creep/moduli-by-peak.csv", "--json", "--report", report).json
    found = {entry["peak"]: entry["modulus"] for entry in fit["unloading_moduli"]}
    assert found == pytest.approx({peak: 500 + 25 * peak for peak in (20, 30, 40, 50, 60, 80)}, rel=1e-3)
    assert "one Er(q) does not describe it" in pdf_pages(report.read_bytes())[0]


def test_one_er_for_all_peaks_is_not_doubted():
    assert fit_moduli(**campaigns.moduli_table()).leading == ()


def test_the_secant_runs_from_the_end_of_a_hold_to_a_third_of_the_peak():
    up, down = np.linspace(0, 30, 100), np.linspace(30, 0, 100)
    held = np.linspace(0.1, 0.11, 20)
    stress = np.concatenate([up, np.random.default_rng(0).normal(30, 0.01, 20), down])
    strain = np.concatenate([up / 300, held, 0.11 - loading(30, 0.3) + loading(down, 0.3)])
    (unloading,) = fit_moduli(stress, strain).confinements[0].unloadings
    assert unloading.modulus == pytest.approx(20 / (loading(30, 0.3) - loading(10, 0.3)), rel=2e-3)


def test_the_turns_alone_give_the_unloading_moduli(rigdaq, tmp_path):
    (tmp_path / "t.csv").write_text(
        "Flächenpressung [MPa];Stauchung [%]\n0;0\n30;10\n10;8\n60;20\n30;18,5\n", "utf-8"
    )
    fit = rigdaq("fit", "moduli", tmp_path / "t.csv", "--json", "--report", tmp_path / "r.html").json
    assert fit["parameters"] == {}
    assert [entry["to"] for entry in fit["unloading_moduli"]] == pytest.approx([10, 30])
    assert [entry["modulus"] for entry in fit["unloading_moduli"]] == pytest.approx([1000, 2000])


def test_strain_that_is_added_as_the_load_turns_does_not_bias_the_exponents():
    fits = [fit_moduli(**campaigns.cycling_press_table(seed)) for seed in range(8)]
    means = {name: np.mean([fit.parameters[name].value for fit in fits]) for name in CyclingPress.TRUTH}
    assert means == pytest.approx(CyclingPress.TRUTH, abs=8e-4)
    intervals = [fit.parameters["Er_q"] for fit in fits]
    assert all(one.low < 0.3 < one.high for one in intervals)
    assert np.median([one.high - one.low for one in intervals]) < 0.003
