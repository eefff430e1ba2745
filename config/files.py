"""Reading and writing users' text files."""

import hashlib
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from config.encodings import decode as decode
from config.errors import InputError

_SAFE_NAME_LENGTH = 60
_MOST_TOML_BYTES = 10_000_000


def read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name and folder.") from error


def read_toml(path: Path) -> dict[str, Any]:
    if len(content := read_bytes(path, _MOST_TOML_BYTES + 1)) > _MOST_TOML_BYTES:
        raise InputError(f"{path}: is over 10 MB, which no such file needs. Check that it is the right one.")
    text = re.sub(r"\r+\n?", "\n", decode(content)[0])
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_toml_remedy(text, str(error))}") from error


def _toml_remedy(text: str, error: str) -> str:
    position = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(position[1]) - 1 if position else -1]
    if "\\" in line:
        return "Write a Windows path in single quotes, as in 'D:\\lab\\data', or with forward slashes."
    if re.search(r"\d,\d", line):
        return "Write numbers with a decimal point, not a comma."
    if "\u00a0" in line:
        return "That line has a no-break space, as pasted text may. Type its spaces again."
    if not line.isascii():
        return 'Put names that are not in Latin letters in straight quotes, as in [rigs."УРС-20"].'
    return "Mend that line: text needs quotes, and each key may stand only once."


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to fill that then takes the place of `path`, so that nobody ever sees half of one."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Close it in other programs, or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def replace_file(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def safe_file_name(name: str) -> str:
    """A user's name as part of a file name. Names that had to be changed stay distinct."""
    safe = re.sub(r"[^\w-]+", "_", name)[:_SAFE_NAME_LENGTH]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
