"""Which lines make up a rig's or a test's plots."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.journal import RigTest, Stream
from daq.journal.overview import Overview
from daq.journal.streams import PER_CYCLE
from drivers.core.clock import SECOND

_POINTS = 800
_GAP_STEPS = 10


@dataclass(frozen=True)
class Trace:
    """It zigzags between each stretch's least and greatest value, and NaN breaks it at a gap."""

    name: str
    seconds: NDArray[np.float64]
    values: NDArray[np.float64]


Plots = dict[tuple[str, str], list[Trace]]  # By channel and unit.


def plots_of(overview: Overview, rig: str, test: RigTest | None, start: int, end: int) -> Plots:
    """Seconds count from `start`."""
    journal = overview.journal
    plots: Plots = {}
    for stream in journal.streams_of(test) if test else journal.streams(rig):
        found = overview.envelope(stream, test and test.id, start, end, _POINTS)  # type: ignore[arg-type]
        if not len(found.times):
            continue
        seconds = np.maximum(found.times - start, 0) / SECOND
        steps = np.diff(seconds)
        gaps = (
            2 * (np.flatnonzero(steps > _GAP_STEPS * np.median(steps)) + 1)
            if len(steps)
            else np.empty(0, int)
        )
        for column, (name, unit) in enumerate(stream.units.items()):
            if channel := _plot_for(stream, name):
                values = np.column_stack([found.lows[:, column], found.highs[:, column]]).ravel()
                line = np.repeat(seconds, 2)
                trace = Trace(name, np.insert(line, gaps, line[gaps]), np.insert(values, gaps, np.nan))
                plots.setdefault((channel, unit), []).append(trace)
    return plots


def _plot_for(stream: Stream, name: str) -> str | None:
    if stream.measurement == "samples" or name == "stiffness":
        return name
    channel, _, figure = name.rpartition("_")
    return channel if figure in PER_CYCLE[:2] else None
