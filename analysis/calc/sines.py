"""Sines' criterion with Hill's anisotropy: Δτ/2 + α·σmean = S0 + A·N^β."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from analysis.calc.case import Fits, beyond, is_fit, limit_at, quantity, read_by, saved_amplitude_share
from analysis.calc.worksheet import Check, Worksheet
from analysis.results import warning
from config import InputError
from config.arrays import Floats
from config.i18n import say
from config.settings import Settings

COMPONENTS = ("s11", "s22", "s33", "s12", "s13", "s23")
_STATIC_CYCLES = 1000
Weight = Annotated[float, quantity()]


class Hill(Settings):
    """The weights of Hill's function, with H = 1. The defaults are those of an isotropic material."""

    F: Weight = 1.0
    G: Weight = 1.0
    N: Weight = 3.0
    L: Weight = 3.0
    M: Weight = 3.0


class Point(Settings):
    """A point in the middle of the S-N curve at R = −1, which settles β. `tested` is a range of cycles."""

    amplitude: Annotated[float, quantity("MPa")]
    cycles: Annotated[float, quantity()]
    tested: list[float] | None = None


def _point(value: object, fits: Fits) -> object:
    if not is_fit(value):
        return value
    name = str(value)
    saved = fits.open(name, "sn", "middle")
    strength = fits.one(name, saved["middle"]["stress"], say("calc_word.strength"))
    amplitude = strength * saved_amplitude_share(fits, name, saved, -1)
    return {
        "amplitude": f"{amplitude!r} MPa",
        "cycles": saved["middle"]["cycles"],
        "tested": saved["tested"]["cycles"],
    }


class Material(Settings):
    """The table [material], in MPa: the limits at R = −1 and R = 0, and either `beta` or `curve`."""

    tensile_strength: Annotated[float, quantity("MPa")]
    # Both are amplitudes, along axis 1 of the texture.
    reversed_limit: Annotated[float, quantity("MPa", fit=limit_at(-1))]
    pulsating_limit: Annotated[float, quantity("MPa", fit=limit_at(0))]
    beta: Annotated[float | None, quantity(least=-5, most=-0.01)] = None
    curve: Annotated[Point | None, read_by(_point)] = None
    hill: Hill = Hill()


@dataclass(frozen=True)
class Criterion:
    """Sines' criterion for one material. `s0` and `a` are in MPa.

    A stress is an array in MPa, in the texture's axes, whose last axis has the `COMPONENTS`. `first` and
    `second` are the stresses at the two ends of a cycle.
    """

    material: Material
    s0: float
    a: float
    alpha: float
    beta: float

    def shear_range(self, first: Floats, second: Floats) -> Floats:
        """Return Δτ, the range of the octahedral shear stress as Hill's function weights it, in MPa."""
        s11, s22, s33, s12, s13, s23 = np.moveaxis(first - second, -1, 0)
        hill = self.material.hill
        normal = (s11 - s22) ** 2 + hill.G * (s11 - s33) ** 2 + hill.F * (s22 - s33) ** 2
        return np.asarray(np.sqrt(normal + 2 * (hill.N * s12**2 + hill.L * s13**2 + hill.M * s23**2)) / 3)

    def equivalent(self, first: Floats, second: Floats) -> Floats:
        """Return the equivalent stress Δτ/2 + α·σmean, in MPa."""
        return np.asarray(self.shear_range(first, second) / 2 + self.alpha * mean_sum(first, second))

    def life(self, equivalent: Floats | float) -> Floats:
        """Return the cycles at an equivalent stress in MPa; infinite at S0 and below."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray((np.maximum(equivalent - self.s0, 0) / self.a) ** (1 / self.beta))

    def judge(self, sheet: Worksheet, first: Floats, second: Floats, required: float | None) -> None:
        """Write one cycle's life on the sheet, and check it: `required` cycles, or else an endless life."""
        formula = (
            "Δτ = ⅓·√(({Δσ11} − {Δσ22})² + {G}·({Δσ11} − {Δσ33})² + {F}·({Δσ22} − {Δσ33})² "
            "+ 2·({N′}·{Δσ12}² + {L}·{Δσ13}² + {M}·{Δσ23}²))"
        )
        sheet.given(
            {
                f"Δσ{name[1:]}": x
                for name, x in zip(COMPONENTS, (first - second).round(9).tolist(), strict=True)
            }
        )
        sheet.step("shear_range", formula, float(self.shear_range(first, second)), "MPa")
        sheet.step("mean_sum", "σmean", float(mean_sum(first, second)), "MPa")
        equivalent = sheet.step(
            "equivalent", "σeq = {Δτ}/2 + {α}·{σmean}", float(self.equivalent(first, second)), "MPa"
        )
        life = sheet.step("life", "N = (({σeq} − {S0})/{A})^(1/{β})", float(self.life(equivalent)), "cycles")
        if required:
            sheet.checks["life"] = Check(life, required, "cycles")
        else:
            sheet.checks["endless"] = Check(self.s0, max(equivalent, 0), "MPa")
        if life < _STATIC_CYCLES:
            sheet.warnings.append(warning("low_cycle"))
        if self.material.curve:
            sheet.warnings += beyond("cycles", [life], self.material.curve.tested)


def mean_sum(first: Floats, second: Floats) -> Floats:
    """Return σmean: the sum of the three normal stresses, averaged over a cycle's two ends."""
    return np.asarray((first + second)[..., :3].sum(axis=-1) / 2)


def turned(stress: Floats, degrees: Floats | float) -> Floats:
    """Return a stress in the axes of a texture that lies so many degrees from axis 1 towards axis 2."""
    s11, s22, s33, s12, s13, s23 = np.moveaxis(stress, -1, 0)
    angle = np.radians(degrees)
    cos, sin = np.cos(angle), np.sin(angle)
    along = s11 * cos**2 + s22 * sin**2 + 2 * s12 * sin * cos
    shear = (s22 - s11) * sin * cos + s12 * (cos**2 - sin**2)
    parts = along, s11 + s22 - along, s33, shear, s13 * cos + s23 * sin, s23 * cos - s13 * sin
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def criterion_of(material: Material, sheet: Worksheet) -> Criterion:
    """Return the material's criterion, and write its constants on the sheet.

    Raises:
        InputError: The strengths are out of order, or not exactly one of `beta` and `curve` is given.
    """
    strength = material.tensile_strength
    limit = material.reversed_limit
    pulsating = material.pulsating_limit
    hill = material.hill
    if not pulsating <= limit < strength:
        raise InputError(say("calc_error.amplitudes_order"))
    sheet.given(
        {
            "σB": strength,
            "σu": limit,
            "σu0": pulsating,
            "F": hill.F,
            "G": hill.G,
            "N′": hill.N,
            "L": hill.L,
            "M": hill.M,
        }
    )
    point = material.curve
    if point and material.beta is None:
        if not (limit < point.amplitude < strength and point.cycles > _STATIC_CYCLES):
            raise InputError(say("calc_error.curve_point"))
        sheet.given({"σ*": point.amplitude, "N*": point.cycles})
        exponent = math.log((point.amplitude - limit) / (strength - limit)) / math.log(
            point.cycles / _STATIC_CYCLES
        )
        beta = sheet.step("beta", "β = ln(({σ*} − {σu})/({σB} − {σu}))/ln({N*}/1000)", exponent)
    elif material.beta and not point:
        beta = sheet.step("beta", "β", material.beta)
    else:
        raise InputError(say("calc_error.beta_or_curve"))
    third = math.sqrt(1 + hill.G) / 3
    return Criterion(
        material,
        sheet.step("S0", "S0 = √(1 + {G})·{σu}/3", third * limit, "MPa"),
        sheet.step(
            "A",
            "A = 10^(−3·{β})·√(1 + {G})·({σB} − {σu})/3",
            10 ** (-3 * beta) * third * (strength - limit),
            "MPa",
        ),
        sheet.step("alpha", "α = √(1 + {G})·({σu}/{σu0} − 1)/3", third * (limit / pulsating - 1)),
        beta,
    )
