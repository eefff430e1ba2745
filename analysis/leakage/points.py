"""The steady points of a leak campaign."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from analysis.results import FitError
from config.arrays import Floats

FACTOR_UNITS = {"q": "MPa", "p": "MPa", "b": "mm"}


@dataclass(frozen=True)
class Points:
    q: Floats
    p: Floats
    # None if the table states no width.
    b: Floats | None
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
        return {name: getattr(self, name) for name in FACTOR_UNITS if getattr(self, name) is not None}

    @property
    def widths(self) -> Floats:
        """For a model that cannot do without them."""
        if self.b is None:
            raise FitError("leak_needs_width")
        return self.b

    def rows(self, which: NDArray[np.bool_]) -> Self:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(
            self, **{name: column[which] for name, column in columns.items() if column is not None}
        )

    def at(self, q: Floats, p: Floats, b: Floats | None) -> Self:
        """Other conditions, with this campaign's usual roughness and diameter."""
        rz, diameter = (
            None if own is None else np.full(len(q), np.median(own)) for own in (self.rz, self.diameter)
        )
        return type(self)(q, p, b, np.ones(len(q)), np.zeros(len(q), int), rz=rz, diameter=diameter)
