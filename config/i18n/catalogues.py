"""The wording of every message, by its code."""

import functools
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

Language = Literal["en", "ru"]
LANGUAGES: tuple[Language, ...] = ("en", "ru")
# By code, and then by language.
Wordings = Mapping[str, Mapping[Language, str]]

_FOLDER = Path(__file__).with_name("messages")


@functools.cache
def catalogue(language: Language) -> dict[str, str]:
    """Every wording by SECTION.KEY. A language has a file for each field, and a section may span files."""
    wordings: dict[str, str] = {}
    for file in sorted((_FOLDER / language).glob("*.toml")):
        for name, section in tomllib.loads(file.read_text("utf-8")).items():
            wordings |= {f"{name}.{key}": text for key, text in section.items()}
    return wordings


def add_messages(wordings: Wordings) -> None:
    """Add the messages that a kind of fit, driver or rig brings. A code that is taken keeps its wording."""
    for code, by_language in wordings.items():
        for language in LANGUAGES:
            catalogue(language).setdefault(code, by_language.get(language, by_language["en"]))
