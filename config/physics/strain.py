"""Strain from a bridge's output, and principal values from a rosette. Tension is positive throughout."""

from typing import Literal

import numpy as np

from config.arrays import Floats

BridgeCircuit = Literal[
    "quarter", "half-bending", "half-poisson", "full-bending", "full-bending-poisson", "full-poisson"
]
RosetteKind = Literal["rectangular", "delta"]


def bridge_strain(ratio: Floats, circuit: BridgeCircuit, gauge_factor: float, poisson: float) -> Floats:
    """The strain, in mm/mm, that gives a bridge this `ratio` of output to excitation, in V/V.

    For a gauge's ΔR/R of x the ratio is gain·x/(1 + bend·x), where the circuit sets gain and bend.
    """
    gain, bend = {
        "quarter": (1 / 4, 1 / 2),
        "half-bending": (1 / 2, 0.0),
        "half-poisson": ((1 + poisson) / 4, (1 - poisson) / 2),
        "full-bending": (1.0, 0.0),
        "full-bending-poisson": ((1 + poisson) / 2, 0.0),
        "full-poisson": ((1 + poisson) / 2, (1 - poisson) / 2),
    }[circuit]
    return ratio / (gain - bend * ratio) / gauge_factor


def shunt_strain(gauge_ohms: float, shunt_ohms: float, gauge_factor: float) -> float:
    """The strain of one gauge that a shunt across it mimics."""
    return -gauge_ohms / (gauge_factor * (gauge_ohms + shunt_ohms))


def shunt_ratio(gauge_ohms: float, shunt_ohms: float) -> float:
    """Output over excitation of an ideal bridge with one gauge shunted."""
    change = shunt_strain(gauge_ohms, shunt_ohms, 1.0)
    return change / (4 + 2 * change)


def principal_strains(kind: RosetteKind, a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats, Floats]:
    """The principal strains from the strains of a rosette's three gauges.

    Returns:
        The greater, the lesser, and the angle in degrees from gauge a towards b at which the greater lies.
    """
    if kind == "rectangular":
        mean = (a + c) / 2
        half_shear = b - mean
    else:
        mean = (a + b + c) / 3
        half_shear = (b - c) / np.sqrt(3)
    radius = np.hypot(a - mean, half_shear)
    return mean + radius, mean - radius, np.degrees(np.arctan2(half_shear, a - mean)) / 2


def plane_stress(along: Floats, across: Floats, modulus: float, poisson: float) -> Floats:
    """The stress along one direction, in the modulus's unit, from the strains along and across it."""
    return modulus * (along + poisson * across) / (1 - poisson**2)
