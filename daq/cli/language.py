"""The terminal's language: `--lang`, else RIGDAQ_LANG, else the lab file's `language`, else English."""

import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from config import InputError, require_choice
from config.files import read_bytes, read_toml
from config.i18n import LANGUAGES, Language, Translator, say

LANGUAGE_VARIABLE = "RIGDAQ_LANG"

_LANGUAGE_LINE = re.compile(rb"""^[ \t]*language[ \t]*=[ \t]*["']?(\w+)""", re.MULTILINE)
_MOST_BYTES_SEARCHED = 1_000_000


@dataclass
class _Languages:
    # By --lang or RIGDAQ_LANG.
    stated: Language | None = None
    of_lab: Language | None = None


# One for the process, as every thread's log records follow it.
_current = _Languages()


def translator() -> Translator:
    """For whatever the terminal shows, apart from the results of a command that has a `lang` parameter."""
    return Translator(_current.stated or _current.of_lab or "en")


def stated_language() -> Language | None:
    """That of --lang or RIGDAQ_LANG. Results and report files follow only this."""
    return _current.stated


def word(code: str, english: str) -> str:
    """A name that the English terminal shows as JSON has it, such as an outcome or a unit."""
    tr = translator()
    return english if tr.language == "en" else tr.word(code, english)


@contextmanager
def terminal_language() -> Iterator[None]:
    """While one command runs: follow RIGDAQ_LANG, and translate the messages of log records."""
    make_record = logging.getLogRecordFactory()

    def make_translated_record(*arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = make_record(*arguments, **keywords)
        tr = translator()
        record.msg = tr.render(record.msg)
        if isinstance(record.args, tuple):
            record.args = tuple(tr.render_all(value) for value in record.args)
        return record

    _current.stated = _from_environment()
    logging.setLogRecordFactory(make_translated_record)
    try:
        yield
    finally:
        logging.setLogRecordFactory(make_record)
        _current.stated = _current.of_lab = None


def _known(name: object) -> Language | None:
    return next((language for language in LANGUAGES if language == name), None)


def _from_environment() -> Language | None:
    """A bad value is only remarked on: it must not keep anyone from stopping a machine."""
    value = os.environ.get(LANGUAGE_VARIABLE, "").strip()
    # A locale's name, such as ru_RU.UTF-8, begins with the language.
    language = _known(re.split(r"[_.-]", value.lower())[0])
    if value and not language:
        remark = say(
            "terminal.bad_language", variable=LANGUAGE_VARIABLE, value=value, choices=", ".join(LANGUAGES)
        )
        print(remark, file=sys.stderr)
    return language


def take_language_option(arguments: list[str]) -> list[str]:
    """Follow `--lang` wherever it stands, and return the other arguments.

    Raises:
        InputError: It names no language that rigdaq has.
    """
    others = []
    remaining = iter(arguments)
    for argument in remaining:
        name, equals, value = argument.partition("=")
        if argument == "--":
            others += [argument, *remaining]
        elif name == "--lang":
            language = value if equals else next(remaining, "")
            require_choice(say("terminal.language"), language, LANGUAGES)
            _current.stated = _known(language)
        else:
            others.append(argument)
    return others


def follow_lab_file(candidates: Iterable[Path]) -> None:
    """Take the language of the first of these files that states one."""
    _current.of_lab = next(filter(None, map(_language_in, candidates)), None)


def _language_in(path: Path) -> Language | None:
    """It reads a file with mistakes too, so that they can be listed in its language."""
    try:
        if not path.is_file():
            return None
        content = read_bytes(path, _MOST_BYTES_SEARCHED)
    except (OSError, InputError):
        return None
    try:
        general = read_toml(path).get("lab")
    except InputError:
        line = _LANGUAGE_LINE.search(content)
        return _known(line[1].decode()) if line else None
    return _known(general.get("language")) if isinstance(general, dict) else None
