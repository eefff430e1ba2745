"""Doubts about a stand's loading and about its end."""

from collections.abc import Sequence

import numpy as np

from analysis.creep.record import Loading, Pieces
from analysis.stats.jumps import Jump
from config.i18n import say
from config.lab.procedure import PROCEDURE
from daq.journal import RigTest
from daq.rigs.base import Result, thinned

# A silence is a gap if it is so many times the usual time between readings.
_GAP = 5
# A gap matters if it takes this share of the time under load: at the loading, and at the end.
_AT_LOADING, _AT_END = 1e-4, 0.01
# A loading that takes more than this share of the time under load has no one moment: in a ramp, and in steps.
_LONGEST_RAMP, _LONGEST_STEPS = 0.25, 0.02


def doubt_the_loading(
    loading: Loading, records: list[Pieces], result: Result, load_steps: Sequence[Jump] = ()
) -> None:
    """If it was not seen, fell in a gap of one of these records, or took too long."""
    if loading.rest is None:
        result.warnings.append(("loading_not_seen", {}))
        result.doubts.append(say("doubt.loading_not_seen"))
        return
    held_h = max(loading.end - loading.full, 0.0)
    gap_h = max(_longest_gap(record, loading.rest, loading.full) for record in records)
    ramp_h = loading.full - loading.rest
    is_stepwise = any(loading.full - ramp_h / 2 < step.start < loading.full for step in load_steps)
    if gap_h > _AT_LOADING * held_h:
        result.doubts.append(say("doubt.loading_in_gap", hours=gap_h))
    elif ramp_h > (_LONGEST_STEPS if is_stepwise else _LONGEST_RAMP) * held_h:
        result.doubts.append(say("doubt.loading_slow", hours=ramp_h))


def doubt_the_end(test: RigTest, record: Pieces, result: Result) -> None:
    """If the test's `duration` ran out while this record was not being read."""
    duration = test.conditions.get("duration")
    if not duration or PROCEDURE in test.labels or test.state.get("hours", 0.0) < duration:
        return
    last = max((float(hours[hours <= duration].max(initial=0)) for hours, _ in record()), default=0.0)
    if duration - last > max(_AT_END * duration, _GAP * _usual_interval(record)):
        result.doubts.append(say("doubt.end_in_gap", duration=duration, hours=duration - last))


def _usual_interval(record: Pieces) -> float:
    intervals = thinned((None, np.diff(hours)) for hours, _ in record())
    return float(np.median(intervals)) if len(intervals) else np.inf


def _longest_gap(record: Pieces, start: float, end: float) -> float:
    """In hours, of those that reach into this span. It is 0 if there is none."""
    longest, last = 0.0, min(start, 0.0)
    for hours, _ in record():
        starts = np.append(last, hours[:-1])
        longest = float((hours - starts)[(hours > start) & (starts < end)].max(initial=longest))
        last = float(hours[-1])
        if last >= end:
            break
    return longest if longest > _GAP * _usual_interval(record) else 0.0
