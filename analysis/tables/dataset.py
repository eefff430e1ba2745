"""A table of results with its origin."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.tables.columns import EXCLUDED, Column
from config import InputError, require_choice
from config.files import spreadsheet_text
from config.i18n import Message, say

BOUND_SIGNS = {-1: "<", 0: "", 1: ">"}
_MOST_NAMED = 4


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """A table of results, with where it came from and what is in doubt about it.

    `table` has the names and units of the fit's columns. NAME_bound is -1 where "<" stood before a value, and
    +1 where ">" did. A table from a file is indexed by line number.
    """

    table: pd.DataFrame
    title: str
    lab: str = ""
    dates: str = ""
    simulated: bool = False
    # How the data were recorded or read, for the report's method.
    origin: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()
    # For the report as a lab record: lines by their name, and the SHA-256 of the data.
    record: tuple[tuple[str, str | Message], ...] = ()
    find_digest: Callable[[], str] = field(default=str, compare=False)
    # If several files gave the data: their names, in the order of their digests.
    file_names: tuple[str, ...] = ()
    # The header of each column that was read from a file, by the fit's name for it.
    headers: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the data. It is worked out on first use, as hashing takes as long as reading."""
        return self.find_digest()

    @property
    def _names(self) -> "pd.Series[str]":
        """Each row's specimen, or else its number from 1."""
        numbers = pd.Series(range(1, len(self.table) + 1), self.table.index)
        return (self.table.get("specimen", numbers)).astype(str)

    @property
    def included(self) -> pd.DataFrame:
        """The rows to fit, which are those not excluded. Unnamed specimens keep their row numbers."""
        if not self.exclusions:
            return self.table
        return self.table.assign(specimen=self._names)[(self.table[EXCLUDED.name] == "").to_numpy()]

    @property
    def exclusions(self) -> list[tuple[str, str]]:
        """The specimens that are left out of the fit, each with its reason."""
        if EXCLUDED.name not in self.table:
            return []
        pairs = dict.fromkeys(zip(self._names, self.table[EXCLUDED.name], strict=True))
        return [(name, reason) for name, reason in pairs if reason]

    def excluding(self, requests: Sequence[str]) -> "Dataset":
        """Make a copy with more specimens left out of the fit.

        Args:
            requests: Each is SPECIMEN=REASON. Unnamed specimens go by their row number, from 1.

        Raises:
            InputError: A request has no reason, or names no specimen of this table.
        """
        if not requests:
            return self
        reasons = np.array(self.table.get(EXCLUDED.name, [""] * len(self.table)), object)
        for request in requests:
            name, _, reason = (part.strip() for part in request.partition("="))
            if not reason:
                raise InputError(say("reader.exclusion_needs_reason", request=request))
            require_choice(say("what.specimen"), name, self._names.unique().tolist())
            reasons[(self._names == name).to_numpy()] = reason
        return replace(self, table=self.table.assign(**{EXCLUDED.name: reasons}))


def merged(datasets: Sequence[Dataset]) -> Dataset:
    """Join one or more datasets. If there are several, the column `campaign` gets each one's title."""
    if len(datasets) == 1:
        return datasets[0]
    titles = [dataset.title for dataset in datasets]
    if len(set(titles)) < len(titles):
        titles = [f"{number}: {title}" for number, title in enumerate(titles, 1)]
    names = [name for dataset in datasets if "specimen" in dataset.table for name in dataset._names.unique()]
    # Files that each number their own specimens must not have them mixed up.
    is_shared = len(set(names)) < len(names)
    tables = []
    for dataset, title in zip(datasets, titles, strict=True):
        specimens = f"{title}/" + dataset._names if is_shared else dataset._names
        tables.append(dataset.table.assign(campaign=title, specimen=specimens))
    table = pd.concat(tables)
    # What only some of the tables have.
    fillers: dict[str, object] = {name: 0 for name in table.columns if name.endswith("_bound")}
    fillers |= dict.fromkeys(table.select_dtypes(exclude=["number", "bool"]).columns, "")
    return Dataset(
        table=table.fillna(fillers),
        title=_merged_title(titles),
        lab=datasets[0].lab,
        simulated=any(dataset.simulated for dataset in datasets),
        record=tuple({repr(line): line for dataset in datasets for line in dataset.record}.values()),
        find_digest=lambda: " ".join(dataset.digest for dataset in datasets),
        file_names=tuple(titles),
        origin=_merged_origin(datasets),
        warnings=_each_once([dataset.warnings for dataset in datasets], titles),
        headers={name: header for dataset in datasets for name, header in dataset.headers.items()},
    )


def _merged_title(titles: Sequence[str]) -> str:
    if len(titles) <= _MOST_NAMED:
        return ", ".join(titles)
    return f"{titles[0]} … {titles[-1]} ({len(titles)})"


def _merged_origin(datasets: Sequence[Dataset]) -> tuple[Message, ...]:
    """Join the accounts of how each was read. Many files of one form get one line together."""
    files = [line for dataset in datasets for line in dataset.origin if line.key == "origin.file"]
    if len(files) > _MOST_NAMED and all(line.values["form"] == files[0].values["form"] for line in files):
        rows = sum(len(dataset.table) for dataset in datasets)
        files = [
            Message("origin.files", {"count": len(files), "form": files[0].values["form"], "rows": rows})
        ]
    rest = [[line for line in dataset.origin if line.key != "origin.file"] for dataset in datasets]
    return (*files, *_each_once(rest, [dataset.title for dataset in datasets]))


def _each_once(lines: Sequence[Sequence[Message]], titles: Sequence[str]) -> tuple[Message, ...]:
    """What holds for all the tables is said once, and the rest with the name of its table."""
    common = [line for line in lines[0] if all(line in table_lines for table_lines in lines)]
    others = (
        line.at(title)
        for table_lines, title in zip(lines, titles, strict=True)
        for line in table_lines
        if line not in common
    )
    return (*common, *others)


def labelled(dataset: Dataset, columns: Sequence[Column]) -> pd.DataFrame:
    """Give the table as it is exported: units in the headers, and a column with a bound in it as text."""
    table = dataset.table
    cells: dict[str, Any] = {}
    for column in (*columns, EXCLUDED):
        if column.name not in table:
            continue
        header = f"{column.name} [{column.unit}]" if column.unit else column.name
        values = table[column.name].to_numpy(str if column.holds == "text" else float)
        bounds = np.asarray(table.get(f"{column.name}_bound", 0))
        if bounds.any():
            cells[header] = [
                "" if np.isnan(value) else f"{BOUND_SIGNS[bound]}{value:.12g}"
                for bound, value in zip(bounds.tolist(), values, strict=True)
            ]
        else:
            cells[header] = values
    if dataset.simulated:
        cells["simulated"] = [1] * len(table)
    return pd.DataFrame(cells)


def to_csv(dataset: Dataset, columns: Sequence[Column]) -> bytes:
    """Give the content of a UTF-8 CSV file that `read_table` reads back to the same table."""
    table = labelled(dataset, columns)
    for column in (*columns, EXCLUDED):
        if column.holds == "text" and column.name in table:
            table[column.name] = table[column.name].map(spreadsheet_text)
    return table.to_csv(index=False, lineterminator="\n", float_format="%.12g").encode("utf-8-sig")
