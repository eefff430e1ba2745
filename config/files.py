"""Reading and writing users' text files."""

import codecs
import hashlib
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from config.errors import InputError

_SAFE_NAME_LENGTH = 60


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name and folder.") from error


def decode(content: bytes) -> tuple[str, str]:
    """The text and the name of its encoding. What is not Unicode is cp1251 or cp1252."""
    encoding = _unicode_encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff"), encoding
    except UnicodeDecodeError:
        pass
    # Cyrillic comes in whole words of high bytes; Western text has them one or two at a time.
    encoding = "cp1251" if re.search(rb"[\xc0-\xff]{3}|\b[\xe4\xf7]\xe0?(?!\w)", content) else "cp1252"
    return content.decode(encoding, errors="replace"), encoding


def _unicode_encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even_nuls, odd_nuls = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even_nuls, odd_nuls) > len(content[:400]) / 8:
        return "utf-16-le" if odd_nuls > even_nuls else "utf-16-be"
    return "utf-8"


def read_toml(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", decode(read_bytes(path))[0])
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
