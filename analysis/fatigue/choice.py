"""The S-N models by name, and picking one."""

import math
from collections.abc import Callable
from functools import partial

from analysis.fatigue import diagnostics
from analysis.fatigue.cautious import CautiousLine
from analysis.fatigue.curve import Curve, Specimens
from analysis.fatigue.knee import STRESS_SPREAD, Knee
from analysis.fatigue.line import Line
from analysis.fatigue.loads import unit_name
from analysis.fatigue.rfl import RandomLimit
from analysis.results import FitError
from analysis.stats.likelihood import CLEAR_LEAD
from config import require_choice
from config.i18n import Message, say

CURVES: dict[str, Callable[[Specimens], Curve]] = {
    **{name: partial(Line, model=name) for name in ("e739", "lognormal", "weibull")},
    "knee": Knee,
    "rfl": RandomLimit,
}

_FEWEST_FAILURES = 3
# Three for each of its parameters. With fewer it follows chance, so it is tried only where lives bend.
_FAILURES_FOR_RFL = 15
# In AICc. A straight line falls this far behind the random limit by chance almost never.
_DECISIVE_LEAD = 15.0


def fit_curve(specimens: Specimens, model: str) -> Curve:
    """Fit the model of this name, one of `CURVES`.

    Raises:
        InputError: There is no such model.
        FitError: There are under three failures, they are all at one stress, or the model does not converge.
    """
    require_choice(say("what.s_n_model"), model, CURVES)
    failures = specimens.stress[~specimens.runout]
    if len(specimens) and not len(failures):
        raise FitError("sn_no_failures")
    if len(failures) < _FEWEST_FAILURES:
        raise FitError("sn_few_failures", count=len(failures), needed=_FEWEST_FAILURES)
    if failures.max() / failures.min() < 1 + STRESS_SPREAD:
        raise FitError("sn_one_level", stress=float(failures[0]), unit=unit_name(specimens.unit))
    return CURVES[model](specimens)


def choose_curve(specimens: Specimens) -> tuple[Curve, Message, list[Curve]]:
    """Pick the model that suits the specimens, and fit it.

    A straight line stands only if it explains the run-outs. Where it does not, the choice is the knee,
    which design codes use, unless the random limit follows the lives clearly better.

    Returns:
        The chosen curve, the reason for it, and all the curves that the data can support.

    Raises:
        FitError: The specimens do not give even a straight line.
    """
    plain = fit_curve(specimens, "lognormal" if specimens.runout.any() or specimens.base else "e739")
    weibull = _fitted(specimens, "weibull")
    # Without run-outs there is no evidence of a limit.
    knee = _fitted(specimens, "knee") if specimens.base else None
    curves = [curve for curve in (plain, weibull, knee) if curve]

    line = weibull if weibull and weibull.aicc < plain.aicc - CLEAR_LEAD else plain
    assert isinstance(line, Line)
    if not isinstance(knee, Knee):
        return line, _reason_for_line(line, curves), curves
    best = knee if diagnostics.misses_plateau(line) else line

    bends_away = diagnostics.bends_away(best)
    is_worth_trying = bends_away or (~specimens.runout).sum() >= _FAILURES_FOR_RFL
    rfl = _fitted(specimens, "rfl") if is_worth_trying else None
    if isinstance(rfl, RandomLimit):
        curves.append(rfl)
        is_clearly_better = rfl.aicc < min(best.aicc, knee.aicc) - CLEAR_LEAD
        is_likelier = rfl.log_likelihood > max(best.log_likelihood, knee.log_likelihood)
        if is_clearly_better or (bends_away and is_likelier):
            rfl.rival = knee
            if best.aicc < rfl.aicc + _DECISIVE_LEAD:
                rfl.runner_up = best
            return rfl, Message("sn.chose_rfl"), curves
    if best is knee:
        knee.line = CautiousLine(knee.line, knee.line.specimens)
        return knee, Message("sn.chose_knee"), curves
    return CautiousLine(line, knee.line.specimens, knee.limit), _reason_for_line(line, curves), curves


def _fitted(specimens: Specimens, model: str) -> Curve | None:
    """Return the curve, or None if the data cannot support it. A knee is two small fits, so it needs few."""
    try:
        curve = fit_curve(specimens, model)
    except FitError:
        return None
    if model != "knee" and not math.isfinite(curve.aicc):
        return None
    if model != "weibull" and not curve.shows_limit:
        return None
    return curve


def _reason_for_line(line: Line, curves: list[Curve]) -> Message:
    plain, *others = curves
    if line is not plain:
        return Message("sn.chose_weibull", {"lead": plain.aicc - line.aicc, "plain": plain.model})
    ending = Message("sn.chose_alone")
    if others:
        ending = Message("sn.chose_among", {"others": ", ".join(curve.model for curve in others)})
    return Message(f"sn.chose_{plain.model}", {"ending": ending})
