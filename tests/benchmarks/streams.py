"""The service's cost for one fast stream, beside crappy; and with `lab [SECONDS]`, a whole lab under load.

The instruments are emulated in this process, so only the service's own process is counted.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from daq.client import Client
from daq.errors import ServiceError
from daq.journal import Journal
from drivers import emulators
from tests.benchmarks.measuring import cpu_seconds, megabytes, peer
from tests.support.campaigns import SN_CSV
from tests.support.tools import RIGDAQ, service_address, wait_for

FREQUENCY = 50


class Wave:
    """Seven sines, and a channel that numbers the frames."""

    def __init__(self, rate_hz):
        self.frames, self._period = (
            0,
            np.sin(2 * np.pi * np.arange(rate_hz // FREQUENCY) * FREQUENCY / rate_hz),
        )

    def __call__(self, times):
        numbers = np.arange(self.frames, self.frames + len(times))
        self.frames += len(times)
        return np.column_stack([*[self._period[numbers % len(self._period)]] * 7, numbers % 2**20 / 2**20])


def rig_tables(number, port, rate_hz, keeps_all):
    channels = "\n".join(
        f"channels.{'load' if at == 1 else f'c{at}'} = "
        f'{{ source = "a{number}.ch{at}", unit = "kN", scale = 2.0 }}'
        for at in range(1, 9)
    )
    return f"""
        [buses.a{number}]\nport = "{port}"\ntimeout_s = 2.0
        [instruments.a{number}]\ndriver = "gsv-8"\nbus = "a{number}"\nrate_hz = {rate_hz}
        [rigs.r{number}]\nkind = "fatigue"\nkeep_all_waveforms = {str(keeps_all).lower()}
        limits = [{{ channel = "load", action = "warn", above = 3.0, below = -3.0 }}]
        channels.cycles = {{ source = "counter.count1" }}
        channels.broken = {{ source = "counter.input2" }}
        {channels}
    """


@contextmanager
def running_lab(folder, rigs, rate_hz, make_wire):
    """Every rig runs a test. Every second one keeps all of its readings."""
    with ExitStack() as stack:
        began = time.monotonic()

        def sense():
            counter.counts[0] = int((time.monotonic() - began) * FREQUENCY)

        counter = emulators.WbMcm8(debounce_ms=[1] * 8, sense=sense)
        port = stack.enter_context(emulators.tcp_wire(emulators.ModbusTcp({1: counter}))).port
        text = '[lab]\nname = "Bench"\n[console]\nlisten = "127.0.0.1:0"\n'
        text += f'[buses.line]\nport = "{port}"\ntimeout_s = 2.0\n'
        text += '[instruments.counter]\ndriver = "wb-mcm8"\nbus = "line"\naddress = 1\nrate_hz = 10\n'
        for number in range(rigs):
            wire = stack.enter_context(make_wire(emulators.Gsv8(Wave(rate_hz), most_rate_hz=rate_hz)))
            text += rig_tables(number, wire.port, rate_hz, number % 2 == 0)
        (path := folder / "lab.toml").write_text(text)
        service = stack.enter_context(subprocess.Popen([*RIGDAQ, "run", path], stderr=subprocess.DEVNULL))
        stack.callback(service.wait)
        stack.callback(service.terminate)
        client = Client(folder / "data")

        def is_reading():
            with suppress(ServiceError):
                return all(
                    c["value"] is not None
                    for rig in client.status()["rigs"].values()
                    for c in rig["channels"].values()
                )

        wait_for(is_reading)
        for number in range(rigs):
            client.start(f"r{number}", "bench", str(number), {"stress": 100, "frequency": FREQUENCY})
        yield service.pid, client


def lost(folder):
    """Frames missing from the rigs that keep all, cycles missing from every rig, and bad readings."""
    frames = cycles = bad = 0
    with Journal(folder / "data") as journal:
        for test in (test for test in journal.tests() if test.rig):
            bad += sum(np.count_nonzero(quality) for quality in journal.bad_qualities(test))
            for stream in (own for own in journal.streams_of(test) if "c8" in own.channels):
                if stream.measurement == "cycles":
                    times = np.concatenate([block.times for block in journal.chunks(stream, test.id)])
                    cycles += int((np.diff(times) > 1.5e9 / FREQUENCY).sum())
                elif test.settings["keep_all_waveforms"]:
                    numbers = np.concatenate(
                        [block.good("c8")[1] for block in journal.chunks(stream, test.id)]
                    )
                    frames += int((np.diff(np.rint(numbers * 2**19)) % 2**20 != 1).sum())
    return f"breaks in frames {frames}, in cycles {cycles}; bad readings {bad}"


def one_stream(folder, rate_hz=50_000, seconds=15):
    with running_lab(folder, 1, rate_hz, emulators.tcp_wire) as (pid, _):
        time.sleep(2)
        before = cpu_seconds(pid)
        time.sleep(seconds)
        ours = 8 * rate_hz * seconds / (cpu_seconds(pid) - before)
    print(f"One stream: {ours / 1e6:.2f} million values per CPU second; {lost(folder)}")
    for way in ("recorder", "hdf"):
        theirs, share = peer("recording.py", way)
        print(
            f"  crappy's {way}: {theirs / 1e6:.3f} million, {share:.0%} lost; "
            f"we are at {ours / theirs:.2f} times that"
        )


def whole_lab(folder, seconds):
    (folder / "old.csv").write_text(SN_CSV)
    with (
        running_lab(folder, 16, 5000, emulators.serial_wire) as (pid, client),
        sync_playwright() as playwright,
    ):
        subprocess.run(
            [*RIGDAQ, "import", folder / "lab.toml", folder / "old.csv", "--campaign=old"],
            capture_output=True,
            check=True,
        )
        page = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        ).new_page()
        page.goto(f"http://{service_address(folder / 'data')}/#rig/r0")
        before, sizes, ages = cpu_seconds(pid), [], []
        for turn in range(seconds // 30):
            client.post("exclude", test=-1, reason="for a new report", undo=bool(turn % 2))
            page.wait_for_timeout(30_000)
            sizes.append(round(megabytes(pid)))
            with Journal(folder / "data") as journal:
                newest = journal.blocks_after(journal.last_block_id() - 1, 1)[0].raw.times[-1]
            ages.append(round((time.time_ns() - int(newest)) / 1e9, 1))
        share, plots = (cpu_seconds(pid) - before) / seconds, page.locator(".plot").count()
    reports = len(list((folder / "data" / "reports").glob("revisions/*/*.pdf")))
    print(
        f"A whole lab, {seconds} s: {share:.0%} of a core; {plots} plots, {reports} reports; {lost(folder)}"
    )
    print(f"  MB every 30 s: {sizes}\n  Age of the newest saved reading, s: {ages}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        whole_lab(Path(name), int([*sys.argv, 600][2])) if "lab" in sys.argv else one_stream(Path(name))
