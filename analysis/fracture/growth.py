"""Paris' law da/dN = C·ΔK^m, from crack lengths against cycles."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.fracture import paris_line as line
from analysis.fracture.columns import COLUMNS as COLUMNS
from analysis.fracture.geometry import K_UNIT, Body
from analysis.fracture.growth_result import CrackFit as CrackFit
from analysis.fracture.rates import POINTS, Intensity, averaged, growth_rates, method_errors
from analysis.fracture.straight import Straight, find_straight, unspoilt_range
from analysis.options import needed, number
from analysis.results import FitError, raised, span, warning
from analysis.stats.clustered import variance_components
from config import InputError, require_choice
from config.i18n import Message, say

MODELS = ("secant", "polynomial")
_FEWEST_SPECIMENS = 3
# A method that moves m by more than this share brings a warning.
_MOST_METHOD_BIAS = 0.02
# The secant takes the place of seven points if its interval of m is under this share of theirs.
_MUCH_NARROWER = 0.6
_USUAL_EXPONENTS = (1.5, 8.0)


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
    """Fit Paris' law da/dN = C·ΔK^m to crack lengths, on the straight range of their growth rates.

    Args:
        specimen: The name of the specimen of each reading.
        cycles: The cycles at each reading, in any order.
        a: The crack length at each reading, in mm. For "mt" it is half the crack.
        geometry: "mt" for a middle crack in tension, or "ct" for a compact specimen.
        width: W, in mm. For "mt" it is the whole width.
        stress_range: In MPa. For "ct" it is ΔP/(B·W).
        model: How rates are made: "secant", or "polynomial" through seven readings. With None one is
            chosen, and readings that lie closer together than their error are averaged first.
        dk_min: The least ΔK to fit, in MPa·√m.
        dk_max: The greatest ΔK to fit. With neither of the two, the straight range is found.

    Returns:
        C, m and the scatter with 95 % intervals, the rates, and warnings.

    Raises:
        InputError: A reading is out of range, the arrays differ in length, the model or geometry is
            unknown, or `dk_min` is not under `dk_max`.
        FitError: A crack is longer than the specimen allows, a specimen has two readings at the same
            cycles, or too few rates are positive and in the range.
    """
    arrays.require_model("crack", model, MODELS)
    require_choice(say("what.geometry"), geometry, ("mt", "ct"))
    body = Body.of_width(geometry, width)
    logged = _checked_readings(specimen, cycles, a, body)
    readings = logged if model else averaged(logged)
    low, high = dk_min or 0.0, dk_max or math.inf
    if low >= high:
        raise InputError(say("crack_error.empty_range"))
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
    """Choose the method. Seven points smooth the error of a length, but need readings close together."""

    def fit_with(method: str, reason: str) -> CrackFit:
        return replace(_fit_by(method, record), model_reason=Message(f"crack.chose_{reason}"))

    def interval_width(fit: CrackFit) -> float:
        m = fit.parameters["m"]
        return (m.high or 0.0) - (m.low or 0.0)

    if record.readings.groupby("specimen").size().min() < POINTS + line.FEWEST_RATES - 1:
        return fit_with("secant", "secant")
    try:
        smooth = fit_with("polynomial", "polynomial")
    except FitError:
        return fit_with("secant", "secant_for_range")
    is_coarse = any(one.key == "warning.crack_coarse_polynomial" for one in smooth.warnings)
    if is_coarse or smooth.range_is == "found":
        with suppress(FitError):
            secant = fit_with("secant", "secant_for_range")
            if interval_width(secant) < _MUCH_NARROWER * interval_width(smooth):
                return secant
    return smooth


def _fit_by(method: str, record: _Record) -> CrackFit:
    """Fit the line to this method's rates, with intervals widened by the method's own errors."""
    all_rates = growth_rates(record.readings, method)
    # A parabola through wild readings may leave the specimen.
    lengths = all_rates["a"].where(all_rates["a"].between(0, record.body.longest, "neither"))
    all_rates["delta_k"] = record.intensity(lengths.to_numpy())
    growing = all_rates[(all_rates["rate"] > 0) & lengths.notna()]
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
    warnings = leading + _record_warnings(record, all_rates, rates, low, high)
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
    """Return the caller's arrays as a table in the order of their cycles, or refuse them."""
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
    record: _Record, all_rates: pd.DataFrame, rates: pd.DataFrame, low: float, high: float
) -> list[Message]:
    """Warn of what was left out. `rates` are those of `all_rates` that were fitted, from `low` to `high`."""
    warnings = []
    specimens = rates["specimen"].nunique()
    if specimens < _FEWEST_SPECIMENS:
        warnings.append(warning("crack_few_specimens"))
    stalled = int(all_rates["delta_k"].between(low, high).sum()) - len(rates)
    if stalled:
        warnings.append(warning("crack_not_growing", count=stalled))
    short = record.readings["specimen"].nunique() - all_rates["specimen"].nunique()
    if short:
        warnings.append(warning("crack_short_records", count=short))
    outside = all_rates["specimen"].nunique() - specimens
    if outside:
        warnings.append(warning("crack_specimens_outside", count=outside))
    if not record.body.is_covered(rates["a"].to_numpy()):
        warnings.append(warning("factor_beyond"))
    return warnings


def fit_table(
    table: pd.DataFrame, model: str | None, geometry: str | None = None, **options: Any
) -> CrackFit:
    """Fit a table of `COLUMNS` as `fit_crack` does. A load range and a thickness give the stress range.

    Raises:
        InputError: The geometry, the width or the loading is missing, or the loading is given twice.
        FitError: The readings give no law.
    """
    if geometry is None:
        raise InputError(say("crack_error.no_geometry"))
    width = needed("width", options.get("width"), "mm")
    stress_range = number("stress_range", options.get("stress_range"), "MPa")
    if stress_range and (geometry == "ct" or "load_range" in options):
        raise InputError(say("crack_error.two_loadings"))
    if stress_range is None:
        if "load_range" not in options:
            raise InputError(say("crack_error.no_loading"))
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
