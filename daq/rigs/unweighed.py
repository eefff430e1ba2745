"""Finding the loading in the strain alone, where a slip or a new zero would pass for it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.creep.record import Loading, Pieces, loading_from_strain
from analysis.stats.jumps import Jump, scatter_of_changes
from config.arrays import Floats
from daq.rigs.base import thinned
from daq.rigs.gauge_steps import Mending

# The creep on either side of a step is compared over so many readings of an even sample.
_COMPARED = 10
# So many standard deviations of a change are no noise.
_CLEAR = 4
# In readings: a step is next to the loading.
_NEXT_TO = 3
# Of the time under load: a rise that takes longer needs a rest before it, to be the loading.
_SLOW_RAMP = 0.02


def growth_of(strain: Pieces, zero: float, direction: float) -> Pieces:
    """The strain since `zero`, times the sign that makes creep positive."""

    def growth() -> Iterator[tuple[Floats, Floats]]:
        return ((hours, (values - zero) * direction) for hours, values in strain())

    return growth


def direction_of(sample: Floats, zero: float) -> float:
    """The sign of the greatest departure from `zero`."""
    return float(np.sign(sample[np.abs(sample - zero).argmax()] - zero))


def find_loading(strain: Pieces, steps: list[Jump]) -> tuple[Loading, float, list[Jump]]:
    """The loading, the sign of creep, and those of the strain's steps that came before the loading."""
    steps = _joined(steps)
    hours, sample = thinned((values, hours) for hours, values in strain()), thinned(strain())
    noise = scatter_of_changes(np.diff(sample))
    totals = np.cumsum([0.0, *(step.size for step in steps)])
    levelled = sample - totals[np.searchsorted([step.end for step in steps], hours, "right")]
    loadings = [step for step in steps if _starts_creep(step, hours, levelled, noise)][:1]
    others = [step for step in steps if step not in loadings]
    loading, direction = _without(strain, others)
    if loading.rest is None and loadings:
        # A long tertiary stage can dwarf the loading. But a step at the very start shows no rest.
        if np.count_nonzero(hours <= loadings[0].start) > _NEXT_TO:
            loading = Loading(loadings[0].start, loadings[0].end, loading.end)
    elif loading.rest is None and others:
        # Creep that starts too slowly to show at once has still less before it.
        first = others[0]
        before = sample[hours <= first.start]
        after = levelled[len(before) : 2 * len(before)]
        if len(after) and np.ptp(before) <= max(np.ptp(after) / 3, 2 * _CLEAR * noise):
            others = others[1:]
            loading, direction = _without(strain, others)
    elif loading.rest is not None:
        # A step from which the rise follows at once is a part of the loading.
        since = loading.rest - (loading.full - loading.rest) - _NEXT_TO * float(np.median(np.diff(hours)))
        parts = [s for s in others if s.end >= since and s.start <= loading.full and s.size * direction > 0]
        # Of those that are clear of the rise, only the nearest can be.
        clear = [step for step in parts if step.end < loading.rest]
        parts = parts[len(clear) :] or clear[-1:]
        if parts and not loadings:
            others = [step for step in others if step not in parts]
            loading, direction = _without(strain, others)
    if loading.rest is not None and _is_only_creep(loading, hours):
        loading = Loading(None, float(hours[0]), loading.end)
    return loading, direction, [step for step in others if step.end <= (loading.rest or 0.0)]


def _is_only_creep(loading: Loading, hours: Floats) -> bool:
    """Noise can make the first readings of a slow rise pass for a rest."""
    rest = loading.rest or 0.0
    ramp = loading.full - rest
    return bool(rest - hours[0] < ramp / 4 and ramp > _SLOW_RAMP * (hours[-1] - loading.full))


def last_at_peak(growth: Pieces) -> float:
    """The time of the greatest strain, with which the load is taken to end."""
    return max((float(values.max()), float(hours[values == values.max()][-1])) for hours, values in growth())[
        1
    ]


def _without(strain: Pieces, steps: list[Jump]) -> tuple[Loading, float]:
    levelled = Mending(steps).applied(strain)
    sample = thinned(levelled())
    zero = float(sample[0])
    direction = direction_of(sample, zero)
    most = float(np.abs(sample - zero).max())
    return loading_from_strain(growth_of(levelled, zero, direction), most), direction


def _joined(steps: list[Jump]) -> list[Jump]:
    """A short ramp is several steps in a row."""
    joined: list[Jump] = []
    for step in steps:
        if joined and joined[-1].end >= step.start:
            joined[-1] = replace(joined[-1], end=step.end, size=joined[-1].size + step.size)
        else:
            joined.append(step)
    return joined


def _starts_creep(step: Jump, hours: Floats, sample: Floats, noise: float) -> bool:
    """Whether the strain goes on the way of the step, and much faster than it moved before."""
    last, first = np.searchsorted(hours, step.start, "right") - 1, np.searchsorted(hours, step.end)
    earlier, later = sample[max(last - _COMPARED, 0) : last + 1], sample[first : first + _COMPARED + 1]
    if not len(earlier) or not len(later):
        return False
    # The recovery after a late unloading looks like creep too, but it goes against what came before.
    is_late = step.start - hours[0] > 2 * (hours[-1] - step.end)
    if is_late and (sample[0] - sample[last]) * np.sign(step.size) > _CLEAR * noise:
        return False
    # Nor is a step the loading if the strain had long been going that way about as fast.
    reach = min(last // 3, len(sample) - 1 - first)
    gains = np.array([sample[last] - sample[last - reach], sample[first + reach] - sample[first]])
    long_before, long_after = gains * np.sign(step.size)
    if long_before > max(long_after / 3, _CLEAR * noise):
        return False
    before, after = np.median(earlier) - earlier[-1], np.median(later) - later[0]
    return bool(after * np.sign(step.size) > 2 * abs(before) + _CLEAR * noise)
