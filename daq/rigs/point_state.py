"""What a leak or packing test remembers across a restart, and keeps for its result."""

from typing import NotRequired, TypedDict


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
