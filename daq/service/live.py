"""What is going on in each rig at this moment."""

from dataclasses import dataclass, field

from daq.journal import RigTest
from drivers import Quality


@dataclass(frozen=True)
class Reading:
    time: int
    value: float
    quality: Quality


@dataclass(frozen=True)
class Live:
    """The recorder's thread writes it. Any thread may read it without a lock."""

    # By rig.
    tests: dict[str, RigTest] = field(default_factory=dict)
    # The latest, calibrated, by rig and channel.
    readings: dict[tuple[str, str], Reading] = field(default_factory=dict)

    def running_tests(self) -> list[RigTest]:
        return list(self.tests.values())

    def good_value(self, rig: str, channel: str) -> float | None:
        """The latest, unless it is bad."""
        reading = self.readings.get((rig, channel))
        return reading.value if reading and reading.quality is Quality.GOOD else None
