"""A cycle's extremes, which lie between samples: a sine's crest, a triangle's corner or a flat top."""

import numpy as np
from numpy.typing import NDArray

from config.arrays import Floats, Indices

# The shape is judged on so many of the last cycles, as one alone may fit several.
_JUDGED_CYCLES = 16
# Another shape must fit so many times better than a sine; a triangle more so, while cycles are few.
_CLEARLY = 6.0
# A triangle rises by 2/π amplitudes a radian, or by a third more of the amplitude that its samples show.
_LEAST_SLOPE, _MOST_SLOPE = 0.45, 0.9
# At more radians a sample, the samples around the first peak reach back to before the load moved.
_MOST_FIRST_TURN = 0.85
# Misfits that mean nothing, in amplitudes for each radian a sample: a sine's distortion, and a corner's.
_DISTORTION, _BLUNTNESS = 0.02, 0.002
_OFFSETS = np.arange(-2, 3)[:, None, None]


class Peaks:
    """Each channel has a shape of its own. It is a sine unless the samples clearly say otherwise."""

    def __init__(self) -> None:
        # By kind of misfit, cycle and channel.
        self._misfits: Floats | None = None

    def measure(
        self, values: Floats, tops: Indices, bottoms: Indices, turn: Floats, follows_break: bool
    ) -> tuple[Floats, Floats]:
        """The highs and the lows, by cycle and channel.

        Args:
            values: By sample and channel.
            tops: By cycle and channel, the row of the greatest sample.
            bottoms: Likewise, of the least.
            turn: A column of each cycle's radians a sample.
            follows_break: Whether the load was at rest, or unread, before the first cycle.
        """
        # Valleys are turned over, so that both kinds are peaks.
        upper, lower = _around(values, tops), -_around(values, bottoms)
        amplitudes = (upper[2] + lower[2]) / 2
        highs, lows = _crest(upper, turn, amplitudes), _crest(lower, turn, amplitudes)
        # Only a cycle's earlier extreme is sure to have two samples after it yet.
        middle = (highs - lows) / 2
        earlier = np.where(tops < bottoms, upper - middle, lower + middle)
        misfits = _misfits(earlier, turn, amplitudes)
        if follows_break:
            # The first cycle's period is rough, and its flank may begin at rest: it speaks only for itself.
            first = Peaks()._shapes(misfits[:, :1])
            misfits[:, 0] = 0.0
        is_corner, is_flat = self._shapes(misfits)
        if follows_break and turn[0, 0] < _MOST_FIRST_TURN:
            is_corner[:1], is_flat[:1] = first
        if is_corner.any() or is_flat.any():
            shapes = [is_corner, is_flat]
            highs = np.select(shapes, [_corner(upper, turn, amplitudes), upper[2]], highs)
            lows = np.select(shapes, [_corner(lower, turn, amplitudes), lower[2]], lows)
        return highs, -lows

    def _shapes(self, misfits: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """By cycle and channel: whether it is a triangle, and else whether it has a flat top."""
        if self._misfits is None:
            self._misfits = np.zeros((len(misfits), _JUDGED_CYCLES, misfits.shape[2]))
        misfits = np.concatenate([self._misfits, misfits], axis=1)
        self._misfits = misfits[:, -_JUDGED_CYCLES:]
        sums = np.cumsum(misfits, axis=1)
        sine, bent, uneven, flat, slope, weight, cycles = sums[:, _JUDGED_CYCLES:] - sums[:, :-_JUDGED_CYCLES]
        clearly = _CLEARLY * _JUDGED_CYCLES / np.maximum(cycles, 1)
        is_no_sine = sine > _DISTORTION**2 * weight
        # A short flat top has even flanks too. Those then show how much of a bend is noise.
        is_sharp = bent <= _CLEARLY * uneven + _BLUNTNESS**2 * weight
        is_sloped = (_LEAST_SLOPE * weight < slope) & (slope < _MOST_SLOPE * weight)
        is_corner = is_no_sine & is_sharp & is_sloped & (clearly * (bent + uneven) / 2 < sine)
        return is_corner, is_no_sine & (_CLEARLY * flat < sine)


def _around(values: Floats, rows: Indices) -> Floats:
    """The five samples around each of these, along a new first axis."""
    around = rows + _OFFSETS
    samples = values[np.clip(around, 0, len(values) - 1), np.arange(values.shape[1])]
    samples[-1][around[-1] >= len(values)] = np.nan  # It has not been read yet.
    return np.asarray(samples)


def _crest(samples: Floats, turn: Floats, amplitudes: Floats) -> Floats:
    """The crest of the sine through a greatest sample and its neighbours."""
    before, top, after = samples[1:4]
    in_phase = (2 * top - before - after) / (2 - 2 * np.cos(turn))
    rise = np.hypot(in_phase, (after - before) / (2 * np.sin(turn))) - in_phase
    # Three samples in a row are level only on a flat top, whatever the other cycles say.
    beyond = np.where(after >= before, samples[4], samples[0])
    rise[np.abs(top - beyond) < amplitudes * (1 - np.cos(turn)) / 4] = 0.0
    # No more than sampling can hide of a sine, or a corner would be overshot.
    return np.asarray(top + np.fmin(rise, amplitudes * (1 / np.cos(turn / 2) - 1)))


def _corner(samples: Floats, turn: Floats, amplitudes: Floats) -> Floats:
    """Where two flanks of the same steepness meet. That is half a sample from the greatest at most."""
    before, top, after = samples[1:4]
    return np.asarray(top + np.fmin(np.abs(after - before) / 2, amplitudes * turn / (np.pi - turn)))


def _misfits(samples: Floats, turn: Floats, amplitudes: Floats) -> Floats:
    """How far five samples around a peak, taken from the cycle's mean, are from each shape.

    A misfit is a square, divided so that noise adds the same to all. The first axis has: the misfit
    of a sine; the bend of the flank that leads up to the greatest sample; the difference of the two flanks'
    steepness; the misfit of a flat top; the flank's slope; a weight to compare these with; and a count.
    """
    # Mirrored where needed, so that the true peak lies between `top` and `near`.
    samples = np.where(samples[3] >= samples[1], samples, samples[::-1])
    outer, far, top, near, beyond = samples / np.where(amplitudes > 0, amplitudes, np.nan)
    # In a sine, a sample's two neighbours add up to this multiple of it.
    multiple = 2 * np.cos(turn)
    sine = (
        (outer + top - multiple * far) ** 2
        + (far + near - multiple * top) ** 2
        + (top + beyond - multiple * near) ** 2
    ) / (3 * (2 + multiple**2))
    bent = (outer - 2 * far + top) ** 2 / 6
    uneven = (near - beyond - far + outer) ** 2 / 4
    # Either two samples lie on the flat, or one does between even flanks.
    flat = np.minimum((top - near) ** 2 / 2, uneven)
    ones = np.ones(top.shape)
    misfits = np.stack([sine, bent, uneven, flat, (far - outer) * turn, ones * turn**2, ones])
    # A cycle with a bad sample has no say, and a wild one no more than its share.
    return np.where(np.isfinite(sine), np.clip(misfits, -3.0, 3.0), 0.0)
