"""What ties a fit to its table, its options and its report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Protocol, TypeVar

import pandas as pd

from analysis.importing import ImportRules
from analysis.options import Option, Text, flag
from analysis.report.model import Findings, Style, Table
from analysis.results import Fit, FitError, warning
from analysis.tables import Column, Dataset
from analysis.tables.groups import require_one_group, with_groups_as_campaigns
from config import InputError
from config.i18n import Message, Translator, Wordings, add_messages, say

FitType = TypeVar("FitType", bound=Fit)

# If the reader guessed wrongly in one of these, every number is wrong. So they are shown first.
# So is a specimen whose own result is in doubt.
_GRAVE_DOUBTS = {
    "specimen_in_doubt",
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


class NextSpecimen(Protocol):
    """Advice on how to test a campaign's next specimen."""

    def sentences(self) -> Sequence[Message]:
        """The advice for a person to read."""

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """The advice for the console and for `--json`."""


@dataclass(frozen=True, kw_only=True)
class FitKind(Generic[FitType]):
    """A kind of fit, as `rigdaq fit`, `rigdaq inspect` and the automatic reports use it.

    Only `name`, `columns` and `fit_table` are needed. docs/extending.md has a worked example.

    Attributes:
        name: Its name in `rigdaq fit NAME`, which is also that of its entry point.
        columns: What it reads from a table, and in which units.
        fit_table: Called as `fit_table(table, model=..., **options)` with the rows that are not excluded,
            the model asked for or None, and the options that were given. It returns the fit, or raises
            FitError if the data cannot support one.
        options: Each is an `Option`, whose value `fit_table` gets parsed, or a name, whose value stays text.
        messages: The wordings of its messages. `NAME.title` titles its report, and `NAME_parameter.X` is the
            meaning of the parameter X.
        findings: Gives its report the figures and tables. Without it, the report lists parameters and data.
        tables: Gives the tables that the terminal prints after the parameters.
        specimen_table: Gives the report's table of the data.
        reads: The kind whose campaigns in the journal it takes, if not its own.
        compares_campaigns: Whether it sets campaigns side by side. A table's groups then count as campaigns.
        advise: Given the rows so far, says how to test the next specimen, or raises InputError.
        importing: How `rigdaq import` turns a file into specimens of its campaigns.
    """

    name: str
    columns: tuple[Column, ...]
    fit_table: Callable[..., FitType]
    options: tuple[Option | str, ...] = ()
    messages: Wordings = field(default_factory=dict, hash=False)
    findings: Callable[[FitType, Style], Findings] | None = None
    tables: Callable[[FitType, Translator], list[Table]] = lambda _fit, _tr: []
    specimen_table: Callable[[pd.DataFrame, Style], Table] | None = None
    reads: str | None = None
    compares_campaigns: bool = False
    advise: Callable[..., NextSpecimen] | None = None
    importing: ImportRules = field(default_factory=ImportRules)

    def __post_init__(self) -> None:
        add_messages(self.messages)

    @property
    def typed_options(self) -> dict[str, Option]:
        """Its options by name, with a `Text` for each plain name."""
        typed = (option if isinstance(option, Option) else Text(option) for option in self.options)
        return {option.name: option for option in typed}

    def fit(self, dataset: Dataset, model: str | None = None, **options: object) -> FitType:
        """Fit a dataset's rows, leaving out the excluded ones.

        Args:
            dataset: A table that was read for `columns`.
            model: The model's name. With None, the fit picks one.
            **options: Values of its options: text as on the command line, or parsed values.

        Returns:
            The fit, with the warnings about reading the data placed before its own.

        Raises:
            FitError: The data cannot support the fit, or a required option is missing.
            InputError: An option is unknown or has a bad value, or the rows belong to several curves.
        """
        for name in options:
            if name not in self.options:
                raise InputError(say("option.not_for_kind", flag=flag(name), kind=self.name))
        table, doubts = dataset.included, dataset_warnings(dataset)
        if self.compares_campaigns:
            table = with_groups_as_campaigns(table, self.columns)
        else:
            doubts += require_one_group(table, self.columns)
        result = self.fit_table(table, model=model, **self._parsed(options, table))
        grave = [doubt for doubt in doubts if doubt.key.removeprefix("warning.") in _GRAVE_DOUBTS]
        return replace(result, warnings=(*doubts, *result.warnings), leading=(*grave, *result.leading))

    def _parsed(self, given: Mapping[str, object], table: pd.DataFrame) -> dict[str, object]:
        parsed = {}
        for name, option in self.typed_options.items():
            if given.get(name) is not None:
                parsed[name] = option.parse(given[name], table)
            elif option.required:
                raise FitError("option_missing", flag=flag(name))
        return parsed


def dataset_warnings(dataset: Dataset) -> list[Message]:
    """The doubts about how the data was read, and a warning for each excluded specimen."""
    excluded = (warning("excluded", specimen=name, reason=reason) for name, reason in dataset.exclusions)
    return [*dataset.warnings, *excluded]
