"""A copy of a lab's record and its configuration, made while the service runs."""

import shutil
import sqlite3
import time
from pathlib import Path

from config import InputError
from config.files import safe_file_name
from config.folders import data_dir_of
from config.i18n import say
from daq.journal import FILE_NAME
from daq.journal.upkeep import JournalUpkeep
from daq.rigs.labfile import own_profiles
from daq.times import utc_text

# A backup must not take the room that running tests need.
_SPARE_BYTES = 200 << 20


def back_up(lab_file: Path, out: Path) -> Path:
    """Copy the journal, the lab file and its profiles into a new, dated folder inside `out`.

    Returns:
        That folder. It gets its name only when it is complete.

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
            journal.copy_to(partial / FILE_NAME)
            shutil.copy(lab_file, partial)
            for name, path in own_profiles(lab_file).items():
                shutil.copy(path, partial / f"profile-{safe_file_name(name.removesuffix('.toml'))}.toml")
            partial.rename(folder)
        except (OSError, sqlite3.Error) as error:
            shutil.rmtree(partial, ignore_errors=True)
            raise InputError(say("backup.failed", folder=str(out), error=error)) from error
    return folder
