"""Kachanov's A and m against temperature: the choice of a law, its test, and the activation energy."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from analysis.creep.misfit import LEAST_MISFIT, half_log_span, per_cent
from analysis.creep.pooled import ARRHENIUS, POWER, PooledFit, Scatter, TemperatureLaw
from analysis.creep.regression import fit_linear, indicators, p_value_of_terms
from analysis.creep.result import Isotherm
from analysis.results import WARNING_LEVEL, FitError, Parameter, ratio_interval, warning
from analysis.stats.anova import f_test, group_test
from config import require_choice
from config.arrays import Floats
from config.i18n import Message, say
from config.physics.gas import GAS_CONSTANT, ZERO_CELSIUS

LAWS = {law.name: law for law in (POWER, ARRHENIUS)}

# The power of °C comes from polymers. Above this it takes absurd exponents, and Arrhenius' law comes first.
_HOTTEST_FOR_POWER = 300.0
# An activation energy is withheld on a mere hint that it is not one number.
_DOUBT_LEVEL = 0.05


def temperature_laws(
    isotherms: list[Isotherm], law: str | None, fit: Callable[[TemperatureLaw], PooledFit]
) -> list[PooledFit | None]:
    """Fit the temperature laws that the data allow.

    Args:
        isotherms: The fits at each temperature, coolest first.
        law: "power" or "arrhenius" to put that law first. With None the power law comes first, unless it is
            undefined or the tests are above 300 °C.
        fit: Fits one law to all the specimens, or raises FitError.

    Returns:
        The fits, the preferred one first. With one usable temperature the only entry is that temperature's
        own fit, and with none it is None.

    Raises:
        FitError: No law converged, or "power" was asked for with a temperature or an m that is not above 0.
        InputError: `law` is unknown.
    """
    require_choice(say("what.temperature_law"), law or "power", LAWS)
    fits = [entry.pooled for entry in isotherms if entry.pooled]
    if len(fits) < 2:
        return [fits[0] if fits else None]
    power_is_defined = fits[0].curves[0].temperature > 0 and all(
        isothermal.estimates[1] > 0 for isothermal in fits
    )
    if law == "power" and not power_is_defined:
        raise FitError("creep_power_undefined")
    is_hot = fits[-1].curves[0].temperature > _HOTTEST_FOR_POWER
    if not power_is_defined or (is_hot and law != "power"):
        forms = [ARRHENIUS]
    elif law == "arrhenius":
        forms = [ARRHENIUS, POWER]
    else:
        forms = [POWER, ARRHENIUS]
    found: list[PooledFit | None] = []
    for form in forms:
        try:
            found.append(fit(form))
        except FitError:
            continue
    if not found:
        raise FitError("not_converged")
    return found


def law_misfit(law: PooledFit, fits: Sequence[PooledFit]) -> list[Message]:
    """Return a warning if a temperature law departs notably from `fits`, those at each temperature."""
    within, whole = Scatter.across(fits), law.own_scatter
    squares = max(within.squares, 1e-17)
    test = f_test(whole.squares - within.squares, whole.dof - within.dof, squares, within.dof)
    ratios = np.exp(np.concatenate([fit.residuals for fit in fits]) - law.residuals)
    if test and test.p < WARNING_LEVEL and np.abs(np.log(ratios)).max() > LEAST_MISFIT:
        return [warning("law_misfits", low=float(ratios.min()), high=float(ratios.max()))]
    return []


def n_misfit_between(fits: Sequence[PooledFit]) -> list[Message]:
    """Return a warning if n differs notably between the `fits` at each temperature.

    A temperature law has only one n.
    """
    curves = [curve for fit in fits for curve in fit.curves]
    exponents = np.array([curve.n for curve in curves])
    groups = [index for index, fit in enumerate(fits) for _ in fit.curves]
    test = group_test(exponents - exponents.mean(), groups, fitted=1)
    means = np.array([fit.estimates[-1] for fit in fits])
    error = float(np.abs(means - exponents.mean()).max()) * half_log_span(curves)
    if test and test.p < WARNING_LEVEL and error > LEAST_MISFIT:
        low, high = float(means.min()), float(means.max())
        return [warning("n_varies", low=low, high=high, error=per_cent(math.expm1(error)))]
    return []


def arrhenius_term(celsius: Floats) -> Floats:
    """Return −1000/RT for temperatures in °C. Its coefficient in a logarithm is an energy in kJ/mol."""
    return np.asarray(-1000 / (GAS_CONSTANT * (celsius + ZERO_CELSIUS)))


def activation_energy(law: PooledFit, fits: Sequence[PooledFit], log_time: float) -> Parameter | None:
    """Return the activation energy of the creep rate at equal strain and stress, in kJ/mol.

    There is one only with one m at all temperatures, and a straight line of ln creep strain against 1/T. The
    strain at equal times grows as the n-th power of the rate, so its energy is divided by n.

    Args:
        law: The temperature law, fitted to all the specimens.
        fits: The fits at each temperature.
        log_time: ln of the time in hours at which the specimens are compared.

    Returns:
        The energy with its 95 % interval, or None if the data do not show one positive number.
    """
    curves = law.curves
    log_creep = np.array([curve.log_creep_at(log_time) for curve in curves])
    log_stress = np.log([curve.stress for curve in curves])
    columns = [np.ones(len(curves)), log_stress, arrhenius_term(np.array([c.temperature for c in curves]))]
    members = indicators([index for index, fit in enumerate(fits) for _ in fit.curves])
    separate_lines = [*members, *(member * log_stress for member in members)]
    if not Scatter.across(fits).dof or p_value_of_terms(columns, separate_lines, log_creep) < _DOUBT_LEVEL:
        return None
    of_strain, n = fit_linear(columns, log_creep).parameter(2), law.exponent()
    if (of_strain.low or 0) <= 0 or (n.low or 0) <= 0:
        return None
    return ratio_interval(of_strain, n, "kJ/mol")
