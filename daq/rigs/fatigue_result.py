"""A finished fatigue test's row of its campaign's table, and what is in doubt about it."""

from typing import cast

import numpy as np

from analysis.stats.levels import held_value
from config.i18n import say
from daq.cycles.pace import FREQUENCY_TOLERANCE
from daq.cycles.state import FailureSign
from daq.journal import Outcome, RigTest
from daq.rigs.base import Record, Result, thinned
from daq.rigs.fatigue_state import FatigueState
from daq.rigs.specimen import stress_per_load

_STRESS_TOLERANCE = 0.03
_CONDITIONS = ("ratio", "frequency", "base", "tensile_strength")


def fatigue_result(test: RigTest, record: Record) -> Result:
    state, result = cast(FatigueState, test.state), Result()
    if damage := state.get("damage"):
        rule, value = list(damage.get("sums", damage["closed"]).items())[-1]
        result.warnings.append(
            ("variable_amplitude", {"curve": test.labels["curve"], "damage": value, "rule": rule})
        )
        if damage["has_gaps"]:
            result.warnings.append(("damage_has_gaps", {}))
        return result
    stress = stated = test.conditions["stress"]
    if measured := _measured_stress(test, record):
        stress = measured
        result.origin.append(("stress_measured", {}))
        if abs(measured / stated - 1) > _STRESS_TOLERANCE:
            result.warnings.append(("stress_not_as_set", {"stated": stated, "measured": measured}))
    if state["cycles"] > 0:
        result.rows.append(
            {
                "stress": stress,
                "cycles": state["cycles"],
                "runout": "0" if test.outcome == Outcome.FAILURE else "1",
                "outcome": test.outcome,
                "stress_is": "amplitude",
                "loading": test.settings.get("loading", "axial"),
                **{name: test.conditions[name] for name in _CONDITIONS if name in test.conditions},
            }
        )
        code = "treatment.failure" if test.outcome == Outcome.FAILURE else "treatment.unbroken"
        result.treatment = say(code, cycles=state["cycles"])
        _use_measured_frequency(test, result)
    _add_doubts(test, result)
    return result


def _use_measured_frequency(test: RigTest, result: Result) -> None:
    stated, measured = test.conditions["frequency"], cast(FatigueState, test.state).get("confirmed_pace")
    if measured and abs(measured / stated - 1) > FREQUENCY_TOLERANCE:
        result.rows[0]["frequency"] = float(f"{measured:.3g}")
        result.warnings.append(("frequency_not_as_set", {"stated": stated, "measured": measured}))


def _add_doubts(test: RigTest, result: Result) -> None:
    state = cast(FatigueState, test.state)
    is_failure = test.outcome == Outcome.FAILURE
    if state["count_unsure"] or state["counter_silent"]:
        result.warnings.append(("count_unsure", {}))
    if state["switch_silent"] and is_failure:
        result.warnings.append(("failure_unwatched", {}))
    low, high = state.get("bounds") or (0, 0)
    if low < high:
        result.warnings.append(("count_bounds", {"low": float(low), "high": float(high)}))
    if difference := state.get("differs"):
        result.warnings.append(("count_differs", dict(difference)))
    if is_failure and state.get("failure_sign", FailureSign.SWITCH) != FailureSign.SWITCH:
        result.warnings.append(("failure_by_drop", {}))
    if "count_at_end" not in state:  # It ended under an earlier release, which kept only these marks.
        if state["count_unsure"] or state["counter_silent"]:
            result.doubts.append(say("doubt.count_unsure", cause=say("counter.reset_or_silent")))
        if state["switch_silent"] and is_failure:
            result.doubts.append(say("doubt.failure_unwatched", least=low, greatest=high or state["cycles"]))
        if difference:
            result.doubts.append(say("doubt.count_differs", **difference))


def _measured_stress(test: RigTest, record: Record) -> float | None:
    """The median amplitude of the cycles, or in rotating bending the median dead weight."""
    loading, channel = test.settings.get("loading", "axial"), test.settings["channels"].get("load")
    factor = stress_per_load(loading, test.conditions, channel["unit"]) if channel else None
    if not factor:
        return None
    loads = np.abs(thinned(record("load" if loading == "rotating-bending" else "load_amplitude")))
    if not len(loads):
        return None
    # A dead weight is read without the time before it was hung, or after it fell.
    load = held_value(loads) if loading == "rotating-bending" else np.median(loads)
    return float(f"{load * factor:.4g}")
