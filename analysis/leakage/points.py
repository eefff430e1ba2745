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
    """Columns with one entry for each steady point. A column that is not known is None.

    Attributes:
        q: The contact stress in MPa.
        p: The gauge pressure in MPa.
        b: The contact width in mm.
        leak: The leak in m³/(s·m), or the meter's limit where `side` is not 0.
        side: −1 under the meter's floor, +1 over its range, and 0 for a measured leak.
        specimen: The gasket's name.
        batch: The batch's name.
        unloading: Whether the point was taken on unloading.
        rz: The faces' roughness in µm, for the filtration model.
        diameter: The outer diameter of the contact in mm, for the same.
        q_peak: The highest stress in MPa that the gasket had borne, where no point shows it. Else NaN.
    """

    q: Floats
    p: Floats
    b: Floats | None
    leak: Floats
    side: NDArray[np.int_]
    specimen: NDArray[np.str_] | None = None
    batch: NDArray[np.str_] | None = None
    unloading: NDArray[np.bool_] | None = None
    rz: Floats | None = None
    diameter: Floats | None = None
    q_peak: Floats | None = None

    def __len__(self) -> int:
        return len(self.q)

    @property
    def factors(self) -> dict[str, Floats]:
        """The columns q, p and, if it is known, b by name."""
        return {name: getattr(self, name) for name in FACTOR_UNITS if getattr(self, name) is not None}

    @property
    def widths(self) -> Floats:
        """The column b, for a model that needs it. Raises FitError if it is not known."""
        if self.b is None:
            raise FitError("leak_needs_width")
        return self.b

    def rows(self, which: NDArray[np.bool_]) -> Self:
        """Return the points that `which` marks."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(
            self, **{name: column[which] for name, column in columns.items() if column is not None}
        )

    def at(self, q: Floats, p: Floats, b: Floats | None) -> Self:
        """Return points at which to evaluate a law, for q and p in MPa and b in mm.

        They have this campaign's median roughness and diameter. Their leaks mean nothing.
        """
        rz = None if self.rz is None else np.full(len(q), np.median(self.rz))
        diameter = None if self.diameter is None else np.full(len(q), np.median(self.diameter))
        return type(self)(q, p, b, np.ones(len(q)), np.zeros(len(q), int), rz=rz, diameter=diameter)
