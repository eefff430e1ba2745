"""Putting messages and numbers into the reader's language."""

import functools
import math
import string
from collections.abc import Callable, Mapping
from typing import Any

from config.i18n.catalogues import Language, catalogue
from config.i18n.old_rows import translate_old_event, translate_old_reason

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_THOUSANDS_SPACE = "\u00a0"
# Which of a wording's forms each of CLDR's plural categories takes. Russian fractions go like 2, 3 and 4.
_PLURAL_FORMS = {"en": {"one": 0, "other": 1}, "ru": {"one": 0, "few": 1, "many": 2, "other": 1}}


class Translatable(str):
    """English text that can also be put into another language."""

    def in_words(self, tr: "Translator") -> str:
        raise NotImplementedError


class Either(dict[str, str]):
    """A value that has been put into words already, by language."""


@functools.cache
def _plural_rule(language: Language) -> Callable[[float], str]:
    from babel import Locale  # Most commands need no plural, and should start quickly.

    return Locale(language).plural_form


def _times_ten(exponent: str) -> str:
    return f"·10{str(int(exponent)).translate(_RAISED)}"


class Translator(string.Formatter):
    """Fills the catalogue's wordings in one language. docs/extending.md lists the forms of a blank."""

    def __init__(self, language: Language = "en") -> None:
        self.language = language

    def __call__(self, key: str, /, **values: object) -> str:
        """The message with this code. Raises KeyError if there is none."""
        return self.sentence(key, values)

    def sentence(self, key: str, values: Mapping[str, object], place: str = "") -> str:
        text = self.vformat(catalogue(self.language)[key], (), values)
        return f"{self.render(place)}: {text}" if place else text

    def word(self, key: str, otherwise: str) -> str:
        """A name that the catalogue need not have, such as that of a condition of a lab's own rig."""
        return catalogue(self.language).get(key, otherwise)

    def render(self, text: str) -> str:
        """A message in this language, and any other text as it is."""
        return text.in_words(self) if isinstance(text, Translatable) else text

    def render_all(self, content: Any) -> Any:
        """A copy of nested dicts and lists, with every message among their values in this language."""
        if isinstance(content, dict):
            return {key: self.render_all(value) for key, value in content.items()}
        if isinstance(content, list):
            return [self.render_all(entry) for entry in content]
        return self.render(content) if isinstance(content, str) else content

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            return self._plural(value, format_spec.split("|"))
        if format_spec == "unit":
            return self.unit(value)
        if format_spec == "old_event":
            return translate_old_event(value, self.language)
        if format_spec == "old_reason":
            return translate_old_reason(value, self.language)
        if isinstance(value, Either):
            return value[self.language]
        if isinstance(value, tuple):
            return "".join(self.render(part) for part in value)
        if isinstance(value, str):
            return self.render(value)
        return self._formatted(value, format_spec)

    def _formatted(self, value: Any, format_spec: str) -> str:
        if format_spec not in ("", "g") and not format_spec.isdecimal():
            return format(value, format_spec).replace(",", " ").replace(".", self._decimal_mark)
        if not isinstance(value, float):
            return str(value)
        return self.exact(value) if format_spec == "g" else self.number(value, int(format_spec or 3))

    def _plural(self, count: float, forms: list[str]) -> str:
        whole_or_not = int(count) if float(count).is_integer() else float(count)
        category = _plural_rule(self.language)(whole_or_not)
        # An English wording that stands in for a missing Russian one has fewer forms.
        return forms[min(_PLURAL_FORMS[self.language][category], len(forms) - 1)]

    @property
    def _decimal_mark(self) -> str:
        return catalogue(self.language)["format.decimal_mark"]

    def number(self, value: float | None, digits: int = 3) -> str:
        """A measured or fitted number, to so many significant digits."""
        if value is None or not math.isfinite(value):
            return "—"
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        if -3 < int(exponent) < max(digits, 4):
            return self._localize(f"{float(f'{mantissa}e{exponent}'):.{max(digits - 1 - int(exponent), 0)}f}")
        return self._localize(mantissa) + _times_ten(exponent)

    def exact(self, value: float) -> str:
        """A set value or a count, without padding zeros."""
        if abs(value) >= 10_000:
            return self._localize(f"{value:,.0f}".replace(",", _THOUSANDS_SPACE))
        mantissa, _, exponent = f"{value:g}".partition("e")
        return self._localize(mantissa) + (_times_ten(exponent) if exponent else "")

    def power_of_ten(self, value: float) -> str:
        """An axis tick: 10⁶ or 2·10⁶."""
        mantissa, exponent = f"{value:.3e}".split("e")
        return f"{self.exact(float(mantissa))}{_times_ten(exponent)}".removeprefix("1·")

    def unit(self, unit: str) -> str:
        return self.word(f"unit.{unit}", unit)

    def _localize(self, number: str) -> str:
        return number.replace("-", "−").replace(".", self._decimal_mark)
