import numpy as np
import pytest
from scipy import optimize, stats

from analysis import FitError, fit_leak
from tests.support.campaigns import leak_table
from tests.support.tools import codes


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
    assert "gaskets_differ" in codes(
        fit_leak(**table.assign(leak=table.leak * (1 + (table.b == 3))), specimen=table.b)
    )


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
