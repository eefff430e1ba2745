"""Finding, from the strain alone, the parts of a record that are not creep under the full load.

`growth` is the strain since the first reading, signed so that creep is positive. `noise` is the standard
deviation of one reading.
"""

import numpy as np
from numpy.typing import NDArray

from analysis.creep.noise import reading_noise
from config.arrays import Floats

# A change of so many standard deviations is no noise; a loading or a stop must be plainer still.
_CLEAR, _PLAIN = 10, 40
# Noise alone keeps readings within so many standard deviations.
_NOISE_BAND = 4
# A ramp longer than this share of the rest of the record is a second load level.
LONGEST_RAMP = 0.1
# While the strain is within this share of the loading's, the specimen is still at rest.
_AT_REST = 0.05
# A ramp gains at least this share in its second half. Creep that slows smoothly gains less.
_LATE_GAIN = 0.3
# As a ramp ends, the rate drops by this factor. A power or a logarithm of time drops by under 1.8.
_KNEE = 3
# A ramp is at least so many times as fast as the creep that follows it, on average.
_STEEPER = 10
# So many readings must stand still to show a rest or a stop.
_FEWEST_AT_REST = 3
# A fall by this share of the whole record's growth is an unloading, or a gauge that was set anew.
_GREAT_FALL = 0.1
# It comes by the next reading, or within this share of the record's time.
_SUDDEN = 0.002
# A stray reading lies so many times as far from its neighbours as they do from each other.
_STRAY = 3
# Nor is it worth leaving out unless it is off by this share of the record's range.
_LEAST_STRAY = 0.02


def stray_readings(time: Floats, strain: Floats) -> NDArray[np.bool_]:
    """Mark single readings far above or far below both neighbours, such as a spike or a mistyped value."""
    before, middle, after = strain[:-2], strain[1:-1], strain[2:]
    outside = np.zeros(len(strain))
    outside[1:-1] = np.maximum(middle - np.maximum(before, after), np.minimum(before, after) - middle)
    low, high = np.quantile(strain, [0.1, 0.9])
    is_stray: NDArray[np.bool_] = (outside > _LEAST_STRAY * (high - low)) & (time > 0)
    is_stray[1:-1] &= outside[1:-1] > _STRAY * np.abs(after - before)
    if not is_stray.any():
        return is_stray
    # In a short record one stray would pass for noise, so the noise is that of the other readings.
    is_stray &= outside > _CLEAR * reading_noise(time[~is_stray], strain[~is_stray])
    # The one sound reading between two strays would seem stray itself.
    is_stray[1:-1] &= ~(is_stray[:-2] & is_stray[2:])
    return is_stray


def direction(strain: Floats, noise: float) -> float:
    """Return 1 if creep makes the readings rise, and −1 if it makes them fall, as it may in compression."""
    early = float(np.median(strain[1 : len(strain) // 10 + 2]) - strain[0])
    # Creep adds to the strain of loading, even if most of the record is the recovery after it.
    if early * strain[0] > 0 and abs(early) > _CLEAR * noise:
        return float(np.sign(early))
    return -1.0 if np.median(strain) < strain[0] else 1.0


def find_ramp(time: Floats, growth: Floats, noise: float) -> tuple[int, int] | None:
    """Return the indices of the last reading at rest and the first at full load, or None.

    A loading is a steep rise that ends in a knee. Creep that speeds up has no such knee.
    """
    highest = np.maximum.accumulate(growth)
    ends = np.flatnonzero((growth > _PLAIN * noise) & (growth >= highest))
    levels = np.maximum(_AT_REST * growth[ends], _NOISE_BAND * noise)
    rests = np.maximum(np.searchsorted(highest, levels, side="right") - 1, 0)
    lengths, remaining = time[ends] - time[rests], time[-1] - time[ends]
    # A first row and then a jump shows no loading: all of it may have come before that row's time.
    is_seen = (rests > 0) | (ends > _FEWEST_AT_REST)
    is_short = is_seen & (lengths > 0) & (lengths <= LONGEST_RAMP * remaining)
    ends, rests, lengths, remaining = ends[is_short], rests[is_short], lengths[is_short], remaining[is_short]

    rise = growth[ends]
    before = rise - np.interp(time[ends] - lengths / 2, time, growth)
    after = np.interp(time[ends] + lengths / 2, time, growth) - rise
    is_steep = rise / lengths > _STEEPER * (highest[-1] - rise) / remaining
    is_knee = is_steep & (before > _LATE_GAIN * rise) & (before > _KNEE * after)
    if not is_knee.any():
        return _jump_from_rest(growth, noise)
    # Weights may be added one by one, so the last knee counts. Its corner stands farthest above the chord.
    last = int(np.flatnonzero(is_knee)[-1])
    rest = int(rests[last])
    beyond = int(np.searchsorted(time, time[ends[last]] + lengths[last] / 2))
    around = slice(rest, beyond + 1)
    chord = np.interp(time[around], time[[rest, beyond]], growth[[rest, beyond]])
    return rest, max(rest + int(np.argmax(growth[around] - chord)), rest + 1)


def _jump_from_rest(growth: Floats, noise: float) -> tuple[int, int] | None:
    """Find a loading as a jump after several still readings. Where creep is fast, no knee follows it."""
    first = int(np.argmax(growth > _CLEAR * noise))
    if first >= _FEWEST_AT_REST and growth[first] > max(_PLAIN * noise, _CLEAR * np.ptp(growth[:first])):
        return first - 1, first
    return None


def last_under_load(time: Floats, growth: Floats, noise: float) -> int:
    """Return the index of the last reading before the strain drops or stops dead, as after a rupture."""
    soon = np.maximum(time[:-1] + _SUDDEN * time[-1], time[1:])
    drops = growth[:-1] - np.interp(soon, time, growth)
    count = len(growth)
    is_great = drops > max(_CLEAR * noise, _GREAT_FALL * growth.max())
    if is_great.any():
        count = int(np.searchsorted(time, soon[np.argmax(is_great)]))

    band = 2 * _NOISE_BAND * noise
    top = growth[:count].max()
    near_top = np.flatnonzero(growth[:count] >= top - band)
    first, last = int(near_top[0]), int(near_top[-1])
    standstill = min(time[last] - time[first], (time[first] - time[0]) / 2)
    gained_before = growth[first] - np.interp(time[first] - standstill, time, growth)
    if last - first >= _FEWEST_AT_REST - 1 and gained_before > _CLEAR * band:
        return first
    # A wave in the record falls from its crest too, but not at once.
    fall = top - growth[last:].min()
    if is_great.any() or drops[last:].max(initial=0) > max(2 * band, fall / 2):
        return last
    return len(growth) - 1
