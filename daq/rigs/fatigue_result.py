"""A finished fatigue test's row of its campaign's table, and what is in doubt about it."""

import numpy as np

from analysis.stats.levels import held_value
from daq.journal import RigTest
from daq.rigs.base import Record, Result, thinned
from daq.rigs.specimen import stress_per_load

_STRESS_TOLERANCE = 0.03
_CONDITIONS = ("ratio", "frequency", "base", "tensile_strength")


def fatigue_result(test: RigTest, record: Record) -> Result:
    state, result = test.state, Result()
    if damage := state.get("damage"):
        rule, value = list(damage.get("sums", damage["closed"]).items())[-1]
        values = {"curve": test.labels["curve"], "damage": value, "rule": rule}
        return Result(
            warnings=[
                ("variable_amplitude", values),
                *([("damage_has_gaps", {})] if damage["has_gaps"] else []),
            ]
        )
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
                "runout": "0" if test.outcome == "failure" else "1",
                "outcome": test.outcome,
                "stress_is": "amplitude",
                "loading": test.settings.get("loading", "axial"),
                **{name: test.conditions[name] for name in _CONDITIONS if name in test.conditions},
            }
        )
    _add_doubts(test, result)
    return result


def _add_doubts(test: RigTest, result: Result) -> None:
    state, is_failure = test.state, test.outcome == "failure"
    if state["count_unsure"] or state["counter_silent"]:
        result.warnings.append(("count_unsure", {}))
    if state["switch_silent"] and is_failure:
        result.warnings.append(("failure_unwatched", {}))
    low, high = state.get("bounds") or (0, 0)
    if low < high:
        result.warnings.append(("count_bounds", {"low": float(low), "high": float(high)}))
    if state.get("differs"):
        result.warnings.append(("count_differs", state["differs"]))
    if is_failure and state.get("failure_sign", "limit switch") != "limit switch":
        result.warnings.append(("failure_by_drop", {}))


def _measured_stress(test: RigTest, record: Record) -> float | None:
    """The median amplitude of the cycles, or in rotating bending the median dead weight."""
    loading, channel = test.settings.get("loading", "axial"), test.settings["channels"].get("load")
    if not channel or not (factor := stress_per_load(loading, test.conditions, channel["unit"])):
        return None
    loads = np.abs(thinned(record("load" if loading == "rotating-bending" else "load_amplitude")))
    if not len(loads):
        return None
    # A dead weight is read without the time before it was hung, or after it fell.
    load = held_value(loads) if loading == "rotating-bending" else np.median(loads)
    return float(f"{load * factor:.4g}")
