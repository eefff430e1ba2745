"""What a leak or packing test remembers across a restart, and keeps for its result."""

from typing import Any, NotRequired, TypedDict


class Point(TypedDict):
    """A steady state, or a zero of the flowmeters."""

    # Its start and its end, in ns.
    window: list[int]
    # By channel, in the role's unit, and the times of the readings that each is the mean of.
    means: dict[str, float]
    spans: NotRequired[dict[str, list[int]]]
    # The channel that gave the flow.
    meter: NotRequired[str]
    # −1 if the true flow lies below what could be measured, and +1 if above.
    beyond: NotRequired[int]
    # By pressure decay: the MPa lost in a nanosecond.
    fall: NotRequired[float]


class PointState(TypedDict):
    points: list[Point]
    zeros: list[Point]
    # The points of a test that began under journal format 1, which kept them as rows of the table.
    finished_rows: NotRequired[list[dict[str, Any]]]


def upgrade(state: dict[str, Any]) -> None:
    """Make a PointState of the state that journal format 1 had."""
    if "zeros" not in state:
        state.update(finished_rows=state["points"], points=[], zeros=[])
