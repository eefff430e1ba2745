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
from config.i18n import Message, Translator
from config.lab.mistakes import Mistakes
from config.settings import Settings

EXAMPLES = Path(__file__).with_name("examples")
_VERDICTS = ("not_met", "doubtful", "met")


@dataclass(frozen=True)
class Answer:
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
        return min(self.verdicts.values(), key=_VERDICTS.index, default="unchecked")

    @property
    def is_simulated(self) -> bool:
        return any(saved.get("simulated") for saved in self.fits.used.values())

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """What has no bound is null."""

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
    name: str
    case: type[Settings]
    work: Callable[[Any, Worksheet], None]
    # The results to show first.
    headline: tuple[str, ...]

    def run(self, path: Path) -> Answer:
        document = read_toml(path)
        fits = Fits(path)
        sheet = self._once(document, fits, {})
        axes = [
            [self._moved(document, Fits(path, (axis, end)), sheet.settings) for end in (0, 1)]
            for axis in range(fits.axes)
        ]
        results = {
            name: _with_interval(
                step.value,
                [[end and name in end.steps and end.steps[name] for end in ends] for ends in axes],
                step.unit,
            )
            for name, step in sheet.steps.items()
        }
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
        mistakes, sheet = Mistakes(fits.case), Worksheet(settings=settings)
        case = mistakes.validate(self.case, document, context=fits)
        mistakes.raise_if_any()
        try:
            self.work(case, sheet)
        except InputError as error:
            raise InputError(f"{fits.case}: {error}") from error
        except (OverflowError, ZeroDivisionError) as error:
            raise InputError(f"{fits.case}: its numbers are far out of range. Check their units.") from error
        return sheet

    def _moved(self, document: dict[str, Any], fits: Fits, settings: dict[str, float]) -> Worksheet | None:
        with suppress(InputError):
            return self._once(document, fits, settings)
        return None


def _with_interval(value: float, axes: list[list[Any]], unit: str) -> Parameter:
    """An axis whose run failed leaves the interval open."""
    if not axes or not all(end for ends in axes for end in ends):
        return Parameter(value, unit=unit)
    low, high = _spread(value, [[end.value for end in ends] for ends in axes])
    return (
        Parameter(value, unit=unit)
        if math.isclose(low, high, rel_tol=1e-9)
        else Parameter(value, low, high, unit)
    )


def _spread(value: float, axes: list[list[float]]) -> tuple[float, float]:
    """The axes' distances add in quadrature, on each side apart, and as logarithms if all are positive."""
    everything = [value, *(end for ends in axes for end in ends)]
    if math.isinf(value):
        return min(everything), value
    there, back = (
        (math.log, lambda x: math.exp(x) if x < 700 else math.inf) if min(everything) > 0 else (float, float)
    )
    down, up = (
        math.hypot(*(there(pick(value, *ends)) - there(value) for ends in axes)) for pick in (min, max)
    )
    return max(back(there(value) - down), 0.0 if min(everything) >= 0 else -math.inf), back(there(value) + up)


def _verdict(name: str, sheet: Worksheet, axes: list[list[Worksheet | None]]) -> str:
    def reserve(run: Worksheet | None) -> float:
        check = run and run.checks.get(name)
        return 0.0 if not check else check.has / check.needs if check.needs else math.inf

    if not sheet.checks[name].is_met:
        return "not_met"
    return (
        "met"
        if _spread(reserve(sheet), [list(map(reserve, ends)) for ends in axes])[0] >= 1 - 1e-6
        else "doubtful"
    )
