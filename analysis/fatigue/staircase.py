"""The staircase (up-and-down) test: the mean and the scatter of the fatigue strength."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from analysis import arrays
from analysis.fatigue import table
from analysis.fatigue.outcomes import runouts
from analysis.probit import Probit, fit_probit
from analysis.results import UPPER_QUANTILE, Fit, FitError, Parameter, warning
from analysis.tables import Column
from config.arrays import Floats
from config.i18n import Message, Translator

MODELS = ("dixon-mood", "probit")
COLUMNS = (
    *(replace(column, required=column.name == "stress") for column in table.COLUMNS),
    Column("order", "sequence|порядок|очередность", holds="count", required=False),
)

_LEAST_SPREAD, _FALLBACK_STEPS = 0.3, 0.53
_OFF_GRID = 0.1
_FEWEST = 15


@dataclass(frozen=True, kw_only=True)
class StaircaseFit(Fit):
    stress: Floats
    runout: NDArray[np.bool_]
    step: float
    # Dixon and Mood's (NB − A²)/N².
    spread: float | None
    # The strength that 90 % of specimens have, with 95 % confidence.
    design_strength: float | None

    def summary(self) -> list[Message]:
        mean, sd = (self.parameters[name].value for name in ("mean", "sd"))
        counts = {"failures": self.n - self.n_censored, "runouts": self.n_censored}
        return [Message("staircase.formula", {"mean": mean, "sd": sd}), Message("sn.counts", counts)]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        return super().to_json(tr) | {
            name: getattr(self, name) for name in ("step", "spread", "design_strength")
        }


def fit_staircase(stress: ArrayLike, runout: ArrayLike, model: str | None = None) -> StaircaseFit:
    """In test order, and in MPa."""
    stress = arrays.positive("stress", stress)
    runout = arrays.flags("runout", runout, len(stress))
    arrays.require_equal_lengths(stress=stress, runout=runout)
    arrays.require_model("staircase", model, MODELS)
    if runout.all() or not runout.any() or np.ptp(stress) == 0:
        raise FitError("staircase_one_outcome")
    step, rungs = _ladder(stress)
    chosen = model or ("probit" if rungs is None else "dixon-mood")
    probit = fit_probit(stress, ~runout, _FALLBACK_STEPS * step)
    warnings = (
        [warning("staircase_short", count=len(stress), needed=_FEWEST)] if len(stress) < _FEWEST else []
    )
    if chosen == "probit":
        if probit is None:
            raise FitError("staircase_no_trend")
        spread, mean = None, Parameter(probit.mean, *probit.mean_interval(), "MPa")
        sd = Parameter(probit.sd, *probit.sd_interval(), "MPa")
        warnings += [warning("staircase_separated")] if probit.is_separated else []
    elif rungs is None:
        raise FitError("staircase_unequal")
    else:
        spread, mean, sd = _dixon_mood(stress, runout, rungs, step, probit)
        warnings += [warning("staircase_invalid", spread=spread)] if spread < _LEAST_SPREAD else []
        if len(broken := np.flatnonzero(np.diff(rungs) != np.where(runout[:-1], 1, -1))):
            warnings.append(warning("staircase_rule", number=int(broken[0]) + 2))
    return StaircaseFit(
        model=chosen,
        model_reason=None if model else Message(f"staircase.chose_{chosen}"),
        n=len(stress),
        n_censored=int(runout.sum()),
        parameters={"mean": mean, "sd": sd},
        warnings=tuple(warnings),
        stress=stress,
        runout=runout,
        step=step,
        spread=spread,
        design_strength=max((probit and probit.level(0.1, 0.95)) or 0.0, 0.0) or None,
    )


def _ladder(stress: Floats) -> tuple[float, NDArray[np.int_] | None]:
    """The step, and each specimen's rung if the steps are equal."""
    moves = np.abs(np.diff(stress))
    gaps = np.diff(np.unique(stress))
    step = float(
        np.median(gaps[gaps > 0.2 * np.median(moves[moves > 0])])
        if gaps.max() > 0.2 * np.median(moves[moves > 0])
        else gaps.max()
    )
    rungs = np.rint((stress - stress.min()) / step).astype(int)
    step, lowest = np.polyfit(rungs, stress, 1).tolist()
    is_even = np.abs(stress - lowest - step * rungs).max() <= _OFF_GRID * step
    return step, rungs if is_even and len(set(rungs.tolist())) == rungs.max() + 1 else None


def _dixon_mood(
    stress: Floats, runout: NDArray[np.bool_], rungs: NDArray[np.int_], step: float, probit: Probit | None
) -> tuple[float, Parameter, Parameter]:
    counts_runouts = 2 * runout.sum() < len(runout)
    rarer = runout == counts_runouts
    mean, spread = (
        float(stress[rarer].mean()) + (step if counts_runouts else -step) / 2,
        float(rungs[rarer].var()),
    )
    sd = 1.62 * step * (spread + 0.029) if spread >= _LEAST_SPREAD else _FALLBACK_STEPS * step
    z = (stress - mean) / sd
    information = np.exp(-(z**2) - special.log_ndtr(z) - special.log_ndtr(-z)).sum() / (2 * math.pi)
    se = sd / math.sqrt(information)
    half = se * float(special.stdtrit(max(int(rarer.sum()) - 1, 1), UPPER_QUANTILE))
    low, high = probit.sd_interval() if probit else (None, None)
    return (
        spread,
        Parameter(mean, mean - half, mean + half, "MPa", se),
        Parameter(sd, low and min(low, sd), high and max(high, sd), "MPa"),
    )


def fit_table(rows: pd.DataFrame, model: str | None) -> StaircaseFit:
    rows = rows.sort_values("order", kind="stable") if "order" in rows else rows
    rows = rows[rows["outcome"] != "interrupted"] if "outcome" in rows else rows
    return fit_staircase(rows["stress"], runouts(rows), model)
