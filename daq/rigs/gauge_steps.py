"""What a step in the gauge of a creep or relaxation stand means: it is taken out if sure, or else doubted."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from analysis.creep.record import Pieces
from analysis.creep.steps import Step
from analysis.stats.jumps import Jump, is_outside, scatter_of_changes
from config.arrays import Floats
from config.i18n import Message, say
from daq.rigs.base import Result
from daq.rigs.checked import CheckedRecord

# What is held has changed if it moved by this share, and the temperature by so many °C.
_HELD_CHANGE, _TEMPERATURE_CHANGE = 0.01, 1.0
# A gauge that falls to this share of its reading was zeroed.
_NEAR_ZERO = 0.1
# So many standard deviations are no noise.
_CLEAR = 8


@dataclass(frozen=True)
class Gauge:
    """The channel that a stand follows in time, and the one that it holds meanwhile."""

    channel: str
    held_channel: str
    # The magnitude that is held, or 0 if that channel is not read.
    held: float
    # A size is shown to people times this factor, in this unit.
    factor: float
    unit: str


@dataclass
class Mending:
    """Readings inside each of `shifts` are dropped, and its size is taken off all later ones."""

    shifts: list[Jump] = field(default_factory=list)
    # In hours. Later readings are not used.
    until: float = np.inf

    def applied(self, record: Pieces) -> Pieces:
        """The record, mended."""
        shifts = sorted(self.shifts, key=lambda shift: shift.start)
        totals = np.cumsum([0.0, *(shift.size for shift in shifts)])

        def pieces() -> Iterator[tuple[Floats, Floats]]:
            for hours, values in record():
                is_kept = is_outside(hours, shifts) & (hours <= self.until)
                shifted = totals[np.searchsorted([shift.end for shift in shifts], hours, "right")]
                if is_kept.any():
                    yield hours[is_kept], (values - shifted)[is_kept]

        return pieces


def judge(steps: list[Step], gauge: Gauge, record: CheckedRecord, loaded_h: float, result: Result) -> Mending:
    """Decide on each step, up to the first that is in doubt. Messages count their hours from `loaded_h`."""
    mending = Mending()
    for step in steps:
        if step.is_last:
            mending.until = np.inf if step.follows_tertiary else step.start
            break
        if step.stops_the_creep and not gauge.held:  # A rupture or the unloading, where the fit ends.
            break
        held = record.between(gauge.held_channel, step.start, step.end)
        has_held_moved = _has_moved(held, _HELD_CHANGE * gauge.held)
        is_warmer = _has_moved(record.between("temperature", step.start, step.end), _TEMPERATURE_CHANGE)
        told = {"hours": (step.start + step.end) / 2 - loaded_h, "channel": gauge.channel}
        sized = told | {"size": step.size * gauge.factor, "unit": gauge.unit}
        if step.is_first:
            # The gauge may lag behind the loading, but it does not go back.
            if step.is_backward:
                result.doubts.append(say("doubt.gauge_step", **sized))
                result.treatment = say("treatment.used_from", hours=step.end - loaded_h)
            if step.is_backward or (gauge.held and not has_held_moved):
                mending.shifts.append(Jump(loaded_h, step.end, step.before, 0.0))
        elif not step.size and not has_held_moved:
            # The fit knows what to do with an excursion of the temperature.
            if not is_warmer:
                mending.shifts.append(Jump(step.start, step.end, step.before, 0.0))
                result.warnings.append(("strays_dropped", told))
        elif step.is_shift and not (has_held_moved or is_warmer or step.is_in_gap):
            mending.shifts.append(Jump(step.start, step.end, step.before, step.size))
            result.warnings.append(("gauge_zeroed" if _is_to_zero(step) else "gauge_slipped", sized))
        else:
            held_doubt = say("doubt.held_changed", **told, held=gauge.held_channel)
            result.doubts.append(held_doubt if has_held_moved else _doubt_of_gauge(step, is_warmer, sized))
            result.treatment = say("treatment.used_until", hours=step.start - loaded_h)
            mending.until = step.start
            break
    return mending


def _doubt_of_gauge(step: Step, is_warmer: bool, sized: dict[str, object]) -> Message:
    if is_warmer:
        return say("doubt.step_with_temperature", **sized)
    if step.is_new_scale:
        return say("doubt.scale_changed", **sized, scale=step.scale)
    return say("doubt.step_in_gap" if step.is_in_gap else "doubt.gauge_step", **sized)


def _is_to_zero(step: Step) -> bool:
    return abs(step.scale) < _NEAR_ZERO


def _has_moved(values: Floats, allowance: float) -> bool:
    if len(values) < 2:
        return False
    return float(np.ptp(values)) > max(allowance, _CLEAR * scatter_of_changes(np.diff(values)))
