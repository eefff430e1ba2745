"""Telling a text's encoding.

General detectors need more text than a table's header has, so the choice is among five code pages only.
"""

import codecs
import re

_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp866", "koi8-r")
_SAMPLE = 20_000
# Russian letters, the most frequent first.
_RUSSIAN = "оеаинтсрвлкмдпуяызьбгчйхжшюцщэфъё"
_ACCENTED = {"cp1252": "äöüßéèàçñáíóúâêîôãõåøæœ", "cp1250": "ąćęłńóśźżčěřšžůýáíéúäöüőűňďťľăşţ"}
_SYMBOLS = "°µ²³·×№±–—«»“”„\u00a0"


def decode(content: bytes) -> tuple[str, str]:
    """The text and the name of its encoding."""
    encoding = encoding_of(content)
    return content.decode(encoding, errors="replace").lstrip("\ufeff"), encoding


def encoding_of(content: bytes) -> str:
    """The name of the likeliest encoding. `content` may be only the start of a file."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # The high byte of a Latin letter is 0, and that of a Cyrillic one 4.
    even, odd = (len(re.findall(b"[\0\4]", content[start:400:2])) for start in (0, 1))
    if max(even, odd) > len(content[:400]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError as error:
        from_first_fault = content[max(error.start - 1, 0) :][: 50 * _SAMPLE]
        words = re.findall(rb"[A-Za-z]?[\x80-\xff]+[A-Za-z]?", from_first_fault)
        sample = b" ".join(dict.fromkeys(words))[:_SAMPLE]
        return max(_CODE_PAGES, key=lambda page: _likeness(sample.decode(page, "replace"), page))
    return "utf-8"


def _likeness(text: str, page: str) -> float:
    """A score for how much the text reads like words of that code page's languages."""
    # A letter or two prove nothing, and then the usual code pages win.
    score = 0.0 if page in _CODE_PAGES[:2] else -0.6
    for before, char, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if char.isascii():
            continue
        beside_latin = any(other.isascii() and other.isalpha() for other in (before, after))
        if char.lower() in _RUSSIAN:
            score += -1 if beside_latin else _russian_letter_score(char)
            if before.islower() and char.isupper():
                score -= 0.8
            elif before == after == " ":
                score -= 0.5
        elif char.lower() in _ACCENTED.get(page, ""):
            score += 1 if beside_latin else -0.3
        elif char in _SYMBOLS:
            score += 0.2 if before.isalpha() and after.isalpha() else 1
        else:
            score -= 1
    return score


def _russian_letter_score(letter: str) -> float:
    """Frequent letters score higher than rare ones, and small letters a little higher than capitals."""
    best = 1.3 if letter.islower() else 1.27
    return best - _RUSSIAN.find(letter.lower()) / 32
