"""Fitting creep tests: Kachanov's flow law at each temperature and then against temperature, or Norton's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.creep import misfit
from analysis.creep.campaign import CreepCampaign
from analysis.creep.measured import CreepTest, set_times
from analysis.creep.norton import NortonFit, fit_norton
from analysis.creep.pooled import ISOTHERMAL, PooledFit, Scatter, fit_pooled, mean_exponent, middle_log_time
from analysis.creep.result import CreepFit, Isotherm
from analysis.creep.specimen import SpecimenCurve
from analysis.creep.specimens import curve_warnings, fit_curves, read_tests
from analysis.creep.temperature import LAWS as LAWS
from analysis.creep.temperature import activation_energy, law_misfit, n_misfit_between
from analysis.creep.temperature import temperature_laws as temperature_laws
from analysis.results import FitError, Parameter, warning
from analysis.stats.levels import by_temperature, varies
from config import require_choice
from config.i18n import Message, say

# Those that relaxation has too.
MODELS = ("kachanov",)
CREEP_MODELS = (*MODELS, "norton")

# With fewer readings in every record, there is nothing to report without a law either.
_FEWEST_WITHOUT_A_LAW = 3

Result = TypeVar("Result", bound=CreepCampaign)


def fit_creep(
    specimen: ArrayLike,
    temperature: ArrayLike,
    stress: ArrayLike,
    time: ArrayLike,
    strain: ArrayLike,
    model: str | None = "kachanov",
    law: str | None = None,
    hours: Sequence[float] = (),
) -> CreepFit | NortonFit:
    """One entry for each reading: °C, MPa, hours, and total strain. The record may begin before the load.

    `model` is "kachanov" or "norton". `law` is Kachanov's temperature law, "power" or "arrhenius"; without
    it, the one that fits is used. `hours` are the times at which strains are tabulated; without them, whole
    decades. If some specimens have a negative stress and others a positive one, the fit is that in
    compression, with the other as its `tension`. Raises FitError if no specimen is usable.
    """
    arrays.require_model("creep", model, CREEP_MODELS)
    require_choice(say("what.temperature_law"), law or "power", LAWS)
    if model == "norton" and law == "power":
        raise FitError("norton_has_no_power_law")
    table = readings(specimen, temperature=temperature, stress=stress, time=time, strain=strain)
    tests, warnings = read_tests(table)
    times = tuple(sorted(set(arrays.positive("hours", hours).tolist()))) or set_times(tests)

    is_tension = table.groupby("specimen")["stress"].mean() > 0
    pressed = [test for test in tests if not is_tension[test.name]]
    pulled = [test for test in tests if is_tension[test.name]]
    modes = [mode for mode in (pressed, pulled) if mode]
    if model == "norton":
        return _joined([fit_norton(mode) for mode in modes], times, warnings)
    fit = _joined([_fit_kachanov(mode, law) for mode in modes], times, warnings)
    if not fit.n and max(len(test.time) for test in tests) < _FEWEST_WITHOUT_A_LAW:
        raise fit_curves(tests)[1][0]
    return replace(fit, model_reason=None if model else Message("creep.chose_kachanov"))


def readings(specimen: ArrayLike, **given: ArrayLike) -> pd.DataFrame:
    columns = {name: arrays.finite(name, values) for name, values in given.items()}
    names = np.atleast_1d(np.asarray(specimen, str))
    arrays.require_equal_lengths(specimen=names, **columns)
    return pd.DataFrame({"specimen": names, **columns})


def _joined(fits: list[Result], times: Sequence[float], about_records: list[Message]) -> Result:
    """One result from that of one mode, or from those in compression and in tension."""
    fit, *others = (replace(own, set_times=times) for own in fits)
    if others:
        fit = replace(fit, mode="compression", tension=replace(others[0], mode="tension"))
        leading, warnings = [], [warning("two_modes")]
        for own, mode in zip(fits, ("compression", "tension"), strict=True):
            name = Message(f"creep.{mode}")
            leading += [warning("in_campaign", name=name, text=text) for text in own.leading]
            warnings += [warning("in_campaign", name=name, text=text) for text in own.warnings]
        fit = replace(fit, leading=tuple(leading), warnings=tuple(warnings))
    rest = [text for text in fit.warnings if text not in fit.leading]
    return replace(fit, warnings=(*fit.leading, *about_records, *rest))


def _fit_kachanov(tests: list[CreepTest], law: str | None) -> CreepFit:
    curves, failures = fit_curves(tests)
    log_time = middle_log_time(curves) if curves else 0.0
    isotherms = list(_isotherms(curves, log_time))
    fits = [entry.pooled for entry in isotherms if entry.pooled]
    laws = _temperature_laws(isotherms, law, log_time)
    overall = laws[0] if laws else None

    misfits = _misfits(isotherms, curves, log_time)
    energy = None
    if overall and len(fits) > 1:
        n_varies = n_misfit_between(fits)
        if not misfits and not n_varies:
            energy = activation_energy(overall, fits, log_time)
        between_temperatures = [*law_misfit(overall, fits), *n_varies]
    else:
        between_temperatures = []
    leading = [*misfits, *_advice(misfits, fits, tests), *between_temperatures]
    if len(fits) > 1 and not overall:
        leading.append(warning("no_temperature_law"))
    elif overall and len(fits) > 1 and law not in (None, overall.law.name):
        leading.append(warning("other_temperature_law", name=Message(f"creep.law_{overall.law.name}")))

    parameters: dict[str, Parameter] = {}
    if overall:
        parameters = overall.parameters()
    elif curves:
        parameters = {"n": mean_exponent(curves)}
    return CreepFit(
        model="kachanov",
        n=len(curves),
        n_censored=0,
        parameters=parameters,
        warnings=(*leading, *curve_warnings(curves, failures), *_lacks(isotherms)),
        leading=tuple(leading),
        tests=tests,
        temperatures=isotherms,
        overall=overall,
        other_laws=laws[1:],
        activation_energy=energy,
    )


def _isotherms(curves: list[SpecimenCurve], log_time: float) -> Iterator[Isotherm]:
    places = by_temperature([curve.temperature for curve in curves])
    groups = [[curves[at] for at in group] for group in places]
    usable = [group for group in groups if varies(np.array([curve.stress for curve in group]))]
    # A few specimens can agree by chance, so the scatter is estimated from all temperatures together.
    shared = Scatter.across([fit_pooled(ISOTHERMAL, group, log_time) for group in usable])
    for group in groups:
        pooled = None
        if any(group is other for other in usable):
            pooled = fit_pooled(ISOTHERMAL, group, log_time, shared)
        yield Isotherm(round(float(np.mean([curve.temperature for curve in group])), 1), group, pooled)


def _temperature_laws(isotherms: list[Isotherm], law: str | None, log_time: float) -> list[PooledFit]:
    """The chosen law first. Unless one was named, a law that misfits gives way to one that fits better."""
    fits = [entry.pooled for entry in isotherms if entry.pooled]
    curves = [curve for fit in fits for curve in fit.curves]
    try:
        found = temperature_laws(isotherms, law, lambda form: fit_pooled(form, curves, log_time))
    except FitError as error:
        if error.message.key != "refusal.not_converged":
            raise
        return []
    laws = [fit for fit in found if fit]
    if law is None and len(laws) > 1 and law_misfit(laws[0], fits):
        laws.sort(key=lambda fit: fit.own_scatter.squares)
    return laws


def _misfits(isotherms: list[Isotherm], curves: list[SpecimenCurve], log_time: float) -> list[Message]:
    """Of A·q^m·τ^n at each temperature."""
    fits = {entry.temperature: entry.pooled for entry in isotherms if entry.pooled}
    samples = [
        misfit.Sample(
            temperature,
            np.array([curve.stress for curve in fit.curves]),
            np.array([curve.log_creep_at(log_time) for curve in fit.curves]),
        )
        for temperature, fit in fits.items()
    ]
    return [
        *misfit.stress_misfit(samples),
        *misfit.n_misfit(list(fits), list(fits.values())),
        *misfit.time_misfit(curves),
    ]


def _advice(misfits: list[Message], fits: list[PooledFit], tests: list[CreepTest]) -> list[Message]:
    """After the misfits: how far off the law is in all, and what to use instead."""
    ratios = misfit.ratio_range(fits)
    if not misfits or not ratios:
        return []
    low, high = ratios
    if sum(test.has_reached_least_rate for test in tests) > len(tests) / 2:
        return [warning("law_is_rough_try_norton", low=low, high=high)]
    return [warning("law_is_rough", low=low, high=high)]


def _lacks(isotherms: list[Isotherm]) -> Iterator[Message]:
    """What the campaign has too few specimens for."""
    for entry in isotherms:
        if entry.pooled is None:
            yield warning("one_stress", temperature=entry.temperature)
        elif entry.pooled.scatter.dof == 0:
            yield warning("no_intervals", temperature=entry.temperature)
        elif (entry.parameters["m"].low or 0) <= 0:
            yield warning("m_unsure", temperature=entry.temperature)
    count = sum(entry.pooled is not None for entry in isotherms)
    if count == 1:
        yield warning("one_temperature")
    elif count == 2:
        yield warning("two_temperatures")
