"""Simulated compact specimens, 50 by 10 mm at ΔP = 5 kN, whose straight part has C = 10⁻¹¹ and m = 3."""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from analysis import fit_crack

LENGTHS = np.linspace(12.5, 36, 2351)
_X = LENGTHS / 50
# From 11.0 to 54.1 MPa·√m.
DELTA_K = 0.5 / 0.05**0.5 * (2 + _X) * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], _X) / (1 - _X) ** 1.5

# Each is the rate over Paris' rate.
ENDS = {
    "none": np.ones(len(DELTA_K)),
    "threshold": 1 - (10.8 / DELTA_K) ** 12,
    "fracture": 1 / (1 - (DELTA_K / 55) ** 8),
    "both": (1 - (10.8 / DELTA_K) ** 12) / (1 - (DELTA_K / 55) ** 8),
    "kinks": np.minimum(DELTA_K / 14, 1) ** 6 * np.maximum(DELTA_K / 40, 1) ** 4,
    # Forman and Mettu's form, which is nowhere as flat as its own m.
    "gradual": ((1 - 10.5 / DELTA_K) / (1 - DELTA_K / 58)) ** 0.5,
}


def crack_records(rng, ends="none", specimens=1, read_every="length", error=0.01, wander=0.04):
    """Lengths are read with an `error` in mm. The rate wanders by `wander` in lg from one 0.5 mm to the next.

    Specimens differ by 0.05 in lg C and in m. Each is read every 0.4 mm, or 150 times at equal cycles.
    """
    tables = []
    for specimen in range(specimens):
        own = rng.normal(0, 0.05, 2) if specimens > 1 else (0, 0)
        local = rng.normal(0, wander, 48).repeat(50)[: len(LENGTHS)]
        rate = 10 ** (-11 + own[0] + local) * DELTA_K**3 * (DELTA_K / 20) ** own[1] * ENDS[ends]
        cycles = cumulative_trapezoid(1 / rate, LENGTHS / 1000, initial=0)
        read_at = cycles[::40] if read_every == "length" else np.linspace(0, cycles[-1], 150)
        a = rng.normal(np.interp(read_at, cycles, LENGTHS), error)
        tables.append(pd.DataFrame({"specimen": specimen, "cycles": read_at, "a": a}))
    return pd.concat(tables, ignore_index=True)


def fit_records(table, **options):
    return fit_crack(**table, geometry="ct", width=50, stress_range=10, **options)
