"""How often the 90/95 design life holds, and how long one takes, on seeded simulated campaigns."""

import itertools
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from analysis import FitError
from analysis.fatigue.choice import fit_curve
from analysis.fatigue.sn import specimens_of
from tests.support.materials import Curved, Kneed, Lognormal, Weibull

STUDIES = {
    "lognormal": (Lognormal(), 10_000),
    "weibull": (Weibull(), 2000),
    "knee": (Kneed(), 4000),
    "rfl": (Curved(), 600),
}


def plan(material, specimens, runout_share):
    """Stresses and a base that give this share of run-outs on average."""
    rng = np.random.default_rng(0)
    if not isinstance(material, Kneed | Curved):
        stress = np.geomspace(220, 400, specimens)
        lives = material.lives(np.tile(stress, 5000), rng)
        return stress, 10 ** np.quantile(lives, 1 - runout_share) if runout_share else np.inf
    for lowest in range(340, 150, -1):
        stress = np.geomspace(lowest, 450, specimens)
        if np.mean(material.lives(np.tile(stress, 2000), rng) > 7) >= runout_share:
            return stress, 1e7
    raise AssertionError("no plan gives that share")


def study(name, specimens, runout_share, campaigns=None):
    """At the middle stress of the failures' range: the share of bounds that hold, and the longest time."""
    material, usual = STUDIES[name]
    stress, base = plan(material, specimens, runout_share)
    at = np.array([np.quantile(stress, (1 + runout_share) / 2)])
    truth, rng, holds, longest = material.quantile(at, 0.1)[0], np.random.default_rng(1), [], 0.0
    for _ in range(campaigns or usual):
        tested = specimens_of(*material.test(stress, rng, base))
        try:
            curve = fit_curve(tested, name)
        except FitError:
            continue
        started = time.process_time()
        holds.append(curve.log_life(at, 0.9, 0.95)[0] <= truth)
        longest = max(longest, time.process_time() - started)
    return np.mean(holds), len(holds), longest


if __name__ == "__main__":
    cases = list(itertools.product(sys.argv[1:] or STUDIES, (8, 12, 30), (0, 0.15, 0.3)))
    with ProcessPoolExecutor() as pool:
        for (name, specimens, share), (held, fitted, longest) in zip(
            cases, pool.map(study, *zip(*cases, strict=True)), strict=True
        ):
            print(
                f"{name}, {specimens} specimens, {share:.0%} run-outs: "
                f"{100 * held:.1f} % of {fitted} hold; slowest {longest:.2f} s",
                flush=True,
            )
