"""A finished test of 10⁷ cycles at 50 Hz: its size, plot and report, and the service's start.

Its blocks are written as the recorder writes them, ten a second, and merged as the service merges them.
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from daq.journal.overview import Overview
from daq.journal.schema import BLOCK_COLUMNS
from daq.journal.upkeep import JournalUpkeep
from daq.reports.traces import plots_of
from drivers.core.clock import SECOND
from tests.benchmarks.measuring import best
from tests.support.bench import Bench
from tests.support.tools import RIGDAQ, wait_for

CYCLES, PER_BLOCK, AT_ONCE = 10**7, 5, 20_000


def rows(counter, cycles, start, numbers):
    figures = np.random.default_rng(0).normal([0.02, 0.2, -0.2], 1e-4, (PER_BLOCK, 3)).astype("<f4").tobytes()
    firsts = start + numbers * (SECOND // 10)
    times = firsts[:, None] + np.array([0, 20_000_000, 40_500_000, 60_000_000, 80_000_000])
    counts = np.column_stack([numbers * PER_BLOCK, 0 * numbers]).astype("<f8")
    for number, first, own, count in zip(numbers.tolist(), firsts.tolist(), times, counts, strict=True):
        yield counter, 1, first, first, 1, None, count.tobytes(), None, None
        yield (
            cycles,
            1,
            first,
            first + 80_000_000,
            PER_BLOCK,
            own.tobytes(),
            figures,
            None,
            1 + number * PER_BLOCK,
        )


def fill(data_dir):
    with JournalUpkeep(data_dir) as journal:
        test, db = journal.test(1), journal._db
        counter, cycles = journal.streams()[0].id, journal.streams(measurement="cycles")[0].id
        start = test.started_ns - CYCLES // 50 * SECOND - 3600 * SECOND
        db.execute("DELETE FROM blocks WHERE test_id = 1")
        for numbers in np.split(np.arange(CYCLES // PER_BLOCK), CYCLES // PER_BLOCK // AT_ONCE):
            with db:
                db.execute("BEGIN")
                db.executemany(
                    f"INSERT INTO blocks ({BLOCK_COLUMNS}) VALUES (?,?,?,?,?,?,?,?,?)",
                    rows(counter, cycles, start, numbers),
                )
            while journal.merge_blocks(time.time_ns(), journal.last_block_id()):
                pass
        conditions = test.conditions | {"base": CYCLES}
        state = test.state | {"cycles": CYCLES, "bounds": [CYCLES, CYCLES]}
        db.execute(
            "UPDATE tests SET started_ns = ?, ended_ns = ?, conditions = ?, state = ?, result = NULL",
            [start, start + CYCLES // 50 * SECOND, json.dumps(conditions), json.dumps(state)],
        )
    with Overview(data_dir) as overview:
        while overview.take_more():
            pass


def start_up(bench):
    def once():
        with bench.process(None):
            pass

    return best(once, 3)


def command(*arguments, repeat=7):
    return best(lambda: subprocess.run([*RIGDAQ, *arguments], capture_output=True, check=True), repeat)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Bench(Path(name)) as bench:
        empty = start_up(bench)
        with bench.process(None):
            print(
                f"rigdaq --help: {command('--help'):.2f} s; status: {command('status', bench.path):.2f} s",
                flush=True,
            )
            bench.start(diameter=10, base=20)
            bench.set_counter(30)
            wait_for(lambda: bench.client.status()["reports"])
        fill(bench.data_dir)
        size = sum(path.stat().st_size for path in bench.data_dir.glob("*.sqlite"))
        with Overview(bench.data_dir) as overview:
            test = overview.journal.test(1)
            plot = best(lambda: plots_of(overview, test.rig, test, test.started_ns, test.ended_ns), 1)
        report = command("report", bench.path, "--test=1", "--out", Path(name, "r.pdf"), repeat=1)
        print(
            f"10⁷ cycles of one channel, with the counter: {size / CYCLES:.1f} bytes a cycle; "
            f"plot {plot:.2f} s; report {report:.1f} s"
        )
        print(f"  start-up {start_up(bench):.2f} s; with an empty journal {empty:.2f} s")
