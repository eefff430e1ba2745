"""The stress intensity K = σ·√(πl)·f of cracked bodies. Lengths are in mm, σ in MPa and K in MPa·√m.

The finite edge crack, the two edge cracks and bending follow Tada, Paris and Irwin; the pipe follows Folias.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from config.arrays import FloatOrArray, Floats

K_UNIT = "MPa*√m"


def compact_factor(x: FloatOrArray) -> FloatOrArray:
    """Return Y of K = P·Y/(B·√W) for a compact specimen, at x = a/W."""
    return (2 + x) * (0.886 + 4.64 * x - 13.32 * x**2 + 14.72 * x**3 - 5.6 * x**4) / (1 - x) ** 1.5


def _strip(x: FloatOrArray, bracket: Callable[[FloatOrArray], FloatOrArray]) -> FloatOrArray:
    """Return the form that Tada's formulas for a strip share. `bracket` takes 1 − sin(πx/2)."""
    angle = np.pi * np.maximum(x, 1e-12) / 2
    return np.sqrt(np.tan(angle) / angle) / np.cos(angle) * bracket(1 - np.sin(angle))


@dataclass(frozen=True)
class Shape:
    """A kind of cracked body, by its geometry factor f as a function of the relative crack length x."""

    # f as it is printed, and as a function of x.
    formula: str
    factor: Callable[[FloatOrArray], FloatOrArray]
    # x is the crack over this share of the width; 0 for a body that needs no width.
    reach: float = 0.0
    # The x for which the formula is known to hold.
    holds: tuple[float, float] = (0.0, 0.95)


SHAPES = {
    "central": Shape("1", lambda x: 1 + 0 * x),
    "inclined": Shape("sin²{β}°", lambda x: 1 + 0 * x),
    "edge": Shape("1.12", lambda x: 1.12 + 0 * x),
    "pipe": Shape("√(1 + 1.61·{l}²/({R}·{H}))", lambda x: np.sqrt(1 + 1.61 * x**2), holds=(0.0, 3.0)),
    "plate": Shape(
        "√(tan(π·{x}/2)/(π·{x}/2))", lambda x: _strip(x, lambda _: np.cos(np.pi * x / 2)), 0.5, (0.0, 0.5)
    ),
    "mt": Shape("√sec(π·{x}/2)", lambda x: np.cos(np.pi * x / 2) ** -0.5, 0.5),
    "strip": Shape(
        "√(tan(π·{x}/2)/(π·{x}/2))·(0.752 + 2.02·{x} + 0.37·(1 − sin(π·{x}/2))³)/cos(π·{x}/2)",
        lambda x: _strip(x, lambda rest: 0.752 + 2.02 * x + 0.37 * rest**3),
        1.0,
    ),
    "two-edges": Shape(
        "(1.122 − 0.561·{x} − 0.205·{x}² + 0.471·{x}³ − 0.190·{x}⁴)/√(1 − {x})",
        lambda x: (1.122 - 0.561 * x - 0.205 * x**2 + 0.471 * x**3 - 0.190 * x**4) / np.sqrt(1 - x),
        0.5,
    ),
    "bending": Shape(
        "max(1.122 − 1.40·{x} + 7.33·{x}² − 13.08·{x}³ + 14.0·{x}⁴; "
        "√(tan(π·{x}/2)/(π·{x}/2))·(0.923 + 0.199·(1 − sin(π·{x}/2))⁴)/cos(π·{x}/2))",
        # The first is the closer up to x = 0.6, and the second holds beyond.
        lambda x: np.maximum(
            np.polyval([14.0, -13.08, 7.33, -1.40, 1.122], x), _strip(x, lambda rest: 0.923 + 0.199 * rest**4)
        ),
        1.0,
    ),
    # Its σ is P/(B·W).
    "ct": Shape(
        "(2 + {x})·(0.886 + 4.64·{x} − 13.32·{x}² + 14.72·{x}³ − 5.6·{x}⁴)/(1 − {x})^(1.5)/√(π·{x})",
        lambda x: compact_factor(x) / np.sqrt(np.pi * x),
        1.0,
        (0.2, 0.95),
    ),
}


@dataclass(frozen=True)
class Body:
    """A shape at a given size. `times` multiplies f, as the angle of an inclined crack does."""

    shape: Shape
    # The crack length at which x is 1.
    scale: float = math.inf
    times: float = 1.0

    @classmethod
    def of_width(cls, name: str, width: float) -> "Body":
        """Return the body of this name in `SHAPES`, with its whole width in mm."""
        return cls(SHAPES[name], SHAPES[name].reach * width)

    @property
    def longest(self) -> float:
        """The length, in mm, of the crack that parts it; infinite if it has no width."""
        return self.scale if self.shape.reach else math.inf

    def factor(self, crack: FloatOrArray) -> Floats:
        """Return the geometry factor f at a crack length in mm."""
        return np.asarray(self.times * self.shape.factor(crack / self.scale))

    def intensity(self, stress: FloatOrArray, crack: FloatOrArray) -> Floats:
        """Return K in MPa·√m, from a stress in MPa and a crack length in mm."""
        return np.asarray(stress * np.sqrt(np.pi * crack / 1000) * self.factor(crack))

    def is_covered(self, crack: FloatOrArray) -> bool:
        """Whether the formula for f is known to hold at all these crack lengths, in mm."""
        low, high = self.shape.holds
        return bool(low <= np.min(crack) / self.scale and np.max(crack) / self.scale <= high)
