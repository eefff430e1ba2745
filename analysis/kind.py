"""What ties a fit to its table and its report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd

from analysis.report.model import Findings, Style, Table
from analysis.results import Fit
from analysis.tables import Column, Dataset
from config import InputError

FitType = TypeVar("FitType", bound=Fit)


@dataclass(frozen=True, kw_only=True)
class FitKind(Generic[FitType]):
    name: str
    columns: tuple[Column, ...]
    # Called with the table, `model`, and any of `options` as text.
    fit_table: Callable[..., FitType]
    options: tuple[str, ...] = ()
    findings: Callable[[FitType, Style], Findings]
    specimen_table: Callable[[pd.DataFrame, Style], Table]

    def fit(self, dataset: Dataset, model: str | None = None, **options: str) -> FitType:
        for option in options.keys() - set(self.options):
            raise InputError(
                f"--{option.replace('_', '-')} does not apply to a {self.name} fit. Leave it out."
            )
        result = self.fit_table(dataset.table, model=model, **options)
        return replace(result, warnings=(*dataset.warnings, *result.warnings))
