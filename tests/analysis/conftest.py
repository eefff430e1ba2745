import pytest

from analysis import FITS
from analysis.tables import read_table
from analysis.tables.options import stated_options


@pytest.fixture
def read(tmp_path):
    def write_and_read(kind, text, name="t.csv", **flags):
        (path := tmp_path / name).write_text(text, "utf-8")
        return read_table(path, FITS[kind].columns, options=stated_options(flags))

    return write_and_read
