"""What every fit returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from config import InputError
from config.i18n import Message, Translator, say

CONFIDENCE = 0.95
UPPER_QUANTILE = (1 + CONFIDENCE) / 2
# The normal deviates of that quantile, and of 90 % survival.
Z_UPPER, Z_90 = (NormalDist().inv_cdf(share) for share in (UPPER_QUANTILE, 0.9))
# A diagnostic test must be this sure before it becomes a warning.
WARNING_LEVEL = 0.01


class FitError(InputError):
    """The data cannot support the fit.

    `FitError(code, **values)` has the message `refusal.CODE`, which says what is missing. A report shows that
    `message` in place of the result.
    """

    def __init__(self, code: str, /, **values: object) -> None:
        self.message = Message(f"refusal.{code}", values)
        super().__init__(self.message)


def warning(code: str, /, **values: object) -> Message:
    """Make the message `warning.CODE` for a fit's `warnings`. `values` fill the blanks of its wording."""
    return Message(f"warning.{code}", values)


def three_digits(value: float) -> float:
    """Round to three significant digits, as one would name a measured setting."""
    return float(f"{value:.3g}")


def span(values: ArrayLike) -> Message:
    """Word the range of values as "least … greatest", or as one value if both round to it."""
    low, high = three_digits(np.min(values)), three_digits(np.max(values))
    return Message("format.one_value" if low == high else "format.span", {"low": low, "high": high})


@dataclass(frozen=True)
class Parameter:
    """An estimate with its uncertainty.

    Attributes:
        value: The estimate, in `unit`.
        low: The lower end of the 95 % interval, or None where the data give none.
        high: The upper end, likewise.
        unit: Empty for a plain number. The catalogue's `unit.UNIT` translates it, if there is one.
        se: The large-sample standard error, where the method has one.
    """

    value: float
    low: float | None = None
    high: float | None = None
    unit: str = ""
    se: float | None = None


# In JSON, for a parameter that the data do not give.
NO_PARAMETER = {"value": None, "low": None, "high": None, "unit": "", "se": None}


def ratio_interval(top: Parameter, bottom: Parameter, unit: str = "") -> Parameter:
    """Divide two independent positive estimates.

    The distances from each estimate to the ends of its interval add in quadrature, on a log scale.

    Args:
        top: The numerator.
        bottom: The denominator.
        unit: The unit of the ratio.

    Returns:
        The ratio. An end of its interval is None if either end that it comes from is None or zero.
    """
    ratio = top.value / bottom.value

    def end(top_end: float | None, bottom_end: float | None, sign: int) -> float | None:
        if not top_end or not bottom_end:
            return None
        distance = math.hypot(math.log(top_end / top.value), math.log(bottom_end / bottom.value))
        return ratio * math.exp(sign * distance)

    return Parameter(ratio, end(top.low, bottom.high, -1), end(top.high, bottom.low, 1), unit)


def raised(parameter: Parameter, base: float, unit: str = "") -> Parameter:
    """Turn the estimate of a logarithm into that of the quantity itself.

    Args:
        parameter: The logarithm.
        base: Its base, above 1.
        unit: The unit of the quantity.

    Returns:
        `base ** parameter`, without a standard error. An end whose logarithm is beyond ±200 becomes None.
    """
    low, high = (
        None if end is None or abs(end) > 200 else base**end for end in (parameter.low, parameter.high)
    )
    return Parameter(base**parameter.value, low, high, unit)


def parameters_json(parameters: Mapping[str, Parameter]) -> dict[str, Any]:
    """Give the JSON of parameters: `value`, `low`, `high`, `unit` and `se` under each name."""
    return {name: asdict(parameter) for name, parameter in parameters.items()}


def warnings_json(warnings: Sequence[Message], tr: Translator) -> list[dict[str, str]]:
    """Give the JSON of warnings: each one's `code`, and its `text` in the language of `tr`."""
    return [{"code": one.key.removeprefix("warning."), "text": tr.render(one)} for one in warnings]


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The result of a fit. A new kind of fit may return it as it is, or subclass it to add fields.

    Attributes:
        model: The name of the model that was fitted, as `--model` takes it.
        n: The number of points, censored ones included.
        n_censored: How many of them are only bounds, such as run-outs.
        parameters: The estimates, by the names that they have in JSON.
        warnings: What the reader of the result should know, each made with `warning`.
        model_reason: Why this model was chosen, when the caller named none.
        leading: Those of the warnings that must be read before the numbers, such as a law that does not suit.
    """

    model: str
    n: int
    n_censored: int
    parameters: Mapping[str, Parameter]
    warnings: tuple[Message, ...]
    model_reason: Message | None = None
    leading: tuple[Message, ...] = ()

    def summary(self) -> list[Message]:
        """Word the result in a few lines, for the terminal and the head of a report.

        The last line counts the data, and a report sets those before it as formulas. The first line also
        stands alone for the result. By default it names the model, and a line for each parameter follows.
        """
        lines = [say("fit_summary.model", model=self.model)]
        lines += [_parameter_line(name, parameter) for name, parameter in self.parameters.items()]
        if self.n_censored:
            lines.append(say("fit_summary.count_with_censored", count=self.n, censored=self.n_censored))
        else:
            lines.append(say("fit_summary.count", count=self.n))
        return lines

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """Give all its parameters, in sets by title. The main set has the title ""."""
        return {"": self.parameters}

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Give what `rigdaq fit --json` prints, with texts in the language of `tr`. Subclasses add keys."""
        return {
            "model": self.model,
            "model_reason": tr.render(self.model_reason) if self.model_reason else None,
            "n": self.n,
            "n_censored": self.n_censored,
            "parameters": parameters_json(self.parameters),
            "warnings": warnings_json(self.warnings, tr),
        }


def _parameter_line(name: str, parameter: Parameter) -> Message:
    value = float(parameter.value)
    if parameter.unit:
        estimate = say("fit_summary.parameter_with_unit", name=name, value=value, unit=parameter.unit)
    else:
        estimate = say("fit_summary.parameter", name=name, value=value)
    if parameter.low is None and parameter.high is None:
        return estimate
    # An infinite end is shown as a dash.
    low = -math.inf if parameter.low is None else float(parameter.low)
    high = math.inf if parameter.high is None else float(parameter.high)
    return say("fit_summary.with_interval", estimate=estimate, low=low, high=high)


def signed_term(value: float, name: str) -> Message:
    """Word one term of a sum in a formula, such as " − 0.5000 · x" for the value -0.5 and the name "x"."""
    return Message("format.term", {"sign": "−" if value < 0 else "+", "value": abs(value), "name": name})


def scaled(parameter: Parameter, factor: float, unit: str = "") -> Parameter:
    """Multiply an estimate, its interval and its standard error by an exact factor, giving it `unit`."""
    low = None if parameter.low is None else parameter.low * factor
    high = None if parameter.high is None else parameter.high * factor
    if factor <= 0:
        low, high = high, low
    se = None if parameter.se is None else parameter.se * abs(factor)
    return Parameter(parameter.value * factor, low, high, unit, se)
