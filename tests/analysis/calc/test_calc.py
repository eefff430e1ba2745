import json
import math
import tomllib

import numpy as np
import pytest

from analysis import fit_crack, fit_packing, fit_sn
from analysis.calc import CALCULATIONS
from analysis.calc.disc_stress import Disc
from analysis.calc.run import EXAMPLES
from config import InputError
from config.i18n import Translator
from tests.support import campaigns
from tests.support.tools import codes, pdf_pages


def toml_value(value):
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{key} = {toml_value(own)}" for key, own in value.items() if own is not None)
            + "}"
        )
    return "[" + ", ".join(map(toml_value, value)) + "]" if isinstance(value, list) else json.dumps(value)


@pytest.fixture
def calc(tmp_path):
    """The shipped example with changes; None removes a key, and `only` begins with nothing."""

    def run(kind, only=False, **changes):
        case = {} if only else tomllib.loads((EXAMPLES / f"{kind}.toml").read_text("utf-8"))
        for key, value in changes.items():
            case[key] = case[key] | value if isinstance(value, dict) and key in case else value
        lines = (f"{key} = {toml_value(value)}\n" for key, value in case.items() if value is not None)
        (tmp_path / "case.toml").write_text("".join(lines), "utf-8")
        return CALCULATIONS[kind].run(tmp_path / "case.toml")

    return run


@pytest.fixture
def save(tmp_path):
    def write(name, fit):
        (tmp_path / name).write_text(json.dumps(fit.to_json(Translator())))
        return name

    return write


def found(answer, *names):
    return [answer.results[name].value for name in names]


@pytest.mark.parametrize("lang", ["en", "ru"])
@pytest.mark.parametrize("kind", CALCULATIONS)
def test_every_example_runs_and_reports_its_working(rigdaq, tmp_path, kind, lang):
    (case := tmp_path / "case.toml").write_text(rigdaq("calc", kind).out, "utf-8")
    answer = rigdaq("calc", kind, case, "--json", "--lang", lang, "--report", tmp_path / "r.pdf").json
    text, tr = " ".join(pdf_pages((tmp_path / "r.pdf").read_bytes())), Translator(lang)
    assert (answer["verdict"], tr("calc.verdict_met") in text) == ("met", True)
    assert all(tr.number(result["value"], 4) in text for result in answer["results"].values())


WIDE = {"geometry": "central", "width": None}


def test_fracture_in_a_wide_plate_equals_the_closed_forms(calc):
    answer, k, critical = (
        calc("fracture", **WIDE, surface_energy="2 J/m2"),
        120 * math.sqrt(math.pi * 0.006),
        (45 / 120) ** 2 / math.pi,
    )
    life = (0.006**-0.45 - critical**-0.45) / (0.45 * 9e-11 * (96 * math.sqrt(math.pi)) ** 2.9)
    corrected = k / math.sqrt(1 - (120 / 400) ** 2 / 2)
    expected = {
        "K": k,
        "remaining_life": life,
        "critical_crack": 1000 * critical,
        "allowed_crack": 250 * critical,
        "breaking_stress": 120 * 45 / k,
        "allowed_stress": 60 * 45 / k,
        "corrected_K": corrected,
        "opening": 4000 * k**2 / (math.pi * 72_000 * 400),
        "griffith_stress": math.sqrt(2 * 72e9 * 2 / (math.pi * 0.006)) / 1e6,
    }
    assert found(answer, *expected) == pytest.approx(list(expected.values()), rel=1e-7)


@pytest.mark.parametrize(
    ("case", "k"),
    [
        ({"geometry": "inclined", "stress": "100 MPa", "angle_deg": 30}, 25 * math.sqrt(math.pi * 0.025)),
        ({"geometry": "edge", "stress": "100 MPa"}, 112 * math.sqrt(math.pi * 0.025)),
        (
            {"geometry": "pipe", "pressure": "5 MPa", "radius": "0.5 m", "thickness": "10 mm"},
            250 * math.sqrt(math.pi * 0.025 * 1.20125),
        ),
        (
            {"geometry": "ct", "load": "20 kN", "width": "50 mm", "thickness": "25 mm"},
            0.02 * 9.659 / (0.025 * math.sqrt(0.05)),
        ),
    ],
)
def test_other_geometries(calc, case, k):
    assert found(calc("fracture", True, crack="25 mm", **case), "K") == pytest.approx([k], rel=1e-4)


def test_a_fits_correlated_errors_reach_the_life_and_the_verdict(calc, save):
    fit = fit_crack(**campaigns.crack_table(), geometry="ct", width=50, stress_range=10)
    life = calc("fracture", **WIDE, paris=save("crack.json", fit)).results["remaining_life"]
    regression, rng = fit.fitted.regression, np.random.default_rng(0)
    log_c, m = rng.multivariate_normal(regression.coefficients, regression.interval_covariance, 20_000).T
    lives = (0.006 ** (1 - m / 2) - ((45 / 120) ** 2 / math.pi) ** (1 - m / 2)) / (
        (m / 2 - 1) * 10**log_c * (96 * math.sqrt(math.pi)) ** m
    )
    assert math.log(life.high / life.low) / 2 == pytest.approx(
        regression.t_quantile * np.log(lives).std(), rel=0.03
    )
    safe = calc("fracture", **WIDE, paris="crack.json").results["life_90"]
    answers = [
        calc("fracture", **WIDE, paris="crack.json", cycles=n)
        for n in (0.99 * safe.low, 1.01 * safe.low, 1.01 * safe.value)
    ]
    assert [answer.verdict for answer in answers] == ["met", "doubtful", "not_met"]
    assert "outside_tested" in codes(calc("fracture", **WIDE, paris="crack.json", crack="0.1 mm"))


def test_the_textbooks_shaft(calc):
    material = {
        "endurance_limit": "280 MPa",
        "shear_limit": "154 MPa",
        "tensile_strength": "700 MPa",
        "yield_strength": "450 MPa",
    }
    loads = {"amplitude": "63.6 MPa", "mean": "10.2 MPa", "shear_amplitude": "23.7 MPa"}
    answer = calc(
        "fatigue", True, **material, **loads, diagram="straight", reduction=1.8, shear_reduction=1.1
    )
    assert found(answer, "safety_normal", "safety_shear", "safety") == pytest.approx(
        [2.36, 5.91, 2.19], abs=0.005
    )
    assert found(answer, "yield_normal") == pytest.approx([450 / (1.8 * 63.6 + 10.2)])


def test_the_tables_and_both_rules_of_reduction(calc):
    notch = 1 + 0.7 * 0.6
    assert found(calc("fatigue"), "concentration", "size_factor", "reduction") == pytest.approx(
        [1.6, 0.82, notch / 0.82 + 1 / 0.9 - 1]
    )
    assert found(calc("fatigue", combined="product"), "reduction") == pytest.approx([notch / 0.82 / 0.9])


def uniaxial(calc, greatest, least, **changes):
    zero = {"s22": "0 MPa", "s12": "0 MPa"}
    return calc(
        "multiaxial",
        **{"texture_deg": 0} | changes,
        maximum={"s11": f"{greatest} MPa"} | zero,
        minimum={"s11": f"{least} MPa"},
    )


def test_sines_criterion_meets_its_three_anchors(calc):
    assert found(uniaxial(calc, 1100, -1100), "life") == pytest.approx([1000])
    for cycle in ((450, -450), (680, 0)):
        equivalent, limit = found(uniaxial(calc, *cycle), "equivalent", "S0")
        assert equivalent == pytest.approx(limit)
    across = found(uniaxial(calc, 450, -450, texture_deg=90), "equivalent")
    assert across == pytest.approx([math.sqrt(1.8) * 150])
    isotropic = [
        found(calc("multiaxial", material={"hill": None}, texture_deg=angle), "life") for angle in (0, 37)
    ]
    assert isotropic[0] == pytest.approx(isotropic[1])


def test_a_table_of_cycles_with_constants_from_two_fits(calc, save, tmp_path):
    stress, rng = np.repeat([700.0, 600, 520, 440], 4), np.random.default_rng(0)
    cycles = np.minimum(10 ** rng.normal(39 - 12 * np.log10(stress), 0.15), 1e7)
    for name, ratio, scale in (("r-1.json", -1, 1), ("r0.json", 0, 1.5)):
        fit = fit_sn(scale * stress, cycles, cycles == 1e7, "lognormal", ratio=ratio, stress_is="maximum")
        save(name, fit)
    (tmp_path / "fe.csv").write_text(
        f"Node,S.S11 [ksi],S11 min [ksi]\n7,10,0\n9,{600 / 6.894757},{-600 / 6.894757}\n"
    )
    material = {"reversed_limit": "r-1.json", "pulsating_limit": "r0.json", "curve": "r-1.json", "beta": None}
    answer = calc("multiaxial", material=material, table="fe.csv", maximum=None, minimum=None, texture_deg=0)
    life = answer.results["life"]
    assert [(point["point"], point["life"]) for point in answer.sheet.extra["points"]] == [
        ("9", life.value),
        ("7", None),
    ]
    assert life.low < 10 ** (39 - 12 * math.log10(600)) < life.high
    assert found(answer, "alpha") == pytest.approx([math.sqrt(1.7) / 9], rel=1e-6)
    with pytest.raises(InputError, match="tested at R = 0"):
        calc("multiaxial", material={"reversed_limit": "r0.json"})


@pytest.mark.parametrize("bore", [0.0, 50.0])
def test_a_uniform_disc_equals_the_closed_form(bore):
    disc, spin = Disc(np.array([bore, 300]), np.array([10.0, 10]), 0.3), 0.005
    r, (radial, hoop) = disc.grid, disc.stretching(spin, 40)
    lame = 40 * 300**2 / (300**2 - bore**2)
    common, hole = (
        3.3 / 8 * spin * (300**2 + bore**2) + lame,
        (3.3 / 8 * spin * 300**2 + lame) * bore**2 / r**2,
    )
    assert radial == pytest.approx(common - hole - 3.3 / 8 * spin * r**2, abs=1e-3)
    assert hoop == pytest.approx(common + hole - 1.9 / 8 * spin * r**2, abs=1e-3)
    clamped = (1.3 + 0.7 * bore**2 / r**2) / (1.3 + 0.7 * bore**2 / 300**2)
    assert disc.bending(100)[0] == pytest.approx(6 * clamped, rel=1e-5)


def test_a_disc_of_uniform_strength_has_one_stress():
    radii = np.linspace(0, 300, 301)
    radial, hoop = Disc(radii, 50 * np.exp(-0.005 * radii**2 / 2 / 200), 0.3).stretching(0.005, 200)
    assert np.append(radial, hoop) == pytest.approx(200, rel=1e-4)


LINEAR = {"moduli": None, "modulus": "400 MPa"}
AREA, THRUST = math.pi * 120 * 5, math.pi * 120**2 * 1.6 / 4
BOLTS, GASKET = 50 / (206e3 * 84 * 8), 2 / (400 * AREA)
ALPHA = BOLTS / (BOLTS + GASKET)


def test_a_joint_with_a_constant_modulus_equals_the_closed_forms(calc):
    answer = calc("joint", gasket=LINEAR, cycles=None, preload="40 kN")
    start = (40e3 - ALPHA * THRUST + 40 * 2 * (1.2e-4 - 1.2e-5) / (BOLTS + GASKET)) / AREA
    hours = ((6**-0.3 - start**-0.3) / (0.3 * 2e-4 * 2 / (AREA * (BOLTS + GASKET)))) ** (1 / 0.16)
    needed, width = 1.3 * 6 * AREA + ALPHA * THRUST, found(answer, "best_width")[0]
    assert found(answer, "service_stress", "time_to_leak", "preload", "preload_constant") == pytest.approx(
        [start, hours, needed, needed], rel=1e-7
    )
    assert width == pytest.approx(ALPHA * 120 * 1.6 / (4 * (40 - 7.8)))
    pressed = calc("joint", gasket=LINEAR, cycles=None, preload="40 kN", self_sealing=True, temperature=None)
    assert found(pressed, "service_stress") == pytest.approx([(40e3 + ALPHA * THRUST) / AREA])


def test_the_needed_preload_leaves_the_margin_at_the_end_of_service(calc):
    assert found(calc("joint", margin=1), "time_to_leak") == pytest.approx([1000], rel=1e-5)
    assert found(calc("joint", cycles=1000), "preload_lasting") > found(calc("joint"), "preload_lasting")


@pytest.mark.parametrize("exponent", [0, 0.3])
def test_one_pass_ends_with_equal_bolts(calc, exponent):
    moduli = {"Ec": "280 MPa", "Ec_q": exponent, "Er": "900 MPa"}
    answer = calc("joint", gasket={"moduli": moduli}, bolts={"groups": 8}, cycles=None, preload="40 kN")
    travels = np.linspace(0, 0.5, 500_001)
    gasket = AREA * (travels / 2 * 280 * (1 - exponent)) ** (1 / (1 - exponent))
    locked = []  # Each tight bolt's force is (its number − the flange's travel) / its compliance.
    for force in found(answer, *(f"one_pass_{number}" for number in range(1, 9))):
        travel = np.interp(force, gasket - sum((own - travels) / (8 * BOLTS) for own in locked), travels)
        locked.append(travel + force * 8 * BOLTS)
    assert (np.array(locked) - travel) / (8 * BOLTS) == pytest.approx(np.full(8, 5000), rel=1e-5)


def test_a_gland_by_hand_and_from_a_fit(calc, save):
    answer = calc("gland", packing={"kf_b": 0, "k_a": 0.51})
    q, area = 1.2 * 6 / 0.51 * math.exp(2 * 0.08 * 28 / 7), math.pi * (48**2 - 34**2) / 4
    leak = math.exp(-36.5 - 0.12 * q) * area * 1e-6 * 6e6 / (0.001 * 0.028) * 1e6
    assert found(answer, "gland_force", "leak") == pytest.approx([q * area, leak])
    fitted = calc("gland", packing=save("p.json", fit_packing(campaigns.packing_table()))).results[
        "needed_stress"
    ]
    typed = found(calc("gland", packing={"kf_c": 2e-5, "k_a": 0.51}), "needed_stress")[0]
    assert fitted.low < typed < fitted.high < 1.05 * typed


@pytest.mark.parametrize(
    ("kind", "changes", "said"),
    [
        ("fracture", {"crack": "101 mm"}, "parts this body"),
        ("fracture", {"stress": "120 kN"}, 'stress: "kN" is the wrong kind of unit'),
        ("fracture", {"crack": 6}, 'crack: needs its unit. Write it as in "6 mm"'),
        ("fracture", {"geometry": "central"}, "takes stress, and you gave stress, width"),
        ("fracture", {"paris": "none.json"}, "cannot be read"),
        ("fracture", {"tougness": "1 MPa"}, 'Did you mean "toughness"'),
        ("fatigue", {"radius": "1 mm"}, "begins at r/d"),
        ("fatigue", {"reduction": 2}, "same thing twice"),
        ("multiaxial", {"material": {"pulsating_limit": "680 MPa"}}, "half of σ0"),
        ("disc", {"blades": {"centre_radius": "80 mm"}}, "inside the rim"),
        ("joint", {"gasket": {"allowed_stress": "7 MPa"}}, "No width can seal"),
        ("joint", {"gasket": {"expansion": None}}, "need `expansion`"),
        ("joint", {"preload": "9000 tf"}, "to nothing"),
        ("gland", {"inner": "5 cm"}, "not less than the outer"),
        ("gland", {"height": "1 m", "packing": {"kf_b": 0}}, "No gland stress"),
    ],
)
def test_impossible_input_is_refused_with_its_reason(calc, kind, changes, said):
    with pytest.raises(InputError, match=said):
        calc(kind, **changes)


@pytest.mark.parametrize(
    ("kind", "changes", "russian"),
    [
        ("fatigue", {"psi": 2}, "psi: должно быть не меньше 0 и не больше 1, а не 2."),
        ("fatigue", {"amplitude": 50}, 'amplitude: нужна единица измерения. Напишите, например, "50 MPa".'),
        ("gland", {"inner": "10 m"}, "case.toml: Внутренний диаметр не меньше наружного."),
    ],
)
def test_a_mistake_in_a_case_comes_in_russian(calc, kind, changes, russian):
    with pytest.raises(InputError) as refusal:
        calc(kind, **changes)
    assert russian in Translator("ru").render(str(refusal.value))
