"""Paris' m on the range that is found, on seeded simulated records. An argument sets the campaigns a line."""

import sys

import numpy as np
import pandas as pd

from tests.support.cracks import DELTA_K, ENDS, crack_records, fit_records
from tests.support.tools import codes


def true_m(ends):
    """Gradual ends leave no part with m = 3, so the truth is then the least slope of the curve."""
    if ends != "gradual":
        return 3
    return 3 + np.gradient(np.log(ENDS[ends]), np.log(DELTA_K)).min()


def campaign(rng, ends, specimens, read_every):
    table = crack_records(rng, ends, specimens, read_every)
    fit = fit_records(table)
    m = fit.parameters["m"]
    holds = m.low <= true_m(ends) <= m.high
    return {
        "whole range, %": 100 * (fit.range_is == "whole"),
        "true m": true_m(ends),
        "m of all rates": np.polyfit(*np.log10(fit.all_rates[["delta_k", "rate"]].to_numpy().T), 1)[0],
        "m": m.value,
        "half interval": (m.high - m.low) / 2,
        "holds, %": 100 * holds,
        "bend warned, %": 100 * ("crack_bends" in codes(fit)),
    }


def study(ends, campaigns):
    """Half of them are read at equal lengths, and half at equal cycles."""
    rng = np.random.default_rng(1)
    for specimens in (1, 5):
        ways = ("length", "cycles") * (campaigns // 2)
        means = pd.DataFrame([campaign(rng, ends, specimens, way) for way in ways]).mean()
        figures = "; ".join(f"{name} {value:.3g}" for name, value in means.items())
        print(f"Ends: {ends}; specimens {specimens}; {figures}", flush=True)


if __name__ == "__main__":
    for shape in ENDS:
        study(shape, int(sys.argv[1]) if len(sys.argv) > 1 else 100)
