import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import FitError, fit_creep, fit_relaxation
from tests.support.campaigns import creep_table, relaxation_table
from tests.support.tools import codes

TRUTH = {"A0": 3e-5, "A_exponent": 0.85, "m0": 3.2, "m_exponent": -0.22, "n": 0.16}


def estimates(fit):
    return {name: parameter.value for name, parameter in fit.parameters.items()}


def test_exact_curves_give_the_exact_laws():
    fit = fit_creep(**creep_table())
    assert estimates(fit) == pytest.approx(TRUTH, rel=1e-5)
    # B·q^m is the creep rate.
    rate = np.diff(fit.overall.creep(60, 5, np.array([9.999, 10.001]))) / 0.002
    assert fit.overall.b(10, 60).value * 5 ** fit.overall.m(60).value == pytest.approx(rate[0])
    assert fit.temperatures[1].parameters["B"].value == pytest.approx(0.16 * 3e-5 * 60**0.85, rel=1e-5)


def test_below_zero_the_law_is_arrhenius():
    table = creep_table(
        (-20, 20, 60), a=lambda t: 2 * np.exp(-20_000 / 8.314462618 / (t + 273.15)), m=lambda t: 1.5 - t / 250
    )
    assert estimates(fit_creep(**table)) == pytest.approx(
        {"A0": 2, "Q": 20, "m0": 1.5, "m_slope": -0.004, "n": 0.16}, rel=1e-5
    )
    with pytest.raises(FitError, match="above 0 °C"):
        fit_creep(**table, law="power")


def test_intervals_come_from_specimens_not_from_readings():
    table = creep_table((60,), scatter=0.06)
    ends = table[table.time == 1000]
    line = stats.linregress(np.log(ends.stress), np.log(ends.strain - ends.stress / 600))
    for readings in (table, pd.concat([table] * 20)):
        m = fit_creep(**readings).parameters["m"]
        assert (m.low, m.high) == pytest.approx(stats.t.interval(0.95, 2, line.slope, line.stderr), rel=1e-5)


def test_specimens_that_agree_by_chance_do_not_give_a_narrow_interval():
    lucky = creep_table((60,)).assign(specimen=lambda table: table.specimen + "b")
    fit = fit_creep(**pd.concat([creep_table((20,), scatter=0.06), lucky]))
    scattered, agreeing = (entry.parameters["m"] for entry in fit.temperatures)
    assert agreeing.high - agreeing.low == pytest.approx(scattered.high - scattered.low)


def test_without_a_row_at_time_zero_the_instantaneous_strain_is_fitted():
    fit = fit_creep(**creep_table().query("time > 0"))
    assert estimates(fit) == pytest.approx(TRUTH, rel=1e-4)
    assert "instantaneous_fitted" in codes(fit)


def test_compression_with_negative_signs():
    table = creep_table()
    assert estimates(fit_creep(**table.assign(stress=-table.stress, strain=-table.strain))) == pytest.approx(
        TRUTH, rel=1e-5
    )


def test_one_dead_gauge_costs_one_specimen():
    table = creep_table(scatter=0.03)
    table.loc[table.specimen == "C3", "strain"] = 0.001
    fit = fit_creep(**table)
    assert (fit.n, codes(fit)) == (11, ["specimen_left_out"])


def test_thin_campaigns_say_what_they_lack():
    fit = fit_creep(**creep_table((20, 60), (3, 9)).query("specimen != 'C3'"))
    assert codes(fit) == ["no_intervals", "one_stress", "one_temperature"]
    assert fit.parameters["m"].low is None
    assert list(fit.temperatures[1].parameters) == ["n"]


def test_a_law_of_the_wrong_form_is_called_out():
    table = creep_table(scatter=0.02, a=lambda t: {20: 3e-4, 60: 3e-4, 100: 3e-3}[t])
    assert "law_misfits" in codes(fit_creep(**table))


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda table: table[table.time < 0.3], "fewer than 4 points"),
        (lambda table: table.assign(strain=0.01), "does not grow"),
        (lambda table: table.assign(specimen="one"), "name of its own"),
    ],
)
def test_data_that_cannot_support_the_law(spoil, said):
    with pytest.raises(FitError, match=said):
        fit_creep(**spoil(creep_table()))


def test_one_stress_gives_n_and_asks_for_a_second():
    fit = fit_creep(**creep_table(stresses=(4,), scatter=0.02))
    assert (estimates(fit), "one_stress" in codes(fit)) == (pytest.approx({"n": 0.16}), True)


def test_tension_and_compression_are_fitted_apart():
    pressed, pulled = creep_table(), creep_table(m=lambda t: 4 * t**-0.22)
    pressed = pressed.assign(stress=-pressed.stress, strain=-pressed.strain, specimen=pressed.specimen + "c")
    fit = fit_creep(**pd.concat([pressed, pulled]))
    assert (estimates(fit)["m0"], estimates(fit.tension)["m0"]) == pytest.approx((3.2, 4))


def raw_record(extra=lambda hours: 0, celsius=lambda hours: 60, readings=20_001):
    """Three records on the logger's own clock: at rest for 2 h, and then loaded for 1000 h."""
    time, rows = np.linspace(0, 1002, readings), []
    hours = np.maximum(time - 2.02, 0)
    for q in (3, 6, 12):
        strain = (hours > 0) * q / 600 + 1e-3 * q**1.3 * (hours**0.2 + extra(hours))
        noise = np.random.default_rng(q).normal(0, 2e-6, readings)
        columns = {"temperature": celsius(hours), "stress": q * (hours > 0), "time": time}
        rows.append(pd.DataFrame({"specimen": q, "strain": 0.05 + strain + noise} | columns))
    return pd.concat(rows)


def is_warm(hours):
    return (hours > 100) & (hours < 130)


@pytest.mark.parametrize(
    ("upset", "code"),
    [
        ({}, "loading_located"),
        ({"extra": lambda hours: (np.maximum(hours - 500, 0) / 400) ** 3}, "tertiary_left_out"),
        (
            {
                "extra": lambda h: 0.3 * is_warm(h) + 0.2 * (h >= 130),
                "celsius": lambda h: 60 + 15 * is_warm(h),
            },
            "excursion_left_out",
        ),
    ],
)
def test_a_raw_record_is_timed_from_its_loading_and_cleared_of_upsets(upset, code):
    fit = fit_creep(**raw_record(**upset))
    assert {name: estimates(fit)[name] for name in "Amn"} == pytest.approx(
        {"A": 1e-3, "m": 1.3, "n": 0.2}, rel=0.02
    )
    assert set(codes(fit)) == {"loading_located", "one_temperature", code}


@pytest.mark.parametrize("ramp", [0, 0.02])
def test_relaxation_gives_the_same_law_and_pqr(ramp):
    table = relaxation_table(ramp)
    fit = fit_relaxation(**table)
    assert estimates(fit) == pytest.approx(TRUTH, rel=0.01)
    first = table[table.specimen == "R0"].stress
    assert fit.records[0].pqr == pytest.approx(first.iloc[-1] / first.max(), rel=1e-3)
    with pytest.raises(FitError, match="R0"):
        fit_relaxation(**table, hours=100)
