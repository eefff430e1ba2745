"""What the benchmarks of speed share. They run on Linux only."""

import json
import os
import subprocess
import tempfile
import timeit
from pathlib import Path

import numpy as np

from tests.support.tools import ROOT

PEERS = ROOT / ".venv" / "peers" / "bin" / "python"


def best(job, repeat=5):
    return min(timeit.repeat(job, number=1, repeat=repeat))


def peer(script, *arguments, **arrays):
    with tempfile.TemporaryDirectory() as folder:
        np.savez(data := Path(folder, "data.npz"), **arrays)
        command = [PEERS, Path(__file__).with_name("peers") / script, *arguments, *[data] * bool(arrays)]
        return json.loads(
            subprocess.check_output(command, cwd=folder, stderr=subprocess.DEVNULL).splitlines()[-1]
        )


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
