"""Many simulated tests, and the count of their grades."""

import importlib
import logging
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.simulation.rule import BOUNDED, BROKEN, DOUBTED, EXACT

# Each kind's share of a study.
KINDS = {"fatigue": 0.6, "creep": 0.2, "leak": 0.2}
# A journal in memory spares the disk's syncs.
_FAST_FOLDER = "/dev/shm" if Path("/dev/shm").is_dir() else None


def model_of(kind):
    return importlib.import_module(f"tests.simulation.{kind}")


def one(kind, seed):
    with tempfile.TemporaryDirectory(dir=_FAST_FOLDER) as folder:
        return model_of(kind).simulate(seed, Path(folder))


def study(count, kinds=KINDS):
    """Verdicts by kind and seed."""
    total = sum(KINDS[kind] for kind in kinds)
    runs = [(kind, seed) for kind in kinds for seed in range(round(count * KINDS[kind] / total))]
    with ProcessPoolExecutor(initializer=logging.disable) as pool:
        return dict(zip(runs, pool.map(one, *zip(*runs, strict=True), chunksize=10), strict=True))


def table(verdicts):
    lines = [
        f"python -m tests.simulation {kind} {seed}  # {verdict}"
        for (kind, seed), verdict in verdicts.items()
        if verdict.grade == BROKEN or (verdict.doubts and not verdict.mishaps)
    ]
    for kind in dict.fromkeys(kind for kind, _ in verdicts):
        of_kind = [verdict for (name, _), verdict in verdicts.items() if name == kind]
        grades = Counter(verdict.grade for verdict in of_kind)
        clean = [verdict for verdict in of_kind if not verdict.mishaps]
        counts = ", ".join(f"{grades[grade]} {grade}" for grade in (EXACT, BOUNDED, DOUBTED, BROKEN))
        lines.append(
            f"{kind}: {counts}; {sum(bool(one.doubts) for one in clean)} of {len(clean)} clean ones doubted"
        )
    return "\n".join(lines)
