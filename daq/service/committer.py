"""Committing what the recorder has filed, and knowing why that fails."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from config.i18n import say
from daq.journal import EventKind, JournalWriter, Note
from daq.journal.writer import SnapshotWriter

# Another program that holds the write lock for so long raises the alarm. Our own writers need far less.
_LOCKED_AFTER_S = 5.0
# In the recorder's rounds, not in seconds, so that a PC which slept is not taken for a slow disk.
_SLOW_AFTER_ROUNDS = 100
_LONGEST_WAIT_S = 10.0
# At the end there is no later chance.
_LAST_TRIES_S = 30.0
_NAP_S = 0.1


class Committer:
    """Commits in the caller's thread, or within `in_background` in the thread that calls `run`.

    That thread holds the recorder's lock only to take a snapshot, and writes through its own connection.
    """

    def __init__(self, journal: JournalWriter, lock: threading.Lock, note: Note) -> None:
        """`lock` guards `journal`. No method may be called with it held."""
        self._journal, self._lock, self._note = journal, lock, note
        self._background: SnapshotWriter | None = None
        self._woken, self._has_news = threading.Event(), threading.Condition()
        # The numbers of the latest snapshot, and of the latest that is on disk.
        self._taken = self._saved = 0
        self._rounds_unanswered = 0
        self._is_locked = False
        # Why the journal cannot be written now.
        self.fault: str | None = None

    @contextmanager
    def in_background(self) -> Iterator[None]:
        with SnapshotWriter(self._journal.data_dir) as connection:
            connection.wait_for_lock_at_most(_LOCKED_AFTER_S)
            self._journal.wait_for_lock_at_most(_LOCKED_AFTER_S)
            self._background = connection
            try:
                yield
            finally:
                self._background = None

    def run(self, stopping: threading.Event) -> None:
        while self._background and not stopping.is_set():
            if self._woken.wait(_NAP_S):
                self._woken.clear()
                self._commit_snapshot(self._background)

    def after_round(self) -> None:
        """Have everything committed that is filed. In the background this never waits."""
        if self._background is None:
            self._commit_here()
            return
        self._woken.set()
        with self._has_news:
            self._rounds_unanswered += 1
            if self._rounds_unanswered > _SLOW_AFTER_ROUNDS and not self.fault:
                self._raise_alarm(say("journal.slow"))

    def commit(self, grace_s: float = 0.0) -> str | None:
        """Wait until everything that is filed is on disk. If it is not in time, returns why.

        A journal that is known to be at fault is given only `grace_s` to come back.
        """
        if self._background is None:
            self._commit_here()
            return self.fault
        wanted, began = self._taken + 1, time.monotonic()
        self._woken.set()
        with self._has_news:
            while self._saved < wanted:
                left_s = began + (grace_s if self.fault else _LONGEST_WAIT_S) - time.monotonic()
                if left_s <= 0:
                    return self.fault or say("journal.slow")
                self._has_news.wait(left_s)
        return None

    def commit_at_last(self) -> None:
        """For a service that is ending: wait longer for another program to let go of the journal."""
        deadline = time.monotonic() + _LAST_TRIES_S
        while self.commit() and self._is_locked and time.monotonic() < deadline:
            time.sleep(_NAP_S)

    def _commit_here(self) -> None:
        with self._lock:
            try:
                self._journal.commit()
            except sqlite3.Error as error:
                self._failed(error)
            else:
                self._succeeded()

    def _commit_snapshot(self, connection: SnapshotWriter) -> None:
        with self._lock:
            self._taken += 1
            snapshot = self._journal.snapshot()
        try:
            connection.write(snapshot)
        except sqlite3.Error as error:
            self._failed(error)
            return
        with self._lock:
            self._journal.snapshot_is_saved()
            self._succeeded()

    def _failed(self, error: sqlite3.Error) -> None:
        # The low byte is the primary result code.
        is_locked = getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
        with self._has_news:
            was_slow = self._rounds_unanswered > _SLOW_AFTER_ROUNDS and self.fault == say("journal.slow")
            if not self.fault or was_slow or is_locked != self._is_locked:
                fault = say("journal.locked") if is_locked else say("journal.unwritable", error=error)
                self._raise_alarm(fault)
            self._is_locked, self._rounds_unanswered = is_locked, 0
            self._has_news.notify_all()

    def _raise_alarm(self, fault: str) -> None:
        self.fault = fault
        self._note(EventKind.ALARM, say("journal.waiting", fault=fault))

    def _succeeded(self) -> None:
        with self._has_news:
            if self._journal.dropped:
                self._note(EventKind.ALARM, say("journal.back_with_loss", count=self._journal.dropped))
            elif self.fault:
                self._note(EventKind.JOURNAL_BACK, say("journal.back"))
            self.fault, self._is_locked = None, False
            self._journal.dropped = self._rounds_unanswered = 0
            self._saved = self._taken
            self._has_news.notify_all()
