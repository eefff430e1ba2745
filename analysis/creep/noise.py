"""How much a record's readings scatter about their smooth curve, found without any law."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from config.arrays import Floats

# So many neighbours are compared with a cubic, which follows any creep curve closely.
_NEIGHBOURS = 5
_MOST_WINDOWS = 2000
# The standard deviation of normal errors, over their median size.
_SD_PER_MEDIAN = 1.4826
# If this share of the readings repeat the one before, the gauge's step is coarser than its noise.
_REPEATS = 0.1
# No gauge is finer than this share of the record's range, so computed tables get it too.
_FINEST = 1e-6


def rounding_error(strain: Floats) -> float:
    """Return the standard deviation due to the gauge's step, or 0 if too few readings repeat to show it."""
    steps = np.abs(np.diff(strain))
    if not steps.any() or np.mean(steps == 0) <= _REPEATS:
        return 0.0
    return float(np.quantile(steps[steps > 0], 0.1, method="lower") / 12**0.5)


def reading_noise(time: Floats, strain: Floats) -> float:
    """Estimate the standard deviation of one reading of strain, its rounding included.

    Args:
        time: In hours, never falling.
        strain: The readings. The result is in their unit.
    """
    least = max(_FINEST * float(np.ptp(strain)), rounding_error(strain))
    is_new = (np.diff(time, prepend=-np.inf) > 0) & (time > 0)
    if is_new.sum() < _NEIGHBOURS + 2:
        return least
    every = max(int(is_new.sum()) // _MOST_WINDOWS, 1)
    times = sliding_window_view(time[is_new], _NEIGHBOURS)[::every]
    strains = sliding_window_view(strain[is_new], _NEIGHBOURS)[::every]
    # Primary creep is smoother on log time, and the later stages on plain time.
    return max(least, min(_roughness(np.log(times), strains), _roughness(times, strains)))


def _roughness(x: Floats, y: Floats) -> float:
    """Return the scatter of `y` about a cubic in `x`, where each row holds one window of neighbours."""
    # The weights of a divided difference, which is nil for a cubic. Scaled, they keep the size of noise.
    gaps = x[:, :, None] - x[:, None, :] + np.eye(_NEIGHBOURS)
    weights = 1 / np.where(gaps == 0, 1e-16, gaps).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return _SD_PER_MEDIAN * float(np.median(np.abs((weights * y).sum(axis=1))))
