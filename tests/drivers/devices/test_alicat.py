import pytest

from drivers import InstrumentError, Quality, emulators
from drivers.devices.alicat import METER_FIELDS
from drivers.emulators import serial_wire
from tests.support.wires import Script, driver_on, reading

# This line and the two controller lines below are hardware captures published by the alicatlib project.
METER_LINE = b"A +14.633 +022.97 -00.034 -00.034    Air"
METER_VALUES = [14.633, 22.97, -0.034, -0.034]
CONTROLLER = [*METER_FIELDS, "setpoint"]


def poll(reply, fields=METER_FIELDS):
    with driver_on(
        serial_wire(Script((b"A\r", reply))), "alicat", fields, timeout_s=0.5, fields=fields
    ) as driver:
        return reading(driver)


@pytest.mark.parametrize(
    ("reply", "fields", "expected"),
    [
        (METER_LINE + b"\r", METER_FIELDS, METER_VALUES),
        (b"A +014.62 +021.89 +000.00 +000.00 +078.95     N2\r", CONTROLLER, [14.62, 21.89, 0, 0, 78.95]),
        (b"A +014.52 +021.50 +0000.1 +0000.2 0116.3      N2\r", CONTROLLER, [14.52, 21.5, 0.1, 0.2, 116.3]),
        (METER_LINE + b" HLD LCK\r", METER_FIELDS, METER_VALUES),
        (b"A\r\x00\xfe" + METER_LINE + b"\r\x00", METER_FIELDS, METER_VALUES),
        (METER_LINE + b" MOV LCK\r", METER_FIELDS, [*METER_VALUES[:3], "over range"]),
        (METER_LINE + b" ADC\r", METER_FIELDS, ["sensor fault"] * 4),
        (b"A +14.633 -- +1.0 +2.0 Air\r", METER_FIELDS, [14.633, "not ready", 1, 2]),
    ],
)
def test_data_lines(reply, fields, expected):
    assert poll(reply, fields) == expected


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"", Quality.NO_ANSWER),
        (b"?\r", Quality.REFUSED),
        (METER_LINE[:29], Quality.BAD_REPLY),
        (METER_LINE[:29] + b"\r", Quality.BAD_REPLY),
        (METER_LINE.replace(b"A ", b"B ") + b"\r", Quality.BAD_REPLY),
        (METER_LINE.replace(b"22", b"2\xb2") + b"\r", Quality.BAD_REPLY),
        (METER_LINE.replace(b"Air", b"+1.0 Air") + b"\r", Quality.BAD_REPLY),
        (METER_LINE[2:] + b"\r", Quality.BAD_REPLY),
        (b"x" * 2000, Quality.BAD_REPLY),
    ],
)
def test_a_line_of_the_wrong_shape_is_never_a_value(reply, cause):
    with pytest.raises(InstrumentError) as failed:
        poll(reply)
    assert failed.value.cause is cause


def test_the_emulator_sends_the_line_of_a_real_meter():
    assert emulators.Alicat(lambda: -0.034).receive(b"B\rA\r") == METER_LINE + b"\r"
