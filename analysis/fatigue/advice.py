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
    """The stress for the next specimen, and what to expect of it.

    Attributes:
        stress: In `stress_unit`.
        strategy: The one that gave it. It is "ladder" where the one asked for cannot begin yet.
        reason: Why this stress.
        runout_chance: From 0 to 1. This and the next five are None until the results give a curve.
        hours: The expected running time.
        precision: Half the 95 % interval of the goal so far, as a share of its value.
        wanted_precision: The share that is aimed at.
        more_specimens: How many more it takes to get there; None if that is out of reach.
        more_hours: Their machine time, with changeovers.
    """

    stress: float
    strategy: str
    reason: Message
    runout_chance: float | None = None
    hours: float | None = None
    precision: float | None = None
    wanted_precision: float | None = None
    more_specimens: int | None = None
    more_hours: float | None = None
    stress_unit: str = "MPa"

    def sentences(self) -> list[Message]:
        """Return the advice in words: the stress, the reason, and the outlook if there is one."""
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
        if self.more_specimens is None:
            ending = "out_of_reach"
        elif self.more_specimens > 0:
            ending = "more"
        else:
            ending = "reached"
        return [*lines, Message(f"advice.{ending}", values)]

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return the fields, with the sentences as `text` in place of `reason`."""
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
    """Choose the stress for the next specimen of an S-N campaign.

    Args:
        stress: Of the specimens so far, in test order and in `unit`. It may be empty.
        cycles: Each specimen's cycles at failure, or when it was stopped.
        runout: True for a specimen that did not fail. None means that all failed.
        frequency: The machine's, in Hz.
        base: The cycles at which a test is stopped as a run-out.
        goal: What to learn: "curve", the life at 90 % survival; or "limit", the endurance limit.
        strategy: "best" weighs what a test teaches against its hours, and goes by the ladder until four
            failures give a slope. "ladder" steps down to the first run-out and then halves the gap.
            "staircase" steps up after a run-out and down after a failure; its goal is always the limit.
        tensile_strength: In `unit`. The first specimen runs at 0.6 of it.
        precision: The wanted half-width of the goal's 95 % interval, as a share. By default it is 0.3
            for the curve and 0.03 for the limit.
        step: Of the ladder or the staircase, in `unit`. By default the ladder moves by 8 %, and the
            staircase by its last step or else by 4 % of its first stress.
        changeover_h: The hours that a specimen costs besides running.
        unit: "MPa"; or "kN" or "N·m" if the stress is a force or a moment.

    Returns:
        The stress with its reason and, once there is a curve, the outlook.

    Raises:
        InputError: An argument is out of range or unknown, or the arrays differ in length.
        FitError: There is neither a result nor a tensile strength, or the step leads to no positive stress.
    """
    require_choice(say("what.goal"), goal, GOALS)
    require_choice(say("what.strategy"), strategy, STRATEGIES)
    arrays.positive("frequency", frequency)
    specimens = specimens_of(stress, cycles, runout, base, unit)
    planner = _planner(
        specimens, "limit" if strategy == "staircase" else goal, Machine(frequency, base, changeover_h)
    )
    decided = specimens.rows(specimens.is_decided)
    if planner and strategy == "best":
        chosen = float(planner.stresses[planner.best()])
        reason = Message(f"advice.best_{goal}")
    elif strategy == "staircase" and len(decided):
        chosen = _staircase(decided, step)
        reason = Message("advice.staircase")
    else:
        chosen, reason = _ladder(decided, tensile_strength, step, needs_failures=strategy == "best")
        strategy = "ladder"
    # A staircase must keep its steps equal, so it is rounded less.
    chosen = float(f"{chosen:.5g}") if strategy == "staircase" else three_digits(chosen)
    if chosen <= 0:
        raise FitError("advice_step")
    if planner is None:
        return Advice(chosen, strategy, reason, stress_unit=unit)
    wanted = precision or USUAL_PRECISION["limit" if isinstance(planner, LimitPlanner) else "curve"]
    chance, hours = (float(column[0]) for column in planner.outlook(np.array([chosen])))
    more_specimens, more_hours = planner.to_reach(wanted) or (None, None)
    return Advice(
        stress=chosen,
        strategy=strategy,
        reason=reason,
        runout_chance=chance,
        hours=hours,
        precision=planner.precision(),
        wanted_precision=wanted,
        more_specimens=more_specimens,
        more_hours=more_hours,
        stress_unit=unit,
    )


def _planner(specimens: Specimens, goal: str, machine: Machine) -> Planner | None:
    """Return the goal's planner, or None while the results give no falling curve."""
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
    specimens: Specimens, tensile_strength: float | None, step: float | None, needs_failures: bool
) -> tuple[float, Message]:
    """Return the ladder's next stress with its reason. With `needs_failures` it goes up after a run-out."""
    if not len(specimens):
        if tensile_strength is None:
            raise FitError("advice_first")
        return _FIRST_SHARE * tensile_strength, Message("advice.first")
    stress, survived = specimens.stress, specimens.survived_base
    if not survived.any():
        return float(stress.min() - (step or _LADDER_STEP * stress.min())), Message("advice.ladder")
    above = stress[~survived & (stress > stress[survived].max())]
    if needs_failures or not len(above):  # A curve needs failures.
        higher = float(stress.max() + (step or _LADDER_STEP * stress.max()))
        return min(higher, 0.9 * (tensile_strength or np.inf)), Message("advice.higher")
    return float(above.min() + stress[survived].max()) / 2, Message("advice.between")


def _staircase(specimens: Specimens, step: float | None) -> float:
    moves = np.abs(np.diff(specimens.stress))
    moves = moves[moves > 0.005 * specimens.stress[-1]]
    if not step:
        step = float(moves[-1]) if len(moves) else three_digits(_STAIRCASE_STEP * specimens.stress[0])
    return float(specimens.stress[-1] + (step if specimens.survived_base[-1] else -step))
