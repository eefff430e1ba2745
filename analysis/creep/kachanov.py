"""Fitting Kachanov's flow law to creep tests: at each temperature, then against temperature."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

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
    TemperatureLaw,
    fit_pooled,
    mean_exponent,
    middle_log_time,
)
from analysis.creep.result import CreepFit, Isotherm
from analysis.creep.specimen import SpecimenCurve
from analysis.creep.specimens import fit_specimens
from analysis.levels import by_temperature, varies
from analysis.results import WARNING_LEVEL, FitError, warning
from config import require_choice
from config.i18n import Message

MODELS = ("kachanov",)
LAWS = {law.name: law for law in (POWER, ARRHENIUS)}

_IMPLAUSIBLE_STRAIN = 0.5


def fit_creep(
    specimen: ArrayLike,
    temperature: ArrayLike,
    stress: ArrayLike,
    time: ArrayLike,
    strain: ArrayLike,
    model: str | None = "kachanov",
    law: str | None = None,
) -> CreepFit:
    """One entry for each reading: °C, MPa, hours, and total strain. The record may begin before the load.

    `law` is "power" or "arrhenius". Without it, the power law is used wherever it is defined. If some
    specimens have a negative stress and others a positive one, the fit is that in compression, with
    the other as its `tension`.
    """
    arrays.require_model("creep", model, MODELS)
    table = readings(specimen, temperature=temperature, stress=stress, time=time, strain=strain)
    is_tension = table.groupby("specimen")["stress"].transform("mean") > 0
    if is_tension.all() or not is_tension.any():
        return _fit_one_mode(table, model, law)
    compression, tension = (
        replace(_fit_one_mode(table[is_tension == flag], model, law), mode=mode)
        for flag, mode in ((False, "compression"), (True, "tension"))
    )
    warnings = [
        warning("in_campaign", name=Message(f"creep.{fit.mode}"), text=text)
        for fit in (compression, tension)
        for text in fit.warnings
    ]
    return replace(compression, tension=tension, warnings=(warning("two_modes"), *warnings))


def readings(specimen: ArrayLike, **given: ArrayLike) -> pd.DataFrame:
    columns = {name: arrays.finite(name, values) for name, values in given.items()}
    names = np.atleast_1d(np.asarray(specimen, str))
    arrays.require_equal_lengths(specimen=names, **columns)
    return pd.DataFrame({"specimen": names, **columns})


def _fit_one_mode(table: pd.DataFrame, model: str | None, law: str | None) -> CreepFit:
    curves, warnings = fit_specimens(table)
    log_time = middle_log_time(curves)
    isotherms = list(_isotherms(curves, log_time))
    usable = [curve for entry in isotherms if entry.pooled for curve in entry.curves]
    overall, *others = temperature_laws(isotherms, law, lambda form: fit_pooled(form, usable, log_time))
    warnings += [*_isotherm_warnings(isotherms), *(_law_warnings(overall, isotherms) if overall else ())]
    if (most := float(table["strain"].abs().max())) > _IMPLAUSIBLE_STRAIN:
        warnings.insert(0, warning("strain_too_large", strain=most))
    return CreepFit(
        model="kachanov",
        model_reason=None if model else Message("creep.chose_kachanov"),
        n=len(curves),
        n_censored=0,
        parameters=overall.parameters() if overall else {"n": mean_exponent(curves)},
        warnings=tuple(warnings),
        temperatures=isotherms,
        overall=overall,
        other_laws=list(filter(None, others)),
    )


def _isotherms(curves: list[SpecimenCurve], log_time: float) -> Iterator[Isotherm]:
    groups = [
        [curves[at] for at in group] for group in by_temperature([curve.temperature for curve in curves])
    ]
    has_two_stresses = [varies(np.array([curve.stress for curve in group])) for group in groups]
    # A few specimens can agree by chance, so the scatter is estimated from all temperatures together.
    own = [
        fit_pooled(ISOTHERMAL, group, log_time) if can else None
        for group, can in zip(groups, has_two_stresses, strict=True)
    ]
    shared = Scatter.across(list(filter(None, own)))
    for group, fit in zip(groups, own, strict=True):
        pooled = fit and fit_pooled(ISOTHERMAL, group, log_time, shared)
        yield Isotherm(round(float(np.mean([curve.temperature for curve in group])), 1), group, pooled)


def temperature_laws(
    isotherms: list[Isotherm], law: str | None, fit: Callable[[TemperatureLaw], PooledFit]
) -> list[PooledFit | None]:
    """The chosen one first. With one temperature that is its own fit, and with none None."""
    require_choice("temperature law", law or "power", LAWS)
    fits = [entry.pooled for entry in isotherms if entry.pooled]
    if len(fits) < 2:
        return [fits[0] if fits else None]
    power_is_defined = fits[0].curves[0].temperature > 0 and all(own.estimates[1] > 0 for own in fits)
    if law == "power" and not power_is_defined:
        raise FitError("creep_power_undefined")
    names = sorted(LAWS if power_is_defined else ["arrhenius"], key=lambda name: name != law)
    found: list[PooledFit | None] = [fit(LAWS[names[0]])]
    with suppress(FitError):
        found += [fit(LAWS[name]) for name in names[1:]]
    return found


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
