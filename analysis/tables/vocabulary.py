"""The words of headers, so that "σ max", "Max. stress" and "Максимальное напряжение" need one alias."""

import functools
import re

Words = tuple[str, ...]

# By the word that stands for them: its other forms, as a pattern.
_FORMS = {
    "stress": r"stresses|σ|sigma|напряжени\w+|spannung|spannungen",
    "strain": r"strains|ε|eps|epsilon|деформаци\w+|dehnung",
    "load": r"loads|нагрузк\w+|last|belastung",
    "force": r"forces|сил[аы]|усили\w+|kraft|prüfkraft|standardkraft",
    "max": r"maximum|maximal\w*|макс|максимум|максимальн\w+|наибольш\w+",
    "min": r"minimum|minimal\w*|минимум|минимальн\w+|наименьш\w+",
    "mean": r"средн\w+|mittlere",
    "amplitude": r"amp|ampl|амплитуд\w+",
    "range": r"размах|schwingbreite",
    "number": r"no|nr|num|№|номер|nummer",
    "temperature": r"temp|temperatur|prüftemperatur|температур\w+",
    "specimen": r"specimens|sample|coupon|образец|образц\w+|обр|probe|proben",
}
# They change nothing about which column it is.
_FILLERS = re.compile(r"of|the|test|applied|nominal|nom|axial|engineering|испытани\w+|номинальн\w+")


@functools.lru_cache(4096)
def header_words(name: str) -> Words:
    """Reduce a lower-case name to its words, each in its usual form, sorted and without fillers."""
    words = re.sub(r"[.:]", " ", name).replace("№", " № ").split()
    meaningful = [word for word in words if not _FILLERS.fullmatch(word)] or words
    return tuple(sorted(map(_usual_form, meaningful)))


@functools.lru_cache(4096)
def _usual_form(word: str) -> str:
    for usual, forms in _FORMS.items():
        if re.fullmatch(forms, word):
            return usual
    return word


@functools.lru_cache(1024)
def alias_words(aliases: str) -> frozenset[Words]:
    """Apply `header_words` to each of the aliases, which are joined by "|"."""
    return frozenset(header_words(alias) for alias in aliases.split("|") if alias)
