"""Kachanov's flow law dε/dτ = B(τ, t)·q^m(t): at each temperature, then against temperature."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.anova import f_test, group_test
from analysis.creep.pooled import (
    ARRHENIUS,
    ISOTHERMAL,
    POWER,
    PooledFit,
    Scatter,
    fit_pooled,
    mean_exponent,
    middle_log_time,
)
from analysis.creep.specimen import SpecimenCurve, fit_specimen
from analysis.results import WARNING_LEVEL, Fit, FitError, Parameter, parameters_json, span, warning
from config import require_choice
from config.i18n import Message, Translator

MODELS = ("kachanov",)
LAWS = {law.name: law for law in (POWER, ARRHENIUS)}

_SAME_TEMPERATURE = 2.0  # °C
_SAME_STRESS = 1.05
_POOR_CURVE = 0.05
_IMPLAUSIBLE_STRAIN = 0.5


@dataclass(frozen=True)
class Isotherm:
    temperature: float
    curves: Sequence[SpecimenCurve]
    # None with one stress only, which gives n but neither A nor m.
    pooled: PooledFit | None

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        if self.pooled is None:
            return {"n": mean_exponent(self.curves)}
        return self.pooled.parameters() | {"B": self.pooled.b(1.0, self.temperature)}


@dataclass(frozen=True, kw_only=True)
class CreepFit(Fit):
    """`n` counts specimens. `parameters` are those of `overall`."""

    temperatures: Sequence[Isotherm]
    # The temperature law, or with one usable temperature the fit at that one.
    overall: PooledFit

    def b_times(self) -> list[float]:
        """Whole decades of hours within the records, at which B is tabulated."""
        first = min(curve.time[0] for curve in self.overall.curves)
        last = max(curve.time[-1] for curve in self.overall.curves)
        return [10.0**k for k in range(-4, 6) if first <= 10.0**k <= 1.2 * last][-4:] or [float(last)]

    def summary(self) -> list[Message]:
        values: dict[str, object] = {name: parameter.value for name, parameter in self.parameters.items()}
        values["temperature"] = next(entry.temperature for entry in self.temperatures if entry.pooled)
        return [
            Message("creep.formula", values),
            Message(f"creep.formula_{self.overall.law.name}", values),
            Message("creep.counts", {"specimens": self.n, **self._tested_ranges()}),
        ]

    def _tested_ranges(self) -> dict[str, Message | float]:
        curves = self.overall.curves
        return {
            "t": span([curve.temperature for curve in curves]),
            "q": span([curve.stress for curve in curves]),
            "hours": max(curve.time[-1] for curve in curves),
        }

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        isotherms = {f"{entry.temperature:g} °C, B(τ = 1)": entry.parameters for entry in self.temperatures}
        return isotherms if self.overall.law is ISOTHERMAL else super().parameter_sets() | isotherms

    def to_json(self, tr: Translator) -> dict[str, Any]:
        return super().to_json(tr) | {
            "law": self.overall.law.name,
            "temperatures": [
                {
                    "temperature": entry.temperature,
                    "n_specimens": len(entry.curves),
                    "parameters": parameters_json(entry.parameters),
                    "B": [
                        {"time": time, **asdict(entry.pooled.b(time, entry.temperature))}
                        for time in self.b_times()
                        if entry.pooled
                    ],
                }
                for entry in self.temperatures
            ],
        }


def fit_creep(
    specimen: ArrayLike,
    temperature: ArrayLike,
    stress: ArrayLike,
    time: ArrayLike,
    strain: ArrayLike,
    model: str | None = "kachanov",
    law: str | None = None,
) -> CreepFit:
    """One entry for each reading: °C, MPa, hours since loading, and total strain.

    `law` is "power" or "arrhenius". Without it, the power law is used wherever it is defined.
    """
    require_choice("creep model", model or "kachanov", MODELS)
    require_choice("temperature law", law or "power", LAWS)
    given = {"temperature": temperature, "stress": stress, "time": time, "strain": strain}
    columns = {name: arrays.finite(name, values) for name, values in given.items()}
    names = np.atleast_1d(np.asarray(specimen, str))
    arrays.require_equal_lengths(specimen=names, **columns)
    curves, left_out = _fit_specimens(pd.DataFrame({"specimen": names, **columns}))
    log_time = middle_log_time(curves)
    isotherms = list(_isotherms(curves, log_time))
    overall = _overall(isotherms, law, log_time)
    warnings = [
        *left_out,
        *_curve_warnings(curves),
        *_isotherm_warnings(isotherms),
        *_law_warnings(overall, isotherms),
    ]
    if np.abs(columns["strain"]).max() > _IMPLAUSIBLE_STRAIN:
        warnings.insert(0, warning("strain_too_large", strain=float(np.abs(columns["strain"]).max())))
    return CreepFit(
        model="kachanov",
        model_reason=None if model else Message("creep.chose_kachanov"),
        n=len(curves),
        n_censored=0,
        parameters=overall.parameters(),
        warnings=tuple(warnings),
        temperatures=isotherms,
        overall=overall,
    )


def _fit_specimens(table: pd.DataFrame) -> tuple[list[SpecimenCurve], list[Message]]:
    """One spoiled record must not cost a campaign its fit: it is left out, with a warning."""
    loaded = table["stress"][table["time"] > 0]
    if (loaded > 0).any() and (loaded < 0).any():
        raise FitError("creep_mixed_signs")
    if (table["specimen"] == "").any():
        raise FitError("creep_unnamed")
    curves, failures = [], []
    for name, rows in table.groupby("specimen", sort=False):
        conditions = _conditions(str(name), rows[rows["time"] > 0] if (rows["time"] > 0).any() else rows)
        try:
            curves.append(
                fit_specimen(str(name), *conditions, rows["time"].to_numpy(), rows["strain"].to_numpy())
            )
        except FitError as error:
            failures.append(error)
    if not curves:
        raise failures[0] if failures else FitError("creep_no_specimens")
    return curves, [warning("specimen_left_out", reason=error.message) for error in failures]


def _conditions(name: str, rows: pd.DataFrame) -> tuple[float, float]:
    cool, temperature, warm = rows["temperature"].quantile([0.05, 0.5, 0.95])
    least, stress, most = rows["stress"].abs().quantile([0.05, 0.5, 0.95])
    if stress == 0 or most > least * _SAME_STRESS**2 or warm - cool > 2.5 * _SAME_TEMPERATURE:
        raise FitError("creep_not_constant", specimen=name)
    return float(temperature), float(stress)


def _isotherms(curves: list[SpecimenCurve], log_time: float) -> Iterator[Isotherm]:
    groups: list[list[SpecimenCurve]] = []
    for curve in sorted(curves, key=lambda curve: curve.temperature):
        if not groups or curve.temperature - groups[-1][0].temperature > _SAME_TEMPERATURE:
            groups.append([])
        groups[-1].append(curve)
    # A few specimens can agree by chance, so the scatter is estimated from all temperatures together.
    shared = Scatter.across(
        [fit_pooled(ISOTHERMAL, group, log_time) for group in groups if _has_two_stresses(group)]
    )
    for group in groups:
        pooled = fit_pooled(ISOTHERMAL, group, log_time, shared) if _has_two_stresses(group) else None
        yield Isotherm(round(float(np.mean([curve.temperature for curve in group])), 1), group, pooled)


def _has_two_stresses(curves: list[SpecimenCurve]) -> bool:
    stresses = [curve.stress for curve in curves]
    return max(stresses) > min(stresses) * _SAME_STRESS


def _overall(isotherms: list[Isotherm], law: str | None, log_time: float) -> PooledFit:
    fits = [entry.pooled for entry in isotherms if entry.pooled]
    if not fits:
        curves = [curve for entry in isotherms for curve in entry.curves]
        raise FitError("creep_one_stress", n=mean_exponent(curves).value)
    if len(fits) == 1:
        return fits[0]
    curves = [curve for fit in fits for curve in fit.curves]
    power_is_defined = curves[0].temperature > 0 and all(fit.estimates[1] > 0 for fit in fits)
    if law == "power" and not power_is_defined:
        raise FitError("creep_power_undefined")
    return fit_pooled(LAWS[law or ("power" if power_is_defined else "arrhenius")], curves, log_time)


def _curve_warnings(curves: list[SpecimenCurve]) -> Iterator[Message]:
    flagged = {
        "instantaneous_fitted": [curve.name for curve in curves if curve.instantaneous_fitted],
        "poor_curve": [curve.name for curve in curves if np.sqrt(np.mean(curve.residuals**2)) > _POOR_CURVE],
        "creep_accelerates": [curve.name for curve in curves if curve.n > 1.05],
    }
    return (warning(code, specimens=", ".join(names)) for code, names in flagged.items() if names)


def _isotherm_warnings(isotherms: list[Isotherm]) -> Iterator[Message]:
    for entry in isotherms:
        if entry.pooled is None:
            yield warning("one_stress", temperature=entry.temperature)
        elif entry.pooled.scatter.dof == 0:
            yield warning("no_intervals", temperature=entry.temperature)
        elif (entry.parameters["m"].low or 0) <= 0:
            yield warning("m_unsure", temperature=entry.temperature)


def _law_warnings(overall: PooledFit, isotherms: list[Isotherm]) -> Iterator[Message]:
    fits = [entry.pooled for entry in isotherms if entry.pooled]
    if len(fits) < 3:
        yield warning("one_temperature" if len(fits) == 1 else "two_temperatures")
    within, whole = Scatter.across(fits), overall.own_scatter
    test = f_test(whole.squares - within.squares, whole.dof - within.dof, within.squares, within.dof)
    if test and test.p < WARNING_LEVEL:
        yield warning("law_misfits")
    exponents = np.array([curve.n for curve in overall.curves])
    groups = [index for index, fit in enumerate(fits) for _ in fit.curves]
    if (test := group_test(exponents - exponents.mean(), groups, fitted=1)) and test.p < WARNING_LEVEL:
        yield warning("n_varies")
