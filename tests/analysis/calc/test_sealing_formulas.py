"""Flanged joints and glands against closed forms and numerical integration."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

from analysis.calc import CALCULATIONS
from analysis.calc.case import Fits
from analysis.calc.flange import Flange
from analysis.calc.gasket import Moduli, Sealing, creep_of, sealing_of
from analysis.calc.gland import Packing
from analysis.calc.worksheet import Worksheet
from config import InputError
from tests.support.tools import codes


def worked(kind, base, **changes):
    """The worksheet of a case with changes. A table is merged with the case's own."""
    case = dict(base)
    for key, value in changes.items():
        case[key] = base.get(key, {}) | value if isinstance(value, dict) else value
    sheet = Worksheet()
    CALCULATIONS[kind].work(CALCULATIONS[kind].case.model_validate(case), sheet)
    return sheet


def assert_steps(sheet, **expected):
    assert {name: sheet.steps[name].value for name in expected} == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_sealing_stress_is_a_product_of_powers():
    assert Sealing(6, p=0.5, b=-1 / 3)(9, 8) == pytest.approx(6 * 3 / 2)
    assert Sealing(6)(9, 8) == 6


@pytest.mark.parametrize(("moved", "share"), [(None, 1), ((0, 0), 0.8), ((0, 1), 1.5)])
def test_a_fitted_sealing_stress_errs_by_its_widest_relative_interval(tmp_path, moved, share):
    points = [{"q": {"value": 5, "low": 4, "high": 6}}, {"q": {"value": 10, "low": 9, "high": 15}}]
    law = {"coefficient": 6, "error": 0.06}
    saved = {"model": "power", "parameters": {}, "sealing_law": law, "sealing_stress": points, "tested": {}}
    (tmp_path / "leak.json").write_text(json.dumps(saved))
    fits = Fits(tmp_path / "case.toml", moved)
    assert sealing_of("leak.json", fits)(9, 8) == pytest.approx(6 * share)
    assert [message.values["error"] for message in fits.warnings] == pytest.approx([6])


def test_a_strain_is_the_integral_of_the_compliance():
    moduli = Moduli(Ec="200 MPa", Er="700 MPa", Ec_q=0.25, Ec_t=-0.01)
    assert moduli.at("Ec", 16, 120) == pytest.approx(200 * 2 / math.e)
    assert moduli.at("Er", 16, 120) == 700
    for stress in (0, 0.5, 16):
        by_quadrature = integrate.quad(lambda q: math.e / (200 * q**0.25), 0, stress)[0]
        assert moduli.strain("Ec", stress, 120) == pytest.approx(by_quadrature)


# Bolts of 1e-6 mm/N on 2000 mm² of a 2 mm gasket: 4e-6 mm/N on loading, and 1e-6 mm/N on unloading.
STIFFER_BACK = {"Ec": "250 MPa", "Er": "1000 MPa"}
FLANGE = Flange(1e-6, 2000, 2, Moduli(**STIFFER_BACK), 20, 20, 12_000)
CREEP = {"A": 2e-5, "m": 3, "n": 0.25}


@pytest.mark.parametrize(
    ("changes", "stress"),
    [
        # Springs in series, by hand. The thrust is 6 MPa of the gasket's area.
        ({}, 20 - 6 / 2),
        ({"thrust": -12_000}, 20 + 6 / 5),
        ({"growth": 0.004}, 17 + 0.004 / 2e-6 / 2000),
        ({"thrust": 78_000}, 0.5),
        ({"thrust": 81_000}, 0),
        # Sixteen cycles double a residual strain of 1e-4·q, and so thin the gasket by 0.004 mm.
        (
            {
                "cycles": 16,
                "moduli": Moduli(**STIFFER_BACK, residual=1e-4, residual_q=1, residual_cycles=0.25),
            },
            17 - 0.004 / 2e-6 / 2000,
        ),
    ],
)
def test_the_gasket_stress_in_service(changes, stress):
    flange = replace(FLANGE, **changes)
    assert flange.service_stress(20) == pytest.approx(stress)
    if stress:
        assert flange.assembly_stress_for(stress) == pytest.approx(20)


def test_a_cold_joint_has_no_growth_and_no_thinning():
    moduli = Moduli(**STIFFER_BACK, Er_t=-0.01, residual=1e-3, residual_cycles=0.25)
    hot = replace(FLANGE, moduli=moduli, temperature=120, growth=0.01, cycles=16)
    assert hot.while_cold().service_stress(20) == pytest.approx(17)


def test_relaxation_follows_the_flow_law():
    moduli = Moduli(Ec="250 MPa", Er="700 MPa", Er_q=0.3)
    flange = replace(FLANGE, moduli=moduli, creep=creep_of(CREEP, None))

    # In s = τ^n the creep rate is A·q^m, and the bolts and the gasket give back as much.
    def slope(_, q):
        return -2e-5 * q**3 / (1e-6 * 2000 / 2 + 1 / (700 * q**0.3))

    left = integrate.solve_ivp(slope, (0, 81**0.25), [17.0], rtol=1e-10, atol=1e-12).y[0, -1]
    assert flange.stress_after(17, 81) == pytest.approx(left)
    assert flange.hours_between(17, left) == pytest.approx(81)
    assert flange.hours_between(5, 6) == 0
    assert flange.stress_after(0, 81) == 0


def test_without_creep_the_stress_stays():
    assert FLANGE.stress_after(17, 1e6) == 17
    assert FLANGE.hours_between(17, 6) == math.inf


JOINT = {
    "pressure": "1.6 MPa",
    "gasket": {
        "diameter": "120 mm",
        "width": "5 mm",
        "thickness": "3 mm",
        "allowed_stress": "40 MPa",
        "sealing_stress": "6 MPa",
        "modulus": "400 MPa",
    },
    "bolts": {"count": 6, "area": "84 mm2", "length": "50 mm", "modulus": "200 GPa"},
}
# The handbook's joint diagram. The default margin of 1.3 asks for 7.8 MPa.
AREA, THRUST = math.pi * 120 * 5, math.pi * 60**2 * 1.6
BOLTS, GASKET = 50 / (200e3 * 84 * 6), 3 / (400 * AREA)
ALPHA = BOLTS / (BOLTS + GASKET)


def test_the_joint_diagram():
    sheet = worked("joint", JOINT, preload="40 kN")
    needed = 7.8 * AREA + ALPHA * THRUST
    assert_steps(sheet, load_share=ALPHA, preload=needed, preload_constant=needed)
    assert_steps(sheet, assembly_stress=40e3 / AREA, service_stress=(40e3 - ALPHA * THRUST) / AREA)
    assert_steps(sheet, bolt_stress=(40e3 + (1 - ALPHA) * THRUST) / (6 * 84))
    assert_steps(sheet, best_width=ALPHA * 120 * 1.6 / (4 * (40 - 7.8)))
    assert not sheet.steps.keys() & {"thinning", "one_pass_1", "growth"}


def test_a_self_sealing_joint_needs_only_the_sealing_force():
    sheet = worked("joint", JOINT, self_sealing=True, ring={"width": "4 mm", "modulus": "200 GPa"})
    assert_steps(sheet, preload=7.8 * AREA, preload_constant=7.8 * AREA, preload_ring=7.8 * AREA)
    assert_steps(sheet, service_stress=7.8 + ALPHA * THRUST / AREA)
    assert codes(sheet) == ["any_width"]


def test_a_gasket_wider_than_the_given_one_has_its_own_load_share():
    width = worked("joint", JOINT, pressure="100 MPa").steps["best_width"].value
    alpha = BOLTS / (BOLTS + GASKET * 5 / width)
    assert width > 5
    assert width == pytest.approx(alpha * 120 * 100 / (4 * (40 - 7.8)))


def test_the_best_width_takes_the_secant_of_the_recovery():
    moduli = {"Ec": "100 MPa", "Er": "150 MPa", "Er_q": 0.5}
    sheet = worked("joint", JOINT, gasket={"moduli": moduli})
    # The strain that comes back is √q/75, from the allowed 40 MPa down to 7.8 MPa.
    compliance = 3 * (math.sqrt(40) - math.sqrt(7.8)) / 75 / (40 - 7.8) / AREA
    assert_steps(sheet, best_width=BOLTS / (BOLTS + compliance) * 120 * 1.6 / (4 * (40 - 7.8)))


def test_the_handbooks_preload_takes_no_credit_for_heat():
    sheet = worked("joint", JOINT, temperature="60 °C", gasket={"expansion": 1e-4}, bolts={"expansion": 1e-5})
    # Flanges of the bolts' own metal leave only the gasket's 3 mm to grow apart.
    assert_steps(sheet, growth=40 * 3 * 9e-5, preload_constant=7.8 * AREA + ALPHA * THRUST)


def test_cooling_takes_load_from_a_gasket():
    bolts = {"expansion": 1.2e-5, "flange_expansion": 1.7e-5}
    sheet = worked("joint", JOINT, temperature="-10 °C", gasket={"expansion": 1e-4}, bolts=bolts)
    # 3 mm of gasket and 47 mm of flanges shrink, against 50 mm of bolt.
    shrinkage = 30 * (3e-4 + 7.99e-4 - 6e-4)
    lost = shrinkage / (BOLTS + GASKET)
    needed = 7.8 * AREA + ALPHA * THRUST + lost
    assert_steps(sheet, growth=-shrinkage, thermal_force=-lost, preload=needed, preload_constant=needed)


def test_a_support_ring_is_a_spring_beside_the_gasket():
    sheet = worked("joint", JOINT, ring={"width": "4 mm", "modulus": "200 GPa"})
    stiffness = (200e3 * math.pi * 120 * 4 + 400 * AREA) / 3
    needed = 7.8 * AREA + THRUST * stiffness / (stiffness + 1 / BOLTS)
    assert_steps(sheet, joint_compliance=1 / stiffness, preload_ring=needed, ring_oversize=3 * 7.8 / 400)


def test_the_secant_modulus_and_the_thinning():
    moduli = {"Ec": "200 MPa", "Ec_q": 0.5, "Er": "2000 MPa", "residual": 1e-3, "residual_cycles": 0.5}
    gasket = JOINT["gasket"] | {"moduli": moduli}
    del gasket["modulus"]
    sheet = worked("joint", JOINT | {"gasket": gasket}, cycles=9)
    # ε = √q/100. Nine cycles treble the residual strain.
    assert_steps(sheet, constant_modulus=100 * math.sqrt(6), thinning=3 * 2e-3)


def test_the_preload_that_outlasts_creep():
    sheet = worked("joint", JOINT, service_time="16 h", gasket={"creep": CREEP | {"A": 2e-6}})
    # With m = 3 the flow law integrates to 1/q² = 1/q1² + 2·A·τ^n·h/(F·Σλ).
    rate = 2 * 2e-6 * 3 / (AREA * (BOLTS + GASKET))
    start = (7.8**-2 - rate * 16**0.25) ** -0.5
    lasting = start * AREA + ALPHA * THRUST
    assert_steps(sheet, preload_lasting=lasting, preload_used=lasting)
    assert_steps(sheet, time_to_leak=((6**-2 - start**-2) / rate) ** 4)


def test_one_pass_of_tightening_leaves_all_bolts_equal():
    sheet = worked("joint", JOINT, preload="42 kN", bolts={"groups": 3})
    forces = np.zeros(3)
    for group in range(3):
        # Tightening a pair presses the gasket further, and each pair that is tight slackens by as much.
        forces[group] = 2 * sheet.steps[f"one_pass_{group + 1}"].value
        travel = forces[group] / (1 / GASKET + group / (3 * BOLTS))
        forces[:group] -= travel / (3 * BOLTS)
    assert forces == pytest.approx(14_000)
    assert "one_pass_4" not in sheet.steps


GLAND = {
    "outer": "48 mm",
    "inner": "34 mm",
    "height": "28 mm",
    "pressure": "6 MPa",
    "packing": {"kf_a": 0.08, "k_a": 0.51},
}
RING_AREA = math.pi * 41 * 7


def test_the_gland_stress_that_reaches_the_bottom():
    # k·q·exp(−2·kf·h/b) = n·p, with h/b = 4.
    needed = 6 / 0.51 * math.exp(0.64)
    assert_steps(worked("gland", GLAND), needed_stress=needed, wall_stress=6)
    sheet = worked("gland", GLAND, margin=1.2)
    assert_steps(sheet, gland_force=1.2 * needed * RING_AREA, bottom_stress=7.2 / 0.51)


@pytest.mark.parametrize("packing", [{"K_a": 36, "K_b": 0.1}, {"K_a": 39}])
def test_a_glands_leak_is_darcys(packing):
    sheet = worked("gland", GLAND, gland_stress="30 MPa", viscosity="0.002 Pa*s", packing=packing)
    cubic_metres = math.exp(-39) * RING_AREA * 1e-6 * 6e6 / (0.002 * 0.028)
    assert_steps(sheet, leak=cubic_metres * 1e6)


def test_a_packings_polynomials_stop_at_the_tested_stresses():
    packing = Packing(kf_a=0.1, kf_b=-0.002, kf_c=3e-5, k_a=0.4, k_b=0.005, tested=[5, 20])
    assert [packing.kf(q) for q in (1, 10, 50)] == pytest.approx([0.09075, 0.083, 0.072])
    assert [packing.k(q) for q in (1, 10, 50)] == pytest.approx([0.425, 0.45, 0.5])


@pytest.mark.parametrize("packing", [{"kf_a": 0}, {"k_a": 1.21}])
def test_an_impossible_packing_is_refused(packing):
    with pytest.raises(InputError, match="none can have"):
        worked("gland", GLAND, packing=packing)
