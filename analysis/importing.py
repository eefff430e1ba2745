"""What a kind of fit says about importing old results into one of its campaigns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.tables import Dataset
from analysis.tables.questions import QuestionError
from config.i18n import Message


@dataclass(frozen=True, kw_only=True)
class ImportRules:
    """How a file's table becomes specimens of a campaign.

    Attributes:
        prepare: Given the table and the file's name, returns the table in the form and the units of the rows
            that a rig gives. It may raise InputError.
        row_is_specimen: Whether each row without a name is a specimen. Otherwise such rows are one specimen.
        mixing_doubt: Given a specimen's first row and its file's name, returns a warning or None. The warning
            is shown only if the campaign also has specimens that are free of it.
    """

    prepare: Callable[[pd.DataFrame, str], pd.DataFrame] = lambda table, _file_name: table
    row_is_specimen: bool = False
    mixing_doubt: Callable[[Mapping[str, Any], str], Message | None] = lambda _row, _file_name: None

    def table_of(self, dataset: Dataset) -> pd.DataFrame:
        """The rows to store.

        Raises:
            InputError: The table gives loads where a campaign needs stresses, or `prepare` refuses it.
        """
        # The campaign's name takes the place of the file's name for its one series.
        table = dataset.table.drop(columns=["campaign", "series"], errors="ignore")
        if set(table.get("stress_unit", ())) - {""}:
            raise QuestionError("import_needs_stress", dataset.title)
        return self.prepare(table, dataset.title)
