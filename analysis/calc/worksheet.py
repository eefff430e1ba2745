"""The record of one calculation: each step with its formula and numbers, and the checks."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from analysis.report.model import Figure, Style, Table
from config.i18n import Message, Translator


@dataclass(frozen=True)
class Step:
    """In `formula`, each {symbol} has its number in `values`."""

    value: float
    unit: str
    formula: str
    values: Mapping[str, float]

    def symbolic(self, tr: Translator) -> str:
        return re.sub(r"[{}]", "", self._local(tr))

    def substituted(self, tr: Translator) -> str:
        def number(symbol: re.Match[str]) -> str:
            text = (
                tr.exact(float(f"{self.values[symbol[1]]:.4g}"))
                if math.isfinite(self.values[symbol[1]])
                else "∞"
            )
            return f"({text})" if "−" in text or "·" in text else text

        return re.sub(r"\{(.+?)\}", number, self._local(tr)) if "{" in self.formula else ""

    def _local(self, tr: Translator) -> str:
        return re.sub(r"(?<=\d)\.(?=\d)", tr("format.decimal_mark"), self.formula)


@dataclass(frozen=True)
class Check:
    """It is met while `has` is at least `needs`."""

    has: float
    needs: float
    unit: str = ""

    @property
    def is_met(self) -> bool:
        return self.has >= self.needs * (1 - 1e-9)


@dataclass
class Worksheet:
    # The symbols' values so far. A step adds its own.
    known: dict[str, float] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)
    warnings: list[Message] = field(default_factory=list)
    figures: list[Callable[[Style], Figure]] = field(default_factory=list)
    tables: list[Callable[[Translator], Table]] = field(default_factory=list)
    settings: dict[str, float] = field(default_factory=dict)
    # Further entries of the JSON.
    extra: dict[str, object] = field(default_factory=dict)

    def adopted(self, name: str, value: float) -> float:
        """A setting that follows from the best estimates. It stays put while the fits are varied."""
        return self.settings.setdefault(name, value)

    def given(self, values: Mapping[str, float | None]) -> None:
        self.known |= {symbol: value for symbol, value in values.items() if value is not None}

    def step(self, name: str, formula: str, value: float, unit: str = "") -> float:
        """`formula` begins with the symbol that it defines."""
        used = {symbol: self.known[symbol] for symbol in re.findall(r"\{(.+?)\}", formula)}
        self.steps[name] = Step(float(value), unit, formula, used)
        self.known[re.split(" =|:", formula)[0]] = float(value)
        return float(value)
