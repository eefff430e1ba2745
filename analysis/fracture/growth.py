"""Paris' law da/dN = C·ΔK^m, from crack lengths against cycles."""

import math
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.fracture import paris_line as line
from analysis.fracture.columns import COLUMNS as COLUMNS
from analysis.fracture.geometry import K_UNIT, Body
from analysis.fracture.rates import POINTS, Intensity, averaged, growth_rates, method_errors
from analysis.fracture.straight import Straight, find_straight, unspoilt_range
from analysis.options import needed, number
from analysis.results import Fit, FitError, raised, span, warning
from analysis.stats.clustered import Clustered, Components, variance_components
from analysis.stats.uncertainty import regression_axes
from config import InputError, require_choice
from config.i18n import Message, Translator, say

MODELS = ("secant", "polynomial")
_FEWEST_SPECIMENS = 3
# A method that moves m by more than this share brings a warning.
_MOST_METHOD_BIAS = 0.02
# The secant takes the place of seven points if its interval of m is under this share of theirs.
_MUCH_NARROWER = 0.6
_USUAL_EXPONENTS = (1.5, 8.0)


@dataclass(frozen=True, kw_only=True)
class CrackFit(Fit):
    """`n` counts the fitted rates. `rates` has a specimen, a, delta_k and a rate in m/cycle for each."""

    readings: pd.DataFrame
    rates: pd.DataFrame
    fitted: Clustered
    between_specimens: Components | None
    # The rates outside the straight range, in the same form.
    outside: pd.DataFrame | None = None
    # Whether that range is the "whole" record, or was "found" or "given".
    range_is: str = "whole"

    @property
    def all_rates(self) -> pd.DataFrame:
        return pd.concat([self.rates, self.outside])

    def summary(self) -> list[Message]:
        values = {name: self.parameters[name].value for name in "Cm"}
        counts = {
            "rates": self.n,
            "all": len(self.all_rates),
            "specimens": self.rates["specimen"].nunique(),
            "k": span(self.rates["delta_k"]),
            "measured": span(self.all_rates["delta_k"]),
        }
        return [Message("crack.formula", values), Message(f"crack.counts_{self.range_is}", counts)]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        fitted, measured = (
            rates["delta_k"].agg(["min", "max"]).tolist() for rates in (self.rates, self.all_rates)
        )
        return super().to_json(tr) | {
            # Calculations warn beyond this, so it is where the law was seen to hold.
            "tested": {"delta_k": fitted},
            "straight_range": {
                "delta_k": fitted,
                "is": self.range_is,
                "measured_delta_k": measured,
                "rates_outside": len(self.all_rates) - self.n,
            },
            "between_specimens": self.between_specimens and asdict(self.between_specimens),
            "error_axes": regression_axes("Cm", self.fitted.regression, 10),
        }


@dataclass(frozen=True)
class _Record:
    """What both methods start from."""

    readings: pd.DataFrame
    body: Body
    intensity: Intensity
    straight: Straight | None
    # The range of ΔK, if the user set it.
    given: tuple[float, float] | None


def fit_crack(
    specimen: ArrayLike,
    cycles: ArrayLike,
    a: ArrayLike,
    *,
    geometry: str,
    width: float,
    stress_range: float,
    model: str | None = None,
    dk_min: float | None = None,
    dk_max: float | None = None,
) -> CrackFit:
    """Paris' C and m on the straight range of the growth rates.

    Lengths are in mm; for "mt", `a` is half the crack. `stress_range` is in MPa; for "ct" it is ΔP/(B·W).
    `dk_min` and `dk_max` set the range, in MPa·√m. With neither, it is found.
    Without a `model`, one is chosen, and readings that lie closer than their error are averaged first.
    """
    arrays.require_model("crack", model, MODELS)
    require_choice(say("what.geometry"), geometry, ("mt", "ct"))
    body = Body.of_width(geometry, width)
    logged = _checked_readings(specimen, cycles, a, body)
    readings = logged if model else averaged(logged)
    low, high = dk_min or 0.0, dk_max or math.inf
    if low >= high:
        raise InputError("--dk-min must be under --dk-max. Check both.")
    intensity = partial(body.intensity, stress_range)
    reading_k = intensity(readings["a"].to_numpy())
    straight = find_straight(readings[(reading_k >= low) & (reading_k <= high)], intensity)
    given = None if dk_min is None and dk_max is None else (low, high)
    record = _Record(readings, body, intensity, straight, given)
    fit = _fit_by(model, record) if model else _fit_by_best_method(record)
    if len(readings) == len(logged):
        return fit
    note = warning("crack_averaged", logged=len(logged), left=len(readings))
    return replace(fit, warnings=(*fit.warnings, note))


def _fit_by_best_method(record: _Record) -> CrackFit:
    """Seven points smooth the error of reading a length, but need readings that lie close together."""

    def by(method: str, reason: str) -> CrackFit:
        return replace(_fit_by(method, record), model_reason=Message(f"crack.chose_{reason}"))

    def width(fit: CrackFit) -> float:
        m = fit.parameters["m"]
        return (m.high or 0.0) - (m.low or 0.0)

    if record.readings.groupby("specimen").size().min() < POINTS + line.FEWEST_RATES - 1:
        return by("secant", "secant")
    try:
        smooth = by("polynomial", "polynomial")
    except FitError:
        return by("secant", "secant_for_range")
    is_coarse = any(one.key == "warning.crack_coarse_polynomial" for one in smooth.warnings)
    if is_coarse or smooth.range_is == "found":
        with suppress(FitError):
            secant = by("secant", "secant_for_range")
            if width(secant) < _MUCH_NARROWER * width(smooth):
                return secant
    return smooth


def _fit_by(method: str, record: _Record) -> CrackFit:
    everything = growth_rates(record.readings, method)
    # A parabola through wild readings may leave the specimen.
    lengths = everything["a"].where(everything["a"].between(0, record.body.longest, "neither"))
    everything["delta_k"] = record.intensity(lengths.to_numpy())
    growing = everything[(everything["rate"] > 0) & lengths.notna()]
    if not line.can_fit(growing):
        raise FitError("crack_few_rates")

    low, high, range_is = _range(record, method, growing)
    is_inside = growing["delta_k"].between(low, high)
    rates = growing[is_inside]
    if not line.can_fit(rates):
        raise FitError("crack_few_in_range", k=span(growing["delta_k"]))

    fitted = line.fit_line(rates)
    errors = method_errors(record.readings, method, record.intensity, fitted.regression.coefficients[1])
    bias = line.shift_by_errors(rates, errors[rates.index])
    shifts = [bias, line.shift_by_noise(rates, fitted)]
    if range_is == "found":
        shifts += line.shifts_by_range(rates, low, high)
    fitted = line.widened(fitted, shifts)
    m = fitted.regression.coefficient(1)

    leading = [] if range_is == "found" else _bend_warnings(record.straight, rates)
    warnings = leading + _record_warnings(record, everything, rates, low, high)
    if abs(bias[1]) > _MOST_METHOD_BIAS * abs(m.value):
        warnings.append(warning(f"crack_coarse_{method}", shift=float(bias[1])))
    if not _USUAL_EXPONENTS[0] <= m.value <= _USUAL_EXPONENTS[1]:
        warnings.append(warning("crack_odd_exponent", m=m.value))
    design, response = line.log_columns(rates)
    return CrackFit(
        model=method,
        n=len(rates),
        n_censored=0,
        parameters={
            "C": raised(fitted.regression.coefficient(0), 10, "m/cycle"),
            "m": m,
            "scatter": fitted.scatter_parameter(""),
        },
        warnings=tuple(warnings),
        leading=tuple(leading),
        readings=record.readings,
        rates=rates,
        fitted=fitted,
        between_specimens=variance_components(
            design, response - design @ fitted.regression.coefficients, rates["specimen"]
        ),
        outside=growing[~is_inside],
        range_is=range_is,
    )


def _range(record: _Record, method: str, rates: pd.DataFrame) -> tuple[float, float, str]:
    """The least and the greatest ΔK to fit, and the word for `CrackFit.range_is`."""
    if record.given:
        return *record.given, "given"
    if record.straight and not record.straight.is_slight:
        errors = method_errors(record.readings, method, record.intensity, record.straight.m)
        low, high = unspoilt_range(rates, errors[rates.index], record.straight, record.intensity)
        if not rates["delta_k"].between(low, high).all():
            return low, high, "found"
    return 0.0, math.inf, "whole"


def _checked_readings(specimen: ArrayLike, cycles: ArrayLike, a: ArrayLike, body: Body) -> pd.DataFrame:
    """In the order of their cycles."""
    columns = {
        "specimen": np.asarray(specimen, str),
        "cycles": arrays.finite("cycles", cycles),
        "a": arrays.positive("a", a),
    }
    arrays.require_equal_lengths(**columns)
    readings = pd.DataFrame(columns).sort_values("cycles", kind="stable")
    if readings["a"].max() >= body.longest:
        raise FitError("crack_too_long", crack=float(readings["a"].max()), longest=body.longest)
    repeated = readings["specimen"][readings.duplicated(["specimen", "cycles"])]
    if len(repeated):
        raise FitError("crack_same_cycles", specimen=repeated.iloc[0])
    return readings


def _bend_warnings(straight: Straight | None, rates: pd.DataFrame) -> list[Message]:
    k = rates["delta_k"]
    if straight is None or k.between(straight.low, straight.high).all():
        return []
    low, high = float(max(straight.low, k.min())), float(min(straight.high, k.max()))
    return [warning("crack_bends", miss=straight.miss, m=straight.m, low=low, high=high)]


def _record_warnings(
    record: _Record, everything: pd.DataFrame, rates: pd.DataFrame, low: float, high: float
) -> list[Message]:
    """`everything` are all rates, and `rates` those that were fitted between `low` and `high`."""
    warnings = []
    specimens = rates["specimen"].nunique()
    if specimens < _FEWEST_SPECIMENS:
        warnings.append(warning("crack_few_specimens"))
    stalled = int(everything["delta_k"].between(low, high).sum()) - len(rates)
    if stalled:
        warnings.append(warning("crack_not_growing", count=stalled))
    short = record.readings["specimen"].nunique() - everything["specimen"].nunique()
    if short:
        warnings.append(warning("crack_short_records", count=short))
    outside = everything["specimen"].nunique() - specimens
    if outside:
        warnings.append(warning("crack_specimens_outside", count=outside))
    if not record.body.is_covered(rates["a"].to_numpy()):
        warnings.append(warning("factor_beyond"))
    return warnings


def fit_table(
    table: pd.DataFrame, model: str | None, geometry: str | None = None, **options: str
) -> CrackFit:
    if geometry is None:
        raise InputError("Say which specimen it is: --geometry mt (middle crack) or ct (compact).")
    width = needed("width", options.get("width"), "mm")
    stress_range = number("stress_range", options.get("stress_range"), "MPa")
    if stress_range and (geometry == "ct" or "load_range" in options):
        raise InputError(
            "Give either --stress-range, or as a compact specimen needs, --load-range and --thickness."
        )
    if stress_range is None:
        if "load_range" not in options:
            raise InputError("The loading is missing. Add --stress-range, or --load-range and --thickness.")
        stress_range = (
            needed("load_range", options["load_range"], "kN")
            * 1000
            / width
            / needed("thickness", options.get("thickness"), "mm")
        )
    columns = (table[column.name] for column in COLUMNS if column.required)
    return fit_crack(
        *columns,
        geometry=geometry,
        width=width,
        stress_range=stress_range,
        model=model,
        dk_min=number("dk_min", options.get("dk_min"), K_UNIT, above=-1e-9),
        dk_max=number("dk_max", options.get("dk_max"), K_UNIT),
    )
