"""The part of a relaxation record that was at the test's temperature."""

from dataclasses import dataclass

import numpy as np

from analysis.stats.laws import ROOM_CELSIUS
from config.arrays import Floats

# In °C. A reading nearer than this to the test's temperature has reached it.
REACHED = 2.0
# One further off than this is at another temperature.
APART = 10.0
# A spell that is over before the record ends, and lasts less than this share of it, is an upset of the oven.
_BRIEF = 0.1


@dataclass(frozen=True)
class Hold:
    """The test's temperature in °C, and the indices of the first and the last reading at it."""

    temperature: float
    first: int
    last: int


def find_hold(time: Floats, temperature: Floats) -> Hold:
    """Find the temperature, well away from the room's, at which a record spent the most time.

    A record that keeps one temperature is at it throughout, however it wavers.

    Args:
        time: In hours, in rising order.
        temperature: In °C, at each time.
    """
    whole = Hold(float(np.median(temperature)), 0, len(time) - 1)
    if np.ptp(temperature) <= APART:
        return whole
    away = np.abs(temperature - ROOM_CELSIUS)
    levels = np.unique(np.round(temperature[away >= away.max() / 2]))
    # Of levels that lasted equally long, as when each has one reading, the furthest from the room's wins.
    levels = levels[np.argsort(-np.abs(levels - ROOM_CELSIUS))]
    level = levels[np.argmax([_time_at(level, time, temperature) for level in levels])]
    celsius = float(np.median(temperature[np.abs(temperature - level) <= REACHED]))
    off = np.abs(temperature - celsius)
    reached = np.flatnonzero((off < REACHED) | (off == off.min()))
    first = int(reached[0]) if off[0] > APART else 0
    last = int(reached[-1]) if off[-1] > APART else whole.last
    if last < whole.last and time[last] - time[first] < _BRIEF * np.ptp(time):
        return whole
    return Hold(celsius, first, last)


def _time_at(level: float, time: Floats, temperature: Floats) -> float:
    """Return the hours that the record spent near this level of temperature."""
    is_near = np.abs(temperature - level) <= REACHED
    return float(np.diff(time)[is_near[:-1] & is_near[1:]].sum())
