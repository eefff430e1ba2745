"""How unloading is inferred in leak tables of many layouts, on seeded simulated campaigns."""

from collections import Counter

import numpy as np

from tests.support.leak_layouts import LAYOUTS, verdict

CAMPAIGNS = 100

if __name__ == "__main__":
    for name, layout in LAYOUTS.items():
        for named in (True, False):
            rng = np.random.default_rng(0)
            counts = Counter(verdict(layout(rng), named) for _ in range(CAMPAIGNS))
            shares = ", ".join(
                f"{word} {100 * counts[word] / CAMPAIGNS:g} %" for word in ("right", "doubted", "wrong")
            )
            print(f"{name}, {'named' if named else 'unnamed'} gaskets: {shares}")
