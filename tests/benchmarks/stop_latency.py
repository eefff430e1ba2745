"""From a limit, a break or a load drop on the wire to the relay's command, with `rigdaq run`.

Each is measured with the journal free, and with its write lock held by this process.
An argument gives the seconds for each row of the limit and the break; a load drop gets half.
"""

import math
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from config import InputError
from daq.errors import ServiceError
from tests.support.bench import Bench
from tests.support.locks import write_lock
from tests.support.tools import wait_for

SECONDS_A_ROW = 13.0
FREQUENCY = 50


class Rig:
    """Streams 8 channels: the load on the first, and the break switch on the second."""

    def __init__(self):
        self.mishap, self.since = None, math.inf
        self.openings = []
        self.rng = np.random.default_rng(0)

    def signal(self, times):
        values = np.tile(0.3 * np.sin(2 * np.pi * FREQUENCY * times)[:, None], (1, 8))
        values[:, 1] = 0.0
        after = times >= self.since
        if self.mishap == "limit":
            values[after, 0] = 1.0
        elif self.mishap == "break":
            values[after, 1] = 1.0
        elif self.mishap == "load drop":
            values[after, 0] /= 2
        return values

    def on_command(self, _relay, is_on):
        if not is_on:
            self.openings.append(time.monotonic())

    def latency_s(self, mishap, within_s=0.05):
        """The mishap begins at a random moment, to favour no rhythm of the service, and ends at the stop."""
        self.openings.clear()
        self.mishap, self.since = mishap, time.monotonic() + 0.005 + self.rng.uniform(0, within_s)
        latency_s = wait_for(lambda: self.openings, 10)[0] - self.since
        self.since = math.inf
        assert latency_s > 0, "the relay opened for another reason"
        return latency_s


def is_permitted(bench):
    try:
        return bench.client.post("permit", rig="urs20")
    except (InputError, ServiceError):  # The mishap's last samples are still on their way.
        return False


def trips(bench, rig, mishap, seconds):
    """A switch that clears at once stops the machine and ends no test, so one test serves every trial."""
    latencies, deadline = [], time.monotonic() + seconds
    while time.monotonic() < deadline:
        latencies.append(rig.latency_s(mishap))
        time.sleep(0.06)
        wait_for(lambda: is_permitted(bench), 10)
    return latencies


def drops(bench, rig, seconds, is_locked):
    """Each ends its test, and the next cannot start under the lock. So each trial takes the lock anew."""
    latencies, deadline = [], time.monotonic() + seconds
    while time.monotonic() < deadline:
        bench.start(f"D{time.monotonic_ns()}", load_drop=20)
        with write_lock(bench.data_dir) if is_locked else nullcontext():
            wait_for(lambda: bench.rig()["test"]["cycles"] > 25)
            latencies.append(rig.latency_s("load drop", within_s=0.1))
            wait_for(lambda: bench.rig()["test"] is None)
        time.sleep(0.2)
    return latencies


def show(mishap, journal, latencies):
    median, high, most = 1000 * np.percentile(latencies, [50, 99, 100])
    figures = f"median {median:.0f} ms, 99 % {high:.0f} ms, most {most:.0f} ms"
    print(
        f"{mishap.capitalize()} to relay, journal {journal}, {len(latencies)} trials: {figures}", flush=True
    )


def main(seconds=SECONDS_A_ROW):
    rig = Rig()
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder), rig.signal) as bench:
        bench.edit('cycles = { source = "counter.count1" }', "")
        bench.edit("counter.input2", "amplifier.ch2")
        bench.add_relay()
        bench.append('[[rigs.urs20.limits]]\nchannel = "load"\nabove = 50\naction = "stop"\n')
        bench.relay.on_command = rig.on_command
        with bench.process(log=None):
            bench.start()
            for mishap in ("limit", "break"):
                show(mishap, "free", trips(bench, rig, mishap, seconds))
            with write_lock(bench.data_dir):
                wait_for(lambda: bench.client.status()["journal"]["fault"])
                for mishap in ("limit", "break"):
                    show(mishap, "locked", trips(bench, rig, mishap, seconds))
            wait_for(lambda: not bench.client.status()["journal"]["fault"])
            # Last, since every test that ends sets a fit going.
            bench.client.post("stop", rig="urs20", outcome="interrupted")
            show("load drop", "free", drops(bench, rig, seconds / 2, is_locked=False))
            show("load drop", "locked", drops(bench, rig, seconds / 2, is_locked=True))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
