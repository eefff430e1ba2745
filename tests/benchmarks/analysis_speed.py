"""Rainflow counting and S-N fits, beside pyLife and lifelines."""

from functools import partial

import numpy as np

import analysis
from tests.benchmarks.measuring import best, peer
from tests.support.materials import Kneed

if __name__ == "__main__":
    count = 10**7
    signals = {
        "noise": np.random.default_rng(0).normal(size=count),
        "narrowing then widening": np.abs(np.arange(count) - count / 2) * (-1.0) ** np.arange(count),
    }
    for name, signal in signals.items():
        ours, theirs = best(partial(analysis.rainflow, signal)), peer("fits.py", "rainflow", signal=signal)
        print(f"Rainflow, {name}: {ours:.3f} s; pyLife {theirs:.3f} s; {theirs / ours:.2f} times its speed")
    material = Kneed()
    levels = material.limit() * np.repeat([0.96, 0.99, 1.02, 1.05, 1.25, 1.5], 5)
    columns = dict(
        zip(("stress", "cycles", "runout"), material.test(levels, np.random.default_rng(1)), strict=True)
    )
    for model, name in {"lognormal": "lifelines", "knee": "pyLife"}.items():
        ours, theirs = (
            best(partial(analysis.fit_sn, **columns, model=model), 20),
            peer("fits.py", model, **columns),
        )
        print(
            f"S-N, {model}: {1000 * ours:.1f} ms; {name} {1000 * theirs:.0f} ms; "
            f"{theirs / ours:.1f} times its speed"
        )
