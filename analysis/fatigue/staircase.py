"""The staircase (up-and-down) test: the mean and the scatter of the fatigue strength."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from analysis import arrays
from analysis.fatigue import conditions, history, table
from analysis.fatigue.loads import QUANTITIES, unit_name
from analysis.fatigue.marks import read_marks
from analysis.report.tables import specimen_names
from analysis.results import UPPER_QUANTILE, Fit, FitError, Parameter, warning
from analysis.stats.probit import Probit, fit_probit
from analysis.tables import Column
from config import require_choice
from config.arrays import Floats
from config.i18n import Message, Translator, say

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
    stress_unit: str = "MPa"
    stress_is: str = "unstated"
    ratio: float | None = None
    base: float | None = None
    # Each specimen's place in the test order, from 1, if some were left out.
    places: NDArray[np.int_] | None = None

    def summary(self) -> list[Message]:
        mean, sd = (self.parameters[name].value for name in ("mean", "sd"))
        counts = {"failures": self.n - self.n_censored, "runouts": self.n_censored}
        values = {"mean": mean, "sd": sd, "unit": unit_name(self.stress_unit)}
        return [Message("staircase.formula", values), Message("sn.counts", counts)]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        names = "step", "spread", "design_strength", "stress_unit", "stress_is", "ratio", "base"
        return super().to_json(tr) | {name: getattr(self, name) for name in names}


def fit_staircase(
    stress: ArrayLike,
    runout: ArrayLike,
    model: str | None = None,
    unit: str = "MPa",
    names: Sequence[str] | None = None,
) -> StaircaseFit:
    """The mean and the scatter of the strength at the base, from specimens in test order.

    `stress` is in `unit`: "MPa", "kN" or "N·m". `runout` is true for those that survived the base.
    `model` is one of MODELS, or None to choose by the steps. `names` are the specimens', for warnings.
    """
    require_choice(say("what.unit_of_stress"), unit, QUANTITIES)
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
        spread, mean = None, Parameter(probit.mean, *probit.mean_interval())
        sd = Parameter(probit.sd, *probit.sd_interval())
        warnings += [warning("staircase_separated")] if probit.is_separated else []
    elif rungs is None:
        raise FitError("staircase_unequal")
    else:
        spread, mean, sd = _dixon_mood(stress, runout, rungs, step, probit)
        warnings += [warning("staircase_invalid", spread=spread)] if spread < _LEAST_SPREAD else []
        if len(broken := np.flatnonzero(np.diff(rungs) != np.where(runout[:-1], 1, -1))):
            at = int(broken[0]) + 1
            warnings.append(warning("staircase_rule", number=names[at] if names else at + 1))
    return StaircaseFit(
        model=chosen,
        model_reason=None if model else Message(f"staircase.chose_{chosen}"),
        n=len(stress),
        n_censored=int(runout.sum()),
        parameters={"mean": replace(mean, unit=unit), "sd": replace(sd, unit=unit)},
        warnings=tuple(warnings),
        stress=stress,
        runout=runout,
        step=step,
        spread=spread,
        design_strength=max((probit and probit.level(0.1, 0.95)) or 0.0, 0.0) or None,
        stress_unit=unit,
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
        Parameter(mean, mean - half, mean + half, se=se),
        Parameter(sd, low and min(low, sd), high and max(high, sd)),
    )


def in_test_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Unnamed specimens keep the numbers of their rows."""
    rows = rows.assign(specimen=specimen_names(rows))
    return rows.sort_values("order", kind="stable") if "order" in rows else rows


def fit_table(
    rows: pd.DataFrame,
    model: str | None,
    stress_is: str | None = None,
    base: str | None = None,
    runout_mark: str | None = None,
) -> StaircaseFit:
    """The options are the command line's, as text."""
    rows, warnings = read_marks(in_test_order(rows), runout_mark)
    base_cycles = conditions.stated_base(rows, base)
    runout = history.unbroken(rows, base_cycles)
    if "cycles" in rows and base_cycles is None and not runout.any() and history.lacks_outcomes(rows).any():
        raise FitError("staircase_needs_base", longest=float(rows["cycles"].max()))
    fresh, repeats = history.first_tests(rows, runout, base_cycles)
    warnings += repeats
    stopped = history.interrupted(rows, runout, base_cycles) & fresh
    if stopped.any() and not (runout & ~stopped).any():
        raise FitError("staircase_under_base")
    if stopped.any():
        warnings.append(warning("staircase_interrupted", specimens=history.listed(rows, stopped)))
    used = fresh & ~stopped
    if base_cycles and "cycles" in rows:
        late = used & ~runout & (rows["cycles"].to_numpy(float) >= base_cycles)
        runout = runout | late
        if late.any():
            warnings.append(warning("failures_past_base", count=int(late.sum()), base=base_cycles))
    names = specimen_names(rows[used])
    fit = fit_staircase(rows["stress"][used], runout[used], model, conditions.stress_unit(rows), names)
    return replace(
        fit,
        warnings=(*warnings, *fit.warnings),
        stress_is=conditions.stress_measure(rows, stress_is),
        ratio=conditions.ratio_and_mean(rows[used])[0],
        base=base_cycles,
        places=np.flatnonzero(used) + 1,
    )
