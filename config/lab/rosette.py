"""Three strain channels of a rig that make a rosette, and the channels derived from them."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from config.arrays import Floats
from config.i18n import say
from config.physics.strain import RosetteKind, plane_stress, principal_strains
from config.settings import Settings

_DERIVED = {"e1": "µε", "e2": "µε", "s1": "MPa", "s2": "MPa", "angle": "°"}


class Rosette(Settings):
    """A table [rigs.RIG.rosettes.NAME]."""

    kind: RosetteKind
    # At 0°, 45° and 90°, or for a delta at 0°, 60° and 120°.
    gauges: list[str] = Field(min_length=3, max_length=3)
    modulus_gpa: float = Field(gt=0, lt=1500)
    poisson: float = Field(ge=0, le=0.5)

    @model_validator(mode="after")
    def _has_three_gauges(self) -> Self:
        if len(set(self.gauges)) < 3:
            raise ValueError(say("lab_file.gauge_twice"))
        return self

    @staticmethod
    def units(name: str) -> dict[str, str]:
        """The unit of each channel that a rosette of this name adds to its rig."""
        return {f"{name}_{suffix}": unit for suffix, unit in _DERIVED.items()}

    def derive(self, a: Floats, b: Floats, c: Floats) -> Floats:
        """The derived channels, a column for each of `units`, from the three gauges' strains in mm/mm."""
        greater, lesser, angle = principal_strains(self.kind, a, b, c)
        modulus_mpa = 1000 * self.modulus_gpa
        greater_stress = plane_stress(greater, lesser, modulus_mpa, self.poisson)
        lesser_stress = plane_stress(lesser, greater, modulus_mpa, self.poisson)
        return np.column_stack([greater * 1e6, lesser * 1e6, greater_stress, lesser_stress, angle])
