"""The steady points of a leak campaign."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from analysis.laws import SAME_LEVEL
from analysis.results import Floats, three_digits

FACTOR_UNITS = {"q": "MPa", "p": "MPa", "b": "mm"}
_MOST_LEVELS = 6


@dataclass(frozen=True)
class Points:
    q: Floats
    p: Floats
    b: Floats
    leak: Floats
    # -1 under the meter's floor, +1 over its range.
    side: NDArray[np.int_]
    specimen: NDArray[np.str_] | None = None
    batch: NDArray[np.str_] | None = None
    unloading: NDArray[np.bool_] | None = None
    # For the filtration model: the faces' roughness in µm, and the outer diameter in mm.
    rz: Floats | None = None
    diameter: Floats | None = None

    def __len__(self) -> int:
        return len(self.q)

    @property
    def factors(self) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in FACTOR_UNITS}

    def rows(self, which: NDArray[np.bool_]) -> Self:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(
            self, **{name: column[which] for name, column in columns.items() if column is not None}
        )

    def at(self, q: Floats, p: Floats, b: Floats) -> Self:
        """Other conditions, with this campaign's usual roughness and diameter."""
        rz, diameter = (
            None if own is None else np.full(len(q), np.median(own)) for own in (self.rz, self.diameter)
        )
        return type(self)(q, p, b, np.ones(len(q)), np.zeros(len(q), int), rz=rz, diameter=diameter)


def levels(values: Floats) -> list[float]:
    """The settings that these values were measured at, or a few that span them if there are many."""
    ordered = np.sort(values)
    groups = np.split(ordered, np.flatnonzero(ordered[1:] / ordered[:-1] > SAME_LEVEL) + 1)
    found = np.array([np.median(group) for group in groups])
    if len(found) > _MOST_LEVELS or any(group[-1] / group[0] > SAME_LEVEL**2 for group in groups):
        found = np.geomspace(ordered[0], ordered[-1], _MOST_LEVELS - 2)
    return [three_digits(level) for level in found]


def nearest_level(values: Floats) -> NDArray[np.intp]:
    return np.asarray(np.abs(np.log(values[:, None] / np.array(levels(values)))).argmin(axis=1))
