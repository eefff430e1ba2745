"""Other people's clients against our emulators, so that driver and emulator cannot share a mistake."""

import asyncio
import json
import subprocess
import sys

import alicat
import minimalmodbus
import numpy as np
import pytest

from drivers import emulators

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")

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
