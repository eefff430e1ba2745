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
    require_choice(say("what.notch"), notch, [*_ROUNDED, *_FIXED])
    if notch in _FIXED:
        return _FIXED[notch]
    if not (radius and diameter):
        raise InputError(f"A {notch} needs `radius` and `diameter`. Add them.")
    if radius / diameter < (sharpest := min(table := _ROUNDED[notch])) * (1 - 1e-9):
        raise InputError(
            f"The table of a {notch} begins at r/d = {sharpest:g}. For a sharper one, give `concentration`."
        )
    return float(np.interp(radius / diameter, list(table), list(table.values())))


def size_factor(diameter: float) -> float:
    if diameter > max(_SIZE):
        raise InputError(
            f"The table of sizes ends at {max(_SIZE)} mm. For a larger part, give `size_factor`."
        )
    return float(np.interp(diameter, list(_SIZE), list(_SIZE.values())))
