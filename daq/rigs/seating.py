"""The greatest load that a seal has borne, with or without gas and whether or not it made a point."""

import numpy as np

from config.arrays import Floats
from daq.rigs.base import Record
from drivers.core.clock import SECOND

# A load was held if so many readings in a row reached it, over at least this time.
_FEWEST_READINGS, _SHORTEST_NS = 2, SECOND // 2


def held_before(record: Record, channel: str, moments: list[int]) -> Floats:
    """For each moment (ns), the greatest magnitude that was held up to it. `record` has no spikes."""
    peaks = np.zeros(len(moments))
    times, loads = np.empty(0, np.int64), np.empty(0)
    for more_times, more_loads in record(channel):
        times, loads = np.append(times, more_times), np.append(loads, np.abs(more_loads))
        if len(times) < _FEWEST_READINGS:
            continue
        interval = max(float(np.median(np.diff(times))), 1.0)
        width = max(_FEWEST_READINGS, round(_SHORTEST_NS / interval))
        whole = len(times) // width * width
        highest = np.maximum.accumulate(np.append(0.0, loads[:whole].reshape(-1, width).min(axis=1)))
        peaks = np.maximum(
            peaks, highest[np.searchsorted(times[width - 1 : whole : width], moments, "right")]
        )
        times, loads = times[whole:], loads[whole:]
    return peaks
