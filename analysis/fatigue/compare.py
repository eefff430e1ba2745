"""Two campaigns side by side: do their curves differ, and by what ratio of endurance limits?"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from analysis.fatigue import conditions, diagnostics, table
from analysis.fatigue.choice import fit_curve
from analysis.fatigue.curve import Curve
from analysis.fatigue.knee import Knee
from analysis.fatigue.line import Line
from analysis.fatigue.loads import unit_name
from analysis.fatigue.sn import SnFit
from analysis.options import number
from analysis.report.tables import specimen_names
from analysis.results import Fit, FitError, Parameter, ratio_interval, warning
from analysis.stats.probit import Probit, fit_probit
from config import InputError, require_choice
from config.i18n import Message, Translator, say

# Each factor's symbol, and whether the reference campaign stands on top.
FACTORS = {"notch": ("Kσ", True), "size": ("Kd", False), "finish": ("KF", False), "hardening": ("Kv", False)}
_LEVEL = 0.05
_SIMULATED = 60


@dataclass(frozen=True)
class RatioTest:
    statistic: float
    dof: int
    p: float


@dataclass(frozen=True, kw_only=True)
class Comparison(Fit):
    fits: dict[str, SnFit]
    cycles: float
    factor: str | None
    test: RatioTest

    def summary(self) -> list[Message]:
        symbol, is_first_on_top = FACTORS.get(self.factor or "", ("K", True))
        top, bottom = list(self.fits)[:: 1 if is_first_on_top else -1]
        values = {"symbol": symbol, "ratio": self.parameters["ratio"].value, "cycles": self.cycles}
        verdict = "compare.differ" if self.test.p < _LEVEL else "compare.alike"
        return [
            Message("compare.formula", values | {"top": top, "bottom": bottom}),
            Message(verdict, {"p": self.test.p}),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        campaigns = [{"name": name} | fit.to_json(tr) for name, fit in self.fits.items()]
        return super().to_json(tr) | {
            "cycles": self.cycles,
            "stress_unit": next(iter(self.fits.values())).unit,
            "factor": self.factor,
            "test": asdict(self.test),
            "campaigns": campaigns,
        }


def common_cycles(fits: list[SnFit], cycles: float | None) -> tuple[float, list[Message]]:
    """The shortest base, or without run-outs in every campaign, a life that all have reached."""
    if cycles:
        beyond = any(not fit.cycles.min() <= cycles <= fit.cycles.max() for fit in fits)
        return cycles, [warning("cycles_extrapolated", cycles=cycles)] if beyond else []
    if all(fit.endurance_limit for fit in fits):
        return min(fit.base or math.inf for fit in fits), []
    reached = min(float(fit.cycles[~fit.runout].max()) for fit in fits)
    decade = 10.0 ** math.floor(math.log10(reached))
    return reached // decade * decade, [warning("limited_limits", cycles=reached // decade * decade)]


def require_one_unit(fits: Sequence[SnFit]) -> None:
    for fit in fits:
        if fit.unit != fits[0].unit:
            raise FitError("units_differ", first=unit_name(fits[0].unit), second=unit_name(fit.unit))


def strength_of(name: str, fit: SnFit, cycles: float) -> Parameter:
    if (strength := fit.curve.strength_parameter(cycles)) is None:
        raise FitError("in_campaign", name=name, reason=FitError("sn_no_strength", cycles=cycles).message)
    return strength


def own_warnings(fits: dict[str, SnFit]) -> list[Message]:
    """Each under its campaign's name. One that several campaigns share is given once."""
    texts: list[Message] = []
    for fit in fits.values():
        texts += [text for text in fit.warnings if text not in texts]
    return [
        warning(
            "in_campaign", name="; ".join(name for name in fits if text in fits[name].warnings), text=text
        )
        for text in texts
    ]


def compare_sn(
    reference: SnFit,
    other: SnFit,
    names: tuple[str, str] = ("A", "B"),
    cycles: float | None = None,
    factor: str | None = None,
) -> Comparison:
    """Both must be of one model. The ratio is reference over other, or as `factor` defines it."""
    if reference.model != other.model:
        raise InputError(f"The fits are of models {reference.model} and {other.model}. Fit both with one.")
    if len({reference.stress_is, other.stress_is} - {"unstated"}) > 1:
        raise InputError(
            f"One table has the stress {reference.stress_is} and the other the {other.stress_is}. Use one."
        )
    require_one_unit([reference, other])
    if factor is not None:
        require_choice(say("what.factor"), factor, FACTORS)
    fits = dict(zip(names, (reference, other), strict=True))
    cycles, warnings = common_cycles([reference, other], cycles)
    if _cycles_differ(reference, other):
        warnings.append(warning("ratios_differ"))
    first, second = (strength_of(name, fit, cycles) for name, fit in fits.items())
    ratio = (
        ratio_interval(first, second)
        if FACTORS.get(factor or "", ("", True))[1]
        else ratio_interval(second, first)
    )
    return Comparison(
        model=reference.model,
        n=reference.n + other.n,
        n_censored=reference.n_censored + other.n_censored,
        parameters={"ratio": ratio, "first": first, "second": second},
        warnings=(*warnings, *own_warnings(fits)),
        fits=fits,
        cycles=cycles,
        factor=factor,
        test=_test(reference.curve, other.curve),
    )


def _cycles_differ(one: SnFit, other: SnFit) -> bool:
    """Whether they are known to have run at different stress ratios or mean stresses."""
    if one.ratio is not None and other.ratio is not None:
        return not conditions.is_same_ratio(one.ratio, other.ratio)
    are_known = all(fit.ratio is not None or fit.mean_stress is not None for fit in (one, other))
    return are_known and one.mean_stress != other.mean_stress


def _test(first: Curve, second: Curve) -> RatioTest:
    if isinstance(first, Knee) and isinstance(second, Knee):
        statistic, dof = _statistic(first.line, second.line), 3
        if (one := first.limit) and (other := second.limit):
            statistic, dof = statistic + _limits_statistic(one, other), 5
    else:
        statistic, dof = _statistic(first, second), first.parameter_count
    return RatioTest(max(statistic, 0.0), dof, float(special.chdtrc(dof, max(statistic, 0.0))))


def _limits_statistic(one: Probit, other: Probit) -> float:
    """With few outcomes it runs high by chance, so it is scaled by its mean in simulated equal campaigns."""
    levels, count = np.append(np.sort(one.levels), np.sort(other.levels)), len(one.levels)
    pooled = fit_probit(np.append(one.levels, other.levels), np.append(one.failed, other.failed), one.sd)
    if pooled is None:
        return 0.0
    draws = levels > np.random.default_rng(0).normal(pooled.mean, pooled.sd, (_SIMULATED, len(levels)))
    simulated = []
    for failed in draws:
        parts = [
            fit_probit(levels[rows], failed[rows], pooled.sd)
            for rows in (slice(count), slice(count, None), slice(None))
        ]
        if len(tops := [part.top for part in parts if part]) == 3:
            simulated.append(2 * (tops[0] + tops[1] - tops[2]))
    return 2 * (one.top + other.top - pooled.top) / max(float(np.mean(simulated or [0])) / 2, 1.0)


def _statistic(first: Curve, second: Curve) -> float:
    """Twice the log-likelihood ratio, scaled as by Bartlett so that it suits few normal points."""
    pooled = fit_curve(first.specimens.joined(second.specimens), first.model)
    fitted, counts = (
        first.parameter_count - 1,
        [int((~c.specimens.runout).sum()) for c in (first, second, pooled)],
    )
    means = [n * (float(special.digamma(max(n - fitted, 1) / 2)) - math.log(n / 2)) for n in counts]
    scale = max((means[2] - means[0] - means[1]) / first.parameter_count, 1.0)
    return 2 * (first.log_likelihood + second.log_likelihood - pooled.log_likelihood) / scale


def fit_campaigns(
    groups: dict[str, pd.DataFrame], model: str | None, **options: str
) -> tuple[dict[str, SnFit], Message | None]:
    """With one model: the knee if every campaign shows a limit or any has a plateau, or else a line."""

    def fit_all(chosen: str) -> dict[str, SnFit]:
        fits = {}
        for name, rows in groups.items():
            try:
                fits[name] = table.fit_table(rows, chosen, **options)
            except FitError as error:
                raise FitError("in_campaign", name=name, reason=error.message) from error
        return fits

    if model:
        return fit_all(model), None
    fits = fit_all("knee")
    if all(fit.endurance_limit for fit in fits.values()):
        return fits, Message("compare.chose_knee")
    lines = fit_all("lognormal")
    if any(isinstance(fit.curve, Line) and diagnostics.misses_plateau(fit.curve) for fit in lines.values()):
        return fits, Message("compare.chose_knee_for_some")
    return lines, Message("compare.chose_lognormal")


def fit_table(
    rows: pd.DataFrame,
    model: str | None,
    cycles: str | None = None,
    factor: str | None = None,
    **options: str,
) -> Comparison:
    rows = rows.assign(specimen=specimen_names(rows))
    groups = (
        {str(name): own for name, own in rows.groupby("campaign", sort=False)} if "campaign" in rows else {}
    )
    if len(groups) != 2:
        raise FitError("compare_needs_two", count=len(groups) or 1)
    fits, reason = fit_campaigns(groups, model, **options)
    (first, reference), (second, other) = fits.items()
    return replace(
        compare_sn(reference, other, (first, second), number("cycles", cycles), factor), model_reason=reason
    )
