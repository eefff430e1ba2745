"""The force of a weight in each of a balance's units."""

import pytest

from drivers.emulators import serial_wire
from tests.support.wires import Script, driver_on, reading


@pytest.mark.parametrize(
    ("unit", "newtons"),
    # By definition a kilogram-force is 9.80665 N, and a pound-force 4.4482216152605 N.
    [("mg", 9.80665e-6), ("g", 9.80665e-3), ("kg", 9.80665), ("t", 9806.65), ("lb", 4.4482216152605)],
)
def test_a_weight_becomes_newtons(unit, newtons):
    script = Script((b"SI\r\n", f"S S      12.50 {unit}\r\n".encode()))
    with driver_on(serial_wire(script), "mt-sics", ["force"], unit=unit) as driver:
        assert reading(driver) == pytest.approx([12.5 * newtons], rel=1e-12, abs=0)
