"""Reading and writing users' text files."""

import errno
import hashlib
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from config.encodings import decode as decode
from config.errors import InputError
from config.i18n import LANGUAGES, Either, Message, Translator, catalogue, say

_SAFE_NAME_LENGTH = 60
_MOST_TOML_BYTES = 10_000_000


def system_reason(error: BaseException) -> str:
    """Why a call to the operating system failed: a Message for the common reasons, else the error's words."""
    if not isinstance(error, OSError):
        return str(error)
    code = f"errno.{errno.errorcode.get(error.errno or 0)}"
    if code in catalogue("en"):
        return Message(code)
    return error.strerror or str(error)


def read_bytes(path: Path, most: int = -1) -> bytes:
    """The file's content, or its first `most` bytes. Raises InputError if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(say("text_file.unreadable", path=path, reason=system_reason(error))) from error


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file in any encoding that `decode` knows. Raises InputError with the line and a remedy."""
    content = read_bytes(path, _MOST_TOML_BYTES + 1)
    if len(content) > _MOST_TOML_BYTES:
        raise InputError(say("text_file.too_large", path=path))
    text = re.sub(r"\r+\n?", "\n", decode(content)[0])
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain_toml_error(path, text, str(error))) from error


def _explain_toml_error(path: Path, text: str, error: str) -> Message:
    lines = text.split("\n")
    if found := re.search(r"\(at line (\d+), column (\d+)\)$", error):
        position = say("text_file.at_position", line=int(found[1]), column=int(found[2]))
        line = lines[int(found[1]) - 1]
    else:
        position = say("text_file.at_end")
        line = lines[-1]
    # tomllib explains itself in English only, so other languages get just the position.
    fault = Either({language: Translator(language).render(position) for language in LANGUAGES})
    fault["en"] = error
    return say("text_file.not_toml", path=path, fault=fault, remedy=_toml_remedy(line))


def _toml_remedy(line: str) -> Message:
    if "\\" in line:
        return say("text_file.backslash")
    if re.search(r"\d,\d", line):
        return say("text_file.decimal_comma")
    if "\u00a0" in line:
        return say("text_file.no_break_space")
    if not line.isascii():
        return say("text_file.not_latin")
    return say("text_file.mend_line")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary file to fill, which then replaces `path`, so that nobody sees half a file.

    Raises:
        InputError: The file cannot be written.
    """
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(say("text_file.unwritable", path=path, reason=system_reason(error))) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def replace_file(path: Path, content: bytes) -> None:
    """Write the whole file or none of it. Raises InputError if it cannot be written."""
    with replacing(path) as partial:
        partial.write_bytes(content)


def safe_file_name(name: str) -> str:
    """A user's name as part of a file name. Names that had to be changed stay distinct."""
    safe = re.sub(r"[^\w-]+", "_", name)[:_SAFE_NAME_LENGTH]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
