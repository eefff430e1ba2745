"""Reading a table of results from a file."""

from analysis.tables.columns import CAMPAIGN, OWN_SPECIMEN, SPECIMEN, Column
from analysis.tables.dataset import Dataset, merged, to_csv
from analysis.tables.reader import read_table, read_tables

__all__ = [
    "CAMPAIGN",
    "OWN_SPECIMEN",
    "SPECIMEN",
    "Column",
    "Dataset",
    "merged",
    "read_table",
    "read_tables",
    "to_csv",
]
