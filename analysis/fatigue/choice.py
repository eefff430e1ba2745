"""The S-N models by name, and picking one."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from analysis.fatigue.curve import Curve, Specimens
from analysis.fatigue.knee import STRESS_SPREAD, Knee
from analysis.fatigue.line import Line
from analysis.fatigue.rfl import RandomLimit
from analysis.likelihood import CLEAR_LEAD
from analysis.results import FitError
from config import require_choice
from config.i18n import Message

CURVES: dict[str, Callable[[Specimens], Curve]] = {
    **{name: partial(Line, model=name) for name in ("e739", "lognormal", "weibull")},
    "knee": Knee,
    "rfl": RandomLimit,
}

_FEWEST_FAILURES = 3


def fit_curve(specimens: Specimens, model: str) -> Curve:
    require_choice("S-N model", model, CURVES)
    failures = specimens.stress[~specimens.runout]
    if len(specimens) and not len(failures):
        raise FitError("sn_no_failures")
    if len(failures) < _FEWEST_FAILURES:
        raise FitError("sn_few_failures", count=len(failures), needed=_FEWEST_FAILURES)
    if failures.max() / failures.min() < 1 + STRESS_SPREAD:
        raise FitError("sn_one_level", stress=float(failures[0]))
    return CURVES[model](specimens)


def choose_curve(specimens: Specimens) -> tuple[Curve, Message, list[Curve]]:
    """The choice, its reason, and all the curves that the data can support."""
    plain = fit_curve(specimens, "lognormal" if specimens.runout.any() else "e739")
    curves = [plain]
    # Without run-outs there is no evidence of a limit.
    for model in ("weibull", "knee", "rfl") if specimens.base else ("weibull",):
        with suppress(FitError):
            curve = fit_curve(specimens, model)
            if math.isfinite(curve.aicc) and curve.shows_limit == (model != "weibull"):
                curves.append(curve)
    best = min(curves, key=lambda curve: curve.aicc)
    if not best.aicc < plain.aicc - CLEAR_LEAD:
        best = plain
    # The knee is the form that design codes use, so rfl must clearly beat that too.
    knee = next((curve for curve in curves if curve.model == "knee"), None)
    if best.model == "rfl" and knee and knee.aicc < best.aicc + CLEAR_LEAD:
        best = knee
    if best is plain:
        others = ", ".join(curve.model for curve in curves[1:])
        ending = Message("sn.chose_among", {"others": others}) if others else Message("sn.chose_alone")
        return best, Message(f"sn.chose_{plain.model}", {"ending": ending}), curves
    return (
        best,
        Message(f"sn.chose_{best.model}", {"lead": plain.aicc - best.aicc, "plain": plain.model}),
        curves,
    )
