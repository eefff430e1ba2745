"""Reading a long four-column CSV, against a bare pandas.read_csv. Each runs in a process of its own."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

_MEASURE = """
import sys, time, pathlib, pandas, pyarrow.csv
from analysis import FITS
from analysis.tables import read_table
from config.physics.units import convert
convert(1.0, "s", "h")
path, columns = pathlib.Path(sys.argv[1]), FITS["creep"].columns
before, began = 4 * int(open("/proc/self/statm").read().split()[1]), time.perf_counter()
read_table(path, columns) if sys.argv[2] == "ours" else pandas.read_csv(path)
seconds = time.perf_counter() - began
print([seconds, (int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) - before) / 1000])
"""


def measured(path, who):
    return min(
        json.loads(subprocess.check_output([sys.executable, "-c", _MEASURE, path, who])) for _ in range(9)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path, names = Path(folder, "long.csv"), ["time [s]", "stress", "strain [%]", "temperature"]
        piece = pd.DataFrame(np.random.default_rng(0).uniform(1, 99, (10**6, 4))).to_csv(
            header=False, index=False, float_format="%.5f"
        )
        for millions in (1, 10):
            with path.open("w") as file:
                file.writelines([",".join(names) + "\n", *[piece] * millions])
            (ours, memory), (theirs, _) = (measured(path, who) for who in ("ours", "pandas"))
            print(
                f"{millions}·10⁶ rows: {ours:.2f} s and {memory:.0f} MB; "
                f"{ours / theirs:.2f} times pandas' {theirs:.2f} s"
            )
