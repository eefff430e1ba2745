"""Reading a table of results from a file.

A fit declares its `Column`s, and `read_table` returns a `Dataset` in their names and units. reader.py lists
the steps in between, with the modules that take them.
"""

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
