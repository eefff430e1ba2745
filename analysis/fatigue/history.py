"""What became of each specimen of a table: whether it reached the base, and whether it was tested twice."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.fatigue.curve import Specimens
from analysis.fatigue.knee import STRESS_SPREAD
from analysis.fatigue.outcomes import outcome_columns, runouts
from analysis.report.tables import specimen_names
from analysis.results import warning
from config.arrays import Floats
from config.i18n import Message

Flags = NDArray[np.bool_]

# If over this share of the rows repeat a name that no run-out explains, the names are those of batches.
_SLIPS = 0.1
_NO_NAMES = ("", "-", "—", "?")


def campaigns_of(table: pd.DataFrame) -> Iterator[Flags]:
    """Yield a mask of each campaign's rows. Each has its own specimens, and its own way to mark them."""
    names = table["campaign"].fillna("").to_numpy() if "campaign" in table else np.zeros(len(table))
    for name in dict.fromkeys(names):
        yield names == name


def lacks_outcomes(table: pd.DataFrame) -> Flags:
    """Return a mask of the rows whose campaign has no column of outcomes."""
    lacking = np.zeros(len(table), bool)
    for rows in campaigns_of(table):
        lacking[rows] = not outcome_columns(table[rows])
    return lacking


def unbroken(table: pd.DataFrame, base: float | None) -> Flags:
    """Return a mask of the specimens that did not fail.

    They are those marked so and, where no column gives the outcomes, those that reached `base` cycles.
    Without `base`, each row's value in the column of that name counts.

    Raises:
        InputError: A mark is unclear, or contradicts another.
    """
    marked = runouts(table)
    if "cycles" not in table:
        return marked
    bases = np.asarray(base or table.get("base", np.inf), float)
    return marked | (lacks_outcomes(table) & (table["cycles"].to_numpy(float) >= bases))


def interrupted(table: pd.DataFrame, runout: Flags, base: float | None) -> Flags:
    """Return a mask of the unbroken specimens that were stopped short of the base."""
    stopped = np.zeros(len(table), bool)
    if "cycles" in table:
        cycles = table["cycles"].to_numpy(float)
        known = ~np.isnan(cycles)
        specimens = Specimens(table["stress"].to_numpy(float), cycles, runout, base).rows(known)
        stopped[known] = ~specimens.is_decided
    if "outcome" in table:
        stopped |= (table["outcome"] == "interrupted").to_numpy()
    return stopped


def retests(table: pd.DataFrame, runout: Flags, base: float | None) -> tuple[Flags, Flags]:
    """Return two masks: the later tests of specimens that had run out, and rows that only may be such."""
    again, doubtful = np.zeros(len(table), bool), np.zeros(len(table), bool)
    if "specimen" not in table:
        return again, doubtful
    names = table["specimen"].fillna("").astype(str).str.strip()
    stress = table["stress"].to_numpy(float)
    survived = runout & ~interrupted(table, runout, base)
    for rows in campaigns_of(table):
        places = defaultdict(list)
        for at in np.flatnonzero(rows & ~names.isin(_NO_NAMES).to_numpy()):
            places[names.iloc[at]].append(at)
        unexplained = 0
        for tests in map(np.array, places.values()):
            if survived[tests[0]] and _is_one_specimen(stress[tests], runout[tests]):
                again[tests[1:]] = True
                continue
            unexplained += len(tests) - 1
            lowest_unbroken = stress[tests[runout[tests]]].min(initial=np.inf)
            doubtful[tests] = stress[tests] > lowest_unbroken * (1 + STRESS_SPREAD)
        if unexplained > max(_SLIPS * rows.sum(), 1):
            again[rows] = doubtful[rows] = False
    return again, doubtful


def _is_one_specimen(stress: Floats, runout: Flags) -> bool:
    """Whether these tests, in this order, read as one specimen's: only the last may have broken it.

    A run-out goes on at a higher stress, or at the same one until it breaks.
    """
    growth = stress[1:] / stress[:-1] - 1
    goes_on = (growth > STRESS_SPREAD) | ((growth > -STRESS_SPREAD) & ~runout[1:])
    return bool(runout[:-1].all() and goes_on.all())


def first_tests(table: pd.DataFrame, runout: Flags, base: float | None) -> tuple[Flags, list[Message]]:
    """Return a mask of the rows that stand for fresh specimens, and warnings that name the others."""
    again, doubtful = retests(table, runout, base)
    warnings = []
    if again.any():
        warnings.append(warning("retested", specimens=listed(table, again)))
    if doubtful.any():
        warnings.append(warning("maybe_retested", specimens=listed(table, doubtful)))
    return ~again, warnings


def listed(table: pd.DataFrame, rows: Flags) -> str:
    """Return the names of the specimens in these rows, each once and parted by commas."""
    names = (name for name, is_meant in zip(specimen_names(table), rows, strict=True) if is_meant)
    return ", ".join(dict.fromkeys(names))
