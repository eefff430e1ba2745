"""The known pitfalls of each instrument, and the settings for what its manual leaves open."""

import binascii
import time
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from drivers import InstrumentError, Quality, emulators
from drivers.core import usb
from drivers.core.crc import Crc16
from drivers.devices.gsv8_frames import FrameParser
from drivers.emulators import ModbusRtu, serial_wire
from drivers.emulators.modbus import with_crc
from tests.support.gsv8 import rows, start_up
from tests.support.instruments import steady
from tests.support.tools import wait_for
from tests.support.wires import Script, Spoiled, driver_on, reading


@pytest.mark.parametrize(
    ("is_decimal", "encoding", "expected"), [(True, "decimal", 123_456), (True, "binary", "implausible")]
)
def test_si30_encodings_and_long_addresses(is_decimal, encoding, expected):
    wire = serial_wire(emulators.Si30(123_456, 1500, 11, is_decimal))
    with driver_on(
        wire, "si30", ["count", "setpoint1"], address=1500, address_bits=11, encoding=encoding
    ) as driver:
        assert reading(driver) == [expected, 999_999]


def test_si30_is_reset_only_with_a_command_that_works():
    counter = emulators.Si30(77, reset_hash=0x1234)
    for reset_hash, count in ((None, 77), (0x4321, 77), (0x1234, 0)):
        options = {"address": 1, "encoding": "binary", "reset_hash": reset_hash}
        with driver_on(serial_wire(counter), "si30", ["count"], **options) as driver:
            with nullcontext() if count == 0 else pytest.raises(InstrumentError, match="reset_hash"):
                driver.zero("count")
            assert counter.count == count


def test_si30_with_the_wrong_word_order_is_no_value():
    wire = serial_wire(ModbusRtu({1: emulators.Si30Modbus(1234, low_word_first=True)}))
    with driver_on(wire, "si30-modbus", ["count", "setpoint1"], address=1, byte_order="ABCD") as driver:
        assert reading(driver) == ["implausible"] * 2


def test_mt_sics_passes_over_the_print_key_and_checks_the_unit():
    balance = emulators.MtSics(lambda: 2.0, "kg", is_stable=False)
    printing = Spoiled(balance, lambda _, answer: b"     99.00 kg\r\n\x11" + answer)
    with driver_on(serial_wire(printing), "mt-sics", ["force"], unit="kg") as driver:
        assert (driver.identify(), reading(driver)) == ("1126493049", [2 * 9.80665])
        balance.unit = "lb"
        with pytest.raises(InstrumentError, match="its `unit` is kg"):
            driver.read()
    assert set(balance.heard) == {"I4", "SI"}


def test_a_streaming_alicat_is_made_to_answer_polls():
    meter = emulators.Alicat(lambda: 1.5, letter="@")
    with driver_on(serial_wire(meter), "alicat", ["mass_flow"], 0.3) as driver:
        with pytest.raises(InstrumentError):
            driver.read()
        wait_for(lambda: meter.letter == "A")
        assert reading(driver) == [1.5]
        assert "streaming" in driver.take_notices()[0]


def test_an_alicat_set_point_that_is_clamped_is_an_error():
    controller, fields = emulators.Alicat(float, extra=[0.0]), ["a", "b", "c", "d", "setpoint"]
    with driver_on(serial_wire(controller), "alicat", ["setpoint"], fields=fields) as driver:
        driver.write("setpoint", 2.5)
        assert reading(driver) == [2.5]
        with pytest.raises(InstrumentError, match="keeps the set-point 10"):
            driver.write("setpoint", 20)
    assert "AT" not in controller.heard


def test_propar_sequence_numbers_alarms_and_range():
    flow = [1.0]
    meter = emulators.Propar(lambda: flow[0])
    with driver_on(serial_wire(meter), "bronkhorst", ["flow", "flow_percent"], unit="mln/min") as driver:
        assert driver.identify() == "M18200341A"
        driver.start()
        assert [reading(driver) for _ in range(90)] == [[1.0, 10.0]] * 90  # Every sequence number.
        flow[0] = 20.0
        assert reading(driver) == ["over range"] * 2
        meter.alarms = 0x80
        assert reading(driver) == ["sensor fault"] * 2
        meter.unit = "ln/h"
        with pytest.raises(InstrumentError, match="measures in ln/h"):
            driver.start()


def test_propar_set_points_and_zeroing():
    controller, steps = emulators.Propar(float), [{"process": 1, "parameter": 4, "value": 9}]
    with driver_on(serial_wire(controller), "bronkhorst", ["setpoint"], zero_writes=steps) as driver:
        driver.start()
        driver.write("setpoint", 2.5)
        with pytest.raises(InstrumentError, match="range is 0 to 10"):
            driver.write("setpoint", 11)
        driver.zero("flow")
        with pytest.raises(InstrumentError, match="control mode 9"):
            driver.write("setpoint", 3)
    assert controller.setpoint == 2.5


@pytest.mark.parametrize(
    ("frame", "integers", "expected"),
    [
        ("AA 11 90 C0 00 40 00 85", "offset", [1.0, -1.0]),
        ("AA 11 90 C0 00 40 00 85", "signed", [-1.0, 1.0]),
        ("AA 11 A0 C0 00 00 80 00 00 85", "offset", [1.0, 0.0]),
    ],
)
def test_gsv8_integer_frames(frame, integers, expected):
    wire, options = serial_wire(start_up(bytes.fromhex(frame))), {"integers": integers, "full_scale": 2.0}
    with driver_on(wire, "gsv-8", ["ch1", "ch2"], rate_hz=1000, **options) as driver:
        driver.start()
        assert reading(driver) == expected


@pytest.mark.parametrize(
    ("crc", "append"),
    [
        (Crc16(polynomial=0x8005, start=0xFFFF, reflected=True, low_byte_first=True), with_crc),
        (
            Crc16(polynomial=0x1021, start=0x1D0F, reflected=False, low_byte_first=False),
            lambda body: body + binascii.crc_hqx(body, 0x1D0F).to_bytes(2, "big"),
        ),
    ],
)
def test_gsv8_frames_with_a_crc(crc, append):
    frame = b"\xaa" + append(bytes.fromhex("30 B0 3F 80 00 00")) + b"\x85"
    assert (
        rows(FrameParser(crc=crc).feed(frame + frame.replace(b"\x3f\x80", b"\x3f\x81") + frame))
        == [[1.0]] * 2
    )


def test_a_gsv2_is_set_to_its_polarity_and_text_is_named():
    amplifier = emulators.Gsv2(steady(0.5), 500)
    with driver_on(
        serial_wire(amplifier), "gsv-2", ["ch1"], rate_hz=500, range_mv_v=2, polarity="unipolar"
    ) as driver:
        driver.start()
        assert reading(driver) == [pytest.approx(0.5)]
        amplifier.sends_text = True
        driver.start()
        with pytest.raises(InstrumentError, match="sends text"):
            reading(driver)


def test_a_stream_faster_than_its_stated_rate_is_noticed():
    with driver_on(
        serial_wire(emulators.Gsv2(steady(0.5), 700)), "gsv-2", ["ch1"], rate_hz=50, range_mv_v=2
    ) as driver:
        driver.start()
        assert "Check rate_hz" in wait_for(lambda: [driver.read(), driver.take_notices()][1])[0]


def test_a_value_that_is_not_measured_anew_goes_stale():
    module = emulators.Mv110([23.5] * 8)
    with driver_on(
        serial_wire(ModbusRtu({16: module})), "mv110-8a", ["input1"], address=16, stale_s=0.2
    ) as driver:
        assert reading(driver) == [23.5]
        wait_for(lambda: reading(driver) == ["not ready"])
        module.measured_at += 1
        assert reading(driver) == [23.5]


def test_a_counters_open_points_and_its_signature():
    line, options = (
        ModbusRtu({1: emulators.WbMcm8(debounce_ms=[0] * 8)}),
        {"max_hz": 300, "wraps_at": 0, "keeps_counts": True},
    )
    with driver_on(serial_wire(line), "wb-mcm8", ["count1"], address=1, **options) as driver:
        driver.start()
        assert (driver.pulse_limits, vars(driver.counters["count1"])) == (
            {"count1": 300},
            {"wraps_at": 0, "keeps_counts": True},
        )
        with pytest.raises(InstrumentError, match="rigdaq tare"):  # Register 100 would clear all eight.
            driver.zero("count1")
        line.devices[1] = emulators.WbMr6c()
        with pytest.raises(InstrumentError, match="is a 'WBMR6C'"):
            driver.identify()


def test_the_load_cells_tare_command_is_a_setting():
    cell = emulators.LaumasTlb4()
    with driver_on(
        serial_wire(ModbusRtu({1: cell})), "laumas-tlb4", ["net"], address=1, decimals=1, zero_command=7
    ) as driver:
        driver.zero("net")
    assert cell.commands == [7]


@pytest.mark.parametrize("is_old", [False, True])
def test_a_guarded_relay_drops_without_polls_and_ignores_its_input(is_old):
    relay = emulators.WbMr6c(is_old=is_old)
    relay.settings |= {6: 1, 8: 0 if is_old else 10}
    with driver_on(
        serial_wire(ModbusRtu({1: relay})), "wb-mr6c", ["relay2"], address=1, watchdog_s=1
    ) as driver:
        before = dict(relay.settings)
        driver.start()
        assert relay.settings == before
        driver.guarded.add("relay2")
        driver.start()
        relay.press(1)
        assert reading(driver) == [0]
        driver.write("relay2", 1)
        assert (relay.relays[1], relay.settings[6]) == (True, 0)
        wait_for(lambda: not relay.relays[1])
        assert reading(driver) == [0]


def test_an_echo_cannot_pass_for_a_relays_answer():
    relay, is_there = emulators.WbMr6c(), [True]
    line = Spoiled(ModbusRtu({1: relay}), lambda asked, answer: asked + answer * is_there[0])
    with driver_on(serial_wire(line), "wb-mr6c", ["relay1"], 0.3, address=1) as driver:
        driver.write("relay1", 1)
        assert reading(driver) == [1]
        is_there[0] = False
        with pytest.raises(InstrumentError, match="No answer"):
            driver.write("relay1", 0)


@pytest.mark.parametrize(
    ("pattern", "line", "options", "expected"),
    [
        ("{a},{b}", "+1.5E+01, -2", {}, [15, -2]),
        ("T={a} C {*} P=({b})", "T= 21.5   C ok P=(.5)", {}, [21.5, 0.5]),
        ("{a};{b}", "1,5;-999", {"decimal": "comma", "no_value": [-999.0]}, [1.5, "sensor fault"]),
        ("{a},{b}", "-9.9E37,9.91E+37", {}, ["under range", "sensor fault"]),
    ],
)
def test_ascii_patterns(pattern, line, options, expected):
    meter = emulators.Scpi({"READ?": lambda: line, "*IDN?": lambda: "ACME,1"})
    options |= {"query": "READ?", "pattern": pattern, "setup": ["CONF"], "identity_query": "*IDN?"}
    with driver_on(serial_wire(meter), "ascii", ["a", "b"], **options) as driver:
        driver.start()
        assert (reading(driver), driver.identify()) == (expected, "ACME,1")
    assert meter.heard[0] == "CONF"


def test_the_tail_of_a_line_that_was_under_way_is_no_value():
    script = Script((b"?\n", b"1234.5\n12"), (b"?\n", b"34.5\n1234.5\n"))
    trickle = Spoiled(script, lambda _, answer: answer)
    trickle.emit = lambda: b"12" if len(script.steps) == 1 else b""
    with driver_on(serial_wire(trickle), "ascii", ["a"], query="?", pattern="{a}") as driver:
        assert reading(driver) == [1234.5]
        time.sleep(0.05)
        assert reading(driver) == [1234.5]


def test_an_instrument_that_sends_by_itself():
    with driver_on(
        serial_wire(emulators.Alicat(lambda: 1.5, letter="@")), "ascii", ["w"], pattern="{*} {*} {*} {w} Air"
    ) as driver:
        assert reading(driver) == [1.5]


def test_usb_names(monkeypatch, rigdaq):
    """No USB adapter can be plugged in here, so the system's list is a stand-in."""
    with serial_wire(emulators.Alicat(lambda: 1.5)) as wire:
        ports = [
            (wire.port, "A5", "1-1"),
            ("b", "F4", "1-2:1.1"),
            ("c", "F4", "1-2:1.0"),
            ("d", "0", "1-3"),
            ("e", "0", "1-4"),
        ]
        listed = [
            SimpleNamespace(device=d, serial_number=n, location=at, description="")
            for d, n, at in [*ports, ("f", None, None)]
        ]
        monkeypatch.setattr(list_ports, "comports", lambda: listed)
        names = {port["device"]: port["stable_name"] for port in rigdaq("ports", "--json").json}
        assert names == {
            wire.port: "usb:A5",
            "b": "usb:F4#2",
            "c": "usb:F4#1",
            "d": "usb:@1-3",
            "e": "usb:@1-4",
            "f": None,
        }
        assert "usb:F4#2" in rigdaq("ports").out
        assert (usb.device_of("usb:0"), usb.device_of("COM3")) == (None, "COM3")
        with driver_on(Named("usb:A5"), "alicat", ["mass_flow"]) as driver:
            assert reading(driver) == [1.5]
        with (
            pytest.raises(InstrumentError, match="rigdaq ports") as failed,
            driver_on(Named("usb:gone"), "alicat", []),
        ):
            pass
    assert failed.value.cause is Quality.PORT_LOST


class Named(nullcontext):
    def __init__(self, port):
        super().__init__()
        self.port = port
