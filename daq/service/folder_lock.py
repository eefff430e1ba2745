"""One service at a time on a data folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from config import InputError
from config.files import system_reason
from config.i18n import say
from daq.journal.schema import LOCK_FILE


@contextmanager
def sole_use_of(data_dir: Path) -> Iterator[None]:
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        lock = FileLock(data_dir / LOCK_FILE, timeout=0).acquire()
    except Timeout as error:
        raise InputError(say("service.already_running", data_dir=data_dir)) from error
    except OSError as error:
        raise InputError(
            say("service.folder_unwritable", data_dir=data_dir, strerror=system_reason(error))
        ) from error
    with lock:
        yield
