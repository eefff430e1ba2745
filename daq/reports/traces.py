"""Which lines make up a rig's or a test's plots."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.journal import RigTest, Stream
from daq.journal.overview import Overview
from daq.journal.streams import PER_CYCLE
from drivers.core.clock import SECOND

_POINTS = 800
# A step in time that is so many times the usual one is a gap.
_GAP_STEPS = 10


@dataclass(frozen=True)
class Trace:
    """A line that zigzags between each stretch's least and greatest value. NaN breaks it at a gap."""

    name: str
    seconds: NDArray[np.float64]
    values: NDArray[np.float64]


Plots = dict[tuple[str, str], list[Trace]]  # By channel and unit.


def plots_of(overview: Overview, rig: str, test: RigTest | None, start: int, end: int) -> Plots:
    """The traces of a test, or with None of the rig, from `start` to `end` in nanoseconds since 1970.

    Their seconds count from `start`.
    """
    journal = overview.journal
    plots: Plots = {}
    for stream in journal.streams_of(test) if test else journal.streams(rig):
        found = overview.envelope(stream, test.id if test else None, start, end, _POINTS)
        if not len(found.times):
            continue
        seconds = np.maximum(found.times - start, 0) / SECOND
        # The line has two points for each time.
        gaps = 2 * _after_gaps(seconds)
        for column, (name, unit) in enumerate(stream.units.items()):
            if channel := _plot_for(stream, name):
                values = np.column_stack([found.lows[:, column], found.highs[:, column]]).ravel()
                line = np.repeat(seconds, 2)
                trace = Trace(name, np.insert(line, gaps, line[gaps]), np.insert(values, gaps, np.nan))
                plots.setdefault((channel, unit), []).append(trace)
    return plots


def _after_gaps(seconds: NDArray[np.float64]) -> NDArray[np.intp]:
    """The indices of the times that follow a gap."""
    steps = np.diff(seconds)
    if not len(steps):
        return np.empty(0, np.intp)
    return np.flatnonzero(steps > _GAP_STEPS * np.median(steps)) + 1


def _plot_for(stream: Stream, name: str) -> str | None:
    """The channel in whose plot a column is drawn. Peaks and valleys join their channel's readings."""
    if stream.measurement == "samples" or name == "stiffness":
        return name
    channel, _, figure = name.rpartition("_")
    return channel if figure in PER_CYCLE[:2] else None
