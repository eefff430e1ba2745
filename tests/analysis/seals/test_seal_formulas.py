"""Packings, moduli and the approach of faces: readings made by a known law must give that law back."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import fit_approach, fit_moduli, fit_packing
from analysis.seals.gland import decay_per_friction, inner_over_outer
from tests.support.tools import codes


def assert_parameters(parameters, rel=1e-4, **expected):
    assert {name: parameters[name].value for name in expected} == pytest.approx(expected, rel=rel, abs=0)


def test_the_wall_loads_of_the_published_gland():
    assert inner_over_outer(48, 34, np.array([0.924, 0.510, 0.072])) == pytest.approx(
        [1.15, 1.20, 1.30], abs=0.005
    )
    # An incompressible packing, whose k is 1, by hand: 2·9/(9 + 4 + 5/2).
    assert inner_over_outer(3, 2, 1) == pytest.approx(18 / 15.5)


def test_friction_on_both_walls_takes_the_load_from_a_slice():
    # The forces on a slice: k·q on the outer perimeter, and 18/(13 + 5/3) times that on the inner one.
    friction = 0.5 * math.pi * (30 + 20 * 18 / (13 + 5 / 3))
    assert decay_per_friction(30, 20, 0.5) == pytest.approx(friction / (math.pi * (15**2 - 10**2)))


def packing(q, **columns):
    """Two specimens, whose readings lie a hair to either side of these."""
    rows = pd.DataFrame({"outer": 48.0, "inner": 34.0, "height": 28.0, "q": q} | columns)
    measured = [name for name in columns if name != "direction"]
    return pd.concat(
        [
            rows.assign(specimen=name, **{key: rows[key] * (1 + off) for key in measured})
            for name, off in (("A", 1e-7), ("B", -1e-7))
        ],
        ignore_index=True,
    )


Q = np.array([2.0, 5, 10, 15, 20, 27])


def test_a_packings_friction_and_lateral_pressure():
    bottom = Q * np.exp(-2 * (0.1 - 0.002 * Q + 3e-5 * Q**2) * 28 / 7)
    # The wall's stress is read at half the height.
    wall = (0.4 + 0.005 * Q) * Q * np.exp(-2 * (0.1 - 0.002 * Q + 3e-5 * Q**2) * 14 / 7)
    fit = fit_packing(packing(Q, q_bottom=bottom, q_wall=wall))
    assert_parameters(fit.parameters, kf_a=0.1, kf_b=-0.002, kf_c=3e-5, k_a=0.4, k_b=0.005)


def test_a_packings_friction_with_the_walls_apart():
    # qz = q0·exp[−4f·z·(kR·D + kr·d)/(D² − d²)], with μ = 1/3 in kr/kR.
    walls = 0.5 * (48 + 34 * 4608 / (3460 + 1148 / 3))
    bottom = Q * np.exp(-4 * (0.2 - 0.004 * Q + 5e-5 * Q**2) * 28 * walls / 1148)
    fit = fit_packing(packing(Q, q_bottom=bottom), lateral=0.5)
    assert_parameters(fit.parameters, f_a=0.2, f_b=-0.004, f_c=5e-5)


def test_a_packings_permeability_is_darcys():
    flow = np.exp(-(30 + 0.12 * Q)) * math.pi * (0.024**2 - 0.017**2) * 0.6e6 / (0.002 * 0.028)
    fit = fit_packing(packing(Q, p=0.6, flow=flow), viscosity=0.002)
    assert_parameters(fit.parameters, 1e-5, K_a=30, K_b=0.12)
    assert fit.n_censored == 0


def test_a_packings_compression_and_recovery():
    up, down = np.array([0.05, 0.1, 0.15, 0.2, 0.25, 0.3]), np.array([0.28, 0.25, 0.22])
    q = np.append(1 + 20 * up + 200 * up**2, 25 * (down / 0.3) ** 6)
    table = packing(q, strain=np.append(up, down), direction=["loading"] * 6 + ["unloading"] * 3)
    assert_parameters(fit_packing(table).parameters, A=1, B=20, C=200, recovery_exponent=6)


def test_the_recovery_exponent_inverts_a_regression_through_the_origin():
    x = np.log([0.8, 0.6, 0.4, 0.2])
    y = x / 6 + np.array([0.004, -0.003, 0.005, -0.002])
    table = pd.DataFrame({"outer": 48.0, "inner": 34.0, "height": 28.0, "q": np.append(Q, 27 * np.exp(x))})
    table["strain"] = 0.3 * np.append(np.sqrt(Q / 27), np.exp(y))
    table["direction"] = ["loading"] * 6 + ["unloading"] * 4
    slope = x @ y / (x @ x)
    ends = stats.t.interval(0.95, 3, slope, math.sqrt(np.sum((y - slope * x) ** 2) / 3 / (x @ x)))
    found = fit_packing(table).parameters["recovery_exponent"]
    assert found.value == pytest.approx(1 / slope)
    assert [1 / found.high, 1 / found.low] == pytest.approx(ends)


def test_a_flow_under_the_floor_bounds_the_permeability_from_above():
    flow = np.exp(-(30 + 0.12 * Q)) * math.pi * (0.024**2 - 0.017**2) * 0.6e6 / (0.002 * 0.028)
    # The last flow is known only to be under ten times the true one, which the law agrees with.
    table = packing(Q, p=0.6, flow=np.where(Q > 20, 10 * flow, flow))
    table["flow_bound"] = np.where(table["q"] > 20, -1, 0)
    assert_parameters(fit_packing(table, viscosity=0.002).parameters, K_a=30, K_b=0.12)


def test_the_moduli_of_a_record_that_follows_two_power_laws():
    # The integrals of dq/Ec with Ec = 200·q^0.2, and of dq/Er with Er = 600·q^0.4.
    def pressed(q):
        return q**0.8 / 160

    def elastic(q):
        return q**0.6 / 360

    records = []
    for number, peak in enumerate([10.0, 20, 40]):
        up, down = np.linspace(0, peak, 31), np.linspace(peak, 0.1 * peak, 28)[1:]
        strain = np.append(pressed(up), pressed(peak) - elastic(peak) + elastic(down))
        records.append(pd.DataFrame({"stress": np.append(up, down), "strain": strain, "specimen": number}))
    (found,) = fit_moduli(**pd.concat(records)).confinements
    assert_parameters(found.parameters, Ec=200, Ec_q=0.2, Er=600, Er_q=0.4)
    peaks = np.array([10.0, 20, 40])
    # What is left once the last of the load is gone too.
    assert found.points["residual"]["value"].tolist() == pytest.approx(
        pressed(peaks) - elastic(peaks), rel=1e-4
    )
    secants = 2 / 3 * peaks / (elastic(peaks) - elastic(peaks / 3))
    assert [unloading.modulus for unloading in found.unloadings] == pytest.approx(secants)
    assert found.over_law("Ec", found.points["Ec"]).tolist() == pytest.approx(
        [1] * len(found.points["Ec"]), rel=1e-4
    )


def test_residual_strain_is_counted_by_cycles_to_the_highest_load():
    stress, strain, left = [0.0], [0.0], 0.0
    # A smaller cycle is not counted, nor an unloading that stops half-way.
    for peak, number, end in [
        (10, 1, 0),
        (10, 2, 0),
        (10, 3, 0),
        (20, 1, 0),
        (20, 2, 0),
        (8, 0, 0),
        (30, 1, 15),
    ]:
        before, left = left, 1e-3 * peak**1.5 * number**0.1 if number else left
        up, down = np.linspace(0, peak, 13)[1:], np.linspace(peak, end, 13)[1:]
        stress += [*up, *down]
        strain += [*(before + (left - before) * up / peak + up / 800), *(left + down / 800)]
    (found,) = fit_moduli(stress, strain).confinements
    assert found.points["residual"]["cycles"].tolist() == [1, 2, 3, 1, 2]
    assert_parameters(found.parameters, residual=1e-3, residual_q=1.5, residual_cycles=0.1)


@pytest.mark.parametrize(("c", "warned"), [(0.49, []), (0.51, ["approach_beyond_roughness"])])
def test_the_approach_of_two_faces(c, warned):
    # With c = 0.5 the smoothest faces just close, a = 2·Rz, at the highest stress.
    rz, q = np.repeat([1.0, 4, 10], 3), np.tile([2.0, 8, 16], 3)
    fit = fit_approach(rz, q, c * rz**0.8 * q**0.5)
    assert_parameters(fit.parameters, a=c, a_rz=0.8, a_q=0.5)
    assert codes(fit) == warned
