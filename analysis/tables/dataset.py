"""A table of results with its origin."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from analysis.tables.columns import Column
from config.files import spreadsheet_text
from config.i18n import Message

BOUND_SIGNS = {-1: "<", 0: "", 1: ">"}


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """`table` has the columns' own names and units. NAME_bound is -1 where "<" stood, and +1 for ">"."""

    table: pd.DataFrame
    title: str
    lab: str = ""
    dates: str = ""
    simulated: bool = False
    origin: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()


def to_csv(dataset: Dataset, columns: Sequence[Column]) -> bytes:
    """A file that `read_table` reads back to the same table."""
    table, cells = dataset.table, {}
    for column in (column for column in columns if column.name in table):
        header = f"{column.name} [{column.unit}]" if column.unit else column.name
        if column.holds == "text":
            cells[header] = [spreadsheet_text(text) for text in table[column.name]]
        else:
            bounds = table.get(f"{column.name}_bound", [0] * len(table))
            cells[header] = [
                f"{BOUND_SIGNS[bound]}{value:.12g}"
                for bound, value in zip(bounds, table[column.name].astype(float), strict=True)
            ]
    if dataset.simulated:
        cells["simulated"] = ["1"] * len(table)
    return pd.DataFrame(cells).to_csv(index=False, lineterminator="\n").encode("utf-8-sig")
