"""The journal: the SQLite file that is the lab's record. InfluxDB is only a copy of it."""

from daq.journal.reader import Journal, StoredBlock
from daq.journal.records import Amendment, Event, EventKind, Note, Outcome, RigTest
from daq.journal.schema import FILE_NAME
from daq.journal.streams import Calibration, CycleStream, Stream
from daq.journal.writer import JournalWriter

__all__ = [
    "FILE_NAME",
    "Amendment",
    "Calibration",
    "CycleStream",
    "Event",
    "EventKind",
    "Journal",
    "JournalWriter",
    "Note",
    "Outcome",
    "RigTest",
    "StoredBlock",
    "Stream",
]
