"""Where a lab keeps its data. Kept apart from the schema, so that `rigdaq status` need not load it."""

from pathlib import Path

from config.files import read_toml

DEFAULT_DATA_DIR = "data"


def beside(lab_file: Path, folder: str) -> Path:
    """The absolute form of a path that the lab file gives relative to its own folder."""
    return lab_file.absolute().parent / Path(folder).expanduser()


def data_dir_of(lab_file: Path) -> Path:
    """The lab's data folder, even if its file has mistakes.

    A half-done edit must not lock anyone out of a running test.
    """
    general = read_toml(lab_file).get("lab")
    folder = general.get("data_dir") if isinstance(general, dict) else None
    return beside(lab_file, str(folder or DEFAULT_DATA_DIR))
