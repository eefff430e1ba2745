"""The service's bus threads on real wires, without a journal."""

import threading
from contextlib import ExitStack, contextmanager

import numpy as np

from daq.acquisition.bus import BusReader, make_sources
from daq.rigs import labfile
from drivers import Block, Clock
from tests.support.instruments import CASES, driver_of
from tests.support.tools import toml_table, wait_for


def lab_file(folder, port, instruments, **bus):
    """`instruments` are by name: their table, and the output to read."""
    text = f'lab.name = "lab"\nbuses.bus = {toml_table({"port": str(port), "timeout_s": 0.15} | bus)}\n'
    text += 'rigs.rig.kind = "generic"\n'
    for name, (table, output) in instruments.items():
        text += f"instruments.{name} = {toml_table({'bus': 'bus', 'rate_hz': 100} | table)}\n"
        text += f'rigs.rig.channels.{name}.source = "{name}.{output}"\n'
    (path := folder / "lab.toml").write_text(text, "utf-8")
    return path


def only(case_name, **settings):
    case = CASES[case_name]
    return {"x": ({"driver": driver_of(case_name)} | case.settings | settings, case.output)}


class Readings:
    def __init__(self):
        self.blocks, self.notes = {}, []

    def deliver(self, name, block):
        self.blocks.setdefault(name, []).append(block)

    def block(self, name="x"):
        return Block.join(list(self.blocks.get(name, []))) if self.blocks.get(name) else None

    def good(self, name="x"):
        return block.good(block.names[0])[1] if (block := self.block(name)) else np.empty(0)

    def causes(self, name="x"):
        return set(block.quality.ravel().tolist()) - {0} if (block := self.block(name)) else set()

    def wait_for_more(self, count=5, name="x"):
        before = len(self.good(name))
        wait_for(lambda: len(self.good(name)) >= before + count)


@contextmanager
def reading_bus(path):
    readings, stopping = Readings(), threading.Event()
    sources = make_sources(labfile.load(path), "bus", Clock())
    reader = BusReader(sources, readings.deliver, lambda _, text: readings.notes.append(text))
    thread = threading.Thread(target=reader.run, args=[stopping])
    with ExitStack() as stack:
        thread.start()
        stack.callback(thread.join)
        stack.callback(stopping.set)
        yield readings
    for name in readings.blocks:
        assert (np.diff(readings.block(name).times) > 0).all()
    assert not any("driver failed" in note for note in readings.notes)
