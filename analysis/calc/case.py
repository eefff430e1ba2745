"""Reading a case file: quantities with units, and constants that come from saved fits."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from analysis.damage.miner import amplitude_share
from analysis.fatigue.conditions import is_same_ratio
from analysis.options import saved_fit
from analysis.results import warning
from analysis.stats.uncertainty import Axes
from config import InputError
from config.folders import beside
from config.i18n import Message
from config.physics.units import parse_quantity

Json = dict[str, Any]


class Fits:
    """The saved fits that one run of a calculation draws on.

    Each uncertain constant adds axes, in the order of asking. A run may be moved to one end of one axis.
    """

    def __init__(self, case: Path, moved: tuple[int, int] | None = None) -> None:
        self.case, self._moved = case, moved
        self.axes = 0
        self.used: dict[str, Json] = {}
        self.warnings: list[Message] = []
        self._taken: dict[tuple[str, str], dict[str, float]] = {}

    def open(self, name: str, kind: str, key: str) -> Json:
        """`key` is a parameter, or another entry, that tells a fit of this kind."""
        saved = self.used[name] = saved_fit(beside(self.case, name))
        if key not in saved["parameters"] and key not in saved:
            raise InputError(
                f"{name} is no {kind} fit, or lacks {key}. Make one with `rigdaq fit {kind} --json`."
            )
        return saved

    def constants(
        self, name: str, parameters: Mapping[str, Json], axes: Axes | None = None
    ) -> dict[str, float]:
        """Without `axes`, each parameter errs on its own, within its interval."""
        if (key := (name, repr(parameters))) in self._taken:
            return self._taken[key]
        values = {
            own: entry["value"] for own, entry in parameters.items() if entry and entry["value"] is not None
        }
        if axes is None:
            ends = {own: (parameters[own]["low"], parameters[own]["high"]) for own in values}
            axes = [[{own: low}, {own: high}] for own, (low, high) in ends.items() if None not in (low, high)]
        if not axes:
            self.warnings.append(warning("fit_without_interval", name=name))
        if self._moved and 0 <= (at := self._moved[0] - self.axes) < len(axes):
            values |= axes[at][self._moved[1]]
        self.axes += len(axes)
        self._taken[key] = values
        return values

    def one(self, name: str, entry: Json | None, what: str) -> float:
        if not entry or entry["value"] is None:
            raise InputError(f"{name} does not give {what}. Test more specimens, or type a value.")
        return self.constants(name, {what: entry})[what]


FromFit = Callable[[Fits, str], Any]


def is_fit(value: object) -> bool:
    return isinstance(value, str) and value.lower().endswith(".json")


def amount(value: object, unit: str, least: float | None = None, most: float = math.inf) -> float:
    """Above zero, unless `least` is given."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(
            f'must be a number with its unit, as in "12.5 {unit}".' if unit else "must be a number."
        )
    if unit and not re.search(r"[^\d\s.,eE+−-]", str(value)):
        raise InputError(f'needs its unit. Write it as in "{str(value).strip() or 12.5} {unit}".')
    number = parse_quantity(str(value), unit)
    if not (number > 0 if least is None else number >= least) or number > most:
        lower = "above 0" if least is None else f"at least {least:g}"
        raise InputError(
            f"must be {lower}{f' and at most {most:g}' if most < math.inf else ''}, not {value}."
        )
    return number


def read_by(read: Callable[[Any, Fits], Any]) -> BeforeValidator:
    def validate(value: object, info: ValidationInfo) -> Any:
        try:
            return read(value, info.context)  # type: ignore[arg-type]
        except InputError as error:
            raise ValueError(str(error)) from error
        except (KeyError, TypeError, IndexError) as error:
            if not is_fit(value):
                raise
            raise ValueError(
                f"{value} lacks {error}. Make the fit again with `rigdaq fit --json`."
            ) from error

    return BeforeValidator(validate)


def quantity(
    unit: str = "", least: float | None = None, most: float = math.inf, fit: FromFit | None = None
) -> BeforeValidator:
    """For a number field. With `fit`, the name of a JSON file may stand for the number."""
    return read_by(
        lambda value, fits: fit(fits, value) if fit and is_fit(value) else amount(value, unit, least, most)
    )


def table_or_fit(fit: FromFit) -> BeforeValidator:
    return read_by(lambda value, fits: fit(fits, value) if is_fit(value) else value)


def parameter_of(kind: str, name: str) -> FromFit:
    return lambda fits, file: fits.one(file, fits.open(file, kind, name)["parameters"][name], name)


def limit_at(ratio: float) -> FromFit:
    """The endurance limit as an amplitude, from an S-N fit at this stress ratio."""

    def read(fits: Fits, name: str) -> float:
        saved = fits.open(name, "sn", "miner_curve")
        return fits.one(name, saved["endurance_limit"], "an endurance limit") * saved_amplitude_share(
            fits, name, saved, ratio
        )

    return read


def saved_amplitude_share(fits: Fits, name: str, saved: Json, ratio: float) -> float:
    """The amplitude in MPa for each unit of the saved curve's stress. The curve must be one at `ratio`."""
    unit = saved.get("stress_unit", "MPa")
    if unit != "MPa":
        remedy = "with --area" if unit == "kN" else "from a table of stresses"
        raise InputError(f"{name} is a curve in {unit}, and stresses are needed here. Fit it again {remedy}.")
    if saved["ratio"] is None and saved.get("mean_stress"):
        raise InputError(
            f"{name} was tested at a mean stress of {saved['mean_stress']:g} MPa, "
            f"and R = {ratio:g} is needed here."
        )
    if saved["ratio"] is not None and not is_same_ratio(saved["ratio"], ratio):
        raise InputError(f"{name} was tested at R = {saved['ratio']:g}, and R = {ratio:g} is needed here.")
    if saved["ratio"] is None:
        fits.warnings.append(warning("ratio_assumed", name=name, ratio=float(ratio)))
    if saved["stress_is"] == "unstated":
        if ratio != -1:
            raise InputError(f"{name} does not say what its stress is. Fit it again with --stress-is.")
        fits.warnings.append(warning("amplitude_assumed", name=name))
    return amplitude_share(saved["stress_is"], ratio)


def beyond(
    what: str, values: Sequence[float], tested: Sequence[float] | None, slack: float = 0.0
) -> list[Message]:
    """A warning if a value lies outside the range that a fit was tested in."""
    low, high = tested or (-math.inf, math.inf)
    outside = [
        x
        for x in values
        if not low - slack - 0.03 * abs(low) <= x <= high + slack + 0.03 * abs(high) and x < math.inf
    ]
    return [
        warning(
            "outside_tested", what=Message(f"calc.tested_{what}"), value=x, low=float(low), high=float(high)
        )
        for x in outside[:1]
    ]


Length = Annotated[float, quantity("mm")]
Stress = Annotated[float, quantity("MPa")]

Signed = Annotated[float, quantity(least=-math.inf)]
