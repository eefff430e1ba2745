"""Leak tables in the orders that labs keep them, each with the truth in its column `down`."""

import itertools

import numpy as np
import pandas as pd

from analysis.leakage.points import Points
from analysis.leakage.unloading import infer_unloading

STRESSES, PRESSURES = (5, 10, 20, 40, 80), (0.5, 1, 2)
EN_13555 = (5, 10, 20, 10, 5, 40, 20, 10, 5, 80, 40, 20, 10, 5)
LOOPS = (5, 10, 20, 10, 5, 10, 20, 40, 20, 10, 5, 10, 20, 40, 80)


def measured(rng, settings, memory=0.75, floor=0.0):
    """Three gaskets go through the (q, p) in turn. They differ by 0.15 in lg w, and readings by 0.05."""
    tables = []
    for name in "ABC":
        q, p = np.array(settings, float).T
        peak = np.maximum.accumulate(q)
        median = -3 - 3 * np.log10(q * (peak / q) ** memory) + 1.5 * np.log10(p) + rng.normal(0, 0.15)
        leak = 10 ** rng.normal(median, 0.05)
        columns = {"specimen": name, "q": q, "p": p, "leak": np.maximum(leak, floor)}
        tables.append(
            pd.DataFrame(columns | {"under_floor": leak < floor, "down": (q < peak) & (memory > 0)})
        )
    return pd.concat(tables, ignore_index=True)


def _at_one_pressure(stresses):
    return [(q, 4) for q in stresses]


def _matrix(rng, **options):
    return measured(rng, list(itertools.product(STRESSES, PRESSURES)), **options)


def _shuffled(table, rng):
    return table.sample(frac=1, random_state=rng)


LAYOUTS = {
    "unloading from each QA": lambda rng: measured(rng, _at_one_pressure(EN_13555)),
    "the same, with a floor": lambda rng: measured(rng, _at_one_pressure(EN_13555), floor=5e-8),
    "the same, with a weak memory": lambda rng: measured(rng, _at_one_pressure(EN_13555), memory=0.2),
    "the same, sorted by q": lambda rng: measured(rng, _at_one_pressure(EN_13555)).sort_values("q"),
    "unloading and reloading": lambda rng: measured(rng, _at_one_pressure(LOOPS)),
    "up and down at three pressures": lambda rng: measured(
        rng, list(itertools.product((*STRESSES, 40, 20, 10, 5), PRESSURES))
    ),
    "a gasket reloaded for each pressure": lambda rng: measured(
        rng, [(q, p) for p in PRESSURES for q in STRESSES]
    ),
    "a matrix by q": _matrix,
    "a matrix by p": lambda rng: _matrix(rng).sort_values(["specimen", "p", "q"]),
    "a matrix by p, with a floor": lambda rng: _matrix(rng, floor=2e-8).sort_values(["specimen", "p", "q"]),
    "a matrix by falling q": lambda rng: _matrix(rng).sort_values("q", ascending=False),
    "a shuffled matrix": lambda rng: _shuffled(_matrix(rng), rng),
    "a shuffled matrix, with a floor": lambda rng: _shuffled(_matrix(rng, floor=2e-8), rng),
}


def verdict(table, named=True):
    """Whether the inference is right, is doubted in a warning, or is wrong without a doubt."""
    names = table.specimen.to_numpy(str) if named else None
    q, p, leak = table[["q", "p", "leak"]].to_numpy().T
    inferred = infer_unloading(Points(q, p, None, leak, -table.under_floor.to_numpy(int), names))
    if any(message.key != "warning.unloading_inferred" for message in inferred.warnings):
        return "doubted"
    return "right" if (inferred.unloading == table.down).all() else "wrong"
