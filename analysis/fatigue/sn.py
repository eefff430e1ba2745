"""The straight S-N line: lg N = intercept + slope · lg S + scatter · e."""

from dataclasses import asdict, dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from analysis import arrays
from analysis.anova import FTest, group_test
from analysis.censored import Regression, least_squares, maximum_likelihood
from analysis.results import Fit, FitError, Floats, warning
from config import InputError, require_choice
from config.i18n import Message, Translator

MODELS = ("e739", "lognormal")

_FEWEST_FAILURES = 3
_FEWEST_IN_A_BATCH = 8
_LEAST_STRESS_RATIO = 1.005
_PLATEAU_SLOPE_RATIO = 1.5


@dataclass(frozen=True, kw_only=True)
class SnFit(Fit):
    regression: Regression
    stress: Floats
    cycles: Floats
    runout: NDArray[np.bool_]
    # Of the line through the failures alone.
    r_squared: float
    lack_of_fit: FTest | None
    stress_is: str = "unstated"
    ratio: float | None = None

    @overload
    def life(self, stress: float, survival: float = ..., confidence: float | None = ...) -> float: ...
    @overload
    def life(self, stress: Floats, survival: float = ..., confidence: float | None = ...) -> Floats: ...
    def life(
        self, stress: ArrayLike, survival: float = 0.9, confidence: float | None = 0.95
    ) -> float | Floats:
        """Cycles that a share `survival` of specimens outlives, with probability `confidence`.

        With `confidence=None` it is the best estimate, not a bound.
        """
        if not 0 < survival < 1 or not (confidence is None or 0 < confidence < 1):
            raise InputError("survival and confidence must lie between 0 and 1, as in 0.9.")
        rows = design(arrays.positive("stress", stress))
        if confidence is None:
            log_life = rows @ self.regression.coefficients - special.ndtri(survival) * self.regression.scatter
        else:
            log_life = self.regression.lower_tolerance_bound(rows, survival, confidence)
        life = np.asarray(10.0 ** np.minimum(log_life, 300))
        return life if np.ndim(stress) else float(life[0])

    def summary(self) -> list[Message]:
        intercept, slope = self.regression.coefficients
        return [
            Message(
                "sn.formula", {"intercept": intercept, "sign": "−" if slope < 0 else "+", "slope": abs(slope)}
            ),
            Message("sn.counts", {"failures": self.n - self.n_censored, "runouts": self.n_censored}),
        ]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        extra: dict[str, Any] = {"stress_is": self.stress_is, "n_failures": self.n - self.n_censored}
        if self.model == "e739":
            extra |= {
                "r_squared": self.r_squared,
                "lack_of_fit": self.lack_of_fit and asdict(self.lack_of_fit),
            }
        return super().to_json(tr) | extra | {"log_likelihood": self.regression.log_likelihood}


def design(stress: Floats) -> Floats:
    return np.column_stack([np.ones(len(stress)), np.log10(stress)])


def fit_sn(
    stress: ArrayLike, cycles: ArrayLike, runout: ArrayLike | None = None, model: str | None = "lognormal"
) -> SnFit:
    """Stress is in MPa. `runout` is true for a specimen that did not fail. With `model=None` it picks one."""
    stress, cycles = arrays.positive("stress", stress), arrays.positive("cycles", cycles)
    runout = arrays.flags("runout", runout, len(stress))
    arrays.require_equal_lengths(stress=stress, cycles=cycles, runout=runout)
    chosen = model or ("lognormal" if runout.any() else "e739")
    require_choice("S-N model", chosen, MODELS)
    _refuse_too_little(stress, runout)

    rows, log_life, failed = design(stress), np.log10(cycles), ~runout
    through_failures = least_squares(rows[failed], log_life[failed])
    regression = (
        through_failures if chosen == "e739" else maximum_likelihood(rows, log_life, runout.astype(int))
    )
    residuals = log_life[failed] - rows[failed] @ through_failures.coefficients
    lack_of_fit = group_test(residuals, stress[failed], fitted=2)
    return SnFit(
        model=chosen,
        model_reason=None if model else Message(f"sn.chose_{chosen}"),
        n=len(stress),
        n_censored=int(runout.sum()),
        parameters={
            "intercept": regression.coefficient(0, "lg cycles"),
            "slope": regression.coefficient(1),
            "scatter": regression.scatter_parameter("lg cycles"),
        },
        warnings=tuple(_warnings(chosen, runout, regression, through_failures, lack_of_fit)),
        regression=regression,
        stress=stress,
        cycles=cycles,
        runout=runout,
        r_squared=float(1 - np.var(residuals) / np.var(log_life[failed])),
        lack_of_fit=lack_of_fit,
    )


def _refuse_too_little(stress: Floats, runout: NDArray[np.bool_]) -> None:
    failures = stress[~runout]
    if len(runout) and not len(failures):
        raise FitError("sn_no_failures")
    if len(failures) < _FEWEST_FAILURES:
        raise FitError("sn_few_failures", count=len(failures), needed=_FEWEST_FAILURES)
    if failures.max() / failures.min() < _LEAST_STRESS_RATIO:
        raise FitError("sn_one_level", stress=float(failures[0]))


def _warnings(
    model: str, runout: NDArray[np.bool_], fitted: Regression, failures: Regression, lack_of_fit: FTest | None
) -> list[Message]:
    found = []
    slope, failures_slope = fitted.coefficient(1), float(failures.coefficients[1])
    if len(runout) < _FEWEST_IN_A_BATCH:
        found.append(warning("few_specimens", count=len(runout), needed=_FEWEST_IN_A_BATCH))
    if model == "e739" and runout.any():
        found.append(warning("runouts_ignored", count=int(runout.sum())))
    if slope.value >= 0:
        found.append(warning("slope_rises"))
    elif slope.high is not None and slope.high >= 0:
        found.append(warning("slope_unsure"))
    if slope.value < 0 and abs(slope.value) > _PLATEAU_SLOPE_RATIO * abs(failures_slope):
        found.append(warning("plateau", slope=slope.value, failures_slope=failures_slope))
    if lack_of_fit and lack_of_fit.p < 0.05:  # The level that ASTM E739 uses.
        found.append(warning("not_straight", p=lack_of_fit.p))
    return found
