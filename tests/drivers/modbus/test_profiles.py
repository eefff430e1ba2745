"""A lab's own Modbus profile."""

import struct

import pytest

from config import InputError
from drivers import InstrumentError, emulators
from drivers.modbus import profile_type
from tests.support.wires import Registers, driver_on, reading

WIRE_ORDERS = {"ABCD": [0, 1, 2, 3], "CDAB": [2, 3, 0, 1], "BADC": [1, 0, 3, 2], "DCBA": [3, 2, 1, 0]}


def own(tmp_path, text):
    (tmp_path / "meter.toml").write_text(f'description = "meter"\nbaud = 9600\n{text}', "utf-8")
    return profile_type(tmp_path / "meter.toml")


def meter_on(kind, device):
    return driver_on(
        emulators.serial_wire(emulators.ModbusRtu({1: device})), kind, kind.outputs({}), address=1
    )


@pytest.mark.parametrize("order", WIRE_ORDERS)
@pytest.mark.parametrize(
    ("type_", "form", "value"),
    [("f32", ">f", 50.008), ("i32", ">i", -0x0102_0304), ("u32", ">I", 0xF102_0304)],
)
def test_byte_orders(tmp_path, order, type_, form, value):
    data = bytes(struct.pack(form, value)[at] for at in WIRE_ORDERS[order])
    kind = own(
        tmp_path,
        f'byte_order = "{order}"\n'
        f'outputs.x = {{ function = 3, address = 4, type = "{type_}", is_setpoint = true }}',
    )
    device = Registers({4: bytes(4)})
    with meter_on(kind, device) as driver:
        driver.write("x", value)
        assert device.registers == Registers({4: data}).registers
        assert reading(driver) == [pytest.approx(value, rel=1e-7)]
        with pytest.raises(InstrumentError, match="beyond the range"):
            driver.write("x", 1e50)


def test_types_scale_bits_and_holes(tmp_path):
    kind = own(
        tmp_path,
        """
        [outputs]
        a = { function = 3, address = 11174, type = "i16", scale = 0.5, offset = 1.0 }
        b = { function = 3, address = 11176, type = "bit", bit = 9 }
        c = { function = 3, address = 11177, type = "f64", byte_order = "DCBA" }
        [outputs.d]
        function = 3
        address = 7
        type = "u16"
        status_address = 8
        faults = [{ mask = 4, cause = "not_ready" }]
        """,
    )
    device = Registers(
        {11174: b"\xff\xf6", 11176: b"\x02\x00", 11177: struct.pack("<d", 0.1), 7: b"\0\1\0\4"}
    )
    with meter_on(kind, device) as driver:
        assert reading(driver) == [-4, 1, 0.1, "not ready"]


@pytest.mark.parametrize(
    ("output", "said"),
    [
        ('function = 1, address = 0, type = "u16"', 'must be "bit"'),
        ('function = 3, address = 0, type = "bit"', "needs `bit`"),
        ('function = 3, address = 0, type = "float"', "f32"),
        ('function = 3, address = 0, type = "u32", byte_order = "BACD"', "Did you mean"),
        ('function = 3, address = 65535, type = "u32"', "beyond address"),
        ('function = 3, address = 0, type = "u16", repeat = 2, stride = 1', "has {n}"),
        ('function = 3, address = 0, type = "u16", plausible = [1]', "at least 2 entries"),
    ],
)
def test_mistakes_name_the_file_and_the_key(tmp_path, output, said):
    with pytest.raises(InputError, match=r"meter\.toml has 1 mistake:\s+outputs\.x") as refused:
        own(tmp_path, f"outputs.x = {{ {output} }}")
    assert said in str(refused.value)
