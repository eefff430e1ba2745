"""Fatigue, Sines' criterion, discs and cracks against values that are worked out apart from the code."""

import json
import math

import numpy as np
import pytest

from analysis.calc import CALCULATIONS, notches
from analysis.calc.disc_stress import Disc
from analysis.calc.sines import turned
from analysis.calc.worksheet import Worksheet
from config import InputError
from tests.support.tools import codes


def worked(kind, base, **changes):
    """The worksheet of a case with changes. None removes a key."""
    case = {key: value for key, value in (base | changes).items() if value is not None}
    sheet = Worksheet()
    CALCULATIONS[kind].work(CALCULATIONS[kind].case.model_validate(case), sheet)
    return sheet


def assert_steps(sheet, rel=1e-7, **expected):
    assert {name: sheet.steps[name].value for name in expected} == pytest.approx(expected, rel=rel, abs=0)


# ψσ = 0.02 + 0.0002 · 800 = 0.18, and τ-1 = 0.6 · 300 = 180 MPa.
STEEL = {
    "endurance_limit": "300 MPa",
    "tensile_strength": "800 MPa",
    "yield_strength": "500 MPa",
    "reduction": 2,
}


@pytest.mark.parametrize(
    ("mean", "fatigue", "yielding"),
    [(100, 300 / 118, 2.5), (0, 3.0, 5.0), (-100, 3.0, 2.5)],
    ids=["tensile", "none", "compressive gets no credit"],
)
def test_safety_factors_under_a_normal_stress(mean, fatigue, yielding):
    # By hand, with K·σa = 100 MPa.
    sheet = worked("fatigue", STEEL, amplitude="50 MPa", mean=f"{mean} MPa")
    assert_steps(sheet, safety=fatigue, safety_yield=yielding)
    assert sheet.steps["safety_normal"].values["σm₊"] == max(mean, 0)
    assert sheet.checks["fatigue"].needs == 1.5


@pytest.mark.parametrize("mean", [40, -40, 0])
def test_a_shear_mean_harms_alike_in_either_direction(mean):
    sheet = worked("fatigue", STEEL, shear_amplitude="30 MPa", shear_mean=f"{mean} MPa")
    # By hand, with ψτ = 0.09. Von Mises' stress in pure shear is √3·τ, so 500 MPa yields at 288.675.
    assert_steps(sheet, 1e-6, shear_yield=288.675, safety=180 / (60 + 0.09 * abs(mean)))
    assert_steps(sheet, 1e-6, safety_yield=288.675 / (60 + abs(mean)))


def test_bending_with_torsion_follows_gough_and_pollard():
    sheet = worked("fatigue", STEEL, amplitude="50 MPa", shear_amplitude="22.5 MPa")
    # nσ = 3 and nτ = 4 give 3·4/5. Against yield the rule is von Mises' σT/√(σ² + 3τ²).
    assert_steps(sheet, safety=2.4, safety_yield=500 / math.sqrt(100**2 + 3 * 45**2))


def test_a_steady_compression_leaves_the_safety_in_torsion():
    assert_steps(worked("fatigue", STEEL, mean="-100 MPa", shear_amplitude="30 MPa"), safety=3)


@pytest.mark.parametrize(
    ("given", "psi"), [({}, 0.18), ({"diagram": "straight"}, 3 / 8), ({"psi": 0.25}, 0.25), ({"psi": 0}, 0)]
)
def test_the_sensitivity_to_a_mean(given, psi):
    assert_steps(worked("fatigue", STEEL, amplitude="50 MPa", **given), psi=psi)


FACTORS = {
    "concentration": 2.5,
    "sensitivity": 0.6,
    "size_factor": 0.76,
    "finish_factor": 0.8,
    "hardening_factor": 1.25,
}


@pytest.mark.parametrize(
    ("given", "reduction"),
    [
        # By hand: Kσ = 1 + 0.6·1.5 = 1.9, and Kσ/Kd = 2.5.
        (FACTORS, (2.5 + 0.25) / 1.25),
        (FACTORS | {"combined": "product"}, 2.5),
        ({"concentration": 2.5, "size_factor": 1}, 2.5),
        ({"diameter": "10 mm"}, 1),
    ],
)
def test_the_total_reduction(given, reduction):
    assert_steps(worked("fatigue", STEEL, amplitude="50 MPa", reduction=None, **given), reduction=reduction)


def test_the_textbooks_tables():
    grooves = [notches.concentration("groove", radius, 40) for radius in (4, 20, 40, 80, 12, 60, 120)]
    # Four entries, two midpoints, and a notch that is blunter than the table's last.
    assert grooves == pytest.approx([2.0, 1.6, 1.2, 1.1, 1.8, 1.15, 1.1])
    fillets = [notches.concentration("fillet", radius, 32) for radius in (2, 4, 8, 16, 3, 12)]
    assert fillets == pytest.approx([1.75, 1.5, 1.2, 1.1, 1.625, 1.15])
    names = "shoulder", "sharp-v", "inch-thread", "metric-thread", "cross-hole", "tool-marks"
    assert [notches.concentration(name, None, None) for name in names] == [2, 3, 2, 2.5, 2, 1.4]
    sizes = [notches.size_factor(d) for d in (5, 10, 20, 30, 40, 50, 60, 80, 100, 150, 200, 15, 175)]
    assert sizes == pytest.approx([1, 1, 0.93, 0.87, 0.82, 0.78, 0.75, 0.70, 0.65, 0.58, 0.55, 0.965, 0.565])
    with pytest.raises(InputError):
        notches.concentration("groove", 3.9, 40)
    with pytest.raises(InputError):
        notches.size_factor(201)


COMPONENTS = ("s11", "s22", "s33", "s12", "s13", "s23")
TITANIUM = {
    "tensile_strength": "1100 MPa",
    "reversed_limit": "450 MPa",
    "pulsating_limit": "340 MPa",
    "beta": -0.4,
}
HILL = {"F": 0.8, "G": 0.7, "N": 2.5, "L": 3.5, "M": 2.2}
GREATEST, LEAST = [420, -130, 75, 160, -90, 55], [-110, 40, 25, -35, 20, 95]


def matrix(stress):
    s11, s22, s33, s12, s13, s23 = stress
    return np.array([[s11, s12, s13], [s12, s22, s23], [s13, s23, s33]])


def cycle(greatest, least, material=TITANIUM, **changes):
    maximum, minimum = (
        {name: f"{x} MPa" for name, x in zip(COMPONENTS, end, strict=False)} for end in (greatest, least)
    )
    return worked("multiaxial", {"material": material, "maximum": maximum, "minimum": minimum}, **changes)


def test_turning_the_axes_is_a_rotation_of_the_tensor():
    cos, sin = math.cos(math.radians(25)), math.sin(math.radians(25))
    axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    assert matrix(turned(np.array(GREATEST, float), 25)) == pytest.approx(axes @ matrix(GREATEST) @ axes.T)


def test_an_isotropic_metal_has_the_octahedral_shear_at_any_angle():
    principal = np.linalg.eigvalsh(matrix(GREATEST) - matrix(LEAST))
    # The octahedral shear stress is the standard deviation of the principal stresses.
    assert_steps(cycle(GREATEST, LEAST, texture_deg=37), shear_range=principal.std(), mean_sum=160)


def test_hills_weights():
    # By hand from the ranges 530, −170, 50, 195, −110 and −40.
    squares = 700**2 + 0.7 * 480**2 + 0.8 * 220**2 + 5 * 195**2 + 7 * 110**2 + 4.4 * 40**2
    sheet = cycle(GREATEST, LEAST, TITANIUM | {"hill": HILL})
    assert_steps(sheet, shear_range=math.sqrt(squares) / 3)
    assert sheet.steps["shear_range"].values["Δσ11"] == 530


def test_the_uniaxial_curve_passes_through_what_defines_it():
    material = TITANIUM | {"hill": HILL}
    # σa = σu + (σB − σu)·(N/1000)^β, and 32^−0.4 is a quarter.
    sheet = cycle([612.5], [-612.5], material, cycles=1e4)
    assert_steps(sheet, life=32_000)
    assert sheet.checks["life"].has == pytest.approx(32_000)
    assert codes(sheet) == []
    by_point = material | {"curve": {"amplitude": "612.5 MPa", "cycles": 32_000}}
    del by_point["beta"]
    assert_steps(cycle([500], [-500], by_point), beta=-0.4)
    # Both endurance limits lie on the boundary of endless life.
    for greatest, least in ((450, -450), (680, 0)):
        check = cycle([greatest], [least], material).checks["endless"]
        assert check.has == pytest.approx(check.needs)
    assert cycle([449], [-449], material).steps["life"].value == math.inf


def test_limits_from_saved_fits_become_amplitudes(tmp_path):
    def stress(value):
        return {"value": value, "low": None, "high": None}

    # A range of 900 MPa at R = −1, and a maximum of 680 MPa at R = 0, are TITANIUM's two limits.
    common = {"model": "knee", "parameters": {}, "miner_curve": {}, "tested": {"cycles": [1e4, 1e7]}}
    common["middle"] = {"stress": stress(1225), "cycles": 32_000}
    for name, ratio, measure, limit in (("reversed", -1, "range", 900), ("pulsating", 0, "maximum", 680)):
        saved = common | {"ratio": ratio, "stress_is": measure, "endurance_limit": stress(limit)}
        (tmp_path / f"{name}.json").write_text(json.dumps(saved))
    (case := tmp_path / "case.toml").write_text(
        'maximum.s11 = "500 MPa"\n[material]\ntensile_strength = "1100 MPa"\ncurve = "reversed.json"\n'
        'reversed_limit = "reversed.json"\npulsating_limit = "pulsating.json"'
    )
    third = math.sqrt(2) / 3
    sheet = CALCULATIONS["multiaxial"].run(case).sheet
    assert_steps(sheet, beta=-0.4, S0=450 * third, alpha=110 / 340 * third)
    case.write_text(
        'endurance_limit = "reversed.json"\nshear_limit = "reversed.json"\nreduction = 2\n'
        'tensile_strength = "1100 MPa"\nyield_strength = "900 MPa"\n'
        'amplitude = "75 MPa"\nshear_amplitude = "45 MPa"'
    )
    assert_steps(CALCULATIONS["fatigue"].run(case).sheet, safety_normal=3, safety_shear=5)


def test_the_worst_point_of_a_table_is_judged(tmp_path):
    (tmp_path / "fe.csv").write_text("node,s11 [MPa],s11_min [MPa]\n1,100,-100\n2,612.5,-612.5\n3,300,0\n")
    material = "\n".join(f"{key} = {value!r}" for key, value in TITANIUM.items())
    (tmp_path / "case.toml").write_text(f'table = "fe.csv"\n[material]\n{material}')
    sheet = CALCULATIONS["multiaxial"].run(tmp_path / "case.toml").sheet
    assert_steps(sheet, life=32_000)
    assert [point["point"] for point in sheet.extra["points"]] == ["2", "3", "1"]
    assert [point["life"] for point in sheet.extra["points"]] == [pytest.approx(32_000), None, None]


def power_law_disc(r, k, spin, at_rim, is_clamped, nu=0.3):
    """Stodola's solution for a stiffness that goes as r^k: E·u/(1 − ν²) is a sum of three powers of r."""
    powers = np.append(np.roots([1, k, nu * k - 1]), 3)
    terms = r[:, None] ** (powers - 1)
    radial, hoop = terms * (powers + nu), terms * (1 + nu * powers)
    at_bore = terms[0] if is_clamped else radial[0]
    weights = np.linalg.solve([at_bore, radial[-1], [0, 0, 1]], [0, at_rim, -spin / (8 + (3 + nu) * k)])
    return np.array([radial @ weights, hoop @ weights])


def test_a_tapered_disc_equals_stodolas_solution():
    disc = Disc(np.array([100.0, 150, 300]), np.array([4.0, 6, 12]), 0.3)
    r = disc.grid
    assert np.array(disc.stretching(0.005, 40)) == pytest.approx(
        power_law_disc(r, 1, 0.005, 40, False), abs=1e-4
    )
    # A plate's stiffness goes as h³, its stress at a face as h, and that stress at the rim is 6·M/h².
    at_face = power_law_disc(r, 3, 0, 6 * 480 / 12**2, True) * r / 300
    assert np.array(disc.bending(480)) == pytest.approx(at_face, abs=1e-4)


def disc_case(bore, thickness=10):
    profile = [{"radius": f"{r} mm", "thickness": f"{thickness} mm"} for r in (bore, 300)]
    return {"speed": "200 Hz", "density": "4500 kg/m3", "profile": profile}


# ρω² in MPa/mm².
SPIN = 4500 * (400 * math.pi) ** 2 / 1e12


def test_a_solid_disc_is_stressed_most_at_its_centre():
    sheet = worked("disc", disc_case(0))
    # Timoshenko: (3 + ν)/8 · ρω²R² at the centre, and a hoop stress of (1 − ν)/4 · ρω²R² at the rim.
    assert_steps(sheet, 1e-6, greatest_radial=3.3 / 8 * SPIN * 300**2, greatest_hoop=3.3 / 8 * SPIN * 300**2)
    assert sheet.extra["stresses"]["hoop"][-1] == pytest.approx(0.7 / 4 * SPIN * 300**2)
    assert codes(sheet) == []


def test_blades_pull_bend_and_twist_a_disc():
    blades = {
        "count": 30,
        "mass": "0.05 kg",
        "centre_radius": "340 mm",
        "bending_moment": "20 N*m",
        "tangential_force": "400 N",
    }
    sheet = worked("disc", disc_case(60), blades=blades, material=TITANIUM | {"hill": HILL})
    r, rim = np.array(sheet.extra["stresses"]["radius"]), 2 * math.pi * 300
    pull = 30 * 0.05 * (400 * math.pi) ** 2 * 0.34 / (rim * 10)
    stretched = power_law_disc(r, 0, SPIN, pull, False)
    bent = power_law_disc(r, 0, 0, 6 * (30 * 20_000 / rim) / 10**2, True)
    radial, hoop = stretched + bent
    assert_steps(sheet, 1e-6, rim_stress=pull, greatest_radial=radial.max(), greatest_hoop=hoop.max())
    assert sheet.extra["stresses"]["radial"] == pytest.approx(radial, abs=1e-4)
    assert sheet.extra["stresses"]["hoop"] == pytest.approx(hoop, abs=1e-4)
    # The bore carries the blades' torque on its cylinder, and is the worst place.
    shear = 30 * 400 * 340 / 60 / (2 * math.pi * 60 * 10)
    at_bore, material = [radial[0], hoop[0], 0, shear], TITANIUM | {"hill": HILL}
    angle = sheet.steps["worst_angle"].value
    here, *beside = (
        cycle(at_bore, [], material, texture_deg=angle + turn).steps["equivalent"].value
        for turn in (0, -2.5, 2.5, 90)
    )
    assert_steps(sheet, 1e-6, worst_radius=60, equivalent=here)
    assert here > max(beside)


@pytest.mark.parametrize("moment", [None, 50])
def test_a_thin_rim_carries_the_blades(moment):
    profile = [{"radius": f"{r} mm", "thickness": f"{h} mm"} for r, h in ((0, 60), (200, 50), (300, 2))]
    blades = {"count": 30, "mass": "0.05 kg", "centre_radius": "340 mm"}
    if moment:
        blades["bending_moment"] = f"{moment} N*m"
    sheet = worked("disc", disc_case(0), profile=profile, blades=blades, material=TITANIUM)
    # Statics alone gives the rim's radial stress: N/h + 6·M/h² for each millimetre of it.
    force, bending = 30 * 0.05 * (400 * math.pi) ** 2 * 0.34, 30 * 1000 * (moment or 0)
    stress = (force / 2 + 6 * bending / 2**2) / (2 * math.pi * 300)
    assert_steps(sheet, greatest_radial=stress, worst_radius=300)
    assert codes(sheet) == []


@pytest.mark.parametrize(("thickness", "warned"), [(149, []), (151, ["disc_not_thin"])])
def test_a_disc_is_thin_up_to_a_quarter_of_its_diameter(thickness, warned):
    assert codes(worked("disc", disc_case(60, thickness))) == warned


WIDE_PLATE = {"geometry": "central", "crack": "8 mm", "stress": "120 MPa"}
K = 120 * math.sqrt(math.pi * 0.008)


def test_the_four_tasks_of_a_cracked_plate():
    sheet = worked("fracture", WIDE_PLATE, toughness="45 MPa*m^0.5", safety=1.5)
    # K = σ·√(πl), solved for each in turn.
    assert_steps(sheet, K=K, breaking_stress=45 / math.sqrt(math.pi * 0.008))
    assert_steps(sheet, allowed_K=30, allowed_stress=30 / math.sqrt(math.pi * 0.008))
    assert_steps(sheet, critical_crack=1000 * (45 / 120) ** 2 / math.pi, allowed_crack=1000 / 16 / math.pi)
    assert codes(sheet) == []


@pytest.mark.parametrize(("plane", "pascals"), [("stress", 72e9), ("strain", 72e9 / 0.91)])
def test_griffiths_stress_and_the_energy_release_rate(plane, pascals):
    sheet = worked(
        "fracture", WIDE_PLATE, geometry="edge", modulus="72 GPa", surface_energy="3 J/m2", plane=plane
    )
    # In SI units. At Griffith's stress G, which goes as σ², equals 2γ.
    release = (1.12 * K * 1e6) ** 2 / pascals
    assert_steps(sheet, G=release, griffith_stress=120 * math.sqrt(6 / release))


@pytest.mark.parametrize(("strength", "warned"), [(210, []), (205, ["zone_not_small"])])
def test_irwins_zone_in_a_wide_plate(strength, warned):
    sheet = worked("fracture", WIDE_PLATE, yield_strength=f"{strength} MPa", modulus="72 GPa")
    # r = (σ/σT)²·(l + r)/2 solved for r, which is a fifth of l at σT = 207.8 MPa.
    zone = 8 / (2 * (strength / 120) ** 2 - 1)
    assert_steps(sheet, plastic_zone=zone, corrected_K=K * math.sqrt(1 + zone / 8))
    assert_steps(sheet, opening=4 * 120**2 * 8 / (72_000 * strength))
    assert codes(sheet) == warned


@pytest.mark.parametrize(("strength", "warned"), [(283, ["yields_first"]), (285, [])])
def test_a_plate_may_yield_before_it_breaks(strength, warned):
    # It would break at 45/√(0.008·π) = 283.9 MPa.
    sheet = worked("fracture", WIDE_PLATE, toughness="45 MPa*m^0.5", yield_strength=f"{strength} MPa")
    assert codes(sheet) == warned


@pytest.mark.parametrize(("ratio", "swing"), [(0.25, 90), (None, 120), (-1, 120)])
def test_paris_life_with_an_exponent_of_four(ratio, swing):
    paris = {"C": 2e-12, "m": 4, "scatter": 0.2}
    sheet = worked("fracture", WIDE_PLATE, toughness="45 MPa*m^0.5", paris=paris, ratio=ratio)
    # ∫ dl/(C·Δσ⁴·π²·l²) in metres. The compressive part of a cycle does not count.
    life = (1 / 0.008 - math.pi * (120 / 45) ** 2) / (2e-12 * swing**4 * math.pi**2)
    assert_steps(sheet, 1e-6, remaining_life=life, life_90=life * 10 ** (-1.281552 * 0.2), allowed_K=45)
    assert sheet.steps["stress_range"].values["R₊"] == 1 - swing / 120


def test_a_crack_past_its_critical_length_has_no_life():
    sheet = worked("fracture", WIDE_PLATE, toughness="15 MPa*m^0.5", paris={"C": 2e-12, "m": 4})
    assert_steps(sheet, remaining_life=0)
    assert "life_90" not in sheet.steps


PIPE = {"geometry": "pipe", "stress": None, "pressure": "5 MPa", "radius": "400 mm", "thickness": "10 mm"}
COMPACT = {"geometry": "ct", "stress": None, "load": "20 kN", "width": "16 mm", "thickness": "25 mm"}


@pytest.mark.parametrize(
    ("changes", "expected", "warned"),
    [
        ({"geometry": "inclined", "angle_deg": 30}, {"K": K / 4}, ["mode_two"]),
        ({"geometry": "inclined", "angle_deg": 90}, {"K": K}, []),
        # sec 60° = 2.
        ({"geometry": "mt", "width": "24 mm"}, {"K": K * math.sqrt(2), "depth": 2 / 3}, []),
        # The hoop stress pR/H, and Folias' factor.
        (PIPE, {"stress": 200, "K": K * 200 / 120 * math.sqrt(1 + 1.61 * 64 / 4000)}, []),
        # P·Y/(B·√W) in MN and m, with Y(0.5) = 9.659.
        (COMPACT, {"K": 0.02 * 9.659 / (0.025 * math.sqrt(0.016)), "depth": 0.5}, []),
    ],
)
def test_the_stress_intensity_of_each_kind_of_body(changes, expected, warned):
    sheet = worked("fracture", WIDE_PLATE, **changes)
    assert_steps(sheet, 2e-5, **expected)
    assert codes(sheet) == warned


def test_the_critical_crack_of_a_finite_plate():
    # The toughness is K of a 20 mm crack in a 60 mm plate, where sec 60° = 2.
    toughness = f"{120 * math.sqrt(2 * math.pi * 0.02)} MPa*m^0.5"
    sheet = worked("fracture", WIDE_PLATE, geometry="mt", width="60 mm", toughness=toughness)
    assert_steps(sheet, critical_crack=20)
