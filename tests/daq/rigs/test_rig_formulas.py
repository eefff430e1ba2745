"""A specimen's stress and the fall of a pressure, against handbook values and by hand."""

import math

import numpy as np
import pytest

from config import InputError
from daq.rigs.decay import find_fall, slope
from daq.rigs.specimen import MACHINES, complete, refuse_beyond, section

TUBE = {"diameter": 10, "bore": 6}
FLAT = {"width": 20, "thickness": 3}


@pytest.mark.parametrize(
    ("loading", "sizes", "expected"),
    [
        # By hand from the radii: A = π·r², I = π·r⁴/4, J = 2·I, each modulus over the outer radius.
        ("axial", {"diameter": 10}, 25 * math.pi),
        ("axial", TUBE, 16 * math.pi),
        ("rotating-bending", TUBE, 136 * math.pi / 5),
        ("torsion", TUBE, 272 * math.pi / 5),
        ("axial", FLAT, 60),
        ("plane-bending", FLAT, 45 / 1.5),
    ],
)
def test_sections(loading, sizes, expected):
    assert section(loading, sizes) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sides", "factor"), [(1, 0.208), (1.5, 0.231), (2, 0.246), (3, 0.267), (10, 0.312), (1000, 0.333)]
)
def test_a_rectangle_in_torsion_has_timoshenkos_factor(sides, factor):
    for sizes in ({"width": 3 * sides, "thickness": 3}, {"width": 3, "thickness": 3 * sides}):
        assert section("torsion", sizes) / (27 * sides) == pytest.approx(factor, abs=5e-4)


def test_a_square_bar_in_torsion():
    # Saint-Venant's square: the torsion constant is 0.140577·a⁴, and the greatest stress 0.675314·G·θ·a.
    assert section("torsion", {"width": 1, "thickness": 1}) == pytest.approx(0.140577 / 0.675314, rel=5e-6)


@pytest.mark.parametrize("stated", ["stress", "load", "moment"])
def test_stress_load_and_moment_follow_from_each_other(stated):
    # 50 N on an arm of 120 mm are 6 N·m, and W is 30 mm³.
    expected = {"stress": 200, "load": 0.05, "moment": 6}
    conditions = FLAT | {"ratio": -1, "arm": 120, stated: expected[stated]}
    complete("plane-bending", conditions)
    assert {name: conditions[name] for name in expected} == pytest.approx(expected)


def test_an_axial_load_and_a_dead_weight():
    axial = FLAT | {"ratio": 0, "stress": 200}
    complete("axial", axial)
    assert axial["load"] == pytest.approx(12)
    rotating = {"diameter": 10, "arm": 100, "ratio": -1, "load": 0.2}
    complete("rotating-bending", rotating)
    assert rotating["stress"] == pytest.approx(640 / math.pi)


@pytest.mark.parametrize(("ratio", "peak"), [(-1, 10), (0, 20), (0.5, 40), (-3, 15), (3, 30)])
def test_the_machine_must_bear_the_greater_end_of_the_cycle(ratio, peak):
    # An amplitude of 10 kN: from 20 to 40 at R = 0.5, from −15 to 5 at R = −3, from −30 to −10 at R = 3.
    conditions = {"load": 10, "ratio": ratio, "frequency": 50}
    refuse_beyond(conditions, peak, 50)
    with pytest.raises(InputError):
        refuse_beyond(conditions, 0.999 * peak, 50)


def test_a_machines_name_gives_its_limits():
    assert [MACHINES[f"URS-{size}"] for size in ("20/100", "50/50", "200/20")] == [
        (20, 100),
        (50, 50),
        (200, 20),
    ]


SECOND = 10**9


def gauge(seconds, per_second, zigzag=0.0):
    """A reading each second from 2 MPa down. The zigzag passes for a noise of 4/√6 times its height."""
    time = np.arange(seconds + 1)
    return (100 + time) * SECOND, 2 - per_second * time + zigzag * (-1) ** time


def fall(series, least=0.0, longest=1000):
    return find_fall(series, 20 * SECOND, longest * SECOND, least / SECOND)


def error_of(count, zigzag):
    """The standard error of a slope through evenly spaced readings: σ·√(12/(n³ − n))."""
    return zigzag * 4 / math.sqrt(6) * math.sqrt(12 / (count**3 - count))


def test_the_slope_and_its_standard_error():
    assert np.multiply(slope(gauge(20, 1e-3, 1e-4)), SECOND) == pytest.approx([-1e-3, error_of(21, 1e-4)])


@pytest.mark.parametrize(
    ("seconds", "per_second", "first"),
    # The window; the later half; the last tenth of the pressure, which is 1.64/0.9 = 1.822 MPa at 14.8 s.
    [(20, 1e-3, 0), (60, 1e-3, 30), (30, 0.012, 15)],
)
def test_a_steady_fall_gives_its_rate(seconds, per_second, first):
    found = fall(gauge(seconds, per_second))
    assert found.rate * SECOND == pytest.approx(per_second)
    assert found.start == (100 + first) * SECOND
    assert found.end == (100 + seconds) * SECOND
    assert found.side == 0


def test_a_fall_is_not_judged_before_the_window_has_passed():
    assert fall(gauge(19, 1e-3)) is None
    assert fall(gauge(0, 1e-3)) is None


def test_a_fall_too_fast_to_follow_is_a_lower_bound():
    # A tenth, 0.2 MPa, is gone by the reading at 7 s.
    found = fall(gauge(9, 0.03))
    assert found.rate * SECOND == pytest.approx(0.2 / 7)
    assert found.side == 1
    assert found.end == 100 * SECOND


def test_a_fall_lost_in_noise_is_an_upper_bound():
    error, noisy = error_of(21, 1e-4), gauge(20, 0, 1e-4)
    assert fall(noisy) is None
    found = fall(noisy, longest=20)
    assert found.rate * SECOND == pytest.approx(10 * error)
    assert found.side == -1
    assert found.start == 100 * SECOND
    assert found.end == 120 * SECOND
    # It need not wait once it is three standard errors under the least rate of interest.
    assert fall(noisy, least=3.1 * error).side == -1
    assert fall(noisy, least=2.9 * error) is None
    assert fall(gauge(20, -1e-3), longest=20).rate * SECOND == pytest.approx(1e-3)


@pytest.mark.parametrize(("slowing", "is_even"), [(0.058, True), (0.062, False)])
def test_the_two_halves_of_a_fall_must_agree(slowing, is_even):
    # They may differ by 5 %, and by the share of the pressure that was lost, which is 1 %.
    time = np.arange(2000)
    lost = 1e-5 * (time - slowing / 2 * np.abs(time - 999.5))
    assert (find_fall((time * SECOND, 2 - lost), 1999 * SECOND, 10**6 * SECOND, 0) is not None) == is_even


@pytest.mark.parametrize(
    ("errors", "longest", "is_even"), [(1.9, 21, True), (2.1, 21, False), (0, 22, False)]
)
def test_noise_lets_the_halves_differ_by_two_standard_errors_once_time_is_up(errors, longest, is_even):
    doubt = math.sqrt(2) * error_of(11, 5e-4)
    # At 0.001 MPa/s, 5 % and the 1.1 % of the pressure that is lost allow a difference of 6.1e-5 MPa/s.
    times, values = gauge(21, 1e-3, 5e-4)
    values += (6.1e-5 + errors * doubt) / 2 * np.abs(np.arange(22) - 10.5)
    assert (find_fall((times, values), 21 * SECOND, longest * SECOND, 0) is not None) == is_even
