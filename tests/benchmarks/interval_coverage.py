"""How often the 95 % intervals and the 90/95 design life hold, on seeded simulated campaigns."""

import itertools
from contextlib import suppress

import numpy as np
from scipy import special

from analysis import FitError, fit_creep, fit_leak, fit_sn

CAMPAIGNS = 2000


def holds(parameter, truth):
    return parameter.low <= truth <= parameter.high


def sn_campaign(rng, specimens, runout_share):
    stress = np.geomspace(220, 400, specimens)
    median = 30.5 - 10 * np.log10(stress)
    lives = rng.normal(median, 0.2)
    base = np.quantile(median, 1 - runout_share) if runout_share else np.inf
    fit = fit_sn(stress, 10 ** np.minimum(lives, base), lives > base)
    life_90 = 10 ** (30.5 - 10 * np.log10(250) - special.ndtri(0.9) * 0.2)
    return {
        "slope": holds(fit.parameters["slope"], -10),
        "scatter": holds(fit.parameters["scatter"], 0.2),
        "design life": fit.life(250) <= life_90,
    }


def leak_campaign(rng):
    q, p, b = np.array(list(itertools.product((3.5, 5, 7.5, 11), (0.4, 1, 2.5), (1.5, 3, 6)))).T
    leak = 10 ** rng.normal(-4.6 - 4.2 * np.log10(q) + 1.5 * np.log10(p) - 0.8 * np.log10(b), 0.1)
    fit = fit_leak(q, p, b, np.maximum(leak, 5e-10), leak < 5e-10)
    sealing = 10 ** ((np.log10(5e-9) + 4.6 + 0.8 * np.log10(3)) / -4.2)
    exponents = {
        name: holds(fit.parameters[name], true) for name, true in {"q": -4.2, "p": 1.5, "b": -0.8}.items()
    }
    return exponents | {"[q]": holds(fit.sealing_stress(1, 3), sealing)}


def creep_campaign(rng):
    time, rows = np.append(0, np.geomspace(0.1, 1000, 13)), []
    for name, (t, q) in enumerate(itertools.product((20, 60, 100), (2, 4, 7, 12))):
        creep = (
            3e-5 * t**0.85 * q ** (3.2 * t**-0.22) * rng.lognormal(0, 0.06) * time ** rng.normal(0.16, 0.005)
        )
        strain = q / 600 + creep + rng.normal(0, 5e-6, len(time))
        rows += [(name, t, q, *reading) for reading in zip(time, strain, strict=True)]
    fit = fit_creep(*zip(*rows, strict=True))
    at_60 = fit.temperatures[1].parameters
    return {
        "m": holds(at_60["m"], 3.2 * 60**-0.22),
        "n": holds(at_60["n"], 0.16),
        "B": holds(at_60["B"], 0.16 * 3e-5 * 60**0.85),
        "m_exponent": holds(fit.parameters["m_exponent"], -0.22),
    }


def study(title, campaign, *arguments):
    rng, results = np.random.default_rng(1), []
    for _ in range(CAMPAIGNS):
        with suppress(FitError):
            results.append(campaign(rng, *arguments))
    shares = ", ".join(f"{name} {100 * np.mean([r[name] for r in results]):.1f}" for name in results[0])
    print(f"{title} ({len(results)} fitted): {shares}")


if __name__ == "__main__":
    for specimens, share in itertools.product((8, 12, 30), (0, 0.3)):
        study(f"S-N, {specimens} specimens, {share:.0%} run-outs", sn_campaign, specimens, share)
    study("Leak, 36 points", leak_campaign)
    study("Creep, 12 specimens", creep_campaign)
