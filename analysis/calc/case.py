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
from config.i18n import Message, say
from config.physics.units import parse_quantity

Json = dict[str, Any]


class Fits:
    """The saved fits that one run of a calculation draws on.

    A fit's uncertainty is a list of error axes: independent directions in its parameters, each with two
    ends on the 95 % region. The axes of all fits are numbered in the order in which the case asks for them.

    Args:
        case: The case file. Fits are named relative to it.
        moved: The number of an axis, and its end (0 or 1), whose values replace the best estimates.

    Attributes:
        axes: How many axes have been met so far.
        used: The JSON of each fit that was opened, by its name in the case.
        warnings: What is doubtful about using those fits here.
    """

    def __init__(self, case: Path, moved: tuple[int, int] | None = None) -> None:
        self.case, self._moved = case, moved
        self.axes = 0
        self.used: dict[str, Json] = {}
        self.warnings: list[Message] = []
        self._taken: dict[tuple[str, str], dict[str, float]] = {}

    def open(self, name: str, kind: str, key: str) -> Json:
        """Return the JSON of the saved fit `name`, and note that the case uses it.

        Raises:
            InputError: It cannot be read, or lacks `key`, the parameter or entry that marks a fit of `kind`.
        """
        saved = self.used[name] = saved_fit(beside(self.case, name))
        if key not in saved["parameters"] and key not in saved:
            raise InputError(say("calc_error.wrong_fit", name=name, kind=kind, entry=key))
        return saved

    def constants(
        self, name: str, parameters: Mapping[str, Json], axes: Axes | None = None
    ) -> dict[str, float]:
        """Return the values that this run takes for some parameters of the fit `name`.

        Args:
            name: The fit's name in the case.
            parameters: Their JSON entries. Those without a value are left out.
            axes: Their error axes. Without these, each parameter errs independently, within its interval.
        """
        key = (name, repr(parameters))
        if key in self._taken:
            return self._taken[key]
        values = {}
        for symbol, entry in parameters.items():
            if entry and entry["value"] is not None:
                values[symbol] = entry["value"]
        if axes is None:
            axes = []
            for symbol in values:
                low, high = parameters[symbol]["low"], parameters[symbol]["high"]
                if low is not None and high is not None:
                    axes.append([{symbol: low}, {symbol: high}])
        if not axes:
            self.warnings.append(warning("fit_without_interval", name=name))
        if self._moved:
            axis, end = self._moved
            if self.axes <= axis < self.axes + len(axes):
                values |= axes[axis - self.axes][end]
        self.axes += len(axes)
        self._taken[key] = values
        return values

    def one(self, name: str, entry: Json | None, what: str) -> float:
        """Return the value that this run takes for a single parameter, given as its JSON `entry`.

        Raises:
            InputError: The fit `name` has no value for it. `what` names the parameter in the message.
        """
        if not entry or entry["value"] is None:
            raise InputError(say("calc_error.fit_lacks_value", name=name, what=what))
        return self.constants(name, {what: entry})[what]


# Takes a field's value from the saved fit of the given name.
FromFit = Callable[[Fits, str], Any]


def is_fit(value: object) -> bool:
    """Whether a value in a case file names a saved fit."""
    return isinstance(value, str) and value.lower().endswith(".json")


def amount(value: object, unit: str, least: float | None = None, most: float = math.inf) -> float:
    """Return a value of a case file, such as "12.5 mm", as a number in `unit`.

    Args:
        value: As TOML gives it. It must carry a unit unless `unit` is empty.
        unit: The unit to convert to.
        least: The lowest value allowed, in `unit`. Without it, the value must be above zero.
        most: The highest value allowed, in `unit`.

    Raises:
        InputError: It is no number, has no unit or a wrong one, or is out of bounds.
    """
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        if unit:
            raise InputError(say("calc_error.not_a_quantity", unit=unit))
        raise InputError(say("calc_error.not_a_number"))
    text = str(value)
    if unit and not re.search(r"[^\d\s.,eE+−-]", text):
        raise InputError(say("calc_error.no_unit", number=text.strip() or "12.5", unit=unit))
    number = parse_quantity(text, unit)
    is_high_enough = number > 0 if least is None else number >= least
    if not is_high_enough or number > most:
        raise InputError(_out_of_bounds(text, least, most))
    return number


def _out_of_bounds(value: str, least: float | None, most: float) -> Message:
    if least is None and most == math.inf:
        return say("calc_error.above_zero", value=value)
    if least is None:
        return say("calc_error.above_zero_at_most", most=most, value=value)
    if most == math.inf:
        return say("calc_error.at_least", least=least, value=value)
    return say("calc_error.between", least=least, most=most, value=value)


def read_by(read: Callable[[Any, Fits], Any]) -> BeforeValidator:
    """Return a validator that reads a field with `read(value, fits)` and reports errors as its mistakes."""

    def validate(value: object, info: ValidationInfo) -> Any:
        try:
            return read(value, info.context)  # type: ignore[arg-type]
        except InputError as error:
            raise ValueError(str(error)) from error
        except (KeyError, TypeError, IndexError) as error:
            if not is_fit(value):
                raise
            raise ValueError(say("calc_error.fit_lacks_entry", name=value, entry=error)) from error

    return BeforeValidator(validate)


def quantity(
    unit: str = "", least: float | None = None, most: float = math.inf, fit: FromFit | None = None
) -> BeforeValidator:
    """Return a validator for a number field, as in `Annotated[float, quantity("mm")]`.

    `unit`, `least` and `most` are as for `amount`. With `fit`, the name of a saved fit may stand for the
    number.
    """
    return read_by(
        lambda value, fits: fit(fits, value) if fit and is_fit(value) else amount(value, unit, least, most)
    )


def table_or_fit(fit: FromFit) -> BeforeValidator:
    """Return a validator for a field that is a TOML table, or a saved fit that `fit` turns into one."""
    return read_by(lambda value, fits: fit(fits, value) if is_fit(value) else value)


def parameter_of(kind: str, name: str) -> FromFit:
    """Return a reader of the parameter `name` from a saved fit of this kind."""
    return lambda fits, file: fits.one(file, fits.open(file, kind, name)["parameters"][name], name)


def limit_at(ratio: float) -> FromFit:
    """Return a reader of the endurance limit, as an amplitude in MPa, from an S-N fit at this R."""

    def read(fits: Fits, name: str) -> float:
        saved = fits.open(name, "sn", "miner_curve")
        limit = fits.one(name, saved["endurance_limit"], say("calc_word.endurance_limit"))
        return limit * saved_amplitude_share(fits, name, saved, ratio)

    return read


def saved_amplitude_share(fits: Fits, name: str, saved: Json, ratio: float) -> float:
    """Return the factor that turns a saved S-N curve's stress into an amplitude in MPa.

    What the fit leaves unsaid is assumed where that is safe, with a warning in `fits`.

    Raises:
        InputError: The curve is not in MPa, was not tested at the stress ratio `ratio`, or does not say
            what its stress is although `ratio` is not −1.
    """
    unit = saved.get("stress_unit", "MPa")
    if unit == "kN":
        raise InputError(say("calc_error.curve_in_force", name=name, unit=unit))
    if unit != "MPa":
        raise InputError(say("calc_error.curve_in_moment", name=name, unit=unit))
    if saved["ratio"] is None and saved.get("mean_stress"):
        raise InputError(say("calc_error.curve_at_mean", name=name, mean=saved["mean_stress"], needed=ratio))
    if saved["ratio"] is not None and not is_same_ratio(saved["ratio"], ratio):
        raise InputError(say("calc_error.curve_at_ratio", name=name, ratio=saved["ratio"], needed=ratio))
    if saved["ratio"] is None:
        fits.warnings.append(warning("ratio_assumed", name=name, ratio=float(ratio)))
    if saved["stress_is"] == "unstated":
        if ratio != -1:
            raise InputError(say("calc_error.stress_unstated", name=name))
        fits.warnings.append(warning("amplitude_assumed", name=name))
    return amplitude_share(saved["stress_is"], ratio)


def beyond(
    what: str, values: Sequence[float], tested: Sequence[float] | None, slack: float = 0.0
) -> list[Message]:
    """Return a warning for the first value outside the range that a fit was tested in, or an empty list.

    Args:
        what: Names the quantity, as the message `calc.tested_WHAT`.
        values: The values at which the fit is used. +∞ is passed over.
        tested: The least and the greatest tested value, or None if they are unknown.
        slack: How far outside a value may lie, in its own unit, on top of 3 % of that end.
    """
    low, high = tested or (-math.inf, math.inf)
    lowest = low - slack - 0.03 * abs(low)
    highest = high + slack + 0.03 * abs(high)
    for value in values:
        if value < math.inf and not lowest <= value <= highest:
            name = Message(f"calc.tested_{what}")
            return [warning("outside_tested", what=name, value=value, low=float(low), high=float(high))]
    return []


Length = Annotated[float, quantity("mm")]
Stress = Annotated[float, quantity("MPa")]

Signed = Annotated[float, quantity(least=-math.inf)]
