"""Importing old S-N results into a campaign."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.fatigue.outcomes import OUTCOME_COLUMNS, runouts
from analysis.importing import ImportRules
from analysis.results import warning
from config import InputError
from config.i18n import Message, say

# A life that is a multiple of this was probably a test that was stopped.
_ROUND_CYCLES = 100_000


def _with_plain_outcomes(table: pd.DataFrame, file_name: str) -> pd.DataFrame:
    """The table with run-outs marked as a rig marks them, however the file did."""
    is_runout = pd.Series(runouts(table), table.index)
    has_marks = is_runout.any() or any(name in table for name in OUTCOME_COLUMNS)
    if not has_marks and (table["cycles"] % _ROUND_CYCLES == 0).any():
        raise InputError(say("importing.round_lives", file=file_name))
    table = table.drop(columns=["failed", "outcome", "remark", "cycles_bound"], errors="ignore")
    return table.assign(
        runout=is_runout.map({True: "1", False: "0"}),
        outcome=is_runout.map({True: "runout", False: "failure"}),
    )


def _unstated_measure(row: Mapping[str, Any], file_name: str) -> Message | None:
    """A rig's stress is the amplitude. A file that does not say may hold the maximum or the range."""
    return None if row.get("stress_is") else warning("imported_measure", name=file_name)


SN_IMPORT = ImportRules(prepare=_with_plain_outcomes, row_is_specimen=True, mixing_doubt=_unstated_measure)
