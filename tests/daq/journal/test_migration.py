import sqlite3
from contextlib import closing

import pytest

from config import InputError
from config.i18n import Translator
from daq.journal import FILE_NAME, Journal, JournalWriter
from daq.journal.alarms import is_alarm
from daq.journal.schema import MIGRATIONS
from daq.service.folder_lock import sole_use_of

OLD_EVENTS = [
    ("machine_stopped", "urs20: Machine stopped: the test ended: failure (cracked at 2 cycles)."),
    ("machine_stopped", "urs20: Machine stopped: stopped by hand."),
    ("note", "Recording stopped."),
]


@pytest.fixture
def format_2(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.executescript("".join(MIGRATIONS[:2]) + "PRAGMA user_version = 2;")
        database.executemany("INSERT INTO events VALUES (NULL, 1, ?, ?, 'urs20', NULL)", OLD_EVENTS)
        database.commit()
    return tmp_path


def test_events_without_a_code_keep_their_text_and_their_meaning(format_2):
    with Journal(format_2) as journal:
        events = journal.latest_events(10)
    assert [(event.kind, event.text) for event in events] == OLD_EVENTS
    assert [is_alarm(event) for event in events] == [False, True, False]
    assert [Translator("ru").render(event.text) for event in events] == [
        "urs20: Машина остановлена: испытание завершено: разрушение (cracked at 2 cycles).",
        "urs20: Машина остановлена: остановлено вручную.",
        "Recording stopped.",
    ]


def test_a_journal_is_not_migrated_under_the_earlier_service_that_writes_it(format_2):
    with sole_use_of(format_2):
        with pytest.raises(InputError, match="earlier release of rigdaq is still recording"):
            Journal(format_2)
        with closing(sqlite3.connect(format_2 / FILE_NAME)) as database:
            assert database.execute("PRAGMA user_version").fetchone() == (2,)
        with JournalWriter(format_2), Journal(format_2) as journal:
            assert len(journal.latest_events(10)) == len(OLD_EVENTS)
