"""Whether a table of loads is a history, a log of cycles or a block spectrum.

A column of cycles may hold each block's number or a machine's running counter. Taking one for the other is
wrong by orders of magnitude, so these functions answer None unless the numbers leave little doubt.
"""

from typing import Literal

import numpy as np

from config.arrays import Floats
from config.i18n import Message

# history: readings in time order. log: a row for each logged cycle. spectrum: a row for each block.
Form = Literal["history", "log", "spectrum"]
FORMS: tuple[Form, ...] = ("history", "log", "spectrum")

# A counter may start anew, but it rises at least this many times for each time that it falls.
_RISES_PER_RESET = 5
# So few blocks may have rising counts by chance.
_FEW_ROWS = 3
# No spectrum has more rows than this with counts that only rise, unless it is sorted by level.
_MANY_ROWS = 64
# A spectrum's neighbouring levels differ by more than this share, and a steady test's by less.
_LEVEL_STEP = 0.04
# A waveform is logged with at least this many readings in a cycle.
_WAVEFORM_ROWS = 8


def describe(form: Form, rows: int, cycles: float) -> Message:
    """Say what a table of so many rows was taken for, and how many cycles it holds."""
    return Message(f"damage.counts_{form}", {"rows": rows, "cycles": cycles})


def form_of_signal(signal: Floats, cycles: Floats, is_counter: bool) -> Form | None:
    """Tell the form of a table whose load is headed just "stress", or None if it is in doubt.

    Args:
        signal: That column.
        cycles: The column of cycles beside it.
        is_counter: Whether the header of `cycles` says that they are a running counter.
    """
    steps = np.diff(cycles)
    has_negatives = signal.min() < 0
    if not is_counter and not _may_be_counter(steps):
        return None if has_negatives else "spectrum"
    if _is_monotonic(signal):
        # As a history it would hold no cycle.
        is_spectrum = not is_counter and not has_negatives and form_of_levels(signal, cycles) == "spectrum"
        return "spectrum" if is_spectrum else None
    if has_negatives and signal.max() > 0:
        return "history"
    if np.median(steps) >= 1 and _level_step(signal) < _LEVEL_STEP:
        # One steady value for each cycle is its amplitude or its peak, unless the rows are just numbered.
        return "history" if not is_counter and _is_smooth(signal) and (steps == 1).all() else None
    if is_counter or not cycles.any():
        return "history"
    changes = np.count_nonzero(steps)
    if changes and (steps.max() <= 1 or len(steps) >= _WAVEFORM_ROWS * changes):
        return "history"
    return None


def form_of_levels(levels: Floats, cycles: Floats) -> Form | None:
    """Tell the form of a table whose rows each give a whole cycle, or None if it is in doubt.

    Args:
        levels: The size of each row's cycle.
        cycles: The column beside it, which may be each block's cycles or a running counter.
    """
    steps = np.diff(cycles)
    if not steps.any() or not _may_be_counter(steps):
        return "spectrum"
    is_steady = _level_step(levels) < _LEVEL_STEP
    if len(levels) <= _FEW_ROWS and not is_steady and steps.max() > 1:
        return "spectrum"
    if len(steps) >= 2 and (steps > 0).all() and np.mean(steps[1:] == steps[:-1]) >= 0.5:
        # Logged at even intervals; but so is a program of equal blocks whose cycles are summed up.
        is_log = np.median(steps) == 1 or len(levels) > _MANY_ROWS or (is_steady and len(levels) > _FEW_ROWS)
        return "log" if is_log else None
    if (np.diff(levels) < 0).all() and (not is_steady or levels[-1] < levels[0] / 2):
        return "spectrum"  # The lower the level, the more often it occurs.
    if len(levels) > _MANY_ROWS and np.median(steps) >= 1 and not _is_monotonic(levels):
        return "log"
    return None


def form_beside_counter(levels: Floats, counter: Floats) -> Form | None:
    """Do as `form_of_levels`, beside a header such as "total cycles". The answer is "log" or None.

    Such a header usually means a counter, but a few spectra give it to each block's cycles.
    """
    steps = np.diff(counter)
    if counter.max() == 1 or len(levels) > _MANY_ROWS:
        return "log"
    if (
        steps.any()
        and _may_be_counter(steps)
        and (np.median(steps) <= 1 or _level_step(levels) < _LEVEL_STEP)
    ):
        return "log"
    return None


def _may_be_counter(steps: Floats) -> bool:
    return bool(np.count_nonzero(steps < 0) * _RISES_PER_RESET <= np.count_nonzero(steps > 0))


def _is_monotonic(values: Floats) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def _level_step(values: Floats) -> float:
    """The usual change from one row to the next, as a share of the greatest value."""
    return float(np.median(np.abs(np.diff(values))) / (np.abs(values).max() or 1))


def _is_smooth(signal: Floats) -> bool:
    """Whether it swings widely in small steps, as a finely sampled waveform does."""
    travel = np.abs(np.diff(signal)).sum()
    return bool(np.ptp(signal) > np.abs(signal).max() / 2 and travel > 2 * np.ptp(signal))
