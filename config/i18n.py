"""Messages and numbers in the reader's language."""

import functools
import math
import string
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, Literal

Language = Literal["en", "ru"]

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_THOUSANDS_SPACE = "\u00a0"


@dataclass(frozen=True)
class Message:
    """A sentence of the catalogue, kept apart from its language until it is shown."""

    key: str
    values: Mapping[str, object] = field(default_factory=dict)
    # The file that it is about, shown before the sentence.
    place: str = ""


class Either(dict[str, str]):
    """A value that has been put into words already, by language."""


@functools.cache
def catalogue(language: Language) -> dict[str, str]:
    """Every sentence by SECTION.KEY. A language has a file for each field, and a section may span files."""
    sentences: dict[str, str] = {}
    for file in resources.files("config").joinpath(f"messages/{language}").iterdir():
        if file.name.endswith(".toml"):
            for name, section in tomllib.loads(file.read_text("utf-8")).items():
                sentences |= {f"{name}.{key}": text for key, text in section.items()}
    return sentences


def _times_ten(exponent: str) -> str:
    return f"·10{str(int(exponent)).translate(_RAISED)}"


class Translator(string.Formatter):
    """In the catalogue, `{x:4}` is a float to four significant digits and `{x:g}` one as it was typed."""

    def __init__(self, language: Language = "en") -> None:
        self.language = language

    def __call__(self, key: str, /, **values: object) -> str:
        return self.vformat(catalogue(self.language)[key], (), values)

    def render(self, text: str | Message) -> str:
        if isinstance(text, str):
            return text
        sentence = self(text.key, **text.values)
        return f"{text.place}: {sentence}" if text.place else sentence

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, float):
            return self.exact(value) if format_spec == "g" else self.number(value, int(format_spec or 3))
        if isinstance(value, Either):
            return value[self.language]
        if isinstance(value, tuple):
            return "".join(map(self.render, value))
        return self.render(value) if isinstance(value, Message) else str(value)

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
        return catalogue(self.language).get(f"unit.{unit}", unit)

    def _localize(self, number: str) -> str:
        return number.replace("-", "−").replace(".", self("format.decimal_mark"))
