"""The recorder, the journal and a fatigue test on a clock of our own, for hours of test in a moment."""

from contextlib import ExitStack

import numpy as np

from daq.campaigns.datasets import campaign_dataset
from daq.journal import JournalWriter
from daq.rigs import labfile
from daq.rigs.base import RigNow
from daq.service.recorder import Recorder
from drivers import Block, Quality
from drivers.core.clock import SECOND
from drivers.core.driver import Counter
from tests.support.bench import LAB

START = 1_800_000_000 * SECOND
RATE, FREQUENCY = 2000, 50


class Replay(ExitStack):
    """A machine at 50 Hz. `load` and `travel` are amplitudes in kN and mm, or functions of the cycle."""

    def __init__(self, folder, rig="", rest=""):
        super().__init__()
        text = LAB.format(line1="a", usb="b").replace('kind = "fatigue"', f'kind = "fatigue"\n{rig}')
        self.path = folder / "lab.toml"
        self.path.write_text(
            text + 'displacement = { source = "amplifier.ch2", unit = "mm" }\n' + rest, "utf-8"
        )
        self.lab = labfile.load(self.path)
        self.data_dir = self.lab.data_dir
        self.data_dir.mkdir()
        self.time, self.cycles, self.counted = START, 0.0, 0.0
        self.saved_fit = None
        self.restart()

    def now(self):
        self.time += 1
        return self.time

    def restart(self):
        """As after a crash."""
        self.close()
        self.journal = self.enter_context(JournalWriter(self.data_dir))
        self.recorder = Recorder(self.lab, self.journal, self)
        self.recorder.begin(self.journal.last_time())

    def start(self, specimen="A", counter=None, **conditions):
        now = RigNow(
            {"cycles": self.counted, "broken": 0},
            {},
            {"cycles": counter or Counter()},
            {"load": RATE},
            self.saved_fit,
        )
        given = {"frequency": FREQUENCY} | (
            conditions if {"load", "moment"} & set(conditions) else {"stress": 100} | conditions
        )
        with self.recorder.changing_tests() as supervisor:
            self.test = supervisor.start("urs20", "steel", specimen, given, now)

    def run(
        self, seconds, load=10.0, travel=0.1, mean=0.0, broken=0, counts=1.0, counter=None, amplifier=None
    ):
        """`counter` and `amplifier` are causes of gaps, or "unread"."""
        rng = np.random.default_rng(0)
        for _ in range(round(seconds * 10)):
            speed = FREQUENCY * bool(load)
            turns = self.cycles + speed * np.arange(RATE // 10) / RATE
            waves = [
                (size(turns // 1 + 1) if callable(size) else size) * np.sin(2 * np.pi * turns)
                for size in (load, travel)
            ]
            raw = np.column_stack([(waves[0] + mean) / 100, waves[1]]) + rng.normal(0, 1e-6, (len(turns), 2))
            times = self.time + 1 + np.arange(len(turns)) * (SECOND // RATE)
            self.time, self.cycles, self.counted = (
                self.time + SECOND // 10,
                self.cycles + speed / 10,
                self.counted + counts * speed / 10,
            )
            self._deliver(
                "amplifier",
                Block(("ch1", "ch2"), times, raw.astype("f4"), np.zeros(raw.shape, "u1")),
                amplifier,
            )
            readings = {"count1": (int(self.counted), Quality.GOOD), "input2": (broken, Quality.GOOD)}
            self._deliver("counter", Block.single(self.time, readings), counter)
            self.recorder.flush()

    def _deliver(self, instrument, block, cause):
        if cause != "unread":
            self.recorder.deliver(instrument, Block.gap(self.time, block.names, cause) if cause else block)

    def stop(self, outcome="interrupted"):
        with self.recorder.changing_tests() as supervisor:
            supervisor.stop("urs20", outcome, "")

    def result(self):
        """The test's row, and its warnings by code."""
        dataset = campaign_dataset(self.journal, "sn", "steel", "lab")
        return dataset.table.iloc[-1], {w.key.removeprefix("warning."): w.values for w in dataset.warnings}
