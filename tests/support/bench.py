"""A fatigue rig of emulators, with its lab file."""

import subprocess
from contextlib import ExitStack, contextmanager

import numpy as np

from daq import labfile
from daq.api import serving
from daq.client import Client
from daq.errors import ServiceError
from daq.journal import Journal
from daq.service import Service
from drivers import emulators
from tests.support.tools import RIGDAQ, wait_for

LAB = """
[lab]
name = "Strength lab"
data_dir = "data"

[console]
listen = "127.0.0.1:0"

[buses.line1]
port = "{line1}"

[buses.usb]
port = "{usb}"
baud = 115200

[instruments.counter]
driver = "wb-mcm8"
bus = "line1"
address = 1
rate_hz = 50

[instruments.amplifier]
driver = "gsv-8"
bus = "usb"
rate_hz = 2000

[rigs.urs20]
kind = "fatigue"

[rigs.urs20.channels]
cycles = {{ source = "counter.count1" }}
broken = {{ source = "counter.input2" }}
load = {{ source = "amplifier.ch1", unit = "kN", scale = 100.0 }}
"""
RAMP_STEP = 2.0**-20


class Ramp:
    """Each frame is one step above the last, so that a lost or doubled frame shows."""

    def __init__(self):
        self.frames = 0

    def __call__(self, times):
        self.frames += len(times)
        return np.arange(self.frames - len(times), self.frames)[:, None] * RAMP_STEP * np.array([[1, -1]])


class Bench(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.counter, self.ramp = emulators.WbMcm8(debounce_ms=[1] * 8), Ramp()
        self.line = emulators.ModbusTcp({1: self.counter})
        self.line_wire = self.enter_context(emulators.tcp_wire(self.line))
        usb = self.enter_context(emulators.serial_wire(emulators.Gsv8(self.ramp)))
        self.path, self.data_dir = folder / "lab.toml", folder / "data"
        self.path.write_text(LAB.format(line1=self.line_wire.port, usb=usb.port), "utf-8")
        self.client = Client(self.data_dir)

    def edit(self, old, new):
        text = self.path.read_text("utf-8")
        assert old in text
        self.path.write_text(text.replace(old, new), "utf-8")

    def use_influxdb(self, url):
        self.edit("[console]", f'[influxdb]\nurl = "{url}"\ndatabase = "rigs"\n[console]')

    @contextmanager
    def service(self):
        with Service(labfile.load(self.path)) as service, serving(service):
            wait_for(self._is_reading)
            yield service

    @contextmanager
    def process(self):
        with subprocess.Popen([*RIGDAQ, "run", self.path], stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_for(self._is_reading)
                yield process
            finally:
                process.kill()

    def _is_reading(self):
        try:
            rigs = self.client.status()["rigs"].values()
        except ServiceError:
            return False
        return all(entry["time_ns"] for rig in rigs for entry in rig["channels"].values())

    def rig(self):
        return self.client.status()["rigs"]["urs20"]

    def set_counter(self, count, broken=False):
        """Returns once the service has seen it."""
        self.counter.counts[0], self.counter.inputs[1] = count, broken
        wait_for(lambda: [entry["value"] for entry in self.rig()["channels"].values()][:2] == [count, broken])

    def start(self, specimen="A1", **conditions):
        return self.client.start("urs20", "steel", specimen, {"stress": 300, "frequency": 50} | conditions)


def journal_samples(data_dir):
    """Good readings by rig, test, channel and time, as `Influxd.samples` gives them."""
    found = {}
    with Journal(data_dir) as journal:
        for stored in journal.blocks_after(0, 10**9):
            block, test = stored.stream.calibrate(stored.raw), stored.test_id and str(stored.test_id)
            for name in block.names:
                for time, value in zip(*(array.tolist() for array in block.good(name)), strict=True):
                    found[stored.stream.rig, test, name, time] = value
    return found


def journal_channel(data_dir, channel):
    return np.array([value for key, value in journal_samples(data_dir).items() if key[2] == channel])
