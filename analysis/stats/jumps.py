"""Finding the spikes and the sudden steps in a raw record, which may be too long for memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from config.arrays import Floats

# In readings.
LONGEST_SPIKE = 3
# A jump is so many standard deviations of a change, and so many times the median change on either side.
_CLEAR, _SUDDEN = 6, 9
_NEIGHBOURS = 10
# So many readings on either side must bear out a step.
_BESIDE = 5
# A spike lies so many times as far from the readings around it as they do from each other.
_STRAY = 3
# A gauge that flickers moves by one of its steps, or seldom by two.
_FLICKER = 2.5
_FEWEST_STEPS = 5
# No gauge is finer than this share of its reading.
_FINEST = 1e-5
_SD_PER_MEDIAN = 1.4826
_BATCH = 20_000
_OVERLAP = 2 * _NEIGHBOURS


@dataclass(frozen=True)
class Jump:
    """A spike or a step, in the record's own units.

    Attributes:
        start: The time of the last sound reading before it.
        end: The time of the first sound reading after it.
        before: The reading at `start`.
        size: How far a step moved the readings, or how far a spike's worst reading was off.
    """

    start: float
    end: float
    before: float
    size: float


@dataclass
class Jumps:
    """Both are in the order of time. After a spike the readings come back, and after a step they do not."""

    spikes: list[Jump] = field(default_factory=list)
    steps: list[Jump] = field(default_factory=list)


def find_jumps(pieces: Iterable[tuple[Floats, Floats]]) -> Jumps:
    """Find where a record, given as pieces of times and values, moves far faster than just before and after.

    Noise, a coarse gauge's steps, a ramp and the usual growth across a gap are no jumps.
    """
    found, done_until = Jumps(), -np.inf
    for times, values, stop in _batches(pieces):
        limits = _jump_limits(times, values)
        for at in limits:
            if times[at] < done_until or at >= stop:
                continue
            back = _end_of_spike(values, at, limits)
            if back is None and not _stays(values, at, limits):
                continue
            after = at + 1 if back is None else back
            offs = values[at + 1 : back or at + 2] - values[at]
            size = float(offs[np.abs(offs).argmax()])
            jump = Jump(float(times[at]), float(times[after]), float(values[at]), size)
            (found.steps if back is None else found.spikes).append(jump)
            done_until = jump.end
        done_until = max(done_until, times[stop - 1])
    return found


def is_outside(times: Floats, spans: list[Jump]) -> np.ndarray:
    """Mark the times that are not between the start and the end of any of these, which are in order."""
    starts, ends = [span.start for span in spans], [span.end for span in spans]
    return np.asarray(np.searchsorted(starts, times, "left") == np.searchsorted(ends, times, "right"))


def scatter_of_changes(changes: Floats) -> float:
    """The standard deviation of the change from one reading to the next, whatever the trend."""
    if len(changes) < 2:
        return 0.0
    return _SD_PER_MEDIAN * float(np.median(np.abs(np.diff(changes)))) / 3**0.5


def flicker(changes: Floats) -> float:
    """How far a coarse gauge may move by its own steps, or 0 if the changes show no such step."""
    sizes = np.abs(changes[changes != 0])
    if len(sizes) in (0, len(changes)):
        return 0.0
    step = float(sizes.min())
    return _FLICKER * step if np.count_nonzero(sizes < 1.1 * step) >= _FEWEST_STEPS else 0.0


def _batches(pieces: Iterable[tuple[Floats, Floats]]) -> Iterator[tuple[Floats, Floats, int]]:
    """Overlapping stretches of the record, each with the index from which the next one judges better."""
    times, values = np.empty(0), np.empty(0)
    for more_times, more_values in pieces:
        times, values = np.concatenate([times, more_times]), np.concatenate([values, more_values])
        # Half stays behind, so that the last batch is long enough to show the noise.
        while len(times) >= 2 * _BATCH:
            yield times[: _BATCH + _OVERLAP], values[: _BATCH + _OVERLAP], _BATCH
            times, values = times[_BATCH - _OVERLAP :], values[_BATCH - _OVERLAP :]
    if len(times) > _NEIGHBOURS + 1:
        yield times, values, len(times)


def _jump_limits(times: Floats, values: Floats) -> dict[int, float]:
    """By the index of each reading that a jump follows, the least change that is a jump there."""
    changes, intervals = np.diff(values), np.diff(times)
    least = max(_CLEAR * scatter_of_changes(changes), flicker(changes))
    places = np.flatnonzero(np.abs(changes) > np.maximum(least, _FINEST * np.abs(values[1:])))
    if not len(places):
        return {}
    around = sliding_window_view(np.pad(changes, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)[places]
    sides = np.stack([around[:, :_NEIGHBOURS], around[:, _NEIGHBOURS + 1 :]])
    usual = np.median(np.abs(sides), axis=2).max(axis=0)
    # Across a gap the trend goes on.
    missed = np.maximum(intervals[places] / np.median(intervals) - 1, 0)
    trend = np.abs(np.median(sides, axis=2)).max(axis=0) * missed
    limits = np.maximum(least, _SUDDEN * usual) + _STRAY * trend
    is_jump = np.abs(changes[places]) > limits
    return dict(zip(places[is_jump].tolist(), limits[is_jump].tolist(), strict=True))


def _stays(values: Floats, at: int, limits: dict[int, float]) -> bool:
    """Whether the readings beside a jump bear it out. Two of noise that happen to lie far apart do not."""
    if any(other in limits for other in range(at - _BESIDE, at + _BESIDE + 1) if other != at):
        return True
    before, after = values[max(at + 1 - _BESIDE, 0) : at + 1], values[at + 1 : at + 1 + _BESIDE]
    return bool((np.median(after) - np.median(before)) / (values[at + 1] - values[at]) > 0.5)


def _end_of_spike(values: Floats, at: int, limits: dict[int, float]) -> int | None:
    """If the readings that jump after the one `at` soon come back, the index of the first that is back."""
    for back in range(at + 2, min(at + 2 + LONGEST_SPIKE, len(values))):
        strays = values[at + 1 : back]
        nearest = min(np.abs(strays - values[at]).min(), np.abs(strays - values[back]).min())
        if nearest > max(_STRAY * abs(values[back] - values[at]), limits[at] / 2):
            return back
    return None
