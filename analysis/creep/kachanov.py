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

# The models that both creep and relaxation have.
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
    """Fit a creep law to tests at constant stress and temperature.

    Kachanov's law is creep strain = A·q^m·τ^n, fitted at each temperature and then against temperature.
    Norton's is least creep rate = A·q^m·exp(−Q/RT). Each specimen counts once, so the intervals come from the
    scatter between specimens. A record that is no creep test is left out, with a warning.

    The first five arguments have one entry for each reading, in any order.

    Args:
        specimen: The name of the reading's specimen.
        temperature: In °C.
        stress: In MPa. If some specimens have a negative stress and others a positive one, compression and
            tension are fitted apart.
        time: In hours. A record may begin before the load; the moment of loading is then found in it.
        strain: The total strain in mm/mm, with either sign.
        model: "kachanov" or "norton". None takes Kachanov's law, and says so in `model_reason`.
        law: How Kachanov's A and m depend on temperature: "power" or "arrhenius". None picks one that fits.
        hours: The times in hours at which strains are tabulated. Whole decades if empty.

    Returns:
        A CreepFit for Kachanov's law, or a NortonFit. Its `parameters` hold only what the campaign gives, and
        its `warnings` say what is missing. With both modes of loading it is the fit in compression, and has
        the other as its `tension`.

    Raises:
        FitError: No specimen is usable, a row names no specimen, or the power law of temperature was asked
            for with Norton's model or with data that do not allow it.
        InputError: A value is not finite, the columns differ in length, a time in `hours` is not above zero,
            or `model` or `law` is unknown.
    """
    arrays.require_model("creep", model, CREEP_MODELS)
    require_choice(say("what.temperature_law"), law or "power", LAWS)
    if model == "norton" and law == "power":
        raise FitError("norton_has_no_power_law")
    table = readings(specimen, temperature=temperature, stress=stress, time=time, strain=strain)
    tests, warnings = read_tests(table)
    times = tuple(sorted(set(arrays.positive("hours", hours).tolist()))) or set_times(tests)

    is_tension = table.groupby("specimen")["stress"].mean() > 0
    in_compression = [test for test in tests if not is_tension[test.name]]
    in_tension = [test for test in tests if is_tension[test.name]]
    modes = [mode for mode in (in_compression, in_tension) if mode]
    if model == "norton":
        return _combine_modes([fit_norton(mode) for mode in modes], times, warnings)
    fit = _combine_modes([_fit_kachanov(mode, law) for mode in modes], times, warnings)
    if not fit.n and max(len(test.time) for test in tests) < _FEWEST_WITHOUT_A_LAW:
        _, failures = fit_curves(tests)
        raise failures[0]
    return replace(fit, model_reason=None if model else Message("creep.chose_kachanov"))


def readings(specimen: ArrayLike, **given: ArrayLike) -> pd.DataFrame:
    """Build a table with the column `specimen` and a column of numbers for each keyword.

    Raises:
        InputError: A value is not finite, or the columns differ in length.
    """
    columns = {name: arrays.finite(name, values) for name, values in given.items()}
    names = np.atleast_1d(np.asarray(specimen, str))
    arrays.require_equal_lengths(specimen=names, **columns)
    return pd.DataFrame({"specimen": names, **columns})


def _combine_modes(fits: list[Result], times: Sequence[float], about_records: list[Message]) -> Result:
    """Make one result of a single fit, or of the fits in compression and in tension, in that order."""
    fit, *others = (replace(of_mode, set_times=times) for of_mode in fits)
    if others:
        fit = replace(fit, mode="compression", tension=replace(others[0], mode="tension"))
        leading = []
        warnings = [warning("two_modes")]
        for of_mode, mode in zip(fits, ("compression", "tension"), strict=True):
            name = Message(f"creep.{mode}")
            leading += [warning("in_campaign", name=name, text=text) for text in of_mode.leading]
            warnings += [warning("in_campaign", name=name, text=text) for text in of_mode.warnings]
        fit = replace(fit, leading=tuple(leading), warnings=tuple(warnings))
    rest = [text for text in fit.warnings if text not in fit.leading]
    return replace(fit, warnings=(*fit.leading, *about_records, *rest))


def _fit_kachanov(tests: list[CreepTest], law: str | None) -> CreepFit:
    """Fit Kachanov's law to the tests of one mode of loading."""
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
        warnings=(*leading, *curve_warnings(curves, failures), *_design_warnings(isotherms)),
        leading=tuple(leading),
        tests=tests,
        temperatures=isotherms,
        overall=overall,
        other_laws=laws[1:],
        activation_energy=energy,
    )


def _isotherms(curves: list[SpecimenCurve], log_time: float) -> Iterator[Isotherm]:
    """Group the curves by temperature, and fit A, m and n wherever there are two stresses."""
    index_groups = by_temperature([curve.temperature for curve in curves])
    groups = [[curves[index] for index in group] for group in index_groups]
    usable = [group for group in groups if varies(np.array([curve.stress for curve in group]))]
    # A few specimens can agree by chance, so the scatter is estimated from all temperatures together.
    shared = Scatter.across([fit_pooled(ISOTHERMAL, group, log_time) for group in usable])
    for group in groups:
        pooled = None
        if any(group is other for other in usable):
            pooled = fit_pooled(ISOTHERMAL, group, log_time, shared)
        yield Isotherm(round(float(np.mean([curve.temperature for curve in group])), 1), group, pooled)


def _temperature_laws(isotherms: list[Isotherm], law: str | None, log_time: float) -> list[PooledFit]:
    """Fit the temperature laws, and put the chosen one first.

    Unless a law was asked for, one that misfits gives way to one that fits better.
    """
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
    """Test A·q^m·τ^n at each temperature, and return a warning for each way in which it fails."""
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
    """If the law misfits, say how far off it is in all, and what to use instead."""
    ratios = misfit.ratio_range(fits)
    if not misfits or not ratios:
        return []
    low, high = ratios
    if sum(test.has_reached_least_rate for test in tests) > len(tests) / 2:
        return [warning("law_is_rough_try_norton", low=low, high=high)]
    return [warning("law_is_rough", low=low, high=high)]


def _design_warnings(isotherms: list[Isotherm]) -> Iterator[Message]:
    """Yield a warning for each thing that the campaign has too few specimens for."""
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
