"""The power law lg w = intercept + a_q·lg q + a_p·lg p + a_b·lg b, and the sealing stress [q]."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from analysis import arrays
from analysis.anova import group_test
from analysis.censored import Regression, is_separable, maximum_likelihood
from analysis.results import WARNING_LEVEL, Fit, FitError, Floats, Parameter, span, three_digits, warning
from config import require_choice
from config.i18n import Message, Translator

MODELS = ("power",)
LEAK_UNIT = "m3/(s*m)"
TIGHT = 0.5e-8
FACTOR_UNITS = {"q": "MPa", "p": "MPa", "b": "mm"}

# Measured values of one setting differ a little; those within this ratio are one level.
_SAME_LEVEL = 1.05
_MOST_LEVELS = 6


@dataclass(frozen=True)
class SealingStress:
    p: float
    b: float
    q: Parameter
    extrapolated: bool


@dataclass(frozen=True, kw_only=True)
class LeakFit(Fit):
    regression: Regression
    factors: Mapping[str, Floats]
    # The factors in the model, q first.
    varied: tuple[str, ...]
    leak: Floats
    # -1 under the meter's floor, +1 over its range.
    side: NDArray[np.int_]
    criterion: float

    @property
    def seals(self) -> bool:
        """Whether the leak is shown to fall as q rises. Otherwise there is no [q]."""
        high = self.parameters["q"].high
        return high is not None and high < 0

    def median_leak(self, q: ArrayLike, p: ArrayLike, b: ArrayLike) -> Floats:
        return np.asarray(
            10 ** (_design({"q": q, "p": p, "b": b}, self.varied) @ self.regression.coefficients)
        )

    def sealing_stress(self, p: float, b: float) -> Parameter:
        """The q at which the median leak meets the criterion, with Fieller's interval."""
        if not self.seals:
            raise FitError("leak_does_not_fall")
        at_one_mpa = _design({"q": 1.0, "p": p, "b": b}, self.varied)[0]
        covariance = self.regression.interval_covariance * self.regression.t_quantile**2
        excess = at_one_mpa @ self.regression.coefficients - math.log10(self.criterion)
        slope = self.regression.coefficients[1]
        # The ends are the x = lg q at which (excess + slope·x)² equals t² times its variance.
        a = slope**2 - covariance[1, 1]
        half_b = excess * slope - at_one_mpa @ covariance[:, 1]
        c = excess**2 - at_one_mpa @ covariance @ at_one_mpa
        root = math.sqrt(max(half_b**2 - a * c, 0.0))
        value, low, high = (
            10.0 ** min(float(x), 300) for x in (-excess / slope, (-half_b - root) / a, (-half_b + root) / a)
        )
        return Parameter(value, low, high, "MPa")

    def sealing_stresses(self) -> list[SealingStress]:
        """At the tested pressures and widths."""
        if not self.seals:
            return []
        tested = self.factors["q"]
        return [
            SealingStress(p, b, q := self.sealing_stress(p, b), not tested.min() <= q.value <= tested.max())
            for b in levels(self.factors["b"])
            for p in levels(self.factors["p"])
        ]

    def sealing_law(self) -> dict[str, float]:
        """[q] = coefficient · p^p · b^b."""
        slope = self.parameters["q"].value
        exponents = {name: -self.parameters[name].value / slope for name in self.varied[1:]}
        return {"coefficient": self.sealing_stress(1.0, 1.0).value} | exponents

    def summary(self) -> list[Message]:
        terms = tuple(
            Message("leak.term", {"sign": "−" if value < 0 else "+", "value": abs(value), "name": name})
            for name, value in zip(self.varied, self.regression.coefficients[1:], strict=True)
        )
        lines = [Message("leak.formula", {"intercept": self.parameters["intercept"].value, "terms": terms})]
        if self.seals:
            law = self.sealing_law()
            powers = tuple(
                Message("leak.power", {"name": name, "value": law[name]}) for name in self.varied[1:]
            )
            values = {"coefficient": law["coefficient"], "powers": powers, "criterion": self.criterion}
            lines.append(Message("leak.sealing_formula", values))
        ranges = {name: span(values) for name, values in self.factors.items()}
        return [*lines, Message("leak.counts", {"points": self.n, "censored": self.n_censored, **ranges})]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        return super().to_json(tr) | {
            "log_likelihood": self.regression.log_likelihood,
            "criterion": self.criterion,
            "sealing_law": self.sealing_law() if self.seals else None,
            "sealing_stress": [asdict(entry) for entry in self.sealing_stresses()],
        }


def levels(values: Floats) -> list[float]:
    """The settings that these values were measured at, or a few that span them if there are many."""
    ordered = np.sort(values)
    groups = np.split(ordered, np.flatnonzero(ordered[1:] / ordered[:-1] > _SAME_LEVEL) + 1)
    found = np.array([np.median(group) for group in groups])
    if len(found) > _MOST_LEVELS or any(group[-1] / group[0] > _SAME_LEVEL**2 for group in groups):
        found = np.geomspace(ordered[0], ordered[-1], _MOST_LEVELS - 2)
    return [three_digits(level) for level in found]


def _design(factors: Mapping[str, ArrayLike], varied: tuple[str, ...]) -> Floats:
    logs = np.broadcast_arrays(*(np.log10(arrays.positive(name, factors[name])) for name in varied))
    return np.column_stack([np.ones(len(logs[0])), *logs])


def fit_leak(
    q: ArrayLike,
    p: ArrayLike,
    b: ArrayLike,
    leak: ArrayLike,
    under_floor: ArrayLike | None = None,
    *,
    over_range: ArrayLike | None = None,
    specimen: ArrayLike | None = None,
    criterion: float = TIGHT,
    model: str | None = "power",
) -> LeakFit:
    """q and gauge p in MPa, b in mm, leak in m³/(s·m). Where a flag is set, `leak` is the meter's limit."""
    require_choice("leak model", model or "power", MODELS)
    factors = {name: arrays.positive(name, values) for name, values in {"q": q, "p": p, "b": b}.items()}
    leak = arrays.positive("leak", leak)
    under, over = (
        arrays.flags("under_floor", under_floor, len(leak)),
        arrays.flags("over_range", over_range, len(leak)),
    )
    arrays.require_equal_lengths(**factors, leak=leak, under_floor=under, over_range=over)
    side = over.astype(int) - under.astype(int)
    varied = _varied_factors(factors, side == 0)
    rows = _design(factors, varied)
    regression = maximum_likelihood(rows, np.log10(leak), side)
    fit = LeakFit(
        model="power",
        model_reason=None if model else Message("leak.chose_power"),
        n=len(leak),
        n_censored=int(np.count_nonzero(side)),
        parameters={"intercept": regression.coefficient(0, f"lg {LEAK_UNIT}")}
        | {name: regression.coefficient(index) for index, name in enumerate(varied, 1)}
        | {"scatter": regression.scatter_parameter(f"lg {LEAK_UNIT}")},
        warnings=(),
        regression=regression,
        factors=factors,
        varied=varied,
        leak=leak,
        side=side,
        criterion=float(arrays.positive("criterion", criterion)[0]),
    )
    return replace(fit, warnings=(*_design_warnings(fit), *_residual_warnings(fit, rows, specimen)))


def _varied_factors(factors: dict[str, Floats], measured: NDArray[np.bool_]) -> tuple[str, ...]:
    """Refuses data that cannot tell the effects apart."""
    if len(measured) and not measured.any():
        raise FitError("leak_all_censored")
    varied = tuple(name for name, values in factors.items() if _varies(values))
    if measured.sum() < (needed := max(len(varied), 1) + 2):
        raise FitError("leak_few_points", count=int(measured.sum()), needed=needed)
    for name in dict.fromkeys(("q", *varied)):
        if not _varies(values := factors[name][measured]):
            unit = Message(f"unit.{FACTOR_UNITS[name]}")
            raise FitError("leak_one_level", name=name, value=float(values[0]), unit=unit)
    if not is_separable(_design(factors, varied)[measured]):
        raise FitError("leak_inseparable", names=", ".join(varied))
    return varied


def _varies(values: Floats) -> bool:
    return bool(len(values) and values.max() / values.min() > _SAME_LEVEL)


def _design_warnings(fit: LeakFit) -> list[Message]:
    found = [
        warning("not_varied", name=name, value=levels(values)[0], unit=Message(f"unit.{FACTOR_UNITS[name]}"))
        for name, values in fit.factors.items()
        if name not in fit.varied
    ]
    if fit.n_censored > fit.n / 2:
        found.append(warning("mostly_censored", censored=fit.n_censored, points=fit.n))
    if not fit.seals:
        found.append(warning("no_sealing_stress"))
    if any(entry.extrapolated for entry in fit.sealing_stresses()):
        found.append(warning("sealing_extrapolated", low=fit.factors["q"].min(), high=fit.factors["q"].max()))
    return found


def _residual_warnings(fit: LeakFit, rows: Floats, specimen: ArrayLike | None) -> list[Message]:
    found = []
    measured, log_leak = fit.side == 0, np.log10(fit.leak)
    curved = np.column_stack([rows, (rows[:, 1] - rows[:, 1].mean()) ** 2])
    if (
        fit.regression.dof > 2
        and len(levels(fit.factors["q"][measured])) > 2
        and is_separable(curved[measured])
    ):
        bent = maximum_likelihood(curved, log_leak, fit.side)
        t = abs(bent.coefficients[-1]) / math.sqrt(bent.interval_covariance[-1, -1])
        if 2 * special.stdtr(bent.dof, -t) < WARNING_LEVEL:
            found.append(warning("leak_curved"))
    if specimen is not None:
        residuals = (log_leak - rows @ fit.regression.coefficients)[measured]
        test = group_test(residuals, np.asarray(specimen, str)[measured], fitted=1 + ("b" in fit.varied))
        if test and test.p < WARNING_LEVEL:
            found.append(warning("gaskets_differ"))
    return found
