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

# Under this spread Dixon and Mood's formula for the scatter fails, and it is taken as so many steps.
_LEAST_SPREAD, _FALLBACK_STEPS = 0.3, 0.53
# Steps count as equal while no stress is further from its level than this share of a step.
_OFF_GRID = 0.1
_FEWEST = 15


@dataclass(frozen=True, kw_only=True)
class StaircaseFit(Fit):
    """The fatigue strength from a staircase test.

    Its parameters are the strength's `mean` and `sd`. They, `step` and `design_strength` are in
    `stress_unit`. `stress` and `runout` are the fitted specimens', in test order. `stress_is`, `ratio`,
    `base` (in cycles) and `places` are known only to a fit that was made from a table.
    """

    stress: Floats
    runout: NDArray[np.bool_]
    step: float
    # Dixon and Mood's (NB − A²)/N²; None for the probit model.
    spread: float | None
    # The strength that 90 % of specimens have, with 95 % confidence; None if the data do not bound it.
    design_strength: float | None
    stress_unit: str = "MPa"
    stress_is: str = "unstated"
    ratio: float | None = None
    base: float | None = None
    # Each specimen's place in the test order, from 1, if some were left out.
    places: NDArray[np.int_] | None = None

    def summary(self) -> list[Message]:
        """Return the mean and the standard deviation, and the counts of failures and run-outs."""
        mean, sd = (self.parameters[name].value for name in ("mean", "sd"))
        counts = {"failures": self.n - self.n_censored, "runouts": self.n_censored}
        values = {"mean": mean, "sd": sd, "unit": unit_name(self.stress_unit)}
        return [Message("staircase.formula", values), Message("sn.counts", counts)]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return the common fields, with the step, the design strength and the test conditions."""
        names = "step", "spread", "design_strength", "stress_unit", "stress_is", "ratio", "base"
        return super().to_json(tr) | {name: getattr(self, name) for name in names}


def fit_staircase(
    stress: ArrayLike,
    runout: ArrayLike,
    model: str | None = None,
    unit: str = "MPa",
    names: Sequence[str] | None = None,
) -> StaircaseFit:
    """Estimate the mean and the scatter of the fatigue strength at the base, from an up-and-down test.

    The strength is taken to be normally distributed.

    Args:
        stress: Of each specimen, in test order and in `unit`.
        runout: True for a specimen that survived the base.
        model: "dixon-mood", which needs equal steps, or "probit". With None it is the first if the steps
            are equal.
        unit: "MPa"; or "kN" or "N·m" if the stress is a force or a moment.
        names: Of the specimens, for warnings. By default they are numbered from 1.

    Returns:
        `mean` and `sd` in `unit`, with 95 % intervals where the data give them, and the design strength.

    Raises:
        InputError: A value is out of range, the arrays differ in length, or the model or unit is unknown.
        FitError: There is only one outcome or one stress, "dixon-mood" meets unequal steps, or "probit"
            finds that failures do not grow with the stress.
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
    warnings = []
    if len(stress) < _FEWEST:
        warnings.append(warning("staircase_short", count=len(stress), needed=_FEWEST))
    if chosen == "probit":
        if probit is None:
            raise FitError("staircase_no_trend")
        spread = None
        mean = Parameter(probit.mean, *probit.mean_interval())
        sd = Parameter(probit.sd, *probit.sd_interval())
        if probit.is_separated:
            warnings.append(warning("staircase_separated"))
    elif rungs is None:
        raise FitError("staircase_unequal")
    else:
        spread, mean, sd = _dixon_mood(stress, runout, rungs, step, probit)
        if spread < _LEAST_SPREAD:
            warnings.append(warning("staircase_invalid", spread=spread))
        warnings += _rule_warnings(rungs, runout, names)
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
        design_strength=_design_strength(probit),
        stress_unit=unit,
    )


def _rule_warnings(
    rungs: NDArray[np.int_], runout: NDArray[np.bool_], names: Sequence[str] | None
) -> list[Message]:
    """Warn of the first specimen that is not one step up from a run-out, or one down from a failure."""
    breaches = np.flatnonzero(np.diff(rungs) != np.where(runout[:-1], 1, -1))
    if not len(breaches):
        return []
    at = int(breaches[0]) + 1
    return [warning("staircase_rule", number=names[at] if names else at + 1)]


def _design_strength(probit: Probit | None) -> float | None:
    bound = probit.level(0.1, 0.95) if probit else None
    return bound if bound is not None and bound > 0 else None


def _ladder(stress: Floats) -> tuple[float, NDArray[np.int_] | None]:
    """Return the step and, if the steps are equal, each specimen's level counted from the lowest."""
    moves = np.abs(np.diff(stress))
    gaps = np.diff(np.unique(stress))
    # Smaller gaps lie between measured stresses of one level.
    wide_gaps = gaps[gaps > 0.2 * np.median(moves[moves > 0])]
    step = float(np.median(wide_gaps) if len(wide_gaps) else gaps.max())
    rungs = np.rint((stress - stress.min()) / step).astype(int)
    step, lowest = np.polyfit(rungs, stress, 1).tolist()
    is_even = np.abs(stress - lowest - step * rungs).max() <= _OFF_GRID * step
    skips_none = len(set(rungs.tolist())) == rungs.max() + 1
    return step, rungs if is_even and skips_none else None


def _dixon_mood(
    stress: Floats, runout: NDArray[np.bool_], rungs: NDArray[np.int_], step: float, probit: Probit | None
) -> tuple[float, Parameter, Parameter]:
    """Return the spread, the mean and the standard deviation, from the rarer of the two outcomes."""
    counts_runouts = 2 * runout.sum() < len(runout)
    rarer = runout == counts_runouts
    mean = float(stress[rarer].mean()) + (step if counts_runouts else -step) / 2
    spread = float(rungs[rarer].var())
    sd = 1.62 * step * (spread + 0.029) if spread >= _LEAST_SPREAD else _FALLBACK_STEPS * step
    z = (stress - mean) / sd
    information = np.exp(-(z**2) - special.log_ndtr(z) - special.log_ndtr(-z)).sum() / (2 * math.pi)
    se = sd / math.sqrt(information)
    half = se * float(special.stdtrit(max(int(rarer.sum()) - 1, 1), UPPER_QUANTILE))
    low, high = probit.sd_interval() if probit else (None, None)
    return (
        spread,
        Parameter(mean, mean - half, mean + half, se=se),
        Parameter(sd, min(low, sd) if low else low, max(high, sd) if high else high),
    )


def in_test_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the table sorted by its column `order`, if any. Unnamed specimens keep their rows' numbers."""
    rows = rows.assign(specimen=specimen_names(rows))
    return rows.sort_values("order", kind="stable") if "order" in rows else rows


def fit_table(
    rows: pd.DataFrame,
    model: str | None,
    stress_is: str | None = None,
    base: str | float | None = None,
    runout_mark: str | None = None,
) -> StaircaseFit:
    """Fit a table of `COLUMNS` as `fit_staircase` does, without retested and interrupted specimens.

    Raises:
        InputError: An option or an outcome cannot be read.
        FitError: The table does not tell which specimens survived the base, or they give no strength.
    """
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
