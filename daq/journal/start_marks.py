"""A small file beside the journal for each test that was started. It outlives a loss in the journal."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from daq.journal.records import RigTest

FOLDER = "started"


@dataclass(frozen=True)
class StartMark:
    id: int
    # Only the id is known of a mark that cannot be read.
    rig: str = "?"
    campaign: str = "?"
    specimen: str = "?"
    conditions: dict[str, float] | None = None
    started_ns: int = 0


def write_mark(data_dir: Path, test: RigTest) -> None:
    """It is on the disk when this returns. Raises OSError."""
    mark = StartMark(test.id, test.rig, test.campaign, test.specimen, test.conditions, test.started_ns)
    folder = data_dir / FOLDER
    folder.mkdir(exist_ok=True)
    with (folder / f"{test.id}.json").open("w", encoding="utf-8") as file:
        json.dump(asdict(mark), file, ensure_ascii=False)
        file.flush()
        os.fsync(file.fileno())
    sync_folder(folder)
    sync_folder(data_dir)


def sync_folder(folder: Path) -> None:
    """Make its new and renamed entries outlast a power cut. Windows has no such call."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def marked_ids(data_dir: Path) -> list[int]:
    names = (path.stem for path in (data_dir / FOLDER).glob("*.json"))
    return sorted(int(name) for name in names if name.isdecimal())


def read_mark(data_dir: Path, test_id: int) -> StartMark:
    try:
        return StartMark(**json.loads((data_dir / FOLDER / f"{test_id}.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return StartMark(test_id)
