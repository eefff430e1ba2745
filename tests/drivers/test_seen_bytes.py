"""Bytes from manuals, makers' libraries and captures, against both our drivers and our emulators."""

import pytest

from drivers import InstrumentError, Quality, emulators
from drivers.devices.gsv2 import Gsv2Parser
from drivers.emulators import serial_wire
from tests.support.instruments import steady
from tests.support.wires import Script, driver_on, reading

SI30_ANSWER = b"#GHGKQHLOGGGHUIKGRRKH\r"


@pytest.mark.parametrize(("address", "request_bytes"), [(1, b"#GHHGQHLOPPKP\r"), (2, b"#GIHGQHLOTMKR\r")])
def test_si30_count_requests(address, request_bytes):
    answer = emulators.Si30(123_456, address).receive(request_bytes)
    assert (answer == SI30_ANSWER) == (address == 1)
    wire = serial_wire(Script((request_bytes, answer)))
    with driver_on(wire, "si30", ["count"], address=address, encoding="binary") as driver:
        assert reading(driver) == [123_456]


def test_si30_count_over_modbus():
    request = bytes.fromhex("01 04 00 00 00 02 71 CB")
    script = Script((request, emulators.ModbusRtu({1: emulators.Si30Modbus(-5)}).receive(request)))
    with driver_on(serial_wire(script), "si30-modbus", ["count"], address=1, byte_order="ABCD") as driver:
        assert reading(driver) == [-5]


@pytest.mark.parametrize(
    ("line", "unit", "weight", "expected"),
    [
        (b"S S     100.00 g\r\n", "g", 100, [100, 1]),
        (b"S +\r\n", "g", 1e9, ["over range"] * 2),
        (b"S D     -12.35 kg\r\n", "kg", -12.35, [-12.35, 0]),
    ],
)
def test_mt_sics_lines(line, unit, weight, expected):
    assert emulators.MtSics(lambda: weight, unit, is_stable=b"D" not in line).receive(b"SI\r\n") == line
    with driver_on(
        serial_wire(Script((b"SI\r\n", line))), "mt-sics", ["weight", "stable"], unit=unit
    ) as driver:
        assert reading(driver) == expected


def test_the_alicat_firmware_line():
    assert emulators.Alicat(float).receive(b"AVE\r") == b"A   10v20.0-R24 Jan  9 2025,15:04:07\r"


NO_ALARMS = (b":06030401140114\r\n", b":050302011400\r\n")


@pytest.mark.parametrize(
    ("output", "request_bytes", "answer", "expected"),
    [
        ("flow_percent", b":06030401200120\r\n", b":06030201203E80\r\n", 50),
        ("flow_percent", b":06030401200120\r\n", b":0603020120FFE0\r\n", -0.1),
        ("flow_percent", b":06030401200120\r\n", b":06030201209C40\r\n", 125),
        ("total", b":06030468416841\r\n", b":0803026841459CFFAE\r\n", 5023.96),
    ],
)
def test_propar_ascii(output, request_bytes, answer, expected):
    wire = serial_wire(Script((request_bytes, answer), NO_ALARMS))
    with driver_on(wire, "bronkhorst", [output], address=3, framing="ascii") as driver:
        assert reading(driver) == [pytest.approx(expected)]


@pytest.mark.parametrize(
    ("request_bytes", "answer"),
    [
        (b":06030401210120\r\n", b":06030201213E80\r\n"),
        (b":06030468416841\r\n", b":0803026841459CFFAE\r\n"),
        (
            bytes.fromhex("10 02 04 80 05 01 01 21 3E 80 10 03"),
            bytes.fromhex("10 02 04 80 03 00 00 05 10 03"),
        ),
    ],
)
def test_the_propar_emulator(request_bytes, answer):
    assert emulators.Propar(lambda: 5.0, total=5023.96).receive(request_bytes) == answer


def test_propar_binary_with_a_doubled_byte():
    request = bytes.fromhex("10 02 01 80 05 04 21 40 21 40 10 03")
    answer = bytes.fromhex("10 02 01 80 07 02 21 40 41 10 10 00 00 10 03")
    assert emulators.Propar(lambda: 9.0).receive(request) == answer
    alarms = (
        bytes.fromhex("10 02 02 80 05 04 01 14 01 14 10 03"),
        bytes.fromhex("10 02 02 80 04 02 01 14 00 10 03"),
    )
    with driver_on(serial_wire(Script((request, answer), alarms)), "bronkhorst", ["flow"]) as driver:
        assert reading(driver) == [9.0]


def test_the_gsv8_emulator_knows_the_makers_commands():
    amplifier = emulators.Gsv8(steady(1.0, -0.5), rate_hz=1000)
    answers = [
        amplifier.receive(bytes([0xAA, 0x90, command, 0x85])).hex(" ") for command in (0x23, 0x24, 0x8A, 0x3B)
    ]
    assert answers == ["aa 50 00 85"] * 2 + ["aa 54 00 44 7a 00 00 85", "aa 11 b0 3f 80 00 00 bf 00 00 00 85"]


GSV2_CODES = bytes.fromhex("2C 00 00 00 00  2C 10 80 00 00  2C 08 FF FF FF  2C 00 C0 00 00")


def test_the_gsv2_reference_codes():
    script = Script((b"\x23\x25", b"\x2c\x2c"), (b"\x14\x24", GSV2_CODES * 2))
    with driver_on(
        serial_wire(script), "gsv-2", ["ch1", "switch1", "switch2"], rate_hz=100, range_mv_v=1
    ) as driver:
        driver.start()
        while not len(block := driver.read()):
            pass
    assert block.values[:, 0] == pytest.approx([-1.05, 0, 1.05, 0.525])
    assert block.values[:, 1:].tolist() == [[0, 0], [1, 0], [0, 1], [0, 0]]
    assert block.quality[:, 0].tolist() == [Quality.UNDER_RANGE, 0, Quality.OVER_RANGE, 0]


@pytest.mark.parametrize(("mv_v", "code"), [(-1.05, "000000"), (0, "800000"), (1.05, "ffffff")])
def test_the_gsv2_emulator_sends_the_reference_codes(mv_v, code):
    amplifier, parser = emulators.Gsv2(steady(mv_v), 100_000, 1.0), Gsv2Parser()
    while not len(frames := parser.feed(amplifier.emit())):
        pass
    assert frames[0].tobytes().hex() == f"2c00{code}"


@pytest.mark.parametrize(
    "frame",
    [
        "01 05 00 00 FF 00 8C 3A",
        "01 05 00 00 00 00 CD CA",
        "01 06 00 08 00 05 C8 0B",
        "01 06 03 AA 00 01 68 6E",
    ],
)
def test_the_relay_emulator_repeats_writes(frame):
    assert emulators.ModbusRtu({1: emulators.WbMr6c()}).receive(bytes.fromhex(frame)) == bytes.fromhex(frame)


def test_the_load_cells_zero_command():
    request, answer = (
        bytes.fromhex("01 10 00 05 00 01 02 00 08 A7 C3"),
        bytes.fromhex("01 10 00 05 00 01 11 C8"),
    )
    assert emulators.ModbusRtu({1: emulators.LaumasTlb4()}).receive(request) == answer
    with driver_on(
        serial_wire(Script((request, answer))), "laumas-tlb4", ["gross"], 0.3, address=1, decimals=1
    ) as driver:
        driver.zero("gross")
        with pytest.raises(InstrumentError, match="No answer"):
            driver.zero("gross")
