import pytest

from config import InputError
from config.physics.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("320", "MPa", 320),
        ("32,5 кгс/мм²", "MPa", 32.5 * 9.80665),
        ("10 ksi", "MPa", 68.9475729),
        ("5 MPA", "MPa", 5),
        ("200 Н/мм2", "MPa", 200),
        ("2 тс", "N", 19_613.3),
        ("60 sccm", "m3/s", 1e-6),
        ("1 ml/(s·m)", "m3/(s*m)", 1e-6),
        ("3 10^-8 м³/(с·м)", "m3/(s*m)", 3e-8),
        ("1500 µε", "mm/mm", 0.0015),
        ("2 %", "mm/mm", 0.02),
        ("90 min", "h", 1.5),
        ("293.15 K", "°C", 20),
        ("−40 °F", "°C", -40),
        ("20 C", "°C", 20),
        ("3000 rpm", "Hz", 50),
        ("10 млн циклов", "", 1e7),
        ("5 тыс. циклов", "", 5000),
    ],
)
def test_quantities_as_people_write_them(text, unit, expected):
    assert parse_quantity(text, unit) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("much", "not a number"),
        ("1e999", "not a number"),
        ("1,000", "thousands"),
        ("5 mm", "wrong kind"),
        ("5 MPa/(", "wrong kind"),
        ("5 furlongs", "not a known unit"),
        ("10 000", "not a known unit"),
    ],
)
def test_what_is_doubtful_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        parse_quantity(text, "MPa")
