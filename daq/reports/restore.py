"""Putting a backup in the journal's place, so that no old test goes on unasked and no id is given twice."""

import json
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from config import InputError
from config.i18n import Message, say
from daq.journal import FILE_NAME, Event, EventKind, JournalWriter
from daq.journal.ledger import BACKUP, HIGHEST_TEST_ID, ID_MARGIN
from daq.journal.salvage import tables_of
from daq.journal.schema import LOCK_FILE, new_folder_aside
from daq.journal.start_marks import StartMark, marked_ids, read_mark, sync_folder
from daq.journal.upkeep import JournalUpkeep
from daq.reports.rolled_back import adopt_backup, delete_derived_files, lost_test_alarms

# The log comes first: left beside another journal, it would wreck it.
_JOURNAL_FILES = (f"{FILE_NAME}-wal", f"{FILE_NAME}-shm", f"{FILE_NAME}-journal", FILE_NAME)
_FIRST_EVENT = "SELECT time_ns FROM events ORDER BY id LIMIT 1"


@dataclass(frozen=True)
class _Replaced:
    """What the journal that is being replaced still tells."""

    tests: list[StartMark]
    highest_id: int
    # The time of its first event, which its backups share.
    began_ns: int | None


def restore(data_dir: Path, backup: Path, resume: bool = False) -> list[Message]:
    """Make a backup the lab's journal. The present one moves to a dated folder inside `data_dir`.

    Args:
        data_dir: The lab's. It is made if it is gone.
        backup: A backup's folder, or its journal file. It is not changed.
        resume: Whether the tests that were running when the backup was made go on. Else they are ended.

    Returns:
        What was done, in sentences.

    Raises:
        InputError: The service is running, or the backup is missing or damaged. Nothing has changed then.
    """
    source = backup / FILE_NAME if backup.is_dir() else backup
    if not source.is_file():
        raise InputError(say("repair.no_backup", path=source))
    if (data_dir / FILE_NAME).exists() and source.samefile(data_dir / FILE_NAME):
        raise InputError(say("repair.same_journal", path=source))
    try:
        with _without_service(data_dir), _staging(data_dir) as staged:
            _copy_checked(source, staged)
            done = _adopt(staged, data_dir, resume)
            aside = _set_aside(data_dir)
            delete_derived_files(data_dir)
            (staged / FILE_NAME).rename(data_dir / FILE_NAME)
            sync_folder(data_dir)
    except (OSError, sqlite3.Error) as error:
        raise InputError(say("repair.restore_failed", path=source, error=error)) from error
    return [*done, say("repair.kept_aside", path=aside)] if aside else done


@contextmanager
def _without_service(data_dir: Path) -> Iterator[None]:
    data_dir.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(data_dir / LOCK_FILE, timeout=0).acquire()
    except Timeout as error:
        raise InputError(say("repair.service_runs", data_dir=data_dir)) from error
    with lock:
        yield


@contextmanager
def _staging(data_dir: Path) -> Iterator[Path]:
    """The backup is made ready in here, so that a failure halfway changes nothing."""
    staged = data_dir / ".restoring"
    shutil.rmtree(staged, ignore_errors=True)
    staged.mkdir()
    try:
        yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _copy_checked(source: Path, staged: Path) -> None:
    shutil.copyfile(source, staged / FILE_NAME)
    with suppress(FileNotFoundError):  # A journal that was kept aside may have its last seconds in its log.
        shutil.copyfile(f"{source}-wal", staged / f"{FILE_NAME}-wal")
    # Opening it as a journal would turn any other database, or an empty file, into an empty journal.
    with closing(sqlite3.connect(staged / FILE_NAME)) as db:
        if not {"blocks", "tests", "events"} <= set(tables_of(db)):
            raise InputError(say("repair.not_a_journal", path=source))
    with JournalUpkeep(staged) as journal:
        damage = journal.examine()
        if not damage.is_sound:
            raise InputError(say("repair.backup_damaged", path=source, first=damage.lines(journal)[0]))


def _adopt(staged: Path, data_dir: Path, resume: bool) -> list[Message]:
    replaced = _read_replaced(data_dir / FILE_NAME)
    marked = marked_ids(data_dir)
    started = {test_id: read_mark(data_dir, test_id) for test_id in marked}
    started |= {mark.id: mark for mark in replaced.tests}
    with JournalWriter(staged) as journal:
        own = max([journal.fact(HIGHEST_TEST_ID) or 0, *(test.id for test in journal.tests())])
        highest = max(own, replaced.highest_id, *marked)
        # A journal that was begun anew, as after the loss of a disk, knows nothing of the tests before.
        began_ns = next((event.time_ns for event in journal.events_after(0, 1).values()), None)
        if replaced.began_ns is None:
            knows_later_tests = bool(marked) and marked[-1] >= own
        else:
            knows_later_tests = replaced.began_ns == began_ns and replaced.highest_id >= own
        if not knows_later_tests:
            highest += ID_MARGIN
        journal.keep_fact(BACKUP, journal.fact(BACKUP) or {"made_ns": journal.last_time()})
        done = adopt_backup(journal, list(started.values()), highest, resume)
        done += lost_test_alarms(journal, list(started.values()))
        for text in done:
            journal.add_event(Event(time.time_ns(), EventKind.ALARM, text))
        journal.commit()
    return done


def _read_replaced(path: Path) -> _Replaced:
    """Nothing, if it is gone or too damaged. It is only read, to be kept aside just as it is."""
    with (
        suppress(sqlite3.Error, ValueError),
        closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db,
    ):
        query = "SELECT id, rig, campaign, specimen, conditions, started_ns FROM tests WHERE id > 0"
        tests = [
            StartMark(number, rig, campaign, specimen, json.loads(conditions), started_ns)
            for number, rig, campaign, specimen, conditions, started_ns in db.execute(query)
        ]
        ids = [test.id for test in tests]
        if "facts" in tables_of(db):
            kept = db.execute("SELECT value FROM facts WHERE name = ?", [HIGHEST_TEST_ID])
            ids += [int(value) for (value,) in kept]
        (began_ns,) = db.execute(_FIRST_EVENT).fetchone() or (None,)
        return _Replaced(tests, max(ids, default=0), began_ns)
    return _Replaced([], 0, None)


def _set_aside(data_dir: Path) -> Path | None:
    """Returns the folder that now holds the journal's files, if there were any."""
    present = [name for name in _JOURNAL_FILES if (data_dir / name).exists()]
    if not present:
        return None
    aside = new_folder_aside(data_dir)
    for name in present:
        (data_dir / name).rename(aside / name)
    sync_folder(aside)
    return aside
