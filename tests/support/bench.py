"""A fatigue rig of emulators, with its lab file."""

import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager

import numpy as np

from config.lab.schema import InfluxDb
from daq.client import Client
from daq.console.server import serving
from daq.errors import ServiceError
from daq.influx import Forwarder
from daq.journal import Journal
from daq.rigs import labfile
from daq.service.service import Service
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
    def __init__(self, folder, signal=None):
        super().__init__()
        self.counter, self.ramp = emulators.WbMcm8(debounce_ms=[1] * 8), Ramp()
        self.line = emulators.ModbusTcp({1: self.counter})
        self.line_wire = self.enter_context(emulators.tcp_wire(self.line))
        usb = self.enter_context(emulators.serial_wire(emulators.Gsv8(signal or self.ramp)))
        self.path, self.data_dir = folder / "lab.toml", folder / "data"
        self.path.write_text(LAB.format(line1=self.line_wire.port, usb=usb.port), "utf-8")
        self.client = Client(self.data_dir)

    def edit(self, old, new):
        text = self.path.read_text("utf-8")
        assert old in text
        self.path.write_text(text.replace(old, new), "utf-8")

    def append(self, text):
        self.path.write_text(self.path.read_text("utf-8") + text, "utf-8")

    def add_relay(self, **settings):
        self.relay = emulators.WbMr6c()
        self.relay_line = emulators.ModbusRtu({7: self.relay})
        port = self.enter_context(emulators.serial_wire(self.relay_line)).port
        self.edit('kind = "fatigue"', 'kind = "fatigue"\nstop_relay = "relays.relay2"')
        self.append(
            f'[buses.stop]\nport = "{port}"\n[instruments.relays]\ndriver = "wb-mr6c"\nbus = "stop"\n'
        )
        self.append("".join(f"{key} = {value}\n" for key, value in ({"address": 7} | settings).items()))

    def use_influxdb(self, url):
        self.edit("[console]", f'[influxdb]\nurl = "{url}"\ndatabase = "rigs"\n[console]')

    @contextmanager
    def service(self):
        with Service(labfile.load(self.path)) as service, serving(service):
            wait_for(self._is_reading)
            yield service

    @contextmanager
    def process(self, log=subprocess.PIPE):
        with subprocess.Popen(
            [*RIGDAQ, "run", self.path], stderr=log or subprocess.DEVNULL, text=True
        ) as process:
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
        """The status of the bench's own rig, whatever it is called by now."""
        return next(iter(self.client.status()["rigs"].values()))

    def run_counter(self, count, hertz):
        """Count up to `count` as a machine would. Returns when the counter is there."""
        first, began = self.counter.counts[0], time.monotonic()
        while self.counter.counts[0] < count:
            time.sleep(0.005)
            self.counter.counts[0] = min(first + int((time.monotonic() - began) * hertz), count)

    @contextmanager
    def machine_running(self, hertz=50):
        """The counter runs until the block ends."""
        stopping, first, began = threading.Event(), self.counter.counts[0], time.monotonic()

        def run():
            while not stopping.wait(0.005):
                self.counter.counts[0] = first + int((time.monotonic() - began) * hertz)

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join()

    def set_counter(self, count, broken=False):
        """Returns once the service has seen it, and has ended the test of a specimen that is broken.

        During a test the counter runs there at the stated frequency, since a leap would be doubted.
        So keep counts small, or state up to 400 Hz. For a leap, set `counter.counts[0]`.
        """
        test = self.rig()["test"]
        if test:
            self.run_counter(count, test["conditions"]["frequency"])
        self.counter.counts[0], self.counter.inputs[1] = count, broken
        wait_for(lambda: [entry["value"] for entry in self.rig()["channels"].values()][:2] == [count, broken])
        if test and broken:
            wait_for(lambda: self.rig()["test"] is None)
        elif test:  # A count waits for the load of its moment.
            seen_ns = self.rig()["channels"]["cycles"]["time_ns"]
            wait_for(lambda: self._is_read_past(seen_ns))

    def _is_read_past(self, time_ns):
        channels = self.rig()["channels"].values()
        return all(entry["time_ns"] > time_ns for entry in channels if entry["value"] is not None)

    def start(self, specimen="A1", **conditions):
        return self.client.start("urs20", "steel", specimen, {"stress": 300, "frequency": 50} | conditions)


def journal_samples(data_dir, measurement="samples"):
    """Good readings by rig, test, channel and time, as `Influxd.samples` gives them."""
    found = {}
    with Journal(data_dir) as journal:
        for stored in journal.blocks_after(0, 10**9):
            if stored.stream.measurement != measurement:
                continue
            block, test = stored.stream.calibrate(stored.raw), stored.test_id and str(stored.test_id)
            for name in block.names:
                for time_ns, value in zip(*(array.tolist() for array in block.good(name)), strict=True):
                    found[stored.stream.rig, test, name, time_ns] = value
    return found


def journal_channel(data_dir, channel, measurement="samples"):
    samples = sorted(journal_samples(data_dir, measurement).items(), key=lambda item: item[0][3])
    return np.array([value for key, value in samples if key[2] == channel])


def journal_events(data_dir, *kinds):
    with Journal(data_dir) as journal:
        return [event.text for event in journal.events_after(0).values() if event.kind in kinds]


def drain(data_dir, server, database="rigs"):
    forwarder, stopping = (
        Forwarder(data_dir, InfluxDb(url=server.url, database=database), lambda *_: None),
        threading.Event(),
    )
    stopping.set()
    forwarder.run(stopping)
    return forwarder
