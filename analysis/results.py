"""What every fit returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from config import InputError
from config.i18n import Message, Translator

CONFIDENCE = 0.95
UPPER_QUANTILE = (1 + CONFIDENCE) / 2
# The normal deviates of that quantile, and of 90 % survival.
Z_UPPER, Z_90 = (NormalDist().inv_cdf(share) for share in (UPPER_QUANTILE, 0.9))
# A diagnostic test must be this sure before it becomes a warning.
WARNING_LEVEL = 0.01


class FitError(InputError):
    """The data cannot support the fit. The message says what is missing."""

    def __init__(self, code: str, /, **values: object) -> None:
        self.message = Message(f"refusal.{code}", values)
        super().__init__(self.message)


def warning(code: str, /, **values: object) -> Message:
    return Message(f"warning.{code}", values)


def three_digits(value: float) -> float:
    """A measured setting as one would name it."""
    return float(f"{value:.3g}")


def span(values: ArrayLike) -> Message:
    """The least and the greatest, or the one value that they all round to."""
    low, high = three_digits(np.min(values)), three_digits(np.max(values))
    return Message("format.one_value" if low == high else "format.span", {"low": low, "high": high})


@dataclass(frozen=True)
class Parameter:
    """`low` and `high` are the 95 % interval, or None where the data give none."""

    value: float
    low: float | None = None
    high: float | None = None
    unit: str = ""
    # The large-sample standard error, where the method has one.
    se: float | None = None


# In JSON, for a parameter that the data do not give.
NO_PARAMETER = {"value": None, "low": None, "high": None, "unit": "", "se": None}


def ratio_interval(top: Parameter, bottom: Parameter, unit: str = "") -> Parameter:
    """The ratio of two independent positive estimates. Their log distances to each end add in quadrature."""

    def end(own: float | None, other: float | None, sign: int) -> float | None:
        if not own or not other:
            return None
        distance = math.hypot(math.log(own / top.value), math.log(other / bottom.value))
        return top.value / bottom.value * math.exp(sign * distance)

    return Parameter(
        top.value / bottom.value, end(top.low, bottom.high, -1), end(top.high, bottom.low, 1), unit
    )


def raised(parameter: Parameter, base: float, unit: str = "") -> Parameter:
    low, high = (
        None if end is None or abs(end) > 200 else base**end for end in (parameter.low, parameter.high)
    )
    return Parameter(base**parameter.value, low, high, unit)


def parameters_json(parameters: Mapping[str, Parameter]) -> dict[str, Any]:
    return {name: asdict(parameter) for name, parameter in parameters.items()}


def warnings_json(warnings: Sequence[Message], tr: Translator) -> list[dict[str, str]]:
    return [{"code": one.key.removeprefix("warning."), "text": tr.render(one)} for one in warnings]


@dataclass(frozen=True, kw_only=True)
class Fit:
    model: str
    n: int
    n_censored: int
    parameters: Mapping[str, Parameter]
    warnings: tuple[Message, ...]
    # Why this model, when the caller named none.
    model_reason: Message | None = None
    # Those of the warnings that must be read before the numbers, such as a law that does not suit.
    leading: tuple[Message, ...] = ()

    def summary(self) -> list[Message]:
        """The result in a few lines, formula first."""
        raise NotImplementedError

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """All its parameters, under titles; the main set has none."""
        return {"": self.parameters}

    def to_json(self, tr: Translator) -> dict[str, Any]:
        return {
            "model": self.model,
            "model_reason": self.model_reason and tr.render(self.model_reason),
            "n": self.n,
            "n_censored": self.n_censored,
            "parameters": parameters_json(self.parameters),
            "warnings": warnings_json(self.warnings, tr),
        }


def signed_term(value: float, name: str) -> Message:
    return Message("format.term", {"sign": "−" if value < 0 else "+", "value": abs(value), "name": name})


def scaled(parameter: Parameter, factor: float, unit: str = "") -> Parameter:
    ends = (parameter.low, parameter.high)[:: 1 if factor > 0 else -1]
    low, high = (None if end is None else end * factor for end in ends)
    return Parameter(parameter.value * factor, low, high, unit, parameter.se and parameter.se * abs(factor))
