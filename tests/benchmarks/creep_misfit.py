"""How often the creep misfit warnings fire, on seeded campaigns that follow the law and that do not."""

import sys
from collections import Counter

import numpy as np

from analysis import fit_creep
from analysis.creep.misfit import MISFITS
from tests.support import creep_records as records
from tests.support.tools import codes

CAMPAIGNS = 100
# Any of these in a campaign that follows the law is a false alarm.
ALARMS = {*MISFITS, "poor_curve", "creep_accelerates", "tertiary_left_out"}
LAWS = {
    "follows the law": (records.power_law, ALARMS),
    "n rises with stress": (records.n_rises_with_stress, {"n_changes_with_stress"}),
    "not a power of stress": (records.not_a_power_of_stress, {"stress_misfit"}),
    "logarithmic in time": (records.logarithmic, {"time_misfit"}),
}
FIVE_STRESSES = (1, 2, 4, 8, 12)
PLANS = {
    "3 stresses × 2, dial, 2 %": {"scatter": 0.02},
    "3 stresses × 3, dial from zero, 5 %": {"each": 3, "gauge": records.ZEROED_DIAL},
    "5 stresses × 2, dial, 15 %": {"stresses": FIVE_STRESSES, "scatter": 0.15},
    "5 stresses × 2 × 3 temperatures, dial, 5 %": {"stresses": FIVE_STRESSES, "temperatures": (20, 40, 60)},
    "4 stresses × 1 × 3 temperatures, logger, 10 %": {
        "stresses": (2, 4, 7, 12),
        "each": 1,
        "temperatures": (20, 40, 60),
        "scatter": 0.1,
        "gauge": records.LOGGER,
    },
    "3 stresses × 1, logger, 5 %": {"each": 1, "gauge": records.LOGGER},
}


def fired(creep, wanted, plan, campaigns):
    """The share of campaigns with any of the wanted warnings, and how many had each."""
    rng, hits, each = np.random.default_rng(1), 0, Counter()
    for _ in range(campaigns):
        found = wanted & set(codes(fit_creep(**records.campaign(rng, creep, **plan))))
        hits += bool(found)
        each.update(found)
    return hits / campaigns, each


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else CAMPAIGNS
    for title, plan in PLANS.items():
        for law, (creep, wanted) in LAWS.items():
            share, each = fired(creep, wanted, plan, count)
            print(f"{title}; {law}: {100 * share:.1f} % {dict(each) if len(wanted) > 1 else ''}", flush=True)
