"""Run by the peers' Python: crappy records eight channels. Prints values per CPU second, and the share lost.

Its start-up is taken out by subtracting a short run from a long one.
"""

import json
import logging
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import crappy
import numpy as np
import tables

RATE_HZ = 50_000
MADE = multiprocessing.Value("q", 0, lock=False)


class Amplifier(crappy.InOut):
    def open(self):
        self.values, self.began = np.random.default_rng(0).normal(size=(RATE_HZ, 8)).astype("f4"), None

    def get_data(self):
        MADE.value += 1
        return [time.time(), *self.values[0].tolist()]

    def get_stream(self):
        self.began = self.began or time.time()
        count = min(int((time.time() - self.began) * RATE_HZ) - MADE.value, RATE_HZ)
        MADE.value += count
        return (time.time() + np.arange(count) / RATE_HZ, self.values[:count]) if count else None


def record(way, seconds, path):
    if way == "hdf":
        source = crappy.blocks.IOBlock("Amplifier", labels=("t(s)", "stream"), streamer=True, freq=40)
        sink = crappy.blocks.HDFRecorder(path, atom="float32", freq=40)
    else:
        source = crappy.blocks.IOBlock("Amplifier", labels=("t(s)", *"abcdefgh"), freq=None)
        sink = crappy.blocks.Recorder(path)
    crappy.link(source, sink)
    _stop = crappy.blocks.StopBlock(f"t(s) > {seconds}")  # crappy holds its blocks weakly.
    crappy.start(log_level=logging.CRITICAL, no_raise=True)
    cpu = sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    if way != "hdf":
        return cpu, MADE.value, path.read_bytes().count(b"\n") - 1
    with tables.open_file(path) as file:
        return cpu, MADE.value, len(file.root.table)


if __name__ == "__main__":
    if len(sys.argv) > 2:
        with tempfile.TemporaryDirectory() as folder:
            print(json.dumps(record(sys.argv[1], int(sys.argv[2]), Path(folder, "out"))))
    else:
        runs = (subprocess.check_output([sys.executable, __file__, sys.argv[1], own]) for own in ("2", "10"))
        short, long = (np.array(json.loads(output.splitlines()[-1])) for output in runs)
        cpu, _, kept = long - short
        print(json.dumps([8 * kept / cpu, 1 - long[2] / long[1]]))
