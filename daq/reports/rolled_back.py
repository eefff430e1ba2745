"""Making a journal safe that knows less than has happened: a backup, or one that lost its last commits.

The caller commits the changes.
"""

import logging
import shutil
import time
from collections.abc import Sequence
from pathlib import Path

from config.i18n import Message, say
from daq.journal import Event, EventKind, JournalWriter, Outcome, RigTest, overview
from daq.journal.damage import doubt_damaged_tests
from daq.journal.doubts import add_doubt
from daq.journal.ledger import BACKUP, HIGHEST_TEST_ID
from daq.journal.start_marks import StartMark, marked_ids, read_mark
from daq.rigs import RIG_KINDS
from daq.rigs.base import RigKind
from daq.times import utc_text

_log = logging.getLogger(__name__)

# The name of the fact that holds the ids of the lost tests which have had their alarm.
_TOLD = "lost tests"
# The console's folder of finished downloads.
_CACHE = "cache"


def make_safe_to_run(journal: JournalWriter) -> list[Message]:
    """For the start of the service, before it takes up any test. Returns the alarms to raise."""
    known = {test.id for test in journal.tests()} | set(journal.fact(_TOLD) or ())
    folder = journal.data_dir
    lost = [read_mark(folder, test_id) for test_id in marked_ids(folder) if test_id not in known]
    alarms: list[Message] = []
    if journal.fact(BACKUP):  # It was copied into the folder by hand.
        alarms += adopt_backup(journal, lost, journal.highest_test_id(), resume=False)
    else:
        for test in journal.running_tests():
            if later := _successor(test, lost):
                doubt = say("doubt.end_lost", specimen=later.specimen)
                alarms.append(_end_at_last_reading(journal, test, doubt))
        if lost:
            journal.save_fact(HIGHEST_TEST_ID, journal.highest_test_id())
            _rewrite_reports(journal)
    alarms += lost_test_alarms(journal, lost)
    if alarms:
        delete_derived_files(folder)
    return alarms


def adopt_backup(
    journal: JournalWriter, started: Sequence[StartMark], highest_id: int, resume: bool
) -> list[Message]:
    """Turn a backup into the lab's journal, and say what was done.

    Args:
        journal: Has the fact BACKUP, and loses it.
        started: The tests that are known to have been started, in the backup or later.
        highest_id: New tests get ids beyond it.
        resume: Whether its running tests go on.
    """
    made = utc_text(journal.fact(BACKUP)["made_ns"])
    done = [say("repair.restored", made=made, next_id=highest_id + 1)]
    doubt_damaged_tests(journal, journal.all_losses())
    for test in journal.running_tests():
        if not resume:
            done.append(_end_at_last_reading(journal, test, say("doubt.restored", made=made)))
            continue
        done.append(say("repair.will_resume", specimen=test.specimen, id=test.id))
        if later := _successor(test, started):
            doubt = say("doubt.resumed_after_another", specimen=later.specimen)
            add_doubt(test.state, doubt)
            journal.save_test(test)
            done.append(say("test.about", specimen=test.specimen, text=doubt))
    _rewrite_reports(journal)
    journal.save_fact(HIGHEST_TEST_ID, highest_id)
    journal.save_fact(BACKUP, None)
    return done


def lost_test_alarms(journal: JournalWriter, started: Sequence[StartMark]) -> list[Message]:
    """One for each of these tests that the journal lacks, unless it has had one."""
    told = journal.fact(_TOLD) or []
    known = {test.id for test in journal.tests()} | set(told)
    lost = sorted((mark for mark in started if mark.id not in known), key=lambda mark: mark.id)
    if lost:
        journal.save_fact(_TOLD, [*told, *(mark.id for mark in lost)])
    return [_lost_test(mark) for mark in lost]


def delete_derived_files(data_dir: Path) -> None:
    """They show readings that the journal no longer has, under ids of blocks that it will use again."""
    shutil.rmtree(data_dir / _CACHE, ignore_errors=True)
    overview.delete(data_dir)


def _lost_test(mark: StartMark) -> Message:
    conditions = ", ".join(f"{name}={value:.10g}" for name, value in (mark.conditions or {}).items())
    return say(
        "repair.test_lost",
        id=mark.id,
        rig=mark.rig,
        campaign=mark.campaign,
        specimen=mark.specimen,
        started=utc_text(mark.started_ns) if mark.started_ns else "?",
        conditions=conditions or "—",
    )


def _successor(test: RigTest, started: Sequence[StartMark]) -> StartMark | None:
    """A test that began later in the same rig, which proves that this one had ended."""
    return next((mark for mark in started if mark.rig == test.rig and mark.id > test.id), None)


def _end_at_last_reading(journal: JournalWriter, test: RigTest, doubt: Message) -> Message:
    kind = RIG_KINDS.get(test.kind, RigKind())
    test.outcome = Outcome.INTERRUPTED if Outcome.INTERRUPTED in kind.outcomes else kind.outcomes[0]
    test.ended_ns, test.reason = journal.last_time_in(test), say("repair.ending")
    try:
        monitor = kind.follow(test, kind.settings.model_validate(test.rig_table))
        monitor.resume()
        monitor.end()
    except Exception:  # It must end all the same, with its state as it was last saved.
        _log.debug("The monitor could not end the test", exc_info=True)
    add_doubt(test.state, doubt)
    journal.save_test(test)
    for stream in journal.streams(test.rig):
        journal.keep_held(stream)
    text = say("repair.ended", specimen=test.specimen, id=test.id, time=utc_text(test.ended_ns), doubt=doubt)
    journal.add_event(Event(time.time_ns(), EventKind.TEST_ENDED, text, test.rig, test.id))
    return text


def _rewrite_reports(journal: JournalWriter) -> None:
    """The files may hold tests that the journal lacks. Below 0, even a campaign with no result is due."""
    for campaign, (_, ended) in journal.campaigns().items():
        journal.move_cursor(f"report {campaign}", 0 if ended else -1)
