"""The flow law must come back from records that are made by integrating it numerically."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

from analysis import fit_relaxation
from tests.support.tools import codes

HOURS = np.array([0, 0.01, 0.1, 1, 10, 100])


def record(name, initial, celsius=20, a=2e-5, m=2.5):
    """In s = τ^n the law is dq/ds = −E·A·q^m, here with n = 0.3 and E = 400 MPa."""
    s = HOURS**0.3
    solved = integrate.solve_ivp(lambda _, q: -400 * a * q**m, (0, s[-1]), [initial], "DOP853", s, rtol=1e-9)
    return pd.DataFrame({"specimen": name, "temperature": celsius, "stress": solved.y[0], "time": HOURS})


def fitted(*records, **options):
    return fit_relaxation(**pd.concat(records), modulus=400, **options)


def test_the_law_at_one_temperature():
    fit = fitted(record("A", 10.0), record("B", 20.0))
    found = {name: fit.parameters[name].value for name in "Amn"}
    assert found == pytest.approx({"A": 2e-5, "m": 2.5, "n": 0.3}, rel=1e-4)
    assert codes(fit) == ["relaxation_few", "one_temperature"]


def test_the_interval_is_the_jackknifes_over_specimens():
    records = [record("A", 10.0, m=2.4), record("B", 20.0), record("C", 15.0, a=2.2e-5)]
    without_one = [fitted(*records[:at], *records[at + 1 :]).parameters["n"].value for at in range(3)]
    # Tukey's variance is (N − 1) times that of the N estimates, and Student's t for 2 degrees is 4.3027.
    half = 4.3027 * math.sqrt(2 * np.var(without_one))
    found = fitted(*records).parameters["n"]
    assert found.high - found.value == pytest.approx(half, rel=1e-3)


def test_specimens_that_disagree_weigh_the_same():
    records = [record("A", 10.0, a=6e-5), record("B", 20.0)[:-1], record("C", 15.0, a=1e-5)]
    curves = [
        (one["stress"].iloc[0], one["time"].to_numpy()[1:], one["stress"].to_numpy()[1:]) for one in records
    ]

    def predicted(initial, hours, log_a, m, n):
        return (initial ** (1 - m) + (m - 1) * 400 * math.exp(log_a) * hours**n) ** (1 / (1 - m))

    # Each record adds its mean square error in ln q, as a share of its own whole fall.
    def errors(law):
        shares = [np.log(predicted(q0, hours, *law) / q) / math.log(q0 / q[-1]) for q0, hours, q in curves]
        return np.concatenate([share / math.sqrt(len(share)) for share in shares])

    log_a, m, n = best = optimize.least_squares(errors, [-10, 2.5, 0.3], xtol=1e-12, ftol=1e-12).x
    fit = fitted(*records)
    assert fit.overall.estimates == pytest.approx(best, rel=1e-4)
    # A specimen's residual is its own ln A, from its last reading, less the common one.
    own = [(q[-1] ** (1 - m) - q0 ** (1 - m)) / ((m - 1) * 400 * hours[-1] ** n) for q0, hours, q in curves]
    assert fit.overall.residuals == pytest.approx(np.log(own) - log_a, abs=1e-4)
    worst = max(np.abs(predicted(q0, hours, *best) / q - 1).max() for q0, hours, q in curves)
    assert fit.warnings[0].values["error"] == round(100 * worst)


def test_the_law_over_temperature():
    def a(celsius):
        return 2e-5 * math.exp(-30_000 / 8.314462618 * (1 / (celsius + 273.15) - 1 / 293.15))

    records = [record(f"{t} {q}", q, t, a(t), 2.5 - 0.01 * (t - 20)) for t in (20, 60) for q in (10.0, 20.0)]
    fit = fitted(*records, law="arrhenius")
    law, estimates = fit.overall.law, fit.overall.estimates
    assert math.exp(law.log_a(estimates, 40)) == pytest.approx(a(40), rel=1e-4)
    assert law.m(estimates, 40) == pytest.approx(2.3, rel=1e-4)
    assert "two_temperatures" in codes(fit)


@pytest.mark.parametrize(("fall", "is_left_out"), [(0.004, True), (0.006, False)])
def test_a_fall_under_half_a_per_cent_is_none(fall, is_left_out):
    flat = record("C", 1.0, a=fall / 400 / 100**0.3)
    assert ("relaxation_no_fall" in codes(fitted(record("A", 10.0), flat))) == is_left_out
