"""Leak laws against SciPy's regressions, and tightness classes by hand."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from analysis import FitError
from analysis.leakage.classes import tightness_classes
from analysis.leakage.law import LeakLaw
from analysis.leakage.models import Coupled, Filtration, Power
from analysis.leakage.points import Points
from config.physics.gas import Gas

Q = np.array([2.0, 3, 4, 6, 8, 10, 12, 16])
NOISE = np.array([0.05, -0.08, 0.02, 0.07, -0.04, -0.06, 0.09, -0.03])


def power_law(log_leak):
    count = len(log_leak)
    points = Points(Q[:count], np.ones(count), None, 10**log_leak, np.zeros(count, int))
    return LeakLaw("power", Power(points, ("q",)))


def test_the_sealing_stress_has_fiellers_bounds():
    x = np.log10(Q)
    y = -5 - 4 * x + NOISE
    law, line = power_law(y), stats.linregress(x, y)
    gap, t = line.intercept + 8, stats.t.ppf(0.95, 6)
    assert law.stress_for(1e-8, 1, None) == pytest.approx(10 ** (-gap / line.slope))
    # The roots of (gap + slope·x)² = t²·Var(intercept + slope·x).
    variance = [line.stderr**2, -2 * x.mean() * line.stderr**2, line.intercept_stderr**2]
    roots = np.roots(np.polymul([line.slope, gap], [line.slope, gap]) - t**2 * np.array(variance))
    assert [law.stress_for(1e-8, 1, None, tail) for tail in (0.05, 0.95)] == pytest.approx(
        10 ** np.sort(roots)
    )
    residuals = y - line.intercept - line.slope * x
    log_likelihood = stats.norm.logpdf(residuals, scale=residuals.std()).sum()
    assert law.aicc == pytest.approx(-2 * log_likelihood + 2 * 3 * 8 / (8 - 3 - 1))


@pytest.mark.parametrize(("share", "seals"), [(1.02, True), (0.98, False)])
def test_a_gasket_seals_if_its_slope_is_negative_beyond_chance(share, seals):
    line = stats.linregress(np.log10(Q), NOISE)
    slope = line.slope + share * stats.t.ppf(0.975, 6) * line.stderr
    assert power_law(-7 + NOISE - slope * np.log10(Q)).seals == seals


def test_a_line_needs_three_points():
    assert power_law(-7 + NOISE[:3]).parameter_count == 3
    with pytest.raises(FitError, match="3"):
        power_law(-7 + NOISE[:2])


def test_the_coupled_law_equals_nonlinear_least_squares():
    def log_leak(at, c, k, alpha, beta):
        q, p, b = at
        return (c - k * q * b**alpha / p**beta) / math.log(10)

    at = np.array([np.tile(Q, 2), np.tile([0.5, 2, 1, 2], 4), np.repeat([2.0, 5, 9, 3], 4)])
    y = log_leak(at, -12, 0.5, 0.3, 0.4) + np.append(NOISE, -NOISE[::-1])
    law = LeakLaw("coupled", Coupled(Points(*at, 10**y, np.zeros(16, int)), ("q", "p", "b")))
    best, covariance = optimize.curve_fit(log_leak, at, y, [-12, 0.5, 0.3, 0.4])
    ends = stats.t.interval(0.95, 12, best, np.sqrt(np.diag(covariance)))
    found = [law.parameters()[name] for name in ("c", "k", "alpha", "beta")]
    assert np.array([(one.low, one.high) for one in found]) == pytest.approx(np.transpose(ends), rel=1e-5)
    assert law.parameter_count == 5
    assert not law.is_on_bound


def test_filtration_through_a_measured_gap():
    # W = 0.0156·π·(2Rz − a)³·Δp·(ξ/κ)/(μ·ln(r2/r1)) in SI units, over the outer perimeter.
    def leak(q):
        gap = (2 * 4 - 0.5 * 4 * q**0.4) * 1e-6
        return 0.0156 * math.pi * gap**3 * 1.5e6 * 0.02 / (18.2e-6 * math.log(50 / 45)) / (math.pi * 0.1)

    same, scatter = np.ones(8), 10 ** (NOISE - NOISE.mean())
    points = Points(
        Q, 1.5 * same, 5 * same, leak(Q) * scatter, np.zeros(8, int), rz=4 * same, diameter=100 * same
    )
    law = LeakLaw("filtration", Filtration(points, ("q",), approach={"c": 0.5, "rz": 1, "q": 0.4}))
    assert law.parameters()["xi_over_kappa"].value == pytest.approx(0.02)
    assert law.stress_for(leak(11), 1.5, 5) == pytest.approx(11)


def classes_of(q, milligrams, side=None, unloading=None):
    """From leaks in mg/(s·m) of air, which weighs 1.2041 kg/m³ at 20 °C."""
    count = len(q)
    points = Points(
        np.array(q, float),
        np.ones(count),
        None,
        np.array(milligrams) / 1.2041e6,
        np.array(side or [0] * count),
        unloading=None if unloading is None else np.array(unloading, bool),
    )
    return tightness_classes(points, Gas())


def test_classes_are_read_from_straight_lines_in_logarithms():
    # L = (10/q)⁴ reaches 10^−i at q = 10^(1 + i/4).
    found = classes_of([5, 20, 200], [16, 1 / 16, 20**-4])
    assert [entry.leak_class for entry in found] == [1, 0.1, 0.01, 1e-3, 1e-4, 1e-5]
    assert [entry.q_min.q for entry in found] == pytest.approx(10 ** (1 + np.arange(6) / 4), rel=1e-5)
    assert not any(entry.q_min.at_most for entry in found)


@pytest.mark.parametrize(
    ("milligrams", "side", "q", "at_most"),
    [
        ([0.5, 0.4, 0.3], [0, 0, 0], 5, True),
        ([0.5, 2, 0.5], [0, 0, 0], 40, False),
        ([2, 0.5, 0.5], [0, -1, 0], 10, True),
        ([0.5, 0.4, 0.3], [1, 0, 0], 20, True),
    ],
    ids=["tight from the start", "the last crossing", "under the floor", "over the range"],
)
def test_the_stress_that_reaches_a_class(milligrams, side, q, at_most):
    (entry,) = classes_of([5, 20, 80], milligrams, side)
    assert entry.q_min.q == pytest.approx(q, rel=1e-4)
    assert entry.q_min.at_most == at_most


def test_each_unloading_has_its_own_least_stress():
    # Each way down crosses 1 mg/(s·m) midway, in logarithms, between two readings.
    q = [5, 20, 5, 80, 8, 2]
    found = classes_of(q, [8, 0.5, 2, 0.2, 0.25, 4], unloading=[0, 0, 1, 0, 1, 1])
    assert [entry.q_a for entry in found] == [20, 80]
    assert [entry.qs_min.q for entry in found] == pytest.approx([10, 4], rel=1e-4)
