"""Simulated tables with known parameters."""

import itertools

import numpy as np
import pandas as pd

SN_CSV = """stress,cycles,runout
400,29488,0
400,41250,0
350,146148,0
350,90433,0
300.5,834229,0
300.5,512700,0
250,2627025,0
250,4162677,0
220,10000000,1
"""


def leak_table(seed=0, widths=(1.5, 3, 6), floor=5e-10):
    q, p, b = np.array(list(itertools.product((3.5, 5, 7.5, 11), (0.4, 1, 2.5), widths))).T
    median = -4.6 - 4.2 * np.log10(q) + 1.5 * np.log10(p) - 0.8 * np.log10(b)
    leak = 10 ** np.random.default_rng(seed).normal(median, 0.1)
    return pd.DataFrame(
        {"q": q, "p": p, "b": b, "leak": np.maximum(leak, floor), "under_floor": leak < floor}
    )


def creep_table(temperatures=(20, 60, 100), stresses=(2, 4, 7, 12), scatter=0.0, a=None, m=None, seed=0):
    a, m = a or (lambda t: 3e-5 * t**0.85), m or (lambda t: 3.2 * t**-0.22)
    rng, time = np.random.default_rng(seed), np.append(0, np.geomspace(0.1, 1000, 13))
    curves = []
    for number, (t, q) in enumerate(itertools.product(temperatures, stresses)):
        strain = q / 600 + a(t) * q ** m(t) * rng.lognormal(0, scatter) * time**0.16
        curves.append(
            pd.DataFrame(
                {"specimen": f"C{number}", "temperature": t, "stress": q, "time": time, "strain": strain}
            )
        )
    return pd.concat(curves, ignore_index=True)
