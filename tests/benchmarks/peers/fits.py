"""Run by the peers' Python: the least seconds for one job on the arrays in a file."""

import sys
import timeit

import numpy as np
import pandas as pd


def rainflow(data):
    from pylife.stress import rainflow

    signal = data["signal"]
    return lambda: rainflow.FourPointDetector(recorder=rainflow.LoopValueRecorder()).process(signal)


def lognormal(data):
    from lifelines import LogNormalAFTFitter

    table = pd.DataFrame({"x": np.log10(data["stress"]), "n": data["cycles"], "failed": ~data["runout"]})
    return lambda: LogNormalAFTFitter().fit(table, "n", "failed").confidence_intervals_


def knee(data):
    from pylife.materialdata import woehler

    table = pd.DataFrame({"load": data["stress"], "cycles": data["cycles"], "fracture": ~data["runout"]})
    return lambda: woehler.MaxLikeFull(table.fatigue_data).analyze()


if __name__ == "__main__":
    print(min(timeit.repeat(globals()[sys.argv[1]](np.load(sys.argv[2])), number=1, repeat=5)))
