"""Finding where a creep curve begins to speed up towards rupture."""

from collections.abc import Callable

import numpy as np

from config.arrays import Floats

_SPAN = 1.15
_SPEED_UP = 1.15
_NOISE_TIMES = 4.0
_LEAST_EXCESS = 0.003
_MOST_STEPS_BACK = 8


def tertiary_start(
    time: Floats, creep: Floats, predict: Callable[[float, float], float | None]
) -> float | None:
    """The last time to fit, or None. `predict(until, at)` extends the power law of the readings so far."""
    nodes = [len(time) - 1]
    while (earlier := int(np.searchsorted(time, time[nodes[-1]] / _SPAN, side="right")) - 1) >= 0:
        nodes.append(earlier)
    if len(nodes) < 5:
        return None
    at, strain = time[nodes[::-1]], creep[nodes[::-1]]
    noise = 1.48 * float(np.median(np.abs(np.diff(creep, 3)))) / 20**0.5
    rates, errors = np.diff(strain) / np.diff(at), _NOISE_TIMES * 2**0.5 * noise / np.diff(at)
    slowest = int(np.argmin(rates + errors))
    if not rates[-1] - errors[-1] > _SPEED_UP * max((rates + errors)[slowest], 0):
        return None
    # It sets in before the rate is at its least.
    until = float(at[slowest + 1])
    for _ in range(_MOST_STEPS_BACK):
        last = int(np.searchsorted(time, until, side="right")) - 1
        expected = predict(float(time[last]) / 2, float(time[last]))
        if expected is None or creep[last] - expected <= max(
            _LEAST_EXCESS * abs(expected), _NOISE_TIMES * noise
        ):
            break
        until = float(time[last]) / 1.25
    return until
