"""What ties a fit to its table and its report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd

from analysis.report.model import Findings, Style, Table
from analysis.results import Fit, warning
from analysis.tables import Column, Dataset
from analysis.tables.groups import require_one_group, with_groups_as_campaigns
from config import InputError
from config.i18n import Message, Translator

FitType = TypeVar("FitType", bound=Fit)

# If the reader guessed wrongly in one of these, every number is wrong. So they are shown first.
_GRAVE_DOUBTS = {
    "unit_in_caption",
    "unknown_unit",
    "strain_unit",
    "pressure_unit",
    "kelvins",
    "very_long",
    "strain_control",
    "groups_together",
    "pooled",
}


@dataclass(frozen=True, kw_only=True)
class FitKind(Generic[FitType]):
    name: str
    columns: tuple[Column, ...]
    # The kind whose campaigns in the journal it takes, if not its own.
    reads: str | None = None
    # Whether it sets several campaigns side by side. A table's groups then count as campaigns.
    compares_campaigns: bool = False
    # Called with the table, `model`, and any of `options` as text.
    fit_table: Callable[..., FitType]
    options: tuple[str, ...] = ()
    findings: Callable[[FitType, Style], Findings]
    # Those that the terminal shows too.
    tables: Callable[[FitType, Translator], list[Table]] = lambda _fit, _tr: []
    specimen_table: Callable[[pd.DataFrame, Style], Table] | None = None

    def fit(self, dataset: Dataset, model: str | None = None, **options: str) -> FitType:
        for option in options.keys() - set(self.options):
            raise InputError(
                f"--{option.replace('_', '-')} does not apply to a {self.name} fit. Leave it out."
            )
        table, together = dataset.included, []
        if self.compares_campaigns:
            table = with_groups_as_campaigns(table, self.columns)
        else:
            together = require_one_group(table, self.columns)
        result = self.fit_table(table, model=model, **options)
        doubts = (*dataset_warnings(dataset), *together)
        grave = tuple(doubt for doubt in doubts if doubt.key.removeprefix("warning.") in _GRAVE_DOUBTS)
        return replace(result, warnings=(*doubts, *result.warnings), leading=(*grave, *result.leading))


def dataset_warnings(dataset: Dataset) -> list[Message]:
    excluded = (warning("excluded", specimen=name, reason=reason) for name, reason in dataset.exclusions)
    return [*dataset.warnings, *excluded]
