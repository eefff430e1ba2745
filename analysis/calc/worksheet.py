"""The record of one calculation: each step with its formula and numbers, and the checks."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from analysis.report.model import Figure, Style, Table
from config.i18n import Message, Translator


@dataclass(frozen=True)
class Step:
    """One result with its formula. Each {symbol} in `formula` has its number in `values`."""

    value: float
    unit: str
    formula: str
    values: Mapping[str, float]

    def symbolic(self, tr: Translator) -> str:
        """Return the formula in symbols."""
        return re.sub(r"[{}]", "", self._with_decimal_mark(tr))

    def substituted(self, tr: Translator) -> str:
        """Return the formula with numbers for its symbols; empty if it takes none."""

        def number(symbol: re.Match[str]) -> str:
            value = self.values[symbol[1]]
            text = tr.exact(float(f"{value:.4g}")) if math.isfinite(value) else "∞"
            return f"({text})" if "−" in text or "·" in text else text

        return re.sub(r"\{(.+?)\}", number, self._with_decimal_mark(tr)) if "{" in self.formula else ""

    def _with_decimal_mark(self, tr: Translator) -> str:
        return re.sub(r"(?<=\d)\.(?=\d)", tr("format.decimal_mark"), self.formula)


@dataclass(frozen=True)
class Check:
    """A requirement on the part: what it `has` against what it `needs`, both in `unit`."""

    has: float
    needs: float
    unit: str = ""

    @property
    def is_met(self) -> bool:
        """Whether `has` is at least `needs`, to within rounding."""
        return self.has >= self.needs * (1 - 1e-9)


@dataclass
class Worksheet:
    """What a calculation writes down as it goes.

    A step needs the message `result.NAME`, and a check `check.NAME`. Figures and tables are kept as
    functions, and are made only for a report.
    """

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
        """Return `value` in the run at the best estimates, and that same value in every later run.

        It is for a setting that the calculation chooses, such as a preload, which must stay put while the
        fits are varied.
        """
        return self.settings.setdefault(name, value)

    def given(self, values: Mapping[str, float | None]) -> None:
        """Note the values of symbols that later formulas use. None is passed over."""
        self.known |= {symbol: value for symbol, value in values.items() if value is not None}

    def step(self, name: str, formula: str, value: float, unit: str = "") -> float:
        """Write down a result, and return its value.

        Args:
            name: Its key among the results.
            formula: How it is shown, as in "b = ({D} − {d})/2". It begins with the symbol that it defines,
                and every {symbol} in it must be known by now. It is not evaluated.
            value: The result, in `unit`.
            unit: Empty for a plain number.
        """
        used = {symbol: self.known[symbol] for symbol in re.findall(r"\{(.+?)\}", formula)}
        self.steps[name] = Step(float(value), unit, formula, used)
        self.known[re.split(" =|:", formula)[0]] = float(value)
        return float(value)
