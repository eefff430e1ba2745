"""What `rigdaq verify` finds and says."""

import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from config import InputError
from config.i18n import Message, say
from daq.journal import FILE_NAME
from daq.journal.salvage import is_damage
from daq.journal.upkeep import JournalUpkeep


@dataclass(frozen=True)
class Verdict:
    is_sound: bool
    lines: list[Message]
    # The same as JSON.
    fields: dict[str, Any]


def verify_journal(data_dir: Path) -> Verdict:
    """Read all of it, while the service runs or not. Finished tests that have lost readings get their doubt.

    Raises:
        InputError: There is no journal, or it cannot be opened for another cause than damage.
    """
    path = data_dir / FILE_NAME
    try:
        with JournalUpkeep(data_dir) as journal:
            damage = journal.examine()
            if damage.is_sound:
                return Verdict(True, [say("repair.sound", path=path)], damage.to_json(journal))
            if damage.losses:
                journal.doubt_damaged_tests()
            lines = [say("repair.damaged", path=path), *damage.lines(journal), say("repair.remedy")]
            return Verdict(False, lines, damage.to_json(journal))
    except (InputError, sqlite3.DatabaseError) as error:
        cause = error.__cause__ or error
        if not (is_damage(cause) or getattr(cause, "sqlite_errorcode", 0) == sqlite3.SQLITE_NOTADB):
            raise
        fields = {"sound": False, "damaged": [], "tables": [], "sqlite": [str(cause)]}
        return Verdict(False, [say("repair.beyond_reading", path=path, error=cause)], fields)
