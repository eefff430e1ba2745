"""Fitting an S-N curve to specimens, with the checks that every such fit gets."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.fatigue import diagnostics
from analysis.fatigue.choice import CURVES, choose_curve, fit_curve
from analysis.fatigue.curve import Curve, Specimens
from analysis.fatigue.curve import design as design
from analysis.fatigue.knee import Knee
from analysis.fatigue.line import Line
from analysis.fatigue.loads import QUANTITIES
from analysis.fatigue.sn_result import LifeRow as LifeRow
from analysis.fatigue.sn_result import SnFit as SnFit
from analysis.fatigue.sn_result import StrengthRow as StrengthRow
from analysis.fatigue.sn_result import Wanted as Wanted
from analysis.fatigue.sn_result import require_probabilities as require_probabilities
from analysis.results import Parameter
from config import require_choice
from config.i18n import Message, say

MODELS = tuple(CURVES)

# The warnings after which the curve, or its sloping part, must not be used.
_LEADING = ("warning.plateau", "warning.slope_rises", "warning.limit_without_slope")


def specimens_of(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None,
    base: float | None = None,
    unit: str = "MPa",
) -> Specimens:
    """Check a caller's arrays, and return them as `Specimens`. The arguments are those of `fit_sn`.

    Raises:
        InputError: A value is out of range, the arrays differ in length, or the unit is unknown.
    """
    require_choice(say("what.unit_of_stress"), unit, QUANTITIES)
    stress, cycles = arrays.positive("stress", stress), arrays.positive("cycles", cycles)
    runout = arrays.flags("runout", runout, len(stress))
    arrays.require_equal_lengths(stress=stress, cycles=cycles, runout=runout)
    return Specimens(
        stress, cycles, runout, None if base is None else float(arrays.positive("base", base)[0]), unit
    )


def fit_sn(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    model: str | None = "lognormal",
    *,
    base: float | None = None,
    names: Sequence[str] | None = None,
    stress_is: str = "unstated",
    ratio: float | None = None,
    material: diagnostics.Material | None = None,
    wanted: Wanted | None = None,
    unit: str = "MPa",
    mean_stress: float | None = None,
) -> SnFit:
    """Fit an S-N curve: fatigue life against stress, with run-outs as censored lives.

    | model | What it is | Parameters |
    |---|---|---|
    | "e739" | ASTM E739's line, through the failures alone | intercept, slope, scatter (lg N on lg S) |
    | "lognormal" | A line by maximum likelihood | the same |
    | "weibull" | That line with Weibull lives | the same |
    | "knee" | A line down to an endurance limit | k, endurance_limit, knee_cycles, tn, ts |
    | "rfl" | The random fatigue limit | beta0, beta1, sigma, mu_gamma, sigma_gamma (natural logs) |

    Args:
        stress: Of each specimen, in `unit` and above zero.
        cycles: Each specimen's cycles at failure, or when it was stopped.
        runout: True for a specimen that did not fail. None means that all failed.
        model: One of the above. With None it is chosen, and `model_reason` says why. The bounds of a chosen
            model also allow for shapes of curve that the data do not rule out.
        base: The cycles at which the endurance limit is defined. By default, those of the run-outs.
        names: Of the specimens, for warnings. By default they are numbered from 1.
        stress_is: "amplitude", "maximum", "range" or "unstated". Nothing is converted.
        ratio: The stress ratio R, if the tests were held at one.
        material: What to check the endurance limit's plausibility against.
        wanted: The survival, confidence, stresses and cycles of the result's tables.
        unit: "MPa"; or "kN" or "N·m" if the stress is a force or a moment.
        mean_stress: In `unit`, if the tests were held at one.

    Returns:
        The parameters that the data give, with 95 % intervals; any endurance limit; and warnings. An
        outlier is warned of and never dropped. `life(stress)` gives the design life.

    Raises:
        InputError: A value is out of range, the arrays differ in length, or the model or unit is unknown.
        FitError: There are under three failures, or they are all at one stress; "rfl" has under six on
            three levels; or the fit does not converge.
    """
    specimens = specimens_of(stress, cycles, runout, base, unit)
    wanted = wanted or Wanted()
    require_probabilities(wanted.survival, wanted.confidence)
    reason: Message | None = None
    compared: list[Curve] = []
    if model:
        curve = fit_curve(specimens, model)
    else:
        curve, reason, compared = choose_curve(specimens)
    through_failures = Line(specimens, "e739")
    line = diagnostics.line_of(curve, through_failures)
    limit = endurance_limit(curve)

    names = names or [str(at + 1) for at in range(len(specimens))]
    warnings = list(diagnostics.model_warnings(curve, through_failures))
    warnings += diagnostics.specimen_warnings(curve, specimens, names)
    if model != "e739" or not specimens.base:
        warnings += diagnostics.limit_warnings(limit, specimens, ratio, stress_is, material)
    warnings += diagnostics.extrapolations(specimens, wanted.stresses, wanted.cycles)

    failed = ~specimens.runout
    log_life = np.log10(specimens.cycles[failed])
    residuals = log_life - through_failures.log_life(specimens.stress[failed], 0.5, None)
    return SnFit(
        model=curve.model,
        model_reason=reason,
        n=len(specimens),
        n_censored=int(specimens.runout.sum()),
        parameters=curve.parameters(),
        warnings=tuple(warnings),
        leading=tuple(one for one in warnings if one.key in _LEADING),
        curve=curve,
        regression=line.regression,
        stress=specimens.stress,
        cycles=specimens.cycles,
        runout=specimens.runout,
        r_squared=float(1 - np.var(residuals) / np.var(log_life)),
        lack_of_fit=diagnostics.lack_of_fit(through_failures),
        endurance_limit=limit,
        compared=compared,
        stress_is=stress_is,
        ratio=ratio,
        wanted=wanted,
        mean_stress=mean_stress,
    )


def endurance_limit(curve: Curve) -> Parameter | None:
    """Return the median strength at the base, with its 95 % interval.

    It is None without a base; for e739, which has not seen the run-outs; and for a knee with no plateau.
    """
    base = curve.specimens.base
    is_blind = curve.model == "e739" or (isinstance(curve, Knee) and not curve.shows_limit)
    return None if base is None or is_blind else curve.strength_parameter(base)
