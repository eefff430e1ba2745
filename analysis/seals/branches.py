"""Splitting a record of stress and strain into loading and unloading."""

import itertools
from dataclasses import dataclass

import numpy as np

from config.arrays import Floats

# Of the greatest stress: a smaller turn is noise.
_LEAST_TURN = 0.04
_LOWEST_SHARE, _STEPS = 0.08, 10


@dataclass(frozen=True)
class Branch:
    """From one turn of the stress to the next, both included."""

    stress: Floats
    strain: Floats

    @property
    def is_loading(self) -> bool:
        return bool(self.stress[-1] > self.stress[0])

    def moduli(self, above: float = 0.0) -> tuple[Floats, Floats, Floats]:
        """Over steps of stress: the lower and upper end of each, and its secant modulus."""
        top = float(self.stress.max())
        lowest = max(_LOWEST_SHARE * top, above)
        inside = self.stress >= lowest
        # While the load is held at a turn, the strain creeps at one stress, which is no modulus.
        for end in (self.stress.min(), top):
            held = np.flatnonzero(np.abs(self.stress - end) <= 0.005 * top)
            inside[held] &= len(held) == 1
        if lowest >= 0.9 * top or inside.sum() < 2:
            return np.empty(0), np.empty(0), np.empty(0)
        steps = max(round(_STEPS * np.log(top / lowest) / -np.log(_LOWEST_SHARE)), 3)
        index = np.unique(
            (steps * np.log(self.stress[inside] / lowest) / np.log(top / lowest))
            .astype(int)
            .clip(0, steps - 1),
            return_inverse=True,
        )[1]
        stress, strain = (
            np.bincount(index, values[inside]) / np.bincount(index) for values in (self.stress, self.strain)
        )
        rises = np.diff(strain) > 0
        return stress[:-1][rises], stress[1:][rises], np.diff(stress)[rises] / np.diff(strain)[rises]


def split(stress: Floats, strain: Floats) -> list[Branch]:
    """Both as magnitudes, in time order."""
    gate, turns, direction = _LEAST_TURN * float(stress.max()), [0], 0
    values: list[float] = stress.tolist()
    for at, value in enumerate(values):
        change = value - values[turns[-1]]
        if direction * change >= 0 and direction:
            turns[-1] = at
        elif abs(change) > gate:
            direction = 1 if change > 0 else -1
            turns.append(at)
    return [
        Branch(stress[start : end + 1], strain[start : end + 1]) for start, end in itertools.pairwise(turns)
    ]
