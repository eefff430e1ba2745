"""Gases against tabulated properties, and bridges and rosettes against their circuits and tensors."""

import math

import numpy as np
import pytest

from config import InputError
from config.physics.gas import TIGHT, Gas
from config.physics.strain import bridge_strain, plane_stress, principal_strains, shunt_ratio, shunt_strain

HYDROGEN, CARBON, NITROGEN, OXYGEN = 1.008, 12.011, 14.007, 15.999


@pytest.mark.parametrize(
    ("name", "grams", "micropascal_seconds"),
    [
        # Molar masses from the atomic weights. Viscosities are the handbook's at 300 K.
        ("air", 28.965, 18.5),
        ("nitrogen", 2 * NITROGEN, 17.9),
        ("helium", 4.0026, 19.9),
        ("argon", 39.95, 22.7),
        ("hydrogen", 2 * HYDROGEN, 8.9),
        ("methane", CARBON + 4 * HYDROGEN, 11.2),
        ("co2", CARBON + 2 * OXYGEN, 15.0),
    ],
)
def test_the_properties_of_each_gas(name, grams, micropascal_seconds):
    # A mole of an ideal gas fills 22.414 l at 0 °C and one atmosphere.
    assert Gas(name, 0).convert(22.414, "l/s", "mg/s") == pytest.approx(1000 * grams, rel=1e-4)
    # Near room temperature a gas's viscosity goes about as T^0.75.
    assert 1e6 * Gas(name).viscosity == pytest.approx(micropascal_seconds * (293.15 / 300) ** 0.75, rel=0.01)


def test_leak_rates_by_hand():
    assert Gas().moles_per_m3 == pytest.approx(1000 / 22.414 * 273.15 / 293.15, rel=1e-5)
    gas = Gas.stated("helium", "25 °C, 90 kPa")
    # Throughput is p·V, and a diameter of 200 mm has a perimeter of 0.2·π m.
    assert gas.convert(2, "ml/s", "mbar*l/s") == pytest.approx(900 * 0.002)
    assert gas.convert(2, "m3/s", "m3/(s*m)", 200) == pytest.approx(2 / (0.2 * math.pi))
    assert gas.convert(9, "Pa*m3/(s*m)", "ml/s", 200) == pytest.approx(100 * 0.2 * math.pi)
    assert gas.convert(9, "Pa*m3/s", "m3/s") == pytest.approx(1e-4)
    # The criterion of a tight joint, 0.5·10⁻⁸ m³/(s·m), on a perimeter of one metre.
    assert gas.convert(TIGHT, "m3/(s*m)", "ml/s", 1000 / math.pi) == pytest.approx(0.005)
    assert gas.parse("1,5 ml/s", "Pa*m3/s") == pytest.approx(0.135)


@pytest.mark.parametrize(
    "reference", ["-100 °C, 100 kPa", "500 °C, 100 kPa", "0 °C, 10 kPa", "0 °C, 1000 kPa"]
)
def test_an_absurd_reference_state_is_refused(reference):
    with pytest.raises(InputError):
        Gas.stated("air", reference)


def output(r1, r2, r3, r4):
    """Of two voltage dividers, over their excitation."""
    return r1 / (r1 + r2) - r4 / (r3 + r4)


@pytest.mark.parametrize(
    ("circuit", "arms"),
    [
        # Each arm's strain over the strain that is measured.
        ("quarter", (1, 0, 0, 0)),
        ("half-bending", (1, -1, 0, 0)),
        ("half-poisson", (1, -0.3, 0, 0)),
        ("full-bending", (1, -1, 1, -1)),
        ("full-bending-poisson", (1, -1, 0.3, -0.3)),
        ("full-poisson", (1, -0.3, 1, -0.3)),
    ],
)
def test_a_bridge_inverts_its_circuit(circuit, arms):
    strain = np.array([-0.02, 0.001, 0.03])
    ratio = output(*(350 * (1 + 2.1 * share * strain) for share in arms))
    assert bridge_strain(ratio, circuit, 2.1, 0.3) == pytest.approx(strain, rel=1e-9)


def test_a_shunt_is_a_resistor_in_parallel():
    shunted = 1 / (1 / 350 + 1 / 5000)
    assert shunt_strain(350, 5000, 2.1) == pytest.approx((shunted / 350 - 1) / 2.1)
    assert shunt_ratio(350, 5000) == pytest.approx(output(shunted, 350, 350, 350))


@pytest.mark.parametrize(("kind", "step"), [("rectangular", 45), ("delta", 60)])
@pytest.mark.parametrize("angle", [-70, 20])
def test_a_rosette_gives_back_the_principal_strains(kind, step, angle):
    turns = np.radians(np.arange(3) * step - angle)
    gauges = 900 * np.cos(turns) ** 2 - 200 * np.sin(turns) ** 2
    assert principal_strains(kind, *gauges) == pytest.approx((900, -200, angle))


def test_plane_stress_inverts_hookes_law():
    along, across = (120 + 0.3 * 50) / 2e5, (-50 - 0.3 * 120) / 2e5
    assert plane_stress(along, across, 2e5, 0.3) == pytest.approx(120)
