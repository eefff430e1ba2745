"""Reading a table of results from a text file."""

from analysis.tables.columns import SPECIMEN, Column
from analysis.tables.dataset import Dataset, to_csv
from analysis.tables.reader import read_table

__all__ = ["SPECIMEN", "Column", "Dataset", "read_table", "to_csv"]
