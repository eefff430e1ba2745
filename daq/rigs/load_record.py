"""The readings of a fatigue test's load that belong to the specimen's life."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from analysis.stats.levels import held_value
from config.arrays import Floats
from daq.cycles.capture import stall_s
from daq.journal import Outcome, RigTest
from daq.journal.streams import LOAD
from daq.rigs.base import Record, Series, thinned
from daq.rigs.fatigue_state import FatigueState
from drivers.core.clock import SECOND

_NEVER = np.iinfo(np.int64).max
# A dead weight shakes with each turn, so it is averaged over so many.
_AVERAGED_TURNS = 4
# Under this share of the weight that was held, none hangs.
_NO_WEIGHT = 0.1
# What is left of a broken specimen has come to rest in the last so many seconds of its test.
_REST_S = 0.3


def stop_ns(test: RigTest) -> float:
    """A machine that shows no cycle for so long has stopped."""
    return stall_s(test.conditions["frequency"]) * SECOND


def life_ends_at(test: RigTest, record: Record) -> int:
    """The time of the last cycle that counts. The machine may have run on after it."""
    state = cast(FatigueState, test.state)
    end = _NEVER
    if test.outcome == Outcome.FAILURE:
        end = state.get("broken_at") or _NEVER
    # A life also ends at the base, where the specimen was last seen whole, or where a person says.
    if state.get("captured", 0) > state["cycles"] and not state["count_unsure"]:
        for times, numbers in record("cycle"):
            if numbers[-1] > state["cycles"]:
                return min(end, int(times[np.argmax(numbers > state["cycles"])]) - 1)
    return end


def until(pieces: Iterator[Series], end: int) -> Iterator[Series]:
    """The readings up to this time."""
    for times, values in pieces:
        if times[0] <= end:
            yield times[times <= end], values[times <= end]


def dead_weights(test: RigTest, record: Record, end: int) -> Iterator[Series]:
    """The size of the weight in rotating bending, while it hung and the machine turned."""
    sample = np.abs(thinned(until(record(LOAD), end)))
    if not len(sample):
        return
    least = _NO_WEIGHT * held_value(sample)
    standstills = _standstills(record, stop_ns(test))
    span_ns = round(_AVERAGED_TURNS / test.conditions["frequency"] * SECOND)
    for times, loads in _averaged(until(record(LOAD), end), span_ns):
        is_turning = np.searchsorted(standstills, times, "right") % 2 == 0
        is_loaded = is_turning & (np.abs(loads) > least)
        yield times[is_loaded], np.abs(loads[is_loaded])


def _standstills(record: Record, least_ns: float) -> list[int]:
    """The start and the end of each time when the counter stood, in one rising list."""
    edges: list[int] = []
    moved_at, last_time, last_count = None, 0, np.nan
    for times, counts in record("cycles"):
        has_moved = np.diff(counts, prepend=last_count) != 0
        moves = times[has_moved]
        if len(moves):
            # Up to the reading before a move: it may have turned at any time while the counter was unread.
            stood_until = np.append(last_time, times[:-1])[has_moved]
            stood_from = np.append(moved_at or moves[0], moves[:-1])
            is_long = stood_until - stood_from > least_ns
            edges += np.column_stack([stood_from, stood_until])[is_long].ravel().tolist()
            moved_at = int(moves[-1])
        last_time, last_count = int(times[-1]), counts[-1]
    if moved_at and last_time - moved_at > least_ns:
        edges += [moved_at, last_time]
    return edges


def _averaged(pieces: Iterator[Series], span_ns: int) -> Iterator[Series]:
    """The mean in each span of time. The readings of a piece's last span wait for the next piece."""
    times, values = np.empty(0, np.int64), np.empty(0)
    for new_times, new_values in pieces:
        times, values = np.append(times, new_times), np.append(values, new_values)
        edges = np.flatnonzero(np.diff(times // span_ns, prepend=-1))
        if len(edges) > 1:
            yield times[edges[:-1]], np.add.reduceat(values, edges)[:-1] / np.diff(edges)
            times, values = times[edges[-1] :], values[edges[-1] :]
    if len(times):
        yield times[:1], values.mean(keepdims=True)


def loads_after_break(test: RigTest, record: Record) -> Floats:
    """The last readings of a test whose specimen broke. They are zero if the load cell was tared."""
    broken_at = cast(FatigueState, test.state).get("broken_at")
    if test.outcome != Outcome.FAILURE or not broken_at:
        return np.empty(0)
    since = max(broken_at, (test.ended_ns or 0) - round(_REST_S * SECOND))
    return thinned((times, loads[times > since]) for times, loads in record(LOAD))
