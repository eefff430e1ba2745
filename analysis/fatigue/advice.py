"""The stress for the next specimen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.fatigue.choice import fit_curve
from analysis.fatigue.curve import Specimens
from analysis.fatigue.loads import unit_name
from analysis.fatigue.planning import CurvePlanner, LimitPlanner, Machine, Planner
from analysis.fatigue.sn import specimens_of
from analysis.results import FitError, three_digits
from config import require_choice
from config.i18n import Message, Translator, say

GOALS: dict[str, type[Planner]] = {"curve": CurvePlanner, "limit": LimitPlanner}
STRATEGIES = ("best", "ladder", "staircase")
# Half the 95 % interval: of the life at 90 % survival, and of the endurance limit.
USUAL_PRECISION = {"curve": 0.3, "limit": 0.03}

_FIRST_SHARE = 0.6  # Of the tensile strength.
_LADDER_STEP, _STAIRCASE_STEP = 0.08, 0.04  # Of the last stress, and of the first.
_FAILURES_TO_PLAN = 4


@dataclass(frozen=True)
class Advice:
    stress: float
    strategy: str
    reason: Message
    # What follows needs a curve so far, and is None before.
    runout_chance: float | None = None
    hours: float | None = None
    precision: float | None = None
    wanted_precision: float | None = None
    more_specimens: int | None = None
    more_hours: float | None = None
    stress_unit: str = "MPa"

    def sentences(self) -> list[Message]:
        lines = [
            Message("advice.stress", {"stress": self.stress, "unit": unit_name(self.stress_unit)}),
            self.reason,
        ]
        if self.hours is None or self.precision is None or self.wanted_precision is None:
            return lines
        lines.append(
            Message("advice.outlook", {"hours": self.hours, "chance": round(100 * (self.runout_chance or 0))})
        )
        values = {
            "now": 100 * self.precision,
            "wanted": 100 * self.wanted_precision,
            "count": self.more_specimens,
            "hours": self.more_hours,
        }
        ending = (
            "out_of_reach" if self.more_specimens is None else "more" if self.more_specimens else "reached"
        )
        return [*lines, Message(f"advice.{ending}", values)]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name != "reason"}
        return fields | {"text": " ".join(map(tr.render, self.sentences()))}


def advise(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    frequency: float,
    base: float = 1e7,
    goal: str = "curve",
    strategy: str = "best",
    tensile_strength: float | None = None,
    precision: float | None = None,
    step: float | None = None,
    changeover_h: float = 1.0,
    unit: str = "MPa",
) -> Advice:
    """From the results so far, in test order. Stresses and `step` are in `unit`; `precision` is a share."""
    require_choice(say("what.goal"), goal, GOALS)
    require_choice(say("what.strategy"), strategy, STRATEGIES)
    arrays.positive("frequency", frequency)
    specimens = specimens_of(stress, cycles, runout, base, unit)
    planner = _planner(
        specimens, "limit" if strategy == "staircase" else goal, Machine(frequency, base, changeover_h)
    )
    decided = specimens.rows(specimens.is_decided)
    if planner and strategy == "best":
        chosen, reason = float(planner.stresses[planner.best()]), Message(f"advice.best_{goal}")
    elif strategy == "staircase" and len(decided):
        chosen, reason = _staircase(decided, step), Message("advice.staircase")
    else:
        strategy, (chosen, reason) = "ladder", _ladder(decided, tensile_strength, step, strategy == "best")
    chosen = three_digits(chosen) if strategy != "staircase" else float(f"{chosen:.5g}")
    if chosen <= 0:
        raise FitError("advice_step")
    if planner is None:
        return Advice(chosen, strategy, reason, stress_unit=unit)
    wanted = precision or USUAL_PRECISION["limit" if isinstance(planner, LimitPlanner) else "curve"]
    chance, hours = (float(column[0]) for column in planner.outlook(np.array([chosen])))
    more_specimens, more_hours = planner.to_reach(wanted) or (None, None)
    return Advice(
        chosen,
        strategy,
        reason,
        chance,
        hours,
        planner.precision(),
        wanted,
        more_specimens,
        more_hours,
        unit,
    )


def _planner(specimens: Specimens, goal: str, machine: Machine) -> Planner | None:
    if (~specimens.runout).sum() < _FAILURES_TO_PLAN:
        return None
    try:
        has_slope = fit_curve(specimens, "knee").strength(
            float(np.median(specimens.cycles[~specimens.runout])), 0.5, None
        )
    except FitError:
        return None
    return GOALS[goal](specimens, machine) if has_slope else None


def _ladder(
    specimens: Specimens, tensile_strength: float | None, step: float | None, is_start: bool
) -> tuple[float, Message]:
    if not len(specimens):
        if tensile_strength is None:
            raise FitError("advice_first")
        return _FIRST_SHARE * tensile_strength, Message("advice.first")
    stress, survived = specimens.stress, specimens.survived_base
    if not survived.any():
        return float(stress.min() - (step or _LADDER_STEP * stress.min())), Message("advice.ladder")
    above = stress[~survived & (stress > stress[survived].max())]
    if is_start or not len(above):  # A curve needs failures.
        higher = float(stress.max() + (step or _LADDER_STEP * stress.max()))
        return min(higher, 0.9 * (tensile_strength or np.inf)), Message("advice.higher")
    return float(above.min() + stress[survived].max()) / 2, Message("advice.between")


def _staircase(specimens: Specimens, step: float | None) -> float:
    moves = np.abs(np.diff(specimens.stress))
    moves = moves[moves > 0.005 * specimens.stress[-1]]
    step = step or (float(moves[-1]) if len(moves) else three_digits(_STAIRCASE_STEP * specimens.stress[0]))
    return float(specimens.stress[-1] + (step if specimens.survived_base[-1] else -step))
