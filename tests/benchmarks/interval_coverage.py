"""How often the 95 % intervals hold, on seeded simulated campaigns."""

import itertools
from contextlib import suppress

import numpy as np
import pandas as pd

from analysis import FitError, fit_creep, fit_leak, fit_sn
from tests.support.campaigns import gasket_table
from tests.support.creep_records import metal_campaign

CAMPAIGNS = 1000


def holds(parameter, truth):
    return parameter.low <= truth <= parameter.high


def sn_campaign(rng, specimens, runout_share):
    stress = np.geomspace(220, 400, specimens)
    median = 30.5 - 10 * np.log10(stress)
    lives = rng.normal(median, 0.2)
    base = np.quantile(median, 1 - runout_share) if runout_share else np.inf
    fit = fit_sn(stress, 10 ** np.minimum(lives, base), lives > base, model="lognormal")
    return {
        "slope": holds(fit.parameters["slope"], -10),
        "scatter": holds(fit.parameters["scatter"], 0.2),
    }


LEAK_TRUTH = {"q": -4.2, "p": 1.5, "b": -0.8}
SEALING_STRESS = 10 ** ((np.log10(5e-9) + 4.6 + 0.8 * np.log10(3)) / -4.2)


def leak_campaign(rng, each_width, between):
    fit = fit_leak(**gasket_table(rng, between, each_width))
    held = {name: holds(fit.parameters[name], true) for name, true in LEAK_TRUTH.items()}
    return held | {"[q]": holds(fit.sealing_stress(1, 3), SEALING_STRESS)}


def equal_batches(rng):
    fit = fit_leak(**pd.concat([gasket_table(rng, 0.1, 2).assign(batch=name) for name in "AB"]))
    return {"ratio": holds(fit.batches[1].leak_ratio, 1)}


def dropped_readings(rng, floor):
    """Each figure's error, as a share."""
    table, found = gasket_table(rng, 0.15, 3, floor), {}
    for way, rows in {"censored": table, "dropped": table[~table.under_floor]}.items():
        fit = fit_leak(**rows)
        found |= {f"{way} {name}": fit.parameters[name].value / true - 1 for name, true in LEAK_TRUTH.items()}
        found[f"{way} [q]"] = fit.sealing_stress(1, 3).value / SEALING_STRESS - 1
    return {"under the floor": table.under_floor.mean()} | found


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
        # A campaign that got Arrhenius' law by chance has no such exponent, and counts as a miss.
        "m_exponent": "m_exponent" in fit.parameters and holds(fit.parameters["m_exponent"], -0.22),
    }


def norton_campaign(rng):
    fit = fit_creep(**metal_campaign(rng, scatter=0.2, readings=30), model="norton")
    return {"m": holds(fit.parameters["m"], 5), "Q": holds(fit.parameters["Q"], 300)}


def study(title, campaign, *arguments):
    rng, results = np.random.default_rng(1), []
    for _ in range(CAMPAIGNS):
        with suppress(FitError):
            results.append(campaign(rng, *arguments))
    shares = ", ".join(f"{name} {100 * np.mean([r[name] for r in results]):.1f}" for name in results[0])
    print(f"{title} ({len(results)} fitted): {shares}", flush=True)


if __name__ == "__main__":
    for specimens, share in itertools.product((8, 12, 30), (0, 0.3)):
        study(f"S-N, {specimens} specimens, {share:.0%} run-outs", sn_campaign, specimens, share)
    for each_width, between in itertools.product((2, 4), (0.02, 0.15)):
        study(f"Leak, {3 * each_width} gaskets, scatter {between}", leak_campaign, each_width, between)
    study("Leak, two equal batches", equal_batches)
    study("Leak, per cent error", dropped_readings, 3e-9)
    study("Creep, 12 specimens", creep_campaign)
    study("Norton, 9 specimens", norton_campaign)
