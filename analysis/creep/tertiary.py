"""Finding where a creep curve begins to speed up towards rupture."""

from collections.abc import Callable

import numpy as np

from analysis.creep.noise import reading_noise
from analysis.creep.rates import LeastRate, least_rate
from config.arrays import Floats

# A curve runs ahead of its power law if it exceeds it by so many times its noise, and by this share.
_NOISE_TIMES = 4.0
_LEAST_EXCESS = 0.003
# The factor by which each step back shortens the time.
_STEP_BACK = 1.25
_MOST_STEPS_BACK = 4


def tertiary_start(
    time: Floats,
    creep: Floats,
    predict: Callable[[float, float], float | None],
    least: LeastRate | None = None,
) -> float | None:
    """Find the time up to which a record is free of tertiary creep.

    Args:
        time: The hours since loading, in rising order.
        creep: The strain at each time.
        predict: `predict(until, at)` gives the strain at the time `at` by the power law of the readings up to
            `until`, or None if they have none.
        least: The record's least rate, if that is known already.

    Returns:
        The last time to fit, in hours, or None if the record has no tertiary creep.
    """
    noise = reading_noise(time, creep)
    least = least or least_rate(time, creep, noise)
    if least is None or least.stage != "tertiary":
        return None
    # It sets in before the rate is at its least, so step back while the curve runs ahead of its own past.
    until = least.time
    for _ in range(_MOST_STEPS_BACK):
        last = max(int(np.searchsorted(time, until, side="right")) - 1, 0)
        expected = predict(float(time[last]) / 2, float(time[last]))
        if expected is None:
            break
        if creep[last] - expected <= max(_LEAST_EXCESS * abs(expected), _NOISE_TIMES * noise):
            break
        until = float(time[last]) / _STEP_BACK
    return until
