"""What another program can do to a journal that is in use."""

import sqlite3
from contextlib import closing, contextmanager

from daq.journal.schema import FILE_NAME


@contextmanager
def write_lock(data_dir):
    """As a database browser with an unsaved edit holds it."""
    with closing(sqlite3.connect(data_dir / FILE_NAME, 30, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield
