"""Russian for the events and reasons in journals of formats 1 and 2, which hold English text and no code.

Such a text is matched against the patterns of `old_rows.ru.toml`. What matches none stays as it is.
"""

import functools
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from config.i18n.catalogues import Language, catalogue

_NUMBER = r"([-+]?\d(?:[\d.,]| \d|e[-+]?\d)*)"
_LONGEST = 1000
# Where a text that matches nothing is cut in two, in the order of trying. The second follows a leading name.
_BREAKS = (r"(\n\s*)", r"^\S+?(: )", r"(?<=[.?])( )", r".()(?=; )", r"(: )")


@dataclass(frozen=True)
class _Pattern:
    # The English between its blanks.
    literals: list[str]
    regex: re.Pattern[str]
    russian: str

    def match(self, text: str) -> re.Match[str] | None:
        if len(text) > _LONGEST or not all(literal in text for literal in self.literals):
            return None
        match = self.regex.fullmatch(text)
        return None if match is None or self._takes_in_too_much(match) else match

    def _takes_in_too_much(self, match: re.Match[str]) -> bool:
        """Whether a blank has taken in the sentence next to it, or at the very start a heading."""
        if match.lastindex and match.start(1) == 0 and ": " in match[1]:
            return True
        for number, piece in enumerate(match.groups(), 1):
            may_be_long = f"{{{number}t}}" in self.russian or f"{{{number}r}}" in self.russian
            if not may_be_long and re.search(r"[a-z]{3}\. [A-Z]", piece):
                return True
        return False


@functools.cache
def _patterns(section: str) -> list[_Pattern]:
    """Those with the most English come first, as they are the least likely to match by chance."""
    table = tomllib.loads(Path(__file__).with_name("old_rows.ru.toml").read_text("utf-8"))[section]
    patterns = []
    for english, russian in table.items():
        literals = english.split("{}")
        regex = re.escape(literals[0])
        for number, literal in enumerate(literals[1:], 1):
            regex += (_NUMBER if f"{{{number}n}}" in russian else "(.*?)") + re.escape(literal)
        patterns.append(_Pattern(literals, re.compile(regex), russian))
    return sorted(patterns, key=lambda pattern: -len("".join(pattern.literals)))


def translate_old_reason(text: str, language: Language) -> str:
    """Why a test ended or a machine stopped. Only what rigdaq itself would have written is translated."""
    return text if language == "en" else _whole(text, "reasons") or text


@functools.lru_cache(4096)
def translate_old_event(text: str, language: Language) -> str:
    if language == "en" or not text:
        return text
    if russian := _whole(text, "sentences") or _whole(text, "reasons"):
        return russian
    for separator in _BREAKS:
        gap = re.search(separator, text)
        if gap and gap.start(1) > 0 and gap.end(1) < len(text):
            first, rest = text[: gap.start(1)], text[gap.end(1) :]
            return translate_old_event(first, language) + gap[1] + translate_old_event(rest, language)
    return text


def _whole(text: str, section: str) -> str | None:
    for pattern in _patterns(section):
        if match := pattern.match(text):
            return _filled(pattern.russian, match)
    return None


def _filled(russian: str, match: re.Match[str]) -> str:
    def fill(blank: re.Match[str]) -> str:
        text, how = match[int(blank[1])], blank[2]
        if how == "n":
            return re.sub(r"(?<=\d)\.(?=\d)", ",", text)
        if how == "r":
            return translate_old_reason(text, "ru")
        if how == "t":
            return catalogue("ru").get(f"unit.{text}") or translate_old_event(text, "ru")
        return text

    return re.sub(r"\{(\d)([tnr]?)\}", fill, russian)
