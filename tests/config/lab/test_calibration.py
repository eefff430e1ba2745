import datetime

import numpy as np
import pytest
from pydantic import ValidationError

from config.lab.calibration import CALIBRATION_KINDS
from config.lab.rosette import Rosette
from config.physics.strain import shunt_strain

DAY = datetime.date(2026, 3, 1)


def record(kind, **settings):
    return CALIBRATION_KINDS[kind](kind=kind, date=DAY, **settings)


def mv_v(a, b, c, d, leads=0.0):
    """A Wheatstone bridge solved as a circuit: a over b on one side, c over d on the other."""
    whole = 1 / (1 / (a + b) + 1 / (c + d))
    return 1000 * (a / (a + b) - c / (c + d)) * whole / (whole + leads)


def arms(circuit, strain, lead=0.0, nu=0.3):
    along, against, across, both = (350 * (1 + 2.1 * strain * factor) for factor in (1, -1, -nu, nu))
    return {
        "quarter": (along + lead, 350 + lead, 350, 350),
        "half-bending": (along + lead, against + lead, 350, 350),
        "half-poisson": (along + lead, across + lead, 350, 350),
        "full-bending": (along, against, against, along, 2 * lead),
        "full-bending-poisson": (along, against, across, both, 2 * lead),
        "full-poisson": (along, across, across, along, 2 * lead),
    }[circuit]


CIRCUITS = ["quarter", "half-bending", "half-poisson", "full-bending", "full-bending-poisson", "full-poisson"]


@pytest.mark.parametrize("circuit", CIRCUITS)
@pytest.mark.parametrize(("lead", "tolerance"), [(0.0, 1e-9), (3.5, 3e-4)])
def test_bridges_equal_their_circuits(circuit, lead, tolerance):
    strains = np.array([-0.01, -1e-4, 5e-4, 0.01])
    bridge = record(
        "bridge", circuit=circuit, gauge_factor=2.1, poisson=0.3, gauge_ohms=350, lead_ohms=lead, zero=0.2
    )
    assert bridge.apply(mv_v(*arms(circuit, strains, lead)) + 0.2) == pytest.approx(strains, rel=tolerance)


def test_the_shunt_of_the_textbook():
    assert shunt_strain(350, 174_650, 2) == pytest.approx(-1000e-6)


@pytest.mark.parametrize("circuit", ["quarter", "full-bending"])
@pytest.mark.parametrize("gain", [0.96, -1.03])
def test_a_shunt_corrects_the_amplifiers_gain_and_sign(circuit, gain):
    shunted = gain * mv_v(350 * 174_650 / 175_000, 350, 350, 350)
    bridge = record(
        "bridge", circuit=circuit, gauge_factor=2.1, gauge_ohms=350, shunt_ohms=174_650, shunt_reading=shunted
    )
    assert bridge.apply(np.array([gain * mv_v(*arms(circuit, 0.002))])) == pytest.approx(0.002)


def test_a_load_cell_and_a_line():
    cell = record("load-cell", unit="kN", rated_load=200, rated_mv_v=2.004, zero=0.01, mv_v_per_reading=0.5)
    assert cell.apply(np.array([0.01, 4.018])) == pytest.approx([0, 200])
    assert record("linear", unit="mm", scale=2, offset=1).apply(np.array([3.0])) == 7


@pytest.mark.parametrize("sign", [1, -1])
def test_points_and_their_non_linearity(sign):
    points = [[sign * reading, value] for reading, value in [(0, 0), (1.02, 50), (2, 100), (1.04, 50)]]
    segments = record("points", unit="kN", points=points)
    assert segments.apply(sign * np.array([-1.03, 0.515, 1.03, 2.97])) == pytest.approx([-50, 25, 50, 150])
    # The best line is 0.015 + 0.02·value, so the points lie 0.75 kN to either side of it.
    assert record("points", unit="kN", points=points, method="line").apply(
        np.array([sign * 1.015])
    ) == pytest.approx(50)
    assert segments.non_linearity == pytest.approx(0.0075)


@pytest.mark.parametrize(
    ("kind", "settings", "said"),
    [
        ("points", {"unit": "kN", "points": [[0, 0], [2, 1], [1, 2]]}, "only rise"),
        ("points", {"unit": "kN", "points": [[0, 1], [2, 1]]}, "only rise"),
        ("linear", {"unit": "kN", "scale": 1, "valid_until": datetime.date(2025, 1, 1)}, "before its date"),
        ("bridge", {"circuit": "half-poisson", "gauge_factor": 2}, "needs `poisson`"),
        ("bridge", {"circuit": "quarter", "gauge_factor": 2, "lead_ohms": 1}, "needs gauge_ohms"),
        (
            "bridge",
            {
                "circuit": "quarter",
                "gauge_factor": 2,
                "gauge_ohms": 120,
                "shunt_ohms": 174_650,
                "shunt_reading": -0.5,
            },
            "gain of 0.343",
        ),
    ],
)
def test_impossible_records(kind, settings, said):
    with pytest.raises(ValidationError, match=said):
        record(kind, **settings)


@pytest.mark.parametrize(("kind", "step"), [("rectangular", 45), ("delta", 60)])
@pytest.mark.parametrize("angle", [-80, -30, 0, 20, 75])
def test_rosettes_recover_a_known_stress_state(kind, step, angle):
    s1, s2, modulus, nu = 120.0, -45.0, 200_000, 0.3
    e1, e2 = (s1 - nu * s2) / modulus, (s2 - nu * s1) / modulus
    turns = np.radians(np.arange(3) * step - angle)
    gauges = (e1 * np.cos(turns) ** 2 + e2 * np.sin(turns) ** 2)[:, None]
    rosette = Rosette(kind=kind, gauges=list("abc"), modulus_gpa=200, poisson=nu)
    assert rosette.derive(*gauges)[0] == pytest.approx([e1 * 1e6, e2 * 1e6, s1, s2, angle])
