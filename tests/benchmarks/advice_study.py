"""Machine hours that the advice needs for the precision that the ladder and the staircase reach.

Every strategy starts at 0.6 of the tensile strength, pays the same hour for each specimen, and is judged
by the same knee fit. The error is the root mean square over the campaigns.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from analysis import FitError, advise
from analysis.fatigue.choice import fit_curve
from analysis.fatigue.sn import specimens_of
from tests.support.materials import Curved, Kneed, Widening

MATERIALS = {"knee": Kneed(), "random limit": Curved(), "no limit, Weibull": Widening()}
CAMPAIGNS, FREQUENCY, CHANGEOVER_H = 400, 50.0, 1.0
# The rivals' campaigns, in specimens.
RIVALS = {
    "curve": {"ladder": 16, "finite ladder": 16, "staircase": 20},
    "limit": {"ladder": 24, "staircase": 24},
}


def next_stress(strategy, goal, material, rows, first):
    """The ladder begins again after each run-out. The finite one does so before, on a life over 10⁶."""
    if not rows:
        return first
    stress, cycles, runout = rows[-1]
    if strategy.endswith("ladder"):
        starts_again = runout or (strategy == "finite ladder" and cycles > 1e6)
        return first * (1 - 0.03 * (len(rows) % 3)) if starts_again else 0.92 * stress
    if strategy == "staircase":  # The ladder finds its start, and its step is the usual 4 %.
        found = next((row[0] for row in rows if row[2]), None)
        return 0.92 * stress if found is None else stress + (0.04 if runout else -0.04) * found
    options = {
        "frequency": FREQUENCY,
        "goal": goal,
        "tensile_strength": material.tensile_strength,
        "precision": 10.0,
    }
    return advise(*zip(*rows, strict=True), **options, changeover_h=CHANGEOVER_H).stress


def error(goal, rows, truth):
    """In lg. Without a limit so far, the lowest stress must stand for it."""
    try:
        curve = fit_curve(specimens_of(*zip(*rows, strict=True), 1e7), "knee")
    except FitError:
        return np.nan
    if goal == "limit":
        return np.log10(((curve.limit and 10**curve.limit.mean) or min(row[0] for row in rows)) / truth)
    return np.sqrt(np.mean((curve.line.log_life(truth[0], 0.9, None) - truth[1]) ** 2))


def campaigns(name, goal, strategy, most_specimens, most_hours, count=CAMPAIGNS):
    """For each: the hours and the error after every specimen."""
    material, found = MATERIALS[name], []
    truth = limit = material.limit()
    if goal == "curve":
        stresses = np.geomspace(1.15 * limit, 0.6 * material.tensile_strength, 7)
        truth = stresses, material.quantile(stresses, 0.1)
    for seed in range(count):
        rng, rows, hours, errors = np.random.default_rng(seed), [], [0.0], [np.nan]
        first = 0.6 * material.tensile_strength * rng.uniform(0.95, 1.05)
        while len(rows) < most_specimens and hours[-1] < most_hours:
            stress = next_stress(strategy, goal, material, rows, first)
            rows.append(tuple(column[0] for column in material.test([stress], rng)))
            hours.append(hours[-1] + rows[-1][1] / FREQUENCY / 3600 + CHANGEOVER_H)
            errors.append(error(goal, rows, truth))
        found.append((np.array(hours), np.array(errors)))
    return found


def after(found, budget):
    """Each campaign runs until its hours reach the budget: mean hours, specimens, and the error."""
    ends = [min(np.searchsorted(hours, budget), len(hours) - 1) for hours, _ in found]
    hours, errors = np.array([(h[end], e[end]) for (h, e), end in zip(found, ends, strict=True)]).T
    return hours.mean(), np.mean(ends), np.sqrt(np.mean(errors**2))


def study(name, goal):
    rivals = {
        rival: after(campaigns(name, goal, rival, count, np.inf), np.inf)
        for rival, count in RIVALS[goal].items()
    }
    longest = 1.5 * max(hours for hours, _, _ in rivals.values())
    advised = campaigns(name, goal, "advice", 60, longest)
    steps = [after(advised, budget) for budget in np.geomspace(5, longest, 200)]
    lines = []
    for rival, (hours, specimens, rms) in rivals.items():
        # From where it stays as precise.
        worse = max((at for at, step in enumerate(steps) if not step[2] <= rms), default=-1)
        ours = "never" if worse == len(steps) - 1 else "{:.0f} h, {:.0f} specimens".format(*steps[worse + 1])
        saved = "" if ours == "never" else f", {100 * (1 - steps[worse + 1][0] / hours):.0f} % fewer hours"
        lines.append(
            f"{goal}, {name}: {rival} ±{100 * (10**rms - 1):.1f} % in {hours:.0f} h, "
            f"{specimens:.0f} specimens; advice {ours}{saved}"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for text in pool.map(
            study, *zip(*((name, goal) for goal, name in itertools.product(RIVALS, MATERIALS)), strict=True)
        ):
            print(text, flush=True)
