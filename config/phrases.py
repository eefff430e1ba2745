"""The service's sentences in Russian.

Events and errors are kept in English, as the journal and scripts have them. To be shown in another
language, one is matched against the English keys of the catalogue's section `said`.
"""

import functools
import re

from config.i18n import Language, catalogue

SECTION = "said."
_NUMBER = r"([-+]?\d(?:[\d.,]| \d|e[-+]?\d)*)"
_LONGEST = 1000
_BREAKS = (r"\n\s*", r"(?<=[.?]) ", r"(?=; )", ": ")


@functools.cache
def _phrases(language: Language) -> list[tuple[list[str], re.Pattern[str], str]]:
    """The most telling first."""
    found = []
    for key, translation in catalogue(language).items():
        if key.startswith(SECTION):
            literals = key.removeprefix(SECTION).split("{}")
            blanks = (_NUMBER if f"{{{at}n}}" in translation else "(.*?)" for at in range(1, len(literals)))
            pattern = re.escape(literals[0]) + "".join(map(str.__add__, blanks, map(re.escape, literals[1:])))
            found.append((literals, re.compile(pattern), translation))
    return sorted(found, key=lambda phrase: -sum(map(len, phrase[0])))


@functools.lru_cache(4096)
def retell(text: str, language: Language) -> str:
    """What the catalogue does not know stays as it is."""
    if language == "en" or not text:
        return text
    for literals, pattern, translation in _phrases(language) if len(text) < _LONGEST else ():
        match = all(literal in text for literal in literals) and pattern.fullmatch(text)
        if match and not _has_swallowed_more(match, translation):
            return _filled(translation, match, language)
    for separator in _BREAKS:
        if (gap := re.search(separator, text[1:])) and gap.end() + 1 < len(text):
            first, rest = text[: gap.start() + 1], text[gap.end() + 1 :]
            return retell(first, language) + gap[0] + retell(rest, language)
    return text


def _has_swallowed_more(match: re.Match[str], translation: str) -> bool:
    """Whether a blank has taken in the sentence next to it, or at the very start a heading."""
    is_split = match.lastindex and match.start(1) == 0 and ": " in match[1]
    return bool(is_split) or any(
        re.search(r"[a-z]{3}\. [A-Z]", piece) and f"{{{at}t}}" not in translation
        for at, piece in enumerate(match.groups(), 1)
    )


def _filled(translation: str, match: re.Match[str], language: Language) -> str:
    """{1} is the first blank as it stands, {1t} translated in turn, and {1n} with a decimal comma."""

    def fill(blank: re.Match[str]) -> str:
        text = match[int(blank[1])]
        if blank[2] == "n":
            return re.sub(r"(?<=\d)\.(?=\d)", catalogue(language)["format.decimal_mark"], text)
        return catalogue(language).get(f"unit.{text}") or retell(text, language) if blank[2] else text

    return re.sub(r"\{(\d)([tn]?)\}", fill, translation)
