"""A finished fatigue test's row of its campaign's table, and what is in doubt about it."""

from typing import cast

import numpy as np

from analysis.damage.miner import mean_over_amplitude
from config.i18n import Message, joined, say
from daq.cycles.pace import FREQUENCY_TOLERANCE
from daq.cycles.state import FailureSign
from daq.journal import Outcome, RigTest
from daq.journal.streams import LOAD
from daq.rigs import load_record
from daq.rigs.applied_load import AppliedLoad, applied_load
from daq.rigs.base import Record, Result, thinned
from daq.rigs.fatigue_state import FatigueState
from daq.rigs.specimen import Loading, stress_per_load

_STRESS_TOLERANCE = 0.03
# In amplitudes: how far the mean load may be from the stated one, and a broken specimen's load from zero.
_MEAN_TOLERANCE, _ZERO_TOLERANCE = 0.25, 0.05
# The table holds text in no one language.
_VARIES = "σa ≠ const"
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
    if state["cycles"] > 0:
        result.rows.append(
            {
                "stress": test.conditions["stress"],
                "cycles": state["cycles"],
                "runout": "0" if test.outcome == Outcome.FAILURE else "1",
                "outcome": test.outcome,
                "stress_is": "amplitude",
                "loading": _loading(test),
                **{name: test.conditions[name] for name in _CONDITIONS if name in test.conditions},
            }
        )
        code = "treatment.failure" if test.outcome == Outcome.FAILURE else "treatment.unbroken"
        result.treatment = say(code, cycles=state["cycles"])
        _use_measured_frequency(test, result)
        if LOAD in test.settings["channels"]:
            _use_measured_load(test, record, result)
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


def _loading(test: RigTest) -> Loading:
    return cast(Loading, test.settings.get("loading", "axial"))


def _use_measured_load(test: RigTest, record: Record, result: Result) -> None:
    """Put the measured stress into the row, or leave the row out of the fit if there was no one stress."""
    unit = test.settings["channels"][LOAD]["unit"]
    factor = stress_per_load(_loading(test), test.conditions, unit)
    has_weight = _loading(test) == "rotating-bending"
    end = load_record.life_ends_at(test, record)
    if has_weight:
        amplitudes = load_record.dead_weights(test, record, end)
    else:
        amplitudes = load_record.until(record("load_amplitude"), end)
    load = applied_load(amplitudes, load_record.stop_ns(test))
    if load is None:
        if factor:
            result.warnings.append(("stress_as_stated", {}))
        else:  # Without the specimen's size, nobody expects a measured stress.
            result.origin.append(("stress_as_stated", {}))
        return
    if load.varies:
        how = _how_it_varied(load, factor, "MPa") if factor else _how_it_varied(load, 1.0, unit)
        result.doubts.append(say("doubt.load_varies", how=how))
        result.rows[0]["excluded"] = _VARIES
        result.treatment = say("treatment.load_varies")
        return
    if load.overloads:
        times = load.overloads.greatest / load.median
        result.warnings.append(("load_spikes", {"count": load.overloads.count, "times": times}))
    if factor:
        stated, measured = test.conditions["stress"], float(f"{load.median * factor:.4g}")
        result.rows[0]["stress"] = measured
        result.origin.append(("stress_measured", {}))
        if abs(measured / stated - 1) > _STRESS_TOLERANCE:
            result.warnings.append(("stress_not_as_set", {"stated": stated, "measured": measured}))
    if not has_weight:
        _check_mean(test, record, result, load.median, end)


def _how_it_varied(load: AppliedLoad, factor: float, unit: str) -> Message:
    """`factor` turns the load into `unit`."""
    if load.levels:
        levels = [
            say("applied.level", per_cent=100 * level.share, amplitude=level.amplitude * factor, unit=unit)
            for level in load.levels
        ]
        return joined(levels, ", ")
    if load.overloads and not load.is_spread:
        return say(
            "applied.overloads",
            amplitude=load.median * factor,
            per_cent=float(f"{100 * load.overloads.share:.2g}"),
            greatest=load.overloads.greatest * factor,
            damage=100 * load.overloads.damage,
            unit=unit,
        )
    return say("applied.range", low=load.low * factor, high=load.high * factor, unit=unit)


def _check_mean(test: RigTest, record: Record, result: Result, amplitude: float, end: int) -> None:
    """A load cell that was not tared shifts the mean too, so a doubt needs proof of the cell's zero."""
    means = thinned(load_record.until(record("load_mean"), end))
    if not len(means) or "ratio" not in test.conditions:
        return
    ratio = test.conditions["ratio"]
    # Sizes alone are compared, as a cell may be wired to read compression as positive.
    stated, measured = abs(mean_over_amplitude(ratio)), abs(float(np.median(means))) / amplitude
    # The further the mean is over the amplitude, the more a small error of the amplitude shows.
    if abs(measured - stated) <= _MEAN_TOLERANCE * max(1.0, stated / 2):
        return
    values = {"ratio": ratio, "stated": stated, "measured": round(measured, 2)}
    unloaded = load_record.loads_after_break(test, record)
    if len(unloaded) and np.median(np.abs(unloaded)) < _ZERO_TOLERANCE * amplitude:
        result.doubts.append(say("doubt.ratio_differs", **values))
    else:
        result.origin.append(("mean_not_as_set", {"specimen": test.specimen, **values}))
