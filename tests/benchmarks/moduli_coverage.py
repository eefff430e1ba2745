"""The bias of the moduli's laws, and how often their 95 % intervals hold, on the demo's simulated press."""

import numpy as np

from analysis import fit_moduli
from daq.demo.stands import CyclingPress
from tests.support.campaigns import cycling_press_table

CAMPAIGNS = 300
# The press gives back a strain of 0.003·q^0.7 and keeps 0.002·q^0.7, both times exp(0.005·(t − 20)).
TRUTH = CyclingPress.TRUTH | {
    "Ec": 1 / (0.7 * 0.005),
    "Er": 1 / (0.7 * 0.003),
    "Ec_t": -0.005,
    "Er_t": -0.005,
}

if __name__ == "__main__":
    fits = [fit_moduli(**cycling_press_table(seed)) for seed in range(CAMPAIGNS)]
    for name, truth in TRUTH.items():
        found = [fit.parameters[name] for fit in fits]
        mean = np.mean([one.value for one in found])
        held = np.mean([one.low <= truth <= one.high for one in found])
        print(f"{name}: true {truth:.4g}, mean {mean:.4g}, the interval holds in {100 * held:.0f} %")
