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


def factor_form(factor: str | None) -> tuple[str, bool]:
    """Return the factor's symbol, and whether the reference stands on top. Without a factor, it does."""
    return FACTORS.get(factor or "", ("K", True))


@dataclass(frozen=True)
class RatioTest:
    """A likelihood-ratio test of one curve for both campaigns: χ², its degrees of freedom, and p."""

    statistic: float
    dof: int
    p: float


@dataclass(frozen=True, kw_only=True)
class Comparison(Fit):
    """Two S-N campaigns compared.

    Its parameters are `first` and `second`, the campaigns' median strengths in their unit of stress, and
    `ratio`, the one over the other.

    Attributes:
        fits: Each campaign's fit by its name, the reference first.
        cycles: The life at which the strengths are taken.
        factor: The key in `FACTORS` that says which way up the ratio is; None for first over second.
        test: Whether the two curves differ beyond chance.
    """

    fits: dict[str, SnFit]
    cycles: float
    factor: str | None
    test: RatioTest

    def summary(self) -> list[Message]:
        """Return the ratio, and whether the curves differ at the 5 % level."""
        symbol, is_first_on_top = factor_form(self.factor)
        first, second = self.fits
        top, bottom = (first, second) if is_first_on_top else (second, first)
        values = {"symbol": symbol, "ratio": self.parameters["ratio"].value, "cycles": self.cycles}
        verdict = "compare.differ" if self.test.p < _LEVEL else "compare.alike"
        return [
            Message("compare.formula", values | {"top": top, "bottom": bottom}),
            Message(verdict, {"p": self.test.p}),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return the common fields, the test, and each campaign's own fit under `campaigns`."""
        campaigns = [{"name": name} | fit.to_json(tr) for name, fit in self.fits.items()]
        return super().to_json(tr) | {
            "cycles": self.cycles,
            "stress_unit": next(iter(self.fits.values())).unit,
            "factor": self.factor,
            "test": asdict(self.test),
            "campaigns": campaigns,
        }


def common_cycles(fits: list[SnFit], cycles: float | None) -> tuple[float, list[Message]]:
    """Return the life at which to compare these fits, and any warning about it.

    It is `cycles` if given; else the shortest base, if every fit has an endurance limit; else a round life
    that failures of every campaign have reached.
    """
    if cycles:
        beyond = any(not fit.cycles.min() <= cycles <= fit.cycles.max() for fit in fits)
        return cycles, [warning("cycles_extrapolated", cycles=cycles)] if beyond else []
    if all(fit.endurance_limit for fit in fits):
        return min(fit.base or math.inf for fit in fits), []
    reached = min(float(fit.cycles[~fit.runout].max()) for fit in fits)
    decade = 10.0 ** math.floor(math.log10(reached))
    rounded = reached // decade * decade
    return rounded, [warning("limited_limits", cycles=rounded)]


def require_one_unit(fits: Sequence[SnFit]) -> None:
    """Raise FitError unless all the fits have the same unit of stress."""
    for fit in fits:
        if fit.unit != fits[0].unit:
            raise FitError("units_differ", first=unit_name(fits[0].unit), second=unit_name(fit.unit))


def strength_of(name: str, fit: SnFit, cycles: float) -> Parameter:
    """Return a campaign's median strength at these cycles, in the fit's unit.

    Raises:
        FitError: The curve gives none. The message begins with `name`.
    """
    strength = fit.curve.strength_parameter(cycles)
    if strength is None:
        raise FitError("in_campaign", name=name, reason=FitError("sn_no_strength", cycles=cycles).message)
    return strength


def campaign_warnings(fits: dict[str, SnFit]) -> list[Message]:
    """Return the fits' warnings under their campaigns' names. One that several share is given once."""
    texts: list[Message] = []
    for fit in fits.values():
        texts += [text for text in fit.warnings if text not in texts]
    return [
        warning(
            "in_campaign", name="; ".join(name for name in fits if text in fits[name].warnings), text=text
        )
        for text in texts
    ]


own_warnings = campaign_warnings  # The released name.


def compare_sn(
    reference: SnFit,
    other: SnFit,
    names: tuple[str, str] = ("A", "B"),
    cycles: float | None = None,
    factor: str | None = None,
) -> Comparison:
    """Compare two S-N fits: the ratio of their median strengths, and a test of whether the curves differ.

    Args:
        reference: The fit of the plain or standard specimens.
        other: A fit by the same model, in the same unit and measure of stress.
        names: Two different names for them, for the report and the warnings.
        cycles: The life at which to take the strengths. By default it is the shorter base or, unless both
            fits have an endurance limit, a round life that both reached.
        factor: "notch" gives reference over other, as None does. "size", "finish" and "hardening" give
            other over reference.

    Returns:
        The ratio and both strengths, with 95 % intervals, and the test.

    Raises:
        InputError: The fits differ in model or in measure of stress, or the factor is unknown.
        FitError: They differ in unit, or a curve gives no strength at these cycles.
    """
    if reference.model != other.model:
        raise InputError(say("fatigue_error.models_differ", first=reference.model, second=other.model))
    if len({reference.stress_is, other.stress_is} - {"unstated"}) > 1:
        raise InputError(
            say("fatigue_error.measures_differ", first=reference.stress_is, second=other.stress_is)
        )
    require_one_unit([reference, other])
    if factor is not None:
        require_choice(say("what.factor"), factor, FACTORS)
    fits = dict(zip(names, (reference, other), strict=True))
    cycles, warnings = common_cycles([reference, other], cycles)
    if _cycles_differ(reference, other):
        warnings.append(warning("ratios_differ"))
    first, second = (strength_of(name, fit, cycles) for name, fit in fits.items())
    _, is_first_on_top = factor_form(factor)
    ratio = ratio_interval(first, second) if is_first_on_top else ratio_interval(second, first)
    return Comparison(
        model=reference.model,
        n=reference.n + other.n,
        n_censored=reference.n_censored + other.n_censored,
        parameters={"ratio": ratio, "first": first, "second": second},
        warnings=(*warnings, *campaign_warnings(fits)),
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
    """Test one curve for both campaigns against one for each. A knee's two parts are tested apart."""
    if isinstance(first, Knee) and isinstance(second, Knee):
        statistic = _statistic(first.line, second.line)
        dof = Line.parameter_count
        if first.limit and second.limit:
            statistic += _limits_statistic(first.limit, second.limit)
            dof = Knee.parameter_count
    else:
        statistic = _statistic(first, second)
        dof = first.parameter_count
    statistic = max(statistic, 0.0)
    return RatioTest(statistic, dof, float(special.chdtrc(dof, statistic)))


def _limits_statistic(one: Probit, other: Probit) -> float:
    """Return twice the log-likelihood ratio of two endurance limits against one.

    With few outcomes it runs high by chance, so it is scaled by its mean in simulated equal campaigns.
    """
    levels = np.append(np.sort(one.levels), np.sort(other.levels))
    count = len(one.levels)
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
        log_likelihoods = [part.top for part in parts if part]
        if len(log_likelihoods) == 3:
            simulated.append(2 * (log_likelihoods[0] + log_likelihoods[1] - log_likelihoods[2]))
    return 2 * (one.top + other.top - pooled.top) / max(float(np.mean(simulated or [0])) / 2, 1.0)


def _statistic(first: Curve, second: Curve) -> float:
    """Twice the log-likelihood ratio, scaled as by Bartlett so that it suits few normal points."""
    pooled = fit_curve(first.specimens.joined(second.specimens), first.model)
    fitted = first.parameter_count - 1
    counts = [int((~curve.specimens.runout).sum()) for curve in (first, second, pooled)]
    means = [n * (float(special.digamma(max(n - fitted, 1) / 2)) - math.log(n / 2)) for n in counts]
    scale = max((means[2] - means[0] - means[1]) / first.parameter_count, 1.0)
    return 2 * (first.log_likelihood + second.log_likelihood - pooled.log_likelihood) / scale


def fit_campaigns(
    groups: dict[str, pd.DataFrame], model: str | None, **options: Any
) -> tuple[dict[str, SnFit], Message | None]:
    """Fit every campaign's table by the same model.

    Without `model` it is the knee if every campaign shows a limit or any has a plateau, or else a line.

    Returns:
        The fits by name, and the reason for the model if it was chosen here.

    Raises:
        FitError: A campaign cannot be fitted. The message names it.
    """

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
    cycles: str | float | None = None,
    factor: str | None = None,
    **options: Any,
) -> Comparison:
    """Fit the two campaigns of a table by one model, and compare them as `compare_sn` does.

    Raises:
        InputError: An option or an outcome cannot be read.
        FitError: The column `campaign` does not name exactly two, or one cannot be fitted.
    """
    rows = rows.assign(specimen=specimen_names(rows))
    groups = {}
    if "campaign" in rows:
        groups = {str(name): campaign for name, campaign in rows.groupby("campaign", sort=False)}
    if len(groups) != 2:
        raise FitError("compare_needs_two", count=len(groups) or 1)
    fits, reason = fit_campaigns(groups, model, **options)
    (first, reference), (second, other) = fits.items()
    return replace(
        compare_sn(reference, other, (first, second), number("cycles", cycles), factor), model_reason=reason
    )
