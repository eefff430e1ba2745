"""Other people's clients against our emulators, so that driver and emulator cannot share a mistake."""

import asyncio
import json
import shutil
import subprocess
import sys

import alicat
import minimalmodbus
import numpy as np
import pytest
from gsvpiko.protocol.protocol_frame_parser import parse_frame
from mettler_toledo_device import MettlerToledoDevice

from drivers import emulators

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")

PROPAR_CLIENT = """
import json, os, sys, propar
meter = propar.instrument(sys.argv[1])
meter.master.response_timeout = 10
flows = [meter.read(33, 0, propar.PP_TYPE_FLOAT) for _ in range(20)]
was_set = meter.write(1, 1, propar.PP_TYPE_INT16, 16000)
print(json.dumps([flows, was_set, meter.measure, meter.readParameter(129).strip()]), flush=True)
os._exit(0)
"""
GSV_CLIENT = """
import json, os, sys, time
from gsv86lib import gsv86
device = gsv86(sys.argv[1], 115200)
device.writeDataRate(200.0)
rate = device.readDataRate()
device.StartTransmission()
while not (frames := device.ReadMultiple()):
    time.sleep(0.02)
print(json.dumps([rate, list(frames[-1][1].values())]), flush=True)
os._exit(0)
"""


def test_minimalmodbus():
    line = emulators.ModbusRtu(
        {1: emulators.WbMcm8(counts=[0x0102_0304] * 8), 16: emulators.Mv110([-12.5] * 8)}
    )
    with emulators.serial_wire(line) as wire:
        counter, module = (minimalmodbus.Instrument(wire.port, address) for address in (1, 16))
        with counter.serial:
            counter.serial.timeout = 1
            assert counter.read_long(62, functioncode=4) == 0x0102_0304
            assert module.read_float(10) == -12.5
            with pytest.raises(minimalmodbus.IllegalRequestError):
                counter.read_registers(54, 8, functioncode=4)


def test_the_alicat_package():
    async def ask(port):
        async with alicat.FlowMeter(port, timeout=2) as meter:
            return await meter.get()

    with emulators.serial_wire(emulators.Alicat(lambda: 1.25)) as wire:
        found = asyncio.run(ask(wire.port))
    assert (found["mass_flow"], found["temperature"], found["gas"]) == (1.25, 22.97, "Air")


def test_the_makers_gsv_library(tmp_path):
    with emulators.serial_wire(emulators.Gsv8(lambda times: np.tile([1.0, -0.5], (len(times), 1)))) as wire:
        # It keeps its state in the class and never ends its threads.
        command = [sys.executable, "-c", GSV_CLIENT, wire.port]
        output = subprocess.run(command, capture_output=True, timeout=60, check=True, cwd=tmp_path).stdout
    assert json.loads(output.splitlines()[-1]) == [200.0, [1.0, -0.5]]


def test_minimalmodbus_on_the_relay_the_load_cell_and_the_panel_counter():
    relay, cell = emulators.WbMr6c(), emulators.LaumasTlb4(gross=12.5)
    with emulators.serial_wire(emulators.ModbusRtu({1: relay, 2: cell, 3: emulators.Si30Modbus(-7)})) as wire:
        relays, scale, counter = (minimalmodbus.Instrument(wire.port, address) for address in (1, 2, 3))
        with relays.serial:
            relays.serial.timeout = 1
            relays.write_bit(2, 1)
            relays.write_register(8, 5, functioncode=6)
            assert relays.read_bits(96, 6) == [0, 0, 1, 0, 0, 0]
            assert scale.read_long(7) == 125
            scale.write_register(5, 8)
            assert counter.read_long(0, functioncode=4, signed=True) == -7
    assert (relay.settings[8], cell.gross) == (5, 0)


@pytest.mark.parametrize(
    ("device", "arguments", "expected"),
    [
        (emulators.WbMcm8(counts=[10_000_000] * 8), "-t 3:int -B -r 60", "10000000"),
        (emulators.LaumasTlb4(gross=400), "-t 4:int -B -r 7", "4000"),
        (emulators.Mv110([23.5] * 8), "-t 4:float -B -r 4", "23.5"),
        (emulators.WbMr6c(stuck={0}), "-t 1 -r 96", "1"),
    ],
)
def test_mbpoll(device, arguments, expected):
    if not shutil.which("mbpoll"):
        pytest.skip("mbpoll is not installed (on Debian: apt-get install mbpoll)")
    with emulators.serial_wire(emulators.ModbusRtu({1: device})) as wire:
        command = ["mbpoll", *f"-m rtu -P none -o 5 -0 -1 -q {arguments}".split(), wire.port]
        assert subprocess.check_output(command, text=True).split()[-1] == expected


def test_the_alicat_package_sets_a_controller():
    async def ask(port):
        async with alicat.FlowController(port, timeout=2) as controller:
            await controller.set_flow_rate(7.5)
            return await controller.get()

    with emulators.serial_wire(emulators.Alicat(lambda: 1.25, extra=[0.0])) as wire:
        found = asyncio.run(ask(wire.port))
    assert (found["setpoint"], found["control_point"]) == (7.5, "mass flow")


def test_the_mettler_toledo_package(monkeypatch):
    monkeypatch.setattr(MettlerToledoDevice, "_RESET_DELAY", 0)
    with emulators.serial_wire(emulators.MtSics(lambda: -12.35, "kg", is_stable=False)) as wire:
        balance = MettlerToledoDevice(port=wire.port, timeout=5)
        assert (balance.get_serial_number(), balance.get_weight()) == ("1126493049", [-12.35, "kg", "D"])
        assert (balance.zero(), balance.get_weight()[0]) == ("D", 0)
        balance.close()


def test_the_makers_propar_library(tmp_path):
    controller = emulators.Propar(lambda: 9.0)  # 41 10 00 00, with a byte to double.
    with emulators.serial_wire(controller) as wire:
        output = subprocess.check_output(
            [sys.executable, "-c", PROPAR_CLIENT, wire.port], timeout=60, cwd=tmp_path
        )
    assert (json.loads(output), controller.setpoint) == ([[9.0] * 20, True, 28_800, "mln/min"], 5.0)


def test_the_frame_parser_of_gsvpiko():
    amplifier = emulators.Gsv8(lambda times: np.tile([1.0, -9.0], (len(times), 1)))
    frame = parse_frame(amplifier.receive(bytes.fromhex("AA 90 3B 85")))
    assert (list(frame["values"]), frame["input_saturation"]) == ([1.0, -3.5], True)
