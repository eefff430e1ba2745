"""From a streamed channel's crossing of a limit on the wire to the relay's command, with `rigdaq run`."""

import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.bench import Bench
from tests.support.tools import wait_for

TRIALS = 300


def main():
    crossing, commands, latencies, rng = [np.inf], [], [], np.random.default_rng(0)

    def signal(times):
        wave = np.tile(0.3 * np.sin(2 * np.pi * 50 * times)[:, None], (1, 8))
        return np.where(times[:, None] >= crossing[0], 1.0, wave)

    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder), signal) as bench:
        bench.add_relay()
        bench.append('[[rigs.urs20.limits]]\nchannel = "load"\nabove = 50\naction = "stop"\n')
        bench.relay.on_command = lambda _, is_on: is_on or commands.append(time.monotonic())
        with bench.process(log=None):
            bench.start()
            for _ in range(TRIALS):
                commands.clear()
                crossing[0] = time.monotonic() + rng.uniform(0.02, 0.2)
                latencies.append(wait_for(lambda: commands)[0] - crossing[0])
                crossing[0] = np.inf
                time.sleep(0.15)
                wait_for(lambda: bench.rig()["channels"]["load"]["value"] < 50)
                bench.client.post("permit", rig="urs20")
    median, high, most = 1000 * np.percentile(latencies, [50, 99, 100])
    print(f"Limit to relay, {TRIALS} trials: median {median:.0f} ms, 99 % {high:.0f} ms, most {most:.0f} ms")


if __name__ == "__main__":
    main()
