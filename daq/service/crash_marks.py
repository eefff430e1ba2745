"""Noticing at start-up that the journal has lost tests, or is a backup that was put in its place."""

import sqlite3
from pathlib import Path

from config import InputError
from config.files import system_reason
from config.i18n import say
from daq.journal import EventKind, JournalWriter, RigTest
from daq.journal.mending import mend_if_blocked
from daq.journal.schema import checkpoint
from daq.journal.start_marks import write_mark
from daq.reports.rolled_back import make_safe_to_run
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
        checkpoint(self._data_dir)  # The test then outlives the write-ahead log.

    def check(self) -> None:
        """Raise an alarm for each test that the journal lacks, and end those that must not go on.

        A journal whose damage would stop the recording is rebuilt first. Call this before the Recorder is
        made, as that takes up the running tests.

        Raises:
            InputError: The journal needs such a change, and cannot be written.
        """
        for text in mend_if_blocked(self._data_dir):
            self._logbook.note(EventKind.ALARM, text)
        alarms = make_safe_to_run(self._journal)
        if not alarms:
            return
        for text in alarms:
            self._logbook.note(EventKind.ALARM, text)
        self._logbook.hand_over_events()
        try:
            self._journal.commit()
        except sqlite3.Error as error:
            raise InputError(say("journal.unwritable", error=error)) from error
