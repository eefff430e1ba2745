"""Splitting a record of stress and strain into loading and unloading, and those into steps of stress."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.seals.odd_start import count_odd_steps
from config.arrays import Floats

# Of the greatest stress: a smaller turn is noise.
_LEAST_TURN = 0.04
# Of a branch's top: lower stresses give no modulus.
_LOWEST_SHARE = 0.08
# From there upwards, a branch is cut into so many bands that are equal in ln q.
_STEPS = 10
# Of a branch's top: readings this near to a turn belong to it.
_AT_TURN = 0.005
# A branch with fewer readings or bands than this cannot spare its first.
_ENOUGH = 5
# The unloading modulus runs from the peak to this share of it, as in EN 13555.
_SECANT_SHARE = 1 / 3


@dataclass(frozen=True)
class Step:
    """The secant from the readings in one band of stress to those in the next higher one."""

    # The stresses of each group's readings, MPa.
    lower: Floats
    upper: Floats
    # The rise of the mean stress over that of the mean strain, in MPa; infinite if the strain did not rise.
    modulus: float
    # Whether it is part of a start that is out of line with the rest of its branch.
    is_odd: bool = False

    def tangent_stress(self, exponent: float) -> float:
        """Return the stress in MPa at which a tangent modulus c·q^exponent equals this step's secant."""
        power = exponent if abs(exponent) > 1e-3 else 1e-3
        # Under that law, the strain is the Box-Cox transform of the stress, over c.
        lower, upper = (special.boxcox(group, 1 - power).mean() for group in (self.lower, self.upper))
        return float(((self.upper.mean() - self.lower.mean()) / (upper - lower)) ** (1 / power))


@dataclass(frozen=True)
class Branch:
    """One loading or unloading: stress (MPa) and strain from one turn to the next, both included."""

    stress: Floats
    strain: Floats

    @property
    def is_loading(self) -> bool:
        """Whether the stress rises along it."""
        return bool(self.stress[-1] > self.stress[0])

    def steps(self, above: float = 0.0) -> list[Step]:
        """Return its steps over the stress `above` (MPa), lowest first, with an odd start marked."""
        groups = self._groups(above)
        if len(groups) < 2:
            return []
        stress = np.array([self.stress[group].mean() for group in groups])
        strain = np.array([self.strain[group].mean() for group in groups])
        with np.errstate(divide="ignore"):
            moduli = np.diff(stress) / np.maximum(np.diff(strain), 0)
        middles = np.sqrt(stress[:-1] * stress[1:])
        in_time_order = np.arange(len(moduli))
        if not self.is_loading:
            in_time_order = in_time_order[::-1]
        odd = in_time_order[: count_odd_steps(middles[in_time_order], moduli[in_time_order])]
        return [
            Step(self.stress[lower], self.stress[upper], float(moduli[index]), index in odd)
            for index, (lower, upper) in enumerate(itertools.pairwise(groups))
        ]

    def moduli(self, above: float = 0.0) -> tuple[Floats, Floats, Floats]:
        """Return the lower stress, the upper stress and the secant modulus of its steps, all in MPa.

        Only steps over the stress `above` count, and neither those of an odd start nor those without strain.
        """
        steps = [step for step in self.steps(above) if not step.is_odd and math.isfinite(step.modulus)]
        rows = [(step.lower.mean(), step.upper.mean(), step.modulus) for step in steps]
        low, high, modulus = np.reshape(rows, (-1, 3)).T
        return low, high, modulus

    def unloading_secant(self) -> tuple[float, float] | None:
        """Return the stress at which an unloading's secant ends, and its modulus EG; both in MPa.

        The secant runs from the peak to a third of it, or to the unloading's end if that is sooner. The
        result is None if no strain came back.
        """
        # The strain creeps on while the peak is held, so the secant starts where the hold ends.
        start = int(self._at_turn(self.stress.max())[-1])
        stress, strain = self.stress[start:], self.strain[start:]
        end_stress = max(_SECANT_SHARE * float(self.stress.max()), float(stress.min()))
        past = int((stress <= end_stress).argmax())
        if not past:
            return None
        recovered = strain[0] - np.interp(end_stress, stress[[past, past - 1]], strain[[past, past - 1]])
        if recovered <= 0:
            return None
        return end_stress, float((stress[0] - end_stress) / recovered)

    def _at_turn(self, stress: float) -> np.ndarray:
        """Return the indices of the readings at this stress."""
        return np.flatnonzero(np.abs(self.stress - stress) <= _AT_TURN * self.stress.max())

    def _groups(self, above: float) -> list[np.ndarray]:
        """Return the indices of the readings in each band of stress, lowest first."""
        top = float(self.stress.max())
        lowest = max(_LOWEST_SHARE * top, above)
        if lowest >= 0.9 * top:
            return []
        inside = self.stress >= lowest
        # While the load is held at a turn, the strain creeps at one stress, which is no modulus.
        for turn in (self._at_turn(self.stress.min()), self._at_turn(top)):
            if len(turn) > 1:
                inside[turn] = False
        # Nor is the strain that is still added as the load turns back, between the peak and the next reading.
        if not self.is_loading and inside.sum() >= _ENOUGH:
            inside[0] = False
        indices = np.flatnonzero(inside)
        count = max(round(_STEPS * math.log(top / lowest) / -math.log(_LOWEST_SHARE)), 3)
        bands = (count * np.log(self.stress[indices] / lowest) / math.log(top / lowest)).astype(int)
        bands = bands.clip(0, count - 1)
        groups = [indices[bands == band] for band in np.unique(bands)]
        # A reloading rejoins the curve of first loading only somewhat above the earlier peak.
        if lowest == above and len(groups) >= _ENOUGH:
            return groups[1:]
        return groups


def split(stress: Floats, strain: Floats) -> list[Branch]:
    """Split a record into branches at the turns of its stress. Turns of under 4 % are noise.

    Args:
        stress: Magnitudes in MPa, in time order.
        strain: The magnitude of the strain at each.
    """
    gate = _LEAST_TURN * float(stress.max())
    turns = [0]
    direction = 0  # 1 on loading, −1 on unloading, and 0 before the first of either.
    values: list[float] = stress.tolist()
    for index, value in enumerate(values):
        change = value - values[turns[-1]]
        if direction != 0 and direction * change >= 0:
            turns[-1] = index
        elif abs(change) > gate:
            direction = 1 if change > 0 else -1
            turns.append(index)
    return [
        Branch(stress[start : end + 1], strain[start : end + 1]) for start, end in itertools.pairwise(turns)
    ]
