import socket
import threading
import time

import pytest
from pymodbus.server import ServerStop, StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from config import InputError
from drivers import InstrumentError, PortError, Quality, emulators
from drivers.emulators import serial_wire, tcp_wire
from drivers.emulators.modbus import with_crc
from drivers.modbus import profile_type
from tests.support.tools import free_port, wait_for
from tests.support.wires import Script, Spoiled, driver_on, reading

# Frames worked out from the makers' register maps, apart from both our driver and our emulators.
FRAMES = [
    ("wb-mcm8", 1, ["count1"], "01 04 00 3C 00 02 B1 C7", "01 04 04 00 98 96 80 14 6B", [10_000_000]),
    ("wb-mcm8", 1, ["frequency1"], "01 04 00 28 00 02 F1 C3", "01 04 04 00 32 80 00 3B 8B", [50.5]),
    ("wb-mcm8", 1, ["input1", "input2", "input8"], "01 02 00 00 00 08 79 CC", "01 02 01 02 20 49", [0, 1, 0]),
    (
        "laumas-tlb4",
        1,
        ["gross", "net"],
        "01 03 00 06 00 05 65 C8",
        "01 03 0A 09 80 00 00 0F A0 00 00 0F A0 10 31",
        [-400, -400],
    ),
]


@pytest.mark.parametrize(("driver", "address", "outputs", "request_hex", "reply_hex", "expected"), FRAMES)
def test_known_frames(driver, address, outputs, request_hex, reply_hex, expected):
    script = Script((bytes.fromhex(request_hex), bytes.fromhex(reply_hex)))
    options = {"decimals": 1} if driver == "laumas-tlb4" else {}
    with driver_on(serial_wire(script), driver, outputs, address=address, **options) as instrument:
        assert reading(instrument) == expected


@pytest.mark.parametrize(
    ("device", "address", "request_hex", "reply_hex"),
    [
        (emulators.WbMcm8(counts=[10_000_000] * 8), 1, *FRAMES[0][3:5]),
        (emulators.WbMcm8(frequencies=[50.5] * 8), 1, *FRAMES[1][3:5]),
        (emulators.WbMcm8(inputs=[False, True, *[False] * 6]), 1, *FRAMES[2][3:5]),
        (emulators.LaumasTlb4(gross=-400), 1, *FRAMES[3][3:5]),
        (
            emulators.Mv110([23.5] * 8, [0xF00D] * 8, 0x1234),
            16,
            "10 03 00 00 00 06 C6 89",
            "10 03 0C 00 01 00 EB F0 0D 12 34 41 BC 00 00 48 9E",
        ),
    ],
)
def test_emulators_send_the_known_frames(device, address, request_hex, reply_hex):
    line = emulators.ModbusRtu({address: device})
    assert b"".join(line.receive(bytes([byte])) for byte in bytes.fromhex(request_hex)) == bytes.fromhex(
        reply_hex
    )


@pytest.mark.parametrize(
    "wire",
    [
        lambda devices: serial_wire(emulators.ModbusRtu(devices)),
        lambda devices: tcp_wire(emulators.ModbusTcp(devices)),
        lambda devices: tcp_wire(emulators.ModbusRtu(devices), "rtu+tcp"),
    ],
    ids=["rtu", "tcp", "gateway"],
)
def test_outputs_across_holes_in_the_map(wire):
    counter = emulators.WbMcm8(
        [True] * 8, [0xFEDC_BA98, *[0] * 6, 7], [12.25] * 8, debounce_ms=[50, *[0] * 7]
    )
    outputs = ["count8", "frequency3", "input5", "count1"]
    with driver_on(wire({9: counter}), "wb-mcm8", outputs, address=9) as driver:
        driver.start()
        assert reading(driver) == [7, 12.25, 1, 0xFEDC_BA98]
        assert driver.pulse_limits == {"count1": 10, "count8": float("inf")}


def test_against_the_server_of_pymodbus():
    class Server:
        port = f"tcp://127.0.0.1:{(number := free_port())}"

        def __enter__(self):
            registers = SimData(0, values=[1, 235, 0, 0, 0x41BC, 0x0001], datatype=DataType.REGISTERS)
            options = {"context": SimDevice(16, simdata=[registers]), "address": ("127.0.0.1", self.number)}
            threading.Thread(target=StartTcpServer, kwargs=options).start()
            wait_for(lambda: is_listening(self.number))

        def __exit__(self, *_):
            ServerStop()

    with driver_on(Server(), "mv110-8a", ["input1"], address=16) as driver:
        assert reading(driver) == [23.5 + 2**-19]


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def test_a_faulty_sensor_is_a_gap_and_not_its_old_value():
    module = emulators.Mv110(
        [23.5] * 7 + [float("nan")], [0, 0xF00D, 0xF00A, 0xF00B, 0xF006, 0xF007, 0x1234, 0]
    )
    outputs = [f"input{n}" for n in range(1, 9)]
    with driver_on(serial_wire(emulators.ModbusRtu({16: module})), "mv110-8a", outputs, address=16) as driver:
        fault = "sensor fault"
        assert reading(driver) == [23.5, fault, "over range", "under range", "not ready", fault, fault, fault]


@pytest.mark.parametrize(
    ("fault_bits", "expected"),
    [(0, [12.34, -7.66]), (1, ["sensor fault"] * 2), (8, ["over range"] * 2), (32, [12.34, "over range"])],
)
def test_load_cell_signs_and_faults(fault_bits, expected):
    line = emulators.ModbusRtu({1: emulators.LaumasTlb4(12.34, 20, decimals=2, fault_bits=fault_bits)})
    with driver_on(serial_wire(line), "laumas-tlb4", ["gross", "net"], address=1, decimals=2) as driver:
        assert reading(driver) == expected


def counter_through(spoil, counter=None):
    line = Spoiled(emulators.ModbusRtu({1: counter or emulators.WbMcm8(counts=[70_000] * 8)}), spoil)
    return driver_on(serial_wire(line), "wb-mcm8", ["count1"], timeout_s=0.5, address=1)


@pytest.mark.parametrize(
    "spoil", [lambda asked, answer: asked + answer, lambda _, answer: b"\x00\xff\x01\x04" + answer]
)
def test_an_echo_or_stray_bytes_do_no_harm(spoil):
    with counter_through(spoil) as driver:
        assert reading(driver) == [70_000]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda asked, _: b"", Quality.NO_ANSWER),
        (lambda asked, _: asked, Quality.NO_ANSWER),
        (lambda _, answer: answer[:4] + b"\x55" + answer[5:], Quality.BAD_REPLY),
        (lambda _, answer: answer[:-1], Quality.BAD_REPLY),
        (lambda *_: with_crc(bytes.fromhex("01 04 02 00 05")), Quality.BAD_REPLY),
        (lambda *_: with_crc(bytes.fromhex("01 03 04 00 00 00 05")), Quality.BAD_REPLY),
        (lambda *_: with_crc(bytes.fromhex("01 84 02")), Quality.REFUSED),
    ],
)
def test_a_bad_answer_is_never_a_value(spoil, cause):
    with counter_through(spoil) as driver, pytest.raises(InstrumentError) as failed:
        driver.read()
    assert failed.value.cause is cause


def test_a_late_answer_is_not_taken_for_the_next_request():
    counter, gave_up = emulators.WbMcm8(counts=[1] * 8), threading.Event()

    def late(_, answer):
        if not gave_up.is_set():
            gave_up.wait()
            time.sleep(0.05)
        return answer

    with counter_through(late, counter) as driver:
        with pytest.raises(InstrumentError):
            driver.read()
        counter.counts[0] = 2
        gave_up.set()
        assert reading(driver) == [2]


def test_an_unplugged_port_says_so():
    wire = serial_wire(emulators.ModbusRtu({}))
    with driver_on(wire, "wb-mcm8", ["count1"], address=1) as driver:
        wire.__exit__()
        with pytest.raises(PortError, match="Check the cable"):
            driver.read()


def test_a_profile_must_fetch_value_and_status_together(tmp_path):
    (tmp_path / "meter.toml").write_text("""
        description = "meter"
        baud = 9600
        spans = [{ function = 3, address = 0, count = 2 }, { function = 3, address = 9, count = 1 }]
        outputs.flow = { function = 3, address = 0, type = "f32", status_address = 9 }
    """)
    with pytest.raises(InputError, match=r"outputs\.flow: no one span"):
        profile_type(tmp_path / "meter.toml")
