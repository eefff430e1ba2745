"""Running a calculation, once with the fits' best values and again at each end of their uncertainty."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.calc.case import Fits
from analysis.calc.worksheet import Worksheet
from analysis.results import Parameter, warning, warnings_json
from config import InputError
from config.files import read_toml
from config.i18n import Message, Translator, say, text_of
from config.lab.mistakes import Mistakes
from config.settings import Settings

EXAMPLES = Path(__file__).with_name("examples")
# From the worst to the best.
_VERDICTS = ("not_met", "doubtful", "met")


@dataclass(frozen=True)
class Answer:
    """What a calculation found for the case file at `path`.

    `sheet` and `fits` are those of the run at the best estimates. `results` has each step's value, with
    its 95 % interval where the case draws on fits.
    """

    kind: "Calculation"
    path: Path
    sheet: Worksheet
    fits: Fits
    results: dict[str, Parameter]
    # By check: met, not met, or doubtful if it is met at the best estimate only.
    verdicts: dict[str, str]
    warnings: list[Message]

    @property
    def verdict(self) -> str:
        """The worst verdict of the checks, or "unchecked" if there are none."""
        return min(self.verdicts.values(), key=_VERDICTS.index, default="unchecked")

    @property
    def is_simulated(self) -> bool:
        """Whether any fit that it draws on was made from simulated data."""
        return any(saved.get("simulated") for saved in self.fits.used.values())

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq calc --json` prints. An infinite or missing number is null."""

        def finite(value: float | None) -> float | None:
            return value if value is not None and math.isfinite(value) else None

        results = {
            name: {key: finite(getattr(found, key)) for key in ("value", "low", "high")}
            | {"unit": found.unit}
            for name, found in self.results.items()
        }
        checks = {
            name: {
                "has": finite(check.has),
                "needs": finite(check.needs),
                "unit": check.unit,
                "verdict": self.verdicts[name],
            }
            for name, check in self.sheet.checks.items()
        }
        head = {"kind": self.kind.name, "verdict": self.verdict, "results": results, "checks": checks}
        return (
            head
            | {"warnings": warnings_json(self.warnings, tr), "simulated": self.is_simulated}
            | self.sheet.extra
        )


@dataclass(frozen=True)
class Calculation:
    """A kind of design calculation.

    Attributes:
        name: Its name after `rigdaq calc`. Its report needs `calc.title_NAME` and `calc.method_NAME`.
        case: The model of its case file. Fields are declared with the validators of `calc.case`.
        work: Takes the checked case and fills in the worksheet. It raises InputError for a case that has
            no answer, and is called again for each end of each error axis.
        headline: The names of the steps to show first.
    """

    name: str
    case: type[Settings]
    work: Callable[[Any, Worksheet], None]
    headline: tuple[str, ...]

    def run(self, path: Path) -> Answer:
        """Work out the case file at `path`.

        Returns:
            The results with their intervals, a verdict for each check, and the warnings.

        Raises:
            InputError: The file, or a fit that it names, is unreadable or at fault. The message lists
                every mistake in its keys.
        """
        document = read_toml(path)
        fits = Fits(path)
        sheet = self._once(document, fits, {})
        axes = [
            [self._moved(document, Fits(path, (axis, end)), sheet.settings) for end in (0, 1)]
            for axis in range(fits.axes)
        ]
        results = {name: _with_interval(name, sheet, axes) for name in sheet.steps}
        verdicts = {name: _verdict(name, sheet, axes) for name in sheet.checks}
        doubts = [
            warning("fit_has_warnings", name=name, count=len(saved["warnings"]))
            for name, saved in fits.used.items()
            if saved.get("warnings")
        ]
        warnings = list(
            {repr(message): message for message in (*sheet.warnings, *fits.warnings, *doubts)}.values()
        )
        return Answer(self, path, sheet, fits, results, verdicts, warnings)

    def _once(self, document: dict[str, Any], fits: Fits, settings: dict[str, float]) -> Worksheet:
        mistakes = Mistakes(fits.case)
        sheet = Worksheet(settings=settings)
        case = mistakes.validate(self.case, document, context=fits)
        mistakes.raise_if_any()
        try:
            self.work(case, sheet)
        except InputError as error:
            raise InputError(text_of(error).at(fits.case)) from error
        except (OverflowError, ZeroDivisionError) as error:
            raise InputError(say("calc_error.out_of_range").at(fits.case)) from error
        return sheet

    def _moved(self, document: dict[str, Any], fits: Fits, settings: dict[str, float]) -> Worksheet | None:
        """Run at one end of an error axis; None if the case has no answer there."""
        with suppress(InputError):
            return self._once(document, fits, settings)
        return None


def _with_interval(name: str, sheet: Worksheet, axes: list[list[Worksheet | None]]) -> Parameter:
    """Return a step's value with its interval. It has none if any run lacks the step, or none moves it."""
    step = sheet.steps[name]
    values = []
    for runs in axes:
        ends = [run.steps[name].value for run in runs if run is not None and name in run.steps]
        if len(ends) < len(runs):
            return Parameter(step.value, unit=step.unit)
        values.append(ends)
    if values:
        low, high = _spread(step.value, values)
        if not math.isclose(low, high, rel_tol=1e-9):
            return Parameter(step.value, low, high, step.unit)
    return Parameter(step.value, unit=step.unit)


def _spread(value: float, axes: list[list[float]]) -> tuple[float, float]:
    """Return the interval around `value`, from the values at the ends of each error axis.

    The axes' distances add in quadrature, on each side apart, and as logarithms if all values are positive.
    """
    least = min([value, *(end for ends in axes for end in ends)])
    if math.isinf(value):
        return least, value
    lows = [min(value, *ends) for ends in axes]
    highs = [max(value, *ends) for ends in axes]
    if least > 0:
        middle = math.log(value)
        down = math.hypot(*(math.log(low) - middle for low in lows))
        up = math.hypot(*(math.log(high) - middle for high in highs))
        return _exp_or_infinity(middle - down), _exp_or_infinity(middle + up)
    down = math.hypot(*(low - value for low in lows))
    up = math.hypot(*(high - value for high in highs))
    floor = 0.0 if least == 0 else -math.inf
    return max(value - down, floor), value + up


def _exp_or_infinity(exponent: float) -> float:
    return math.exp(exponent) if exponent < 700 else math.inf


def _verdict(name: str, sheet: Worksheet, axes: list[list[Worksheet | None]]) -> str:
    """Return "met" only if the check holds over its whole interval. A failed run counts against it."""

    def reserve(run: Worksheet | None) -> float:
        if run is None or name not in run.checks:
            return 0.0
        check = run.checks[name]
        return check.has / check.needs if check.needs else math.inf

    if not sheet.checks[name].is_met:
        return "not_met"
    lowest, _ = _spread(reserve(sheet), [[reserve(run) for run in runs] for runs in axes])
    return "met" if lowest >= 1 - 1e-6 else "doubtful"
