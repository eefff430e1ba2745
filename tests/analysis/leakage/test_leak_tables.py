"""Leak tables as labs keep them: unmarked unloading, a press force for q, and no width."""

import numpy as np
import pandas as pd
import pytest

from analysis import FitError, fit_leak
from analysis.leakage.table import fit_table, in_usual_unit
from analysis.results import warning
from config import InputError
from config.i18n import Translator
from tests.support.campaigns import leak_table
from tests.support.leak_layouts import EN_13555, LAYOUTS, PRESSURES, STRESSES, measured, verdict
from tests.support.tools import CASES, codes, pdf_pages, values

ORDER_IS_LOST = ("the same, sorted by q", "a matrix by falling q")


def fitted(rigdaq, name, *options):
    return rigdaq("fit", "leak", CASES / "leak" / name, "--diameter=100", "--json", *options).json


def columns(table):
    return table.drop(columns=["down", "under_floor"]).assign(b=3.0)


@pytest.mark.parametrize("name", ["unloading-unmarked.csv", "unloading-marked.csv"])
def test_unloading_stays_out_of_the_law_and_gives_a_qsmin_for_each_qa(rigdaq, name):
    fit = fitted(rigdaq, name)
    assert values(fit)["q"] == pytest.approx(-3.0, abs=0.02)
    assert fit["sealing_stress"][0]["q"]["value"] == pytest.approx(54.9, abs=0.05)
    assert fit["unloading"]["inferred"] == ("unmarked" in name)
    kept = {(e["leak_class"], e["q_a"]): e["qs_min"] for e in fit["classes"] if e["specimen"] == "A"}
    assert kept.keys() == {(1, 20), (1, 40), (1, 80), (0.1, 40), (0.1, 80), (0.01, 80)}
    assert kept[0.01, 80]["q"] == pytest.approx(7.7, abs=0.1)
    assert kept[0.1, 40] == {"q": 5, "at_most": True}


@pytest.mark.parametrize(("lang", "said"), [("en", "taken as unloading"), ("ru", "отнесена к разгрузке")])
def test_what_was_inferred_stands_on_the_first_page(rigdaq, tmp_path, lang, said):
    fitted(rigdaq, "unloading-unmarked.csv", "--report", tmp_path / "r.pdf", "--lang", lang)
    assert said in pdf_pages((tmp_path / "r.pdf").read_bytes())[0]


def test_a_stated_direction_is_believed(rigdaq):
    assert fitted(rigdaq, "unloading-unmarked.csv", "--set", "direction=loading")["n"] == 42


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_understood_or_doubted(layout, named):
    table = LAYOUTS[layout](np.random.default_rng(1))
    assert verdict(table, named) == ("doubted" if layout in ORDER_IS_LOST else "right")


def test_a_table_sorted_by_falling_q_keeps_its_points_and_names_the_remedy():
    fit = fit_table(columns(LAYOUTS["a matrix by falling q"](np.random.default_rng(0))), "power")
    assert fit.n == 45
    assert [message.key for message in fit.leading] == ["warning.unloading_unsure"]


def test_a_slope_that_changes_with_pressure_is_no_memory():
    table = pd.DataFrame([(q, p) for p in (0.25, 1, 2.5) for q in (2, 3, 4, 6, 8)], columns=["q", "p"])
    log_leak = np.random.default_rng(0).normal(-12 - 0.9 * table.q / table.p**0.4, 0.03)
    assert fit_table(table.assign(leak=np.exp(log_leak)), "coupled").n == 15


def test_one_short_loop_is_unloading():
    fit = fit_leak([5, 10, 20, 10], [1] * 4, [3] * 4, [8e-7, 1.1e-7, 1.2e-8, 2e-8])
    assert fit.unloading.q.tolist() == [10]


def test_a_refusal_says_that_points_were_taken_as_unloading():
    leaks = [8e-7, 1.1e-7, 2e-8, 3e-8, 5e-8]
    with pytest.raises(FitError, match="direction=loading"):
        fit_leak([5, 10, 20, 10, 5], [1] * 5, [3] * 5, leaks, under_floor=[0, 0, 1, 0, 0])


def test_a_file_without_directions_is_inferred_beside_one_with_them():
    table = measured(np.random.default_rng(0), [(q, 4) for q in EN_13555])
    marks = np.where(table.down, "unloading", "loading")
    table = table.assign(campaign=table.specimen, direction=np.where(table.specimen == "A", marks, ""))
    assert fit_table(columns(table), "power").n == 15


@pytest.mark.parametrize("by", ["q", "direction"])
def test_marked_unloadings_out_of_order_give_the_safe_qsmin_and_a_warning(by):
    table = measured(np.random.default_rng(0), [(q, 4) for q in EN_13555])
    table = columns(table.assign(direction=np.where(table.down, "unloading", "loading")))
    ordered, mixed = fit_table(table, "power"), fit_table(table.sort_values(by, kind="stable"), "power")
    true = {(e.specimen, e.leak_class): e.qs_min.q for e in ordered.classes if e.q_a == 80}
    assert "unloadings_mixed" in codes(mixed)
    assert {entry.q_a for entry in mixed.classes} == {80}
    assert all(entry.qs_min.q >= true[entry.specimen, entry.leak_class] for entry in mixed.classes)


def force_table():
    table = columns(measured(np.random.default_rng(0), [(q, p) for q in STRESSES for p in PRESSURES]))
    return table, table.assign(q=table.q * np.pi * 97 * 3, q_unit="N")


def test_a_force_is_spread_over_the_ring(rigdaq, tmp_path):
    fit = fitted(rigdaq, "force.csv", "--report", tmp_path / "r.html")
    assert fit["tested"]["q"] == pytest.approx([2, 8], rel=1e-4)
    assert values(fit)["q"] == pytest.approx(-4, abs=0.05)
    assert "D = 100 mm" in fit["notes"][0]
    assert "1.83 kN" in (tmp_path / "r.html").read_text("utf-8")


def test_an_import_turns_the_force_into_a_stress():
    stresses, forces = force_table()
    imported = in_usual_unit(forces.assign(diameter=100.0))
    assert imported.q.tolist() == pytest.approx(stresses.q.tolist())
    assert "q_unit" not in imported


@pytest.mark.parametrize(
    ("dropped", "options", "said"),
    [([], {}, "--diameter"), (["b"], {"diameter": "100"}, "--set b="), ([], {"diameter": "5"}, "no ring")],
)
def test_a_force_needs_its_ring(dropped, options, said):
    with pytest.raises(FitError, match=said):
        fit_table(force_table()[1].drop(columns=dropped), None, **options)


def test_without_a_width_none_is_invented(rigdaq, tmp_path):
    table = leak_table(widths=(3,), floor=1e-15).drop(columns="under_floor")
    table.drop(columns="b").to_csv(tmp_path / "t.csv", index=False)
    fit = fitted(rigdaq, tmp_path / "t.csv", "--report", tmp_path / "r.pdf")
    assert values(fit) == pytest.approx({name: p.value for name, p in fit_leak(**table).parameters.items()})
    assert fit["tested"].keys() == {"q", "p"}
    assert {entry["b"] for entry in fit["sealing_stress"] + fit["classes"]} == {None}
    assert "width_not_stated" in [entry["code"] for entry in fit["warnings"]]
    assert "the width is not stated" in pdf_pages((tmp_path / "r.pdf").read_bytes())[0]


def test_filtration_needs_the_width():
    with pytest.raises(FitError, match="--set b="):
        fit_table(force_table()[0].drop(columns="b"), "filtration")


def test_the_temperature_is_stated():
    assert fit_table(force_table()[0].assign(temperature=150.0), "power").temperature == (150, 150)


def test_two_gases_are_refused_by_name_in_both_languages():
    table = force_table()[0].assign(gas="air")
    table.loc[0, "gas"] = "helium"
    with pytest.raises(InputError, match="The table holds air and helium, which") as refusal:
        in_usual_unit(table)
    assert "В таблице есть воздух и гелий" in Translator("ru").render(str(refusal.value))


def test_a_saved_fit_of_another_kind_is_no_approach(tmp_path):
    saved = tmp_path / "other.json"
    saved.write_text('{"parameters": {"m": {"value": 3}}}')
    with pytest.raises(InputError, match=r"other\.json: is no fit of the approach") as refusal:
        fit_table(force_table()[0], "filtration", approach=str(saved))
    assert "other.json: это не результат обработки сближения" in Translator("ru").render(str(refusal.value))


@pytest.mark.parametrize(
    ("count", "english", "russian"),
    [
        (1, "1 point follows", "1 точка идёт"),
        (3, "3 points follow", "3 точки идут"),
        (5, "5 points follow", "5 точек идут"),
    ],
)
def test_points_are_counted_in_the_right_number(count, english, russian):
    message = warning("unloading_unsure", count=count)
    assert message.startswith(english)
    assert Translator("ru").render(message).startswith(russian)
