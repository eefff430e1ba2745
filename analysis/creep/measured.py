"""What a creep test gives without any law: strains at set times, the creep modulus and the least rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from analysis.creep.log_time import FINE_BINS, LogTimeMeans
from analysis.creep.rates import LeastRate
from analysis.creep.regression import fit_linear
from analysis.results import Parameter
from analysis.stats.levels import by_temperature, varies
from config.arrays import Floats

# How the strain of loading is known: from the row at time 0, by tracing the curve back, or not at all.
LoadingSource = Literal["read", "fitted", "unknown"]

# A record that misses a set time by less than this factor still gives the strain at it.
_NEAR_ENOUGH = 1.04
_MOST_SET_TIMES = 5


@dataclass(frozen=True)
class CreepTest:
    """One specimen's record under its full load. Stress (MPa) and strains are magnitudes."""

    name: str
    temperature: float  # °C
    stress: float
    # Hours since loading, all above 0; the creep strain then; and whether the temperature was off.
    time: Floats
    creep: Floats
    is_off: NDArray[np.bool_]
    # The standard deviation of one reading.
    noise: float
    # The total strain less the creep strain. None if the readings do not give the total.
    loading_strain: float | None
    loading_source: LoadingSource
    # None if noise hides the least creep rate.
    least: LeastRate | None

    @cached_property
    def smooth(self) -> tuple[Floats, Floats]:
        """The times (h) and creep strains at temperature, averaged in small steps of log time."""
        means = LogTimeMeans(FINE_BINS)
        means.add(self.time[~self.is_off], self.creep[~self.is_off])
        return means.means()

    @property
    def has_reached_least_rate(self) -> bool:
        """Whether the record got beyond primary creep, so that its least rate is no mere bound."""
        return self.least is not None and self.least.stage != "primary"

    def creep_at(self, hours: float) -> float | None:
        """Return the creep strain (mm/mm) after `hours`, or None outside the record.

        It is interpolated between the two nearest points, on logarithmic scales.
        """
        time, creep = self.smooth
        if not time[0] / _NEAR_ENOUGH <= hours <= self.time[~self.is_off][-1] * _NEAR_ENOUGH:
            return None
        after = int(np.clip(np.searchsorted(time, hours), 1, len(time) - 1))
        early, late = float(creep[after - 1]), float(creep[after])
        share = math.log(hours / time[after - 1]) / math.log(time[after] / time[after - 1])
        if early > 0 and late > 0:
            return float(early * (late / early) ** share)
        return early + (late - early) * share

    def strain_at(self, hours: float) -> float | None:
        """Return the total strain (mm/mm) after `hours`.

        It is None outside the record, and if the strain of loading is not known.
        """
        creep = self.creep_at(hours)
        if creep is None or self.loading_strain is None:
            return None
        return self.loading_strain + creep

    def modulus_at(self, hours: float) -> float | None:
        """Return the creep modulus (MPa) after `hours`: the stress over the total strain.

        It is None where the total strain is, and until some creep shows.
        """
        strain, creep = self.strain_at(hours), self.creep_at(hours)
        if strain is None or creep is None or creep <= 0:
            return None
        return self.stress / strain


def set_times(tests: Sequence[CreepTest]) -> tuple[float, ...]:
    """Choose the times in hours at which strains are tabulated.

    They are whole decades that some record covers: from 1 h on, or from earlier in short tests. If no decade
    is covered, the end of the shortest record serves.
    """
    decades = [10.0**power for power in range(-4, 7)]
    held = [hours for hours in decades if any(test.creep_at(hours) is not None for test in tests)]
    from_one_hour = [hours for hours in held if hours >= 1]
    if len(from_one_hour) >= 3:
        return tuple(from_one_hour[-_MOST_SET_TIMES:])
    return tuple(held[-3:]) or (float(min(test.time[-1] for test in tests)),)


def at_each_temperature(tests: Sequence[CreepTest]) -> dict[float, list[CreepTest]]:
    """Group the tests by their mean temperature in °C: coolest first, and each group by rising stress."""
    groups = {}
    for indices in by_temperature([test.temperature for test in tests]):
        group = [tests[index] for index in indices]
        temperature = round(float(np.mean([test.temperature for test in group])), 1)
        groups[temperature] = sorted(group, key=lambda test: test.stress)
    return groups


def stress_exponent(tests: Sequence[CreepTest], hours: float) -> Parameter | None:
    """Return the slope of ln creep strain on ln stress after `hours`, for tests at one temperature.

    It is None unless tests at two stresses show creep at that time.
    """
    points = [(test.stress, test.creep_at(hours) or 0.0) for test in tests]
    stress, creep = np.reshape([point for point in points if point[1] > 0], (-1, 2)).T
    if not varies(stress):
        return None
    return fit_linear([np.ones(len(stress)), np.log(stress)], np.log(creep)).parameter(1)
