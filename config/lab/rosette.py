"""Three strain channels of a rig that make a rosette, and the channels derived from them."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from config.arrays import Floats
from config.physics.strain import RosetteKind, plane_stress, principal_strains
from config.settings import Settings

_DERIVED = {"e1": "µε", "e2": "µε", "s1": "MPa", "s2": "MPa", "angle": "°"}


class Rosette(Settings):
    kind: RosetteKind
    # At 0°, 45° and 90°, or for a delta at 0°, 60° and 120°.
    gauges: list[str] = Field(min_length=3, max_length=3)
    modulus_gpa: float = Field(gt=0, lt=1500)
    poisson: float = Field(ge=0, le=0.5)

    @model_validator(mode="after")
    def _has_three_gauges(self) -> Self:
        if len(set(self.gauges)) < 3:
            raise ValueError("names a gauge twice. Give three channels.")
        return self

    @staticmethod
    def units(name: str) -> dict[str, str]:
        return {f"{name}_{suffix}": unit for suffix, unit in _DERIVED.items()}

    def derive(self, a: Floats, b: Floats, c: Floats) -> Floats:
        """From strains in mm/mm, a column for each of `units`."""
        greater, lesser, angle = principal_strains(self.kind, a, b, c)
        stresses = (
            plane_stress(along, across, 1000 * self.modulus_gpa, self.poisson)
            for along, across in ((greater, lesser), (lesser, greater))
        )
        return np.column_stack([greater * 1e6, lesser * 1e6, *stresses, angle])
