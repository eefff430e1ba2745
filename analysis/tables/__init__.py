"""Reading a table of results from a text file."""

from analysis.tables.columns import CAMPAIGN, SPECIMEN, Column
from analysis.tables.dataset import Dataset, merged, to_csv
from analysis.tables.reader import read_table

__all__ = ["CAMPAIGN", "SPECIMEN", "Column", "Dataset", "merged", "read_table", "to_csv"]
