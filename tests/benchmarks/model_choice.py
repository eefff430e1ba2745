"""How well the S-N model that is chosen without --model does, on seeded simulated campaigns.

For each material, test plan and number of specimens it gives the models chosen; how often the strength at
the base is given, and how often its 95 % interval holds; how often the 90/95 design life holds at the
worst of four stresses; the median life near the limit over the true one; and the knee's slope.
"""

import itertools
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from analysis import FitError
from analysis.fatigue.choice import choose_curve
from analysis.fatigue.sn import endurance_limit, specimens_of
from tests.support.materials import Curved, Kneed, Lognormal, ladder, levels_and_staircase, mostly_staircase

MATERIALS = {"knee": Kneed(), "random limit": Curved(), "no limit": Lognormal()}
PLANS = {"ladder": ladder, "levels and staircase": levels_and_staircase, "mostly staircase": mostly_staircase}
# By the number of specimens. Large campaigns are slow, as the random limit is tried on them.
CAMPAIGNS = {8: 400, 12: 400, 30: 200}
# The stresses at which lives are judged, over the true limit.
JUDGED_AT = np.array([1.05, 1.15, 1.3, 1.55])
DESIGN_COLUMNS = [f"design_{share}" for share in JUDGED_AT]


def verdicts(material_name, plan, specimens):
    """What came of one campaign after another, without end."""
    seed = list(MATERIALS).index(material_name), list(PLANS).index(plan), specimens
    material, rng = MATERIALS[material_name], np.random.default_rng(seed)
    limit = material.limit()
    stresses = limit * JUDGED_AT
    design_lives, median_life = material.quantile(stresses, 0.1), material.quantile(stresses[:1], 0.5)[0]
    while True:
        tested = specimens_of(*PLANS[plan](material, limit, specimens, rng))
        try:
            curve = choose_curve(tested)[0]
        except FitError:
            yield {"model": "refused"}
            continue
        row = {"model": curve.model, "life_ratio": curve.log_life(stresses[:1], 0.5, None)[0] - median_life}
        holds = curve.log_life(stresses, 0.9, 0.95) <= design_lives
        row |= dict(zip(DESIGN_COLUMNS, holds.astype(float), strict=True))
        if found := endurance_limit(curve):
            low, high = found.low or 0, found.high or np.inf
            row |= {"limit_holds": float(low < limit < high), "width": high / low if low else np.inf}
        if curve.model == "knee":
            row["k"] = -curve.line.regression.coefficients[1]
        yield row


def study(material_name, plan, specimens, campaigns):
    """A row for each campaign. One that was refused, or that gave no limit, has blanks."""
    rows = itertools.islice(verdicts(material_name, plan, specimens), campaigns)
    return pd.DataFrame(rows, columns=["model", "limit_holds", "width", "life_ratio", "k", *DESIGN_COLUMNS])


def summary(material_name, plan, specimens):
    campaigns = CAMPAIGNS[specimens]
    found = study(material_name, plan, specimens, campaigns)
    models = ", ".join(
        f"{name} {count / campaigns:.0%}" for name, count in Counter(found.model).most_common()
    )
    return (
        f"{material_name}, {plan}, {specimens}: {models}; "
        f"limit given {found.limit_holds.notna().mean():.0%}, open {np.isinf(found.width).mean():.0%}, "
        f"holds {found.limit_holds.mean():.1%}, high/low {found.width.median():.2f}; "
        f"design life holds {found[DESIGN_COLUMNS].mean().min():.1%}; "
        f"median life {10 ** found.life_ratio.median():.2f} of the truth; "
        f"k {found.k.quantile(0.05):.1f} to {found.k.quantile(0.95):.1f}"
    )


if __name__ == "__main__":
    cells = list(itertools.product(MATERIALS, PLANS, CAMPAIGNS))
    with ProcessPoolExecutor() as pool:
        for line in pool.map(summary, *zip(*cells, strict=True)):
            print(line, flush=True)
