"""One service at a time on a data folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from config import InputError


@contextmanager
def sole_use_of(data_dir: Path) -> Iterator[None]:
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        lock = FileLock(data_dir / "service.lock", timeout=0).acquire()
    except Timeout as error:
        raise InputError(
            f"{data_dir}: rigdaq is already running on this folder. Stop that one first."
        ) from error
    except OSError as error:
        raise InputError(
            f"{data_dir}: cannot be written ({error.strerror}). Set another lab.data_dir."
        ) from error
    with lock:
        yield
