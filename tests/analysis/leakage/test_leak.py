import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from analysis import FitError, fit_leak
from config.physics.gas import Gas
from tests.support.campaigns import gasket_table, leak_table
from tests.support.tools import codes, values


def test_censoring_on_both_sides_equals_a_general_optimiser():
    table = leak_table()
    over = (table.leak > 1e-7).to_numpy()
    table["leak"] = table.leak.clip(upper=1e-7)
    design, y = np.column_stack([np.ones(len(table)), np.log10(table[["q", "p", "b"]])]), np.log10(table.leak)

    def cost(theta):
        law = stats.norm(design @ theta[:4], theta[4])
        return -np.select([table.under_floor, over], [law.logcdf(y), law.logsf(y)], law.logpdf(y)).sum()

    best = optimize.minimize(cost, [-4.6, -4.2, 1.5, -0.8, 0.1], method="Nelder-Mead", tol=1e-8)
    fit = fit_leak(**table, over_range=over)
    assert over.any()
    assert [parameter.value for parameter in fit.parameters.values()] == pytest.approx(best.x, rel=1e-5)


def test_the_sealing_stress_meets_the_criterion_and_its_ends_meet_the_band():
    fit = fit_leak(**leak_table(), criterion=2e-9)
    q, law = fit.sealing_stress(2.0, 4.0), fit.sealing_law()
    assert fit.median_leak(q.value, 2.0, 4.0) == pytest.approx(2e-9, rel=1e-9, abs=0)
    assert law["coefficient"] * 2.0 ** law["p"] * 4.0 ** law["b"] == pytest.approx(q.value)
    for end, sign in ((q.low, -1), (q.high, 1)):
        half = fit.regression.half_width(np.log10([[10, end, 2.0, 4.0]]))
        assert np.log10(fit.median_leak(end, 2.0, 4.0)) + sign * half == pytest.approx(np.log10(2e-9))


def test_a_factor_that_was_not_varied_is_left_out():
    fit = fit_leak(**leak_table(widths=(3,)))
    assert list(fit.parameters) == ["intercept", "q", "p", "scatter"]
    assert codes(fit) == ["not_varied"]


def test_warnings():
    table = leak_table(floor=1e-15)
    assert codes(fit_leak(**table)) == []
    assert codes(fit_leak(**table, criterion=1e-13)) == ["sealing_extrapolated"]
    assert "leak_curved" in codes(fit_leak(**table.assign(leak=table.leak * np.exp(-table.q))))
    assert codes(fit_leak(**table.assign(leak=table.leak * table.q**5))) == ["no_sealing_stress"]


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda table: table.assign(under_floor=True), "no leak was measured"),
        (lambda table: table.iloc[[0, 16]], "needs at least 5 points"),
        (lambda table: table[table.q == 5], "one level of q"),
        (lambda table: table.assign(under_floor=table.p < 2), "one level of p"),
        (lambda table: table.assign(p=table.q / 4), "only varied together"),
    ],
)
def test_data_that_cannot_support_the_law(spoil, said):
    with pytest.raises(FitError, match=said):
        fit_leak(**spoil(leak_table()))


@pytest.mark.parametrize(
    ("model", "truth", "log_leak"),
    [
        (
            "exponential",
            {"q": -0.3, "p": 1.5, "b": -0.8},
            lambda t: -6 - 0.3 * t.q + np.log10(t.p**1.5 / t.b**0.8),
        ),
        (
            "coupled",
            {"c": -12, "k": 0.6, "alpha": 0.3, "beta": 0.4},
            lambda t: (-12 - 0.6 * t.q * t.b**0.3 / t.p**0.4) / np.log(10),
        ),
        (
            "filtration",
            {"closing_stress": 14, "approach_q": 0.5},
            lambda t: np.log10(1e-6 * (1 - (t.q / 14) ** 0.5) ** 3 * t.p / t.b),
        ),
    ],
)
def test_each_model_is_chosen_for_its_own_data(model, truth, log_leak):
    table = leak_table()[["q", "p", "b"]]
    fit = fit_leak(**table, leak=10 ** np.random.default_rng(0).normal(log_leak(table), 0.005), model=None)
    assert fit.model == model
    assert {name: fit.parameters[name].value for name in truth} == pytest.approx(truth, rel=0.04)
    assert len(fit.compared) >= 3
    for entry in fit.sealing_stresses():
        assert fit.median_leak(entry.q.value, entry.p, entry.b) == pytest.approx(5e-9, rel=1e-5, abs=0)
        assert entry.q.low < entry.q.value < entry.upper < entry.q.high


def test_gaskets_that_differ_widen_the_intervals_that_they_bear_on():
    table = gasket_table(between=0.2)
    apart, pooled = fit_leak(**table), fit_leak(**table.drop(columns="specimen"))
    width = [fit.parameters["b"].high - fit.parameters["b"].low for fit in (apart, pooled)]
    assert width[0] > 2.5 * width[1]
    assert apart.between_gaskets.between.low < 0.2 < apart.between_gaskets.between.high


def test_batches_are_compared():
    first = gasket_table(0, 0.05).assign(batch="A")
    second = first.assign(batch="B")
    assert codes(fit_leak(**pd.concat([first, second]))) == []
    fit = fit_leak(**pd.concat([first, second.assign(leak=second.leak * np.where(second.under_floor, 1, 2))]))
    assert (codes(fit)[-1], fit.batches[1].gaskets) == ("batches_differ", 9)
    assert fit.batches[1].leak_ratio.value == pytest.approx(2, rel=0.2)


def test_tightness_classes_on_loading_and_unloading():
    q, unloading = np.array([4, 8, 16, 32, 16, 8, 4.0]), np.arange(7) > 3
    mg = np.where(unloading, 0.002 * (32 / q), 2 * (4 / q) ** (np.log(1000) / np.log(8)))
    mg[0] *= 1.1
    fit = fit_leak(
        q, np.ones(7), np.full(7, 3), Gas().convert(mg, "mg/(s*m)", "m3/(s*m)"), unloading=unloading
    )
    found = {entry.leak_class: entry for entry in fit.classes}
    assert (fit.n, sorted(found)) == (4, [0.01, 0.1, 1])
    assert found[0.01].q_min.q == pytest.approx(4 * 200 ** (np.log(8) / np.log(1000)))
    assert (found[0.01].qs_min.q, found[0.01].q_a) == pytest.approx((6.4, 32))
    assert (found[0.1].qs_min.q, found[0.1].qs_min.at_most) == (4, True)


@pytest.mark.parametrize(
    ("rate", "unit", "options", "expected"),
    [
        ("60 sccm", "ml/s", [], 1),
        ("1 ml/s", "mbar*l/s", [], 1.01325),
        ("1 ml/s", "mg/s", [], 1.2041),
        ("1 ml/s", "mg/s", ["--gas=helium", "--reference=0 °C, 101.325 kPa"], 0.17858),
        ("5e-9 m3/(s*m)", "sccm", ["--diameter=100"], 0.094248),
    ],
)
def test_conversions_equal_handbook_values(rigdaq, rate, unit, options, expected):
    assert float(rigdaq("convert", rate, unit, *options).out.split()[0]) == pytest.approx(expected, rel=1e-4)


def test_a_table_in_mass_units_with_absolute_pressure_gives_the_same_fit(rigdaq, tmp_path):
    table = leak_table(floor=1e-15).drop(columns="under_floor")
    other = table.assign(p=10 * table.p + 1.01325, leak=table.leak * 1.20411e6)
    other.to_csv(tmp_path / "t.csv", header=["q", "p [bar]", "b", "leak [mg/(s*m)]"], index=False)
    fit = rigdaq("fit", "leak", tmp_path / "t.csv", "--pressure-is=absolute", "--gas=air", "--json").json
    assert values(fit) == pytest.approx(
        {k: v.value for k, v in fit_leak(**table).parameters.items()}, rel=1e-4
    )
