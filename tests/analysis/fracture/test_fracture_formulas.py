"""Geometry factors, KQ and growth rates against values that are worked out apart from the code."""

import math

import numpy as np
import pandas as pd
import pytest

from analysis import FitError, fit_toughness
from analysis.fracture.geometry import SHAPES, Body, compact_factor
from analysis.fracture.rates import averaged, growth_rates, method_errors


@pytest.mark.parametrize(
    ("name", "crack", "factor"),
    [
        # By hand, in a body 60 mm wide, at depths whose angle is 30°, 45° or 60°.
        ("mt", 0, 1),
        ("mt", 15, 2**0.25),
        ("mt", 20, math.sqrt(2)),
        ("plate", 15, math.sqrt(4 / math.pi)),
        ("plate", 20, math.sqrt(3**1.5 / math.pi)),
        ("strip", 20, 1.050075 * (0.752 + 0.673333 + 0.04625) / 0.866025),
        ("two-edges", 15, (1.122 - 0.2805 - 0.05125 + 0.058875 - 0.011875) * math.sqrt(2)),
        ("bending", 12, 1.122 - 0.28 + 0.2932 - 0.10464 + 0.0224),
        ("bending", 40, 1.286074 * (0.923 + 0.000064) / 0.5),
    ],
)
def test_geometry_factors_by_hand(name, crack, factor):
    assert Body.of_width(name, 60).factor(crack) == pytest.approx(factor, rel=2e-6)


def test_the_factors_of_bodies_without_a_width():
    factors = [Body(SHAPES[name]).factor(7.0) for name in ("central", "inclined", "edge")]
    assert factors == pytest.approx([1, 1, 1.12])
    # Folias' √(1 + 1.61·l²/(R·H)), for √(R·H) = 10 mm.
    pipe = Body(SHAPES["pipe"], 10)
    assert pipe.factor(30.0) == pytest.approx(math.sqrt(15.49))
    assert pipe.is_covered(np.array([1.0, 30]))
    assert not pipe.is_covered(31.0)
    assert pipe.longest == math.inf


@pytest.mark.parametrize("x", [0.001, 0.1, 0.3, 0.5, 0.6])
def test_geometry_factors_agree_with_other_published_fits(x):
    def factor(name, crack):
        return Body.of_width(name, 1).factor(crack)

    secant = (1 - 0.5 * x + 0.370 * x**2 - 0.044 * x**3) / math.sqrt(1 - x)
    assert factor("mt", x / 2) == pytest.approx(secant, rel=0.005)  # Koiter's form, as Tada refined it.
    polynomial = 1.12 - 0.231 * x + 10.55 * x**2 - 21.72 * x**3 + 30.39 * x**4
    assert factor("strip", x) == pytest.approx(polynomial, rel=0.015)  # Gross and Brown.
    angle = math.pi * x / 2
    tangent = (1 + 0.122 * math.cos(angle) ** 4) * math.sqrt(math.tan(angle) / angle)
    # Irwin's form, as Tada refined it. The polynomial lies up to 1.9 % above it, on the safe side.
    assert 1 - 1e-3 < factor("two-edges", x / 2) / tangent < 1.019


def test_deep_cracks_tend_to_the_exact_limits_of_a_thin_ligament():
    rest = 1e-5
    assert Body.of_width("strip", 1).factor(1 - rest) * rest**1.5 == pytest.approx(1.122, rel=0.005)
    assert Body.of_width("bending", 1).factor(1 - rest) * rest**1.5 == pytest.approx(0.374, rel=0.005)
    assert Body.of_width("two-edges", 2).factor(1 - rest) * rest**0.5 == pytest.approx(2 / math.pi, rel=0.001)


def test_the_compact_specimen_has_the_tabulated_factor():
    # The values that ASTM E399 tabulates.
    assert compact_factor(np.array([0.45, 0.5, 0.55])) == pytest.approx([8.34, 9.66, 11.36], abs=0.005)


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [("ct", [20.1, 94.9], [19.9, 95.1]), ("mt", [0, 47.4], [47.6]), ("plate", [0, 24.9], [25.1])],
)
def test_the_depths_for_which_a_factor_holds(name, inside, outside):
    body = Body.of_width(name, 100)
    assert body.is_covered(np.array(inside))
    assert not any(body.is_covered(crack) for crack in outside)


# Corners of a record as (mm, kN). The secant P = 47.5·v meets P = 16 + 10·v at 20.267 kN.
YIELDING = [(0, 0), (0.4, 20), (0.55, 21.5)]
PQ = 47.5 * 16 / 37.5
KQ = PQ / 1000 * 9.659 / (0.03 * math.sqrt(0.05))


def evaluated(corners=YIELDING, crack=25, thickness=30, strength=600, precrack=10, zero=0.0, sign=1):
    opening = np.linspace(0, corners[-1][0], round(corners[-1][0] / 0.01) + 1)
    load = np.interp(opening, *np.transpose(corners))
    columns = {"load": load, "opening": zero + sign * opening, "crack": crack, "thickness": thickness}
    return fit_toughness(pd.DataFrame({"specimen": "A"} | columns), 50, strength, precrack).tests[0]


def failed(test):
    return [condition.name for condition in test.conditions if not condition.is_met]


@pytest.mark.parametrize(("zero", "sign"), [(0, 1), (3, 1), (3, -1)])
def test_kq_by_the_five_per_cent_secant(zero, sign):
    test = evaluated(zero=zero, sign=sign)
    assert test.stiffness == pytest.approx(50)
    assert test.pq == pytest.approx(PQ)
    assert test.kq == pytest.approx(KQ, rel=2e-5)
    assert test.is_valid


def test_the_seating_of_a_specimen_is_left_out_of_its_line():
    # The same record, 0.06 mm later, after a soft start to 2 kN.
    assert evaluated([(0, 0), (0.1, 2), (0.46, 20), (0.61, 21.5)]).pq == pytest.approx(PQ)


@pytest.mark.parametrize(
    "corners", [[(0, 0), (0.4, 20), (0.41, 18), (0.5, 21)], [(0, 0), (0.4, 20)]], ids=["pop-in", "brittle"]
)
def test_a_peak_before_the_secant_is_pq(corners):
    assert evaluated(corners).pq == pytest.approx(20)


@pytest.mark.parametrize(("crack", "unmet"), [(22.4, ["depth"]), (22.5, []), (27.5, []), (27.6, ["depth"])])
def test_the_crack_must_be_45_to_55_per_cent_of_the_width(crack, unmet):
    assert failed(evaluated(crack=crack)) == unmet


def test_the_conditions_of_a_valid_test():
    conditions = {condition.name: condition for condition in evaluated(crack=24).conditions}
    values = {"crack": 24, "thickness": 30, "ligament": 26, "depth": 0.48}
    values |= {"precrack": 10 / PQ, "overload": 21.5 / PQ}
    assert {name: condition.value for name, condition in conditions.items()} == pytest.approx(values)
    assert conditions["precrack"].most == 0.6
    assert conditions["overload"].most == 1.1
    # 2.5·(KQ/σT)² in metres, which is 25 mm at σT = 10·KQ.
    assert evaluated().conditions[0].least == pytest.approx(2.5 * (KQ / 600) ** 2 * 1000, rel=5e-5)
    assert failed(evaluated(strength=9.99 * KQ)) == ["crack", "ligament"]


def test_a_crack_through_the_specimen_is_refused():
    with pytest.raises(FitError):
        evaluated(crack=50)


def readings(cycles, lengths):
    return pd.DataFrame({"specimen": "A", "cycles": np.asarray(cycles, float), "a": lengths})


def test_secant_rates_by_hand():
    rates = growth_rates(readings([0, 1000, 3000], [10.0, 11, 15]), "secant")
    assert rates["a"].tolist() == [10.5, 13]
    assert rates["rate"].tolist() == pytest.approx([1e-6, 2e-6])
    assert rates["a_first"].tolist() == [10, 11]
    assert rates["a_last"].tolist() == [11, 15]


@pytest.mark.parametrize("count", [6, 7, 9])
def test_the_seven_point_method_is_a_sliding_parabola(count):
    cycles = np.array([0.0, 900, 2100, 3000, 4400, 5000, 6100, 6500, 7700])[:count]
    lengths = 10 * np.exp(cycles / 8000)
    rates = growth_rates(readings(cycles, lengths), "polynomial")
    assert len(rates) == count - 6
    for at, row in enumerate(rates.itertuples()):
        parabola = np.polynomial.Polynomial.fit(cycles[at : at + 7], lengths[at : at + 7], 2)
        assert row.a == pytest.approx(parabola(cycles[at + 3]))
        assert row.rate == pytest.approx(parabola.deriv()(cycles[at + 3]) / 1000)
        assert row.a_last == lengths[at + 6]


def test_the_secants_own_error():
    # Where the rate goes as a², the secant gives a1·a2 in place of the square of their mean.
    errors = method_errors(readings([0, 1, 2], [10.0, 20, 30]), "secant", lambda a: 3 * np.sqrt(a), 4)
    assert errors == pytest.approx(np.log10([200 / 15**2, 600 / 25**2]), abs=1e-6)


@pytest.mark.parametrize(
    ("growth", "count", "step"),
    [(0.002, 4000, 10 * 0.04 / 6**0.5), (0.002, 600, 1.218 / 30), (0.017, 600, None)],
)
def test_readings_closer_than_their_error_are_averaged(growth, count, step):
    # A zigzag of ±0.01 mm has second differences of 0.04 mm, as has an error of 0.04/√6 = 0.0163 mm.
    # A step is ten errors, or a thirtieth of the growth if that is less.
    cycles = np.arange(count)
    found = averaged(readings(cycles, 10 + growth * cycles - 0.01 * (-1) ** cycles))
    assert np.diff(found["a"])[1:-1].mean() == pytest.approx(step or growth, rel=0.01)
