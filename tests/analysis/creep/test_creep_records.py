"""Creep records as labs keep them: loadings, zeros, ruptures, unloadings and mistakes."""

import numpy as np
import pandas as pd
import pytest

from analysis import fit_creep
from analysis.creep.record import loading_from_strain
from tests.support import creep_records as records
from tests.support.tools import CASES, codes, values, values_named

TRUTH = {"A": 4e-4, "m": 1.5, "n": 0.2}
EVERY_10_S = np.linspace(0, 10, 3601)


def polymer(time, load=None, creep=lambda hours: hours**0.2, noise=2e-6):
    """Three specimens that follow TRUTH. `load` is the share of the full load at each time."""
    load = np.ones(len(time)) if load is None else load
    hours, tables = np.maximum(time - time[np.argmax(load >= 1)], 0), []
    for q in (3, 6, 9):
        strain = load * q / 600 + 4e-4 * q**1.5 * creep(hours)
        strain += np.random.default_rng(q).normal(0, noise, len(time))
        columns = {"temperature": 20, "stress": q, "time": time, "strain": strain}
        tables.append(pd.DataFrame({"specimen": f"P{q}", **columns}))
    return pd.concat(tables, ignore_index=True)


def law_of(fit):
    return values_named(fit.parameters, "Amn")


def warned(fit_json):
    return [entry["code"] for entry in fit_json["warnings"]]


def russian_case(name):
    table = pd.read_csv(CASES / "creep" / name, sep=";", decimal=",")
    return table.set_axis(["specimen", "temperature", "stress", "time", "strain"], axis=1)


@pytest.mark.parametrize("name", ["accelerating.csv", "accelerating-slowly.csv"])
def test_creep_that_speeds_up_is_tertiary_creep_and_no_loading(rigdaq, name):
    fit = rigdaq("fit", "creep", CASES / "creep" / name, "--json").json
    assert "tertiary_left_out" in warned(fit)
    assert "loading_located" not in warned(fit)
    assert fit["specimens"][0]["loading_strain"] == 0.002
    assert fit["specimens"][0]["tertiary_from"] < 101
    assert values(fit)["n"] < 1


def test_a_rig_does_not_take_creep_that_speeds_up_for_its_loading():
    time = np.linspace(0, 100, 101)
    assert loading_from_strain(lambda: iter([(time, time**2)]), 1e4).rest is None


def test_a_zero_read_before_the_load_has_its_strain_of_loading_fitted(rigdaq):
    fit = rigdaq("fit", "creep", CASES / "creep/zero-first-row.csv", "--json").json
    clean = rigdaq("fit", "creep", CASES / "creep/clock-times-clean.csv", "--json").json
    assert values(clean)["m"] == pytest.approx(1.508, abs=5e-4)
    assert values(fit) == pytest.approx(values(clean), rel=2e-3)
    assert "instantaneous_fitted" in warned(fit)
    for specimen in fit["specimens"]:
        assert specimen["loading_strain"] == pytest.approx(specimen["stress"] / 600, rel=2e-3)


def test_a_dial_set_to_zero_under_the_load_gives_the_law_but_no_modulus():
    dial = russian_case("falling-dial.csv")
    fit = fit_creep(
        **dial.assign(strain=(dial.groupby("specimen").strain.transform("first") - dial.strain) / 20)
    )
    clean = fit_creep(**dial.assign(strain=russian_case("durations.csv").strain / 100))
    assert law_of(fit) == pytest.approx(law_of(clean), rel=0.01)
    assert codes(fit) == ["instantaneous_unknown", "one_temperature"]
    assert fit.tests[0].creep_at(1) == pytest.approx(clean.tests[0].creep_at(1), abs=5e-5)
    assert fit.tests[0].modulus_at(1) is None


@pytest.mark.parametrize("seed", range(4))
def test_the_two_kinds_of_zero_are_told_apart_through_noise(seed):
    table = records.campaign(np.random.default_rng(seed))
    before = fit_creep(**table.assign(strain=table.strain * (table.time > 0)))
    after = fit_creep(
        **table.assign(strain=table.strain - table.groupby("specimen").strain.transform("first"))
    )
    assert {test.loading_source for test in before.tests} == {"fitted"}
    assert {test.loading_source for test in after.tests} == {"unknown"}
    assert before.parameters["n"].value == pytest.approx(0.2, abs=0.012)


def test_logarithmic_creep_after_a_zero_keeps_its_total_strain():
    table = polymer(records.BY_HAND, creep=lambda hours: 0.3 * np.log1p(hours / 0.05))
    fit = fit_creep(**table.assign(strain=table.strain * (table.time > 0)))
    at_1_h = table.query("time == 1").strain.tolist()
    assert [test.strain_at(1) for test in fit.tests] == pytest.approx(at_1_h)
    assert "time_misfit" in codes(fit)


@pytest.mark.parametrize(
    "load",
    [
        np.clip(EVERY_10_S / 0.025, 0, 1),
        np.clip((EVERY_10_S - 0.1) / 0.025, 0, 1),
        np.clip(np.floor(EVERY_10_S / 0.02) / 4, 0, 1),
    ],
    ids=["ramp", "rest and ramp", "four weights"],
)
def test_a_loading_is_found_from_the_strain_alone(load):
    fit = fit_creep(**polymer(EVERY_10_S, load))
    assert law_of(fit) == pytest.approx(TRUTH, rel=0.03)
    assert codes(fit) == ["loading_located", "one_temperature"]


@pytest.mark.parametrize("unloaded", [2, 8])
def test_recovery_after_an_unloading_is_cut_off(unloaded):
    table = polymer(EVERY_10_S)
    recovered = table.stress / 600 + 4e-4 * table.stress**1.5 * np.maximum(table.time - unloaded, 0) ** 0.2
    fit = fit_creep(**table.assign(strain=table.strain - recovered * (table.time > unloaded)))
    assert law_of(fit) == pytest.approx(TRUTH, rel=0.02)
    assert codes(fit) == ["record_cut_short", "one_temperature"]


@pytest.mark.parametrize("left", [0, 1], ids=["gauge falls off", "gauge stands still"])
def test_readings_after_a_rupture_are_no_least_rate(left):
    test = records.metal_campaign(np.random.default_rng(0), (100,), (600,))
    after = test[1:80].assign(time=test.time + test.time.max(), strain=left * test.strain.max())
    least = fit_creep(**pd.concat([test, after])).tests[0].least
    assert least.rate == pytest.approx(records.metal_rate(100, 600), rel=0.02)
    assert least.stage == "tertiary"


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_mistyped_reading_is_named_and_not_used(factor):
    table = polymer(records.BY_HAND)
    table.loc[(table.specimen == "P6") & (table.time == 4), "strain"] *= factor
    fit = fit_creep(**table)
    assert law_of(fit) == pytest.approx(TRUTH, rel=0.01)
    assert fit.warnings[0].values == {"specimens": "P6 (1)"}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda table: (table.strain / 5e-4).round() * 5e-4,
        lambda table: table.strain + 2e-4 * np.sin(2 * np.pi * table.time / 24),
    ],
    ids=["coarse gauge", "daily wave"],
)
def test_steps_and_waves_are_neither_tertiary_creep_nor_an_unloading(spoil):
    table = polymer(np.linspace(0, 1000, 2001))
    assert codes(fit_creep(**table.assign(strain=spoil(table)))) == ["one_temperature"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: rows.assign(stress=np.where(rows.time > 10, 8, 6)),
        lambda rows: rows.assign(stress=np.where(rows.time > 2, 4, 6)),
        lambda rows: rows.assign(temperature=20 + 5 * np.arange(len(rows))),
        lambda rows: rows.assign(stress=0),
        lambda rows: rows[:1],
    ],
    ids=["load added", "load taken off", "heating", "no load", "one reading"],
)
def test_an_invalid_specimen_is_named_and_costs_no_other(spoil):
    table = polymer(records.BY_HAND)
    fit = fit_creep(**pd.concat([table, spoil(table.query("stress == 6")).assign(specimen="bad")]))
    assert law_of(fit) == pytest.approx(TRUTH, rel=0.01)
    assert codes(fit) == ["specimen_left_out", "one_temperature"]
    assert fit.warnings[0].values["reason"].values["specimen"] == "bad"


def test_strains_and_moduli_at_set_times(rigdaq, tmp_path):
    polymer(records.BY_HAND, noise=0).to_csv(tmp_path / "creep.csv", index=False)
    fit = rigdaq("fit", "creep", tmp_path / "creep.csv", "--hours", "10,500", "--json").json
    within, beyond = fit["specimens"][0]["strains"]
    creep = 4e-4 * 3**1.5 * 10**0.2
    assert within == pytest.approx(
        {"time": 10, "creep_strain": creep, "strain": 0.005 + creep, "creep_modulus": 3 / (0.005 + creep)}
    )
    assert beyond == {"time": 500, "creep_strain": None, "strain": None, "creep_modulus": None}
    (curve,) = fit["isochronous"]
    assert [point["stress"] for point in curve["points"]] == [3, 6, 9]
    assert curve["m"]["value"] == pytest.approx(1.5)


def test_records_too_short_for_a_law_still_give_their_strains(rigdaq, tmp_path):
    polymer(np.array([0, 1, 10, 100.0]), noise=0).to_csv(tmp_path / "creep.csv", index=False)
    fit = rigdaq("fit", "creep", tmp_path / "creep.csv", "--json", "--report", tmp_path / "r.pdf").json
    assert fit["parameters"] == {}
    assert warned(fit) == ["specimen_without_law"] * 3
    assert fit["specimens"][0]["strains"][0]["creep_strain"] == pytest.approx(4e-4 * 3**1.5)


def test_a_strain_in_per_cent_is_doubted():
    table = polymer(records.BY_HAND)
    assert "strain_too_large" in codes(fit_creep(**table.assign(strain=100 * table.strain)))
