"""A copy of a lab's record and its configuration, made while the service runs."""

import shutil
import sqlite3
import time
from dataclasses import dataclass
from pathlib import Path

from config import InputError
from config.files import safe_file_name
from config.folders import data_dir_of
from config.i18n import Message, say
from daq.journal import FILE_NAME
from daq.journal.upkeep import JournalUpkeep
from daq.rigs.labfile import own_profiles
from daq.times import utc_text

# A backup must not take the room that running tests need.
_SPARE_BYTES = 200 << 20
LACKS_FILE = "lacks.txt"


@dataclass(frozen=True)
class Backup:
    folder: Path
    # What was damaged in the journal, in lines. Empty if it is sound.
    lacks: list[Message]


def back_up(lab_file: Path, out: Path) -> Path:
    """Like `make_backup`, but gives only the folder."""
    return make_backup(lab_file, out).folder


def make_backup(lab_file: Path, out: Path) -> Backup:
    """Copy the journal, the lab file and its profiles into a new, dated folder inside `out`.

    The folder gets its name only when it is complete. Of a damaged journal it holds all that can be read,
    and a file that says what it lacks.

    Raises:
        InputError: There is no room, or the copy failed. Nothing is left behind.
    """
    folder = out / f"rigdaq-{utc_text(time.time_ns(), '%Y%m%dT%H%M%SZ')}"
    partial = folder.with_name(f".{folder.name}.partial")
    if folder.exists() or partial.exists():
        raise InputError(say("backup.exists", folder=str(folder)))
    with JournalUpkeep(data_dir_of(lab_file)) as journal:
        try:
            partial.mkdir(parents=True)
            needed = journal.size_and_free_bytes()[0] + _SPARE_BYTES
            free = shutil.disk_usage(partial).free
            if needed > free:
                raise OSError(say("backup.no_room", needed=needed / 1e9, free=free / 1e9))
            lacks = journal.copy_to(partial / FILE_NAME).lines(journal)
            if lacks:
                (partial / LACKS_FILE).write_text("\n".join([*lacks, ""]), "utf-8")
            shutil.copy(lab_file, partial)
            for name, path in own_profiles(lab_file).items():
                shutil.copy(path, partial / f"profile-{safe_file_name(name.removesuffix('.toml'))}.toml")
            partial.rename(folder)
        except (OSError, sqlite3.Error) as error:
            shutil.rmtree(partial, ignore_errors=True)
            raise InputError(say("backup.failed", folder=str(out), error=error)) from error
        if lacks:
            journal.doubt_damaged_tests()
    return Backup(folder, lacks)
