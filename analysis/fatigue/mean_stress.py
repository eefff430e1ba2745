"""Endurance limits at several stress ratios: the sensitivity ψ, and the usual corrections beside it."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.damage.miner import mean_over_amplitude
from analysis.fatigue import conditions
from analysis.fatigue.compare import (
    campaign_warnings,
    common_cycles,
    fit_campaigns,
    require_one_unit,
)
from analysis.fatigue.haigh_groups import curves_of, cycle_name, with_ratios
from analysis.fatigue.haigh_line import LimitPoint as LimitPoint
from analysis.fatigue.haigh_line import fit_diagram, limit_point
from analysis.fatigue.sn import SnFit
from analysis.options import number
from analysis.report.tables import specimen_names
from analysis.results import (
    WARNING_LEVEL,
    Fit,
    FitError,
    warning,
)
from analysis.stats.likelihood import first_root
from config import InputError, require_choice
from config.arrays import Floats
from config.i18n import Message, Translator, say

# Each correction, and the constant that it takes.
CORRECTIONS = {
    "psi": "psi",
    "goodman": "tensile_strength",
    "gerber": "tensile_strength",
    "soderberg": "yield_strength",
    "walker": "walker_gamma",
}


def equivalent_amplitude(amplitude: ArrayLike, mean: ArrayLike, correction: str, constant: float) -> Floats:
    """Return the amplitude at R = −1 that does the same harm as a cycle with a mean stress.

    Only "psi" and "walker" give credit for a compressive mean.

    Args:
        amplitude: In MPa, or any unit that `mean` and a strength share.
        mean: The mean stress, positive in tension.
        correction: "psi", "goodman", "gerber", "soderberg" or "walker".
        constant: ψ for "psi", the tensile strength for "goodman" and "gerber", the yield strength for
            "soderberg", and γ for "walker".

    Returns:
        The amplitudes, in the same unit. One is infinite where the mean reaches the strength.

    Raises:
        InputError: There is no such correction.
    """
    require_choice(say("what.correction"), correction, CORRECTIONS)
    amplitude, mean = np.asarray(amplitude, float), np.asarray(mean, float)
    if correction == "psi":
        return np.asarray(np.maximum(amplitude + constant * mean, 0))
    if correction == "walker":
        return np.asarray(np.maximum(amplitude + mean, 0) ** (1 - constant) * amplitude**constant)
    left = 1 - (np.maximum(mean, 0) / constant) ** (2 if correction == "gerber" else 1)
    return np.where(left > 0, amplitude / np.maximum(left, 1e-300), np.inf)


@dataclass(frozen=True, kw_only=True)
class MeanStressFit(Fit):
    """A Haigh diagram: the fatigue strength against the mean stress.

    Its parameters are `psi` and `sigma_minus_1` of the line σa = σ−1 − ψ·σm; `sigma_0`, that line's maximum
    stress at R = 0; and `walker_gamma` and `walker_limit` of Walker's curve. All stresses are in `unit`.

    Attributes:
        fits: The S-N fits, by names such as "R = -1".
        points: Their strengths, in the order of R.
        cycles: The life at which the strengths are taken.
    """

    fits: dict[str, SnFit]
    points: list[LimitPoint]
    cycles: float
    # By correction: the limit at R = −1 that it starts from, and its constant.
    corrections: dict[str, tuple[float, float]]
    tensile_strength: float | None
    yield_strength: float | None

    @property
    def unit(self) -> str:
        """The unit of every stress here: "MPa", "kN" or "N·m"."""
        return self.points[0].amplitude.unit

    def limit_amplitude(self, ratio: float, correction: str = "psi") -> float:
        """Return the amplitude, in `unit`, that a correction allows at the stress ratio `ratio`.

        It is infinite where the correction sets no limit, as some do in compression.

        Raises:
            InputError: The correction is unknown, or needs a strength that the fit was not given.
        """
        require_choice(say("what.correction_for_these_data"), correction, self.corrections)
        reversed_limit, constant = self.corrections[correction]
        slope = mean_over_amplitude(ratio)

        def reserve(log_amplitude: float) -> float:
            amplitude = math.exp(log_amplitude)
            equivalent = float(equivalent_amplitude(amplitude, slope * amplitude, correction, constant))
            return reversed_limit - min(equivalent, 2 * reversed_limit)

        root = first_root(reserve, math.log(reversed_limit) - 12, 1.0, 16.0)
        return math.inf if root is None else math.exp(root)

    def summary(self) -> list[Message]:
        """Return the straight diagram as a formula, and what it rests on."""
        values = {name: self.parameters[name].value for name in ("sigma_minus_1", "psi")}
        return [
            Message("haigh.formula", values),
            Message("haigh.counts", {"ratios": len(self.points), "cycles": self.cycles}),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return the common fields, and each point with what the corrections predict at its R."""
        points = []
        for point in self.points:
            limits = {name: self.limit_amplitude(point.ratio, name) for name in self.corrections}
            predicted = {name: limit for name, limit in limits.items() if limit < math.inf}
            points.append(asdict(point) | {"predicted": predicted})
        return super().to_json(tr) | {"cycles": self.cycles, "stress_unit": self.unit, "points": points}


def _by_cycle(fits: Sequence[SnFit]) -> dict[str, SnFit]:
    """Name each fit by its R or its mean stress. There must be two or more, and no two alike."""
    named = {}
    for fit in fits:
        if name := cycle_name(fit.ratio, fit.mean_stress):
            named[name] = fit
    if len(named) < 2 or len(named) < len(fits):
        raise FitError("haigh_needs_ratios")
    return named


def fit_mean_stress(
    fits: Sequence[SnFit],
    cycles: float | None = None,
    tensile_strength: float | None = None,
    yield_strength: float | None = None,
) -> MeanStressFit:
    """Fit the sensitivity to mean stress, from S-N curves at several stress ratios or mean stresses.

    Cycles wholly in compression (R over 1) are shown, but ψ and Walker's curve are fitted without them.

    Args:
        fits: Two or more results of `fit_sn`, in one unit. Each must know its `stress_is`, and have a
            `ratio` or a `mean_stress` that no other has.
        cycles: The life at which to take the strengths. By default it is the shortest base or, unless
            every fit has an endurance limit, a round life that all reached.
        tensile_strength: In the fits' unit. It adds Goodman's and Gerber's corrections.
        yield_strength: In the fits' unit. It adds Soderberg's correction.

    Returns:
        ψ, the limits at R = −1 and R = 0, and Walker's constants. They have 95 % intervals if every
        strength that they rest on has one.

    Raises:
        InputError: The yield strength is above the tensile strength.
        FitError: The fits are not as described, under two have tension in their cycle, one gives no
            strength at these cycles, or the strengths give no line with positive limits.
    """
    named = _by_cycle(fits)
    if any(fit.stress_is == "unstated" or fit.ratio == 1 for fit in fits):
        raise FitError("haigh_needs_measure")
    require_one_unit(fits)
    if tensile_strength and yield_strength and yield_strength > tensile_strength:
        raise InputError(say("fatigue_error.yield_above_tensile"))
    cycles, warnings = common_cycles(list(fits), cycles)
    points = sorted(
        (limit_point(name, fit, cycles) for name, fit in named.items()), key=lambda point: point.ratio
    )
    with_tension = [point for point in points if point.ratio < 1]
    if len(with_tension) < 2:
        raise FitError("haigh_needs_tension")
    parameters, p_straight = fit_diagram(with_tension)
    warnings += [warning("haigh_compression", ratio=point.ratio) for point in points if point.ratio > 1]
    for name, fit in named.items():
        if fit.stress_is == "maximum" and (fit.ratio or 0) > 1:
            warnings.append(warning("in_campaign", name=name, text=warning("maximum_in_compression")))
    if p_straight < WARNING_LEVEL:
        warnings.append(warning("haigh_not_straight"))
    if not 0 <= parameters["psi"].value <= 1:
        warnings.append(warning("psi_implausible"))
    measured = next((point.amplitude.value for point in points if point.ratio == -1), None)
    if measured is None:
        warnings.append(warning("no_reversed_campaign"))
    start = measured or parameters["sigma_minus_1"].value
    corrections = {
        "psi": (parameters["sigma_minus_1"].value, parameters["psi"].value),
        "goodman": (start, tensile_strength),
        "gerber": (start, tensile_strength),
        "soderberg": (start, yield_strength),
        "walker": (parameters["walker_limit"].value, parameters["walker_gamma"].value),
    }
    return MeanStressFit(
        model=fits[0].model,
        n=sum(fit.n for fit in fits),
        n_censored=sum(fit.n_censored for fit in fits),
        parameters=parameters,
        warnings=(*warnings, *campaign_warnings(named)),
        fits=named,
        points=points,
        cycles=cycles,
        corrections={
            name: (limit, constant) for name, (limit, constant) in corrections.items() if constant is not None
        },
        tensile_strength=tensile_strength,
        yield_strength=yield_strength,
    )


def fit_table(
    rows: pd.DataFrame,
    model: str | None,
    cycles: str | float | None = None,
    ratios: str | Sequence[float] | None = None,
    tensile_strength: str | float | None = None,
    yield_strength: str | float | None = None,
    **options: Any,
) -> MeanStressFit:
    """Part a table into S-N curves by R or by mean stress, and fit them as `fit_mean_stress` does.

    Strengths among the options are in the table's own unit.

    Raises:
        InputError: An option or an outcome cannot be read.
        FitError: The table does not part into curves, or they give no diagram.
    """
    unit = conditions.stress_unit(rows)
    groups, warnings = curves_of(with_ratios(rows.assign(specimen=specimen_names(rows)), ratios))
    fits, reason = fit_campaigns(groups, model, **options)
    in_column = conditions.values_of(rows, "tensile_strength")
    strength = number("tensile_strength", tensile_strength, unit)
    if strength is None and in_column and unit == "MPa":
        strength = float(np.median(in_column))
    fit = fit_mean_stress(
        list(fits.values()),
        number("cycles", cycles),
        strength,
        number("yield_strength", yield_strength, unit),
    )
    return replace(fit, model_reason=reason, warnings=(*warnings, *fit.warnings))
