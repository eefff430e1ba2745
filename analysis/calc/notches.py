"""The textbook's tables of stress concentration and of the size factor, joined by straight lines."""

import numpy as np

from config import InputError, require_choice
from config.i18n import say

# By r/d.
_ROUNDED = {
    "groove": {0.1: 2.0, 0.5: 1.6, 1.0: 1.2, 2.0: 1.1},
    "fillet": {0.0625: 1.75, 0.125: 1.5, 0.25: 1.2, 0.5: 1.1},
}
# Tool marks are given as 1.2 to 1.4, and the worse is taken.
_FIXED = {
    "shoulder": 2.0,
    "sharp-v": 3.0,
    "inch-thread": 2.0,
    "metric-thread": 2.5,
    "cross-hole": 2.0,
    "tool-marks": 1.4,
}
_SIZE = {10: 1.0, 20: 0.93, 30: 0.87, 40: 0.82, 50: 0.78, 60: 0.75, 80: 0.70, 100: 0.65, 150: 0.58, 200: 0.55}


def concentration(notch: str, radius: float | None, diameter: float | None) -> float:
    """Return the theoretical stress concentration factor of a named notch.

    A groove and a fillet need their `radius` and the part's `diameter`, in mm.

    Raises:
        InputError: The notch is unknown, lacks its sizes, or is sharper than the table goes.
    """
    require_choice(say("what.notch"), notch, [*_ROUNDED, *_FIXED])
    if notch in _FIXED:
        return _FIXED[notch]
    if not (radius and diameter):
        raise InputError(say("calc_error.notch_sizes", notch=notch))
    table = _ROUNDED[notch]
    sharpest = min(table)
    if radius / diameter < sharpest * (1 - 1e-9):
        raise InputError(say("calc_error.notch_too_sharp", notch=notch, sharpest=sharpest))
    return float(np.interp(radius / diameter, list(table), list(table.values())))


def size_factor(diameter: float) -> float:
    """Return Kd: the endurance limit at this diameter, in mm, over that of a 10 mm specimen.

    Raises:
        InputError: The part is larger than the table goes.
    """
    if diameter > max(_SIZE):
        raise InputError(say("calc_error.part_too_large", largest=max(_SIZE)))
    return float(np.interp(diameter, list(_SIZE), list(_SIZE.values())))
