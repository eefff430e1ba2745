"""A lab of one simulated rig behind its Modbus controller."""

import shutil
import time
from contextlib import ExitStack, contextmanager

import numpy as np

from analysis import FITS
from daq.campaigns.datasets import campaign_dataset
from daq.client import Client
from daq.console.server import serving
from daq.demo.plc import PROFILE
from daq.journal import Journal
from daq.rigs import RIG_KINDS, labfile
from daq.service.service import Service
from drivers import emulators
from drivers.core.clock import SECOND
from drivers.modbus.driver import ModbusDriver
from tests.support.tools import ROOT, wait_for


class SealBench(ExitStack):
    def __init__(self, folder, kind, controlled=True, extra="", **changes):
        super().__init__()
        self.rig = kind(np.random.SeedSequence(3))
        vars(self.rig).update(changes)
        self.line = emulators.ModbusTcp({1: self.rig})
        port = self.enter_context(emulators.tcp_wire(self.line)).port
        shutil.copy(ROOT / "config" / "examples" / PROFILE, folder)
        self.path = folder / "lab.toml"
        head = '[lab]\nname = "Seals"\nsimulated = true\n[console]\nlisten = "127.0.0.1:0"\n'
        self.path.write_text(head + self.rig.tables_for("rig", port, controlled) + extra, "utf-8")
        self.data_dir = folder / "data"
        self.client = Client(self.data_dir)

    @contextmanager
    def service(self):
        with Service(labfile.load(self.path)) as service, serving(service):
            self.wait(lambda rig: all(entry["value"] is not None for entry in rig["channels"].values()))
            yield service

    def time_readings_by_the_rig(self, monkeypatch):
        """For a creep stand, which runs so fast that an answer 25 ms late is a quarter of an hour late."""
        read = ModbusDriver.read

        def read_on_time(driver):
            block = read(driver)
            block.times[:] = driver.clock.now() - round((time.monotonic() - self.rig._stepped_at) * SECOND)
            return block

        monkeypatch.setattr(ModbusDriver, "read", read_on_time)

    def status(self):
        return self.client.status()["rigs"]["rig"]

    def wait(self, condition):
        wait_for(lambda: condition(self.status()), 60)
        return self.status()

    def start(self, procedure, specimen="A", **values):
        given = getattr(self.rig, "CONDITIONS", {}) | values | {"procedure": procedure}
        return self.client.start("rig", "seals", specimen, given)

    def command(self, action, **body):
        return self.client.post("procedure", rig="rig", action=action, **body)

    def finish(self):
        self.wait(lambda rig: rig["test"] is None and not rig["making_safe"])

    def run(self, procedure, specimen="A", **values):
        self.rig.mount()
        self.start(procedure, specimen, **values)
        self.finish()

    def dataset(self):
        with Journal(self.data_dir) as journal:
            return campaign_dataset(journal, RIG_KINDS[self.rig.KIND].fit, "seals", "Seals")

    def fit(self, model=None):
        return FITS[RIG_KINDS[self.rig.KIND].fit].fit(self.dataset(), model)
