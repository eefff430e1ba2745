"""Noticing at start-up that the journal has lost tests, or is a backup that was put in its place."""

from pathlib import Path

from config.files import system_reason
from config.i18n import say
from daq.journal import EventKind, JournalWriter, RigTest
from daq.journal.start_marks import write_mark
from daq.service.logbook import Logbook


class CrashMarks:
    def __init__(self, data_dir: Path, journal: JournalWriter, logbook: Logbook) -> None:
        self._data_dir, self._journal, self._logbook = data_dir, journal, logbook

    def mark(self, test: RigTest) -> None:
        """Call it once the test's start is committed. Any thread may; it waits for the disk."""
        try:
            write_mark(self._data_dir, test)
        except OSError as error:
            text = say("repair.not_marked", specimen=test.specimen, error=system_reason(error))
            self._logbook.note(EventKind.ALARM, text, test)

    def check(self) -> None:
        """Raise an alarm for each test that the journal lacks, and end those that must not go on.

        Call it BEFORE the Recorder is made, as that takes up the running tests.
        """
