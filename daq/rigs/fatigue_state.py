"""What a fatigue test remembers across a restart, and keeps for its result."""

from typing import Any, NotRequired, TypedDict

from daq.cycles.state import CrossCheckState, DropState, FailureSign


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


class FatigueState(CrossCheckState, DropState):
    # Whether the counter's, or the limit switch's, latest readings are missing.
    counter_silent: bool
    switch_silent: bool
    # The count when the switch was last seen intact.
    intact_cycles: NotRequired[float]
    # The time of the failure, and what told it if that was not the switch.
    broken_at: int | None
    failure_sign: NotRequired[FailureSign]
    # Of the life, once the test has ended.
    bounds: NotRequired[list[float]]
    # Only at a variable amplitude.
    damage: NotRequired[DamageState]
