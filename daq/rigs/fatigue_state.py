"""What a fatigue test remembers across a restart, and keeps for its result."""

from typing import Any, NotRequired, TypedDict

from daq.cycles.state import DropState, FailureSign, PaceState, SwitchState


class DamageState(TypedDict):
    # The fields of a MinerCurve, and the sensitivity to mean stress.
    curve: dict[str, Any]
    psi: float
    # In MPa, those that have closed no cycle yet.
    reversals: list[float]
    # Miner's sum by rule: of the closed cycles, and once the test has ended of all.
    closed: dict[str, float]
    sums: NotRequired[dict[str, float]]
    has_gaps: bool


class FatigueState(PaceState, SwitchState, DropState):
    # Whether the counter was silent at the end, and whether a failure came while nothing watched for it.
    counter_silent: bool
    switch_silent: bool
    # The count up to which the specimen is known to have been whole, and the time of that count.
    intact_cycles: float
    intact_count_at: int
    # The time of the failure, and what told it if that was not the switch.
    broken_at: int | None
    failure_sign: NotRequired[FailureSign]
    # Whether a load that dropped came to rest, as it also does when the machine is switched off.
    came_to_rest: NotRequired[bool]
    # Readings of its witnesses that are further apart have a gap between them.
    resolution_ns: int
    has_counter: bool
    load_is_polled: bool
    # In the load's unit, the least swing that was taken for a cycle.
    least_swing: NotRequired[float]
    # Cycles that the machine ran before the start, if nobody said whose they are.
    head_start: NotRequired[float]
    # Once the test has ended, `cycles` is its life. These are its bounds, and the count to go on from.
    bounds: NotRequired[list[float]]
    count_at_end: NotRequired[float]
    # Only at a variable amplitude.
    damage: NotRequired[DamageState]
