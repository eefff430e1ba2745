"""A fatigue specimen's stress from its load and geometry, and what its machine can take."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Literal

from analysis.damage.miner import mean_over_amplitude
from config import InputError
from config.i18n import joined, say
from config.physics.units import convert

Loading = Literal["axial", "rotating-bending", "plane-bending", "torsion"]

# The load limit in tonnes-force and the top frequency in Hz.
_URS_SIZES = ((20, 100), (50, 50), (200, 20))
MACHINES = {f"{make}-{tonnes}/{hz}": (tonnes, hz) for make in ("УРС", "URS") for tonnes, hz in _URS_SIZES}

_SIZES = ("diameter", "bore", "width", "thickness")


def section(loading: Loading, conditions: Mapping[str, float]) -> float | None:
    """The area in mm², or the section modulus in mm³, by which a force or a moment is divided."""
    given = {name: conditions[name] for name in _SIZES if name in conditions}
    if not given:
        return None
    if given.keys() - {"bore"} == {"diameter"}:
        outer, inner = given["diameter"], given.get("bore", 0.0)
        if inner >= outer:
            raise InputError(say("specimen.bore_too_large"))
        if loading == "axial":
            return math.pi * (outer**2 - inner**2) / 4
        return math.pi * (outer**4 - inner**4) / outer / (16 if loading == "torsion" else 32)
    if given.keys() != {"width", "thickness"}:
        raise InputError(say("specimen.size_unclear"))
    width, thickness = given["width"], given["thickness"]
    if loading == "rotating-bending":
        raise InputError(say("specimen.must_be_round"))
    if loading == "torsion":
        return _rectangle_in_torsion(max(width, thickness), min(width, thickness))
    if loading == "axial":
        return width * thickness
    return width * thickness * (thickness / 6)


def _rectangle_in_torsion(long: float, short: float) -> float:
    """Saint-Venant's series: torque over the shear stress at the middle of the long side."""
    odd = range(1, 40, 2)
    angles = [min(n * math.pi * long / (2 * short), 50) for n in odd]
    stiff = 1 - 192 / math.pi**5 * short / long * sum(
        math.tanh(x) / n**5 for n, x in zip(odd, angles, strict=True)
    )
    peak = 1 - 8 / math.pi**2 * sum(1 / (n**2 * math.cosh(x)) for n, x in zip(odd, angles, strict=True))
    return long * short**2 * stiff / (3 * peak)


def stress_per_load(loading: Loading, conditions: Mapping[str, float], unit: str) -> float | None:
    """MPa for a load of 1 in this unit, which may be a force's or a moment's. None if that is not known."""
    size = section(loading, conditions)
    if size is None or not unit:
        return None
    lever = 1.0 if loading == "axial" else conditions.get("arm")
    for target, factor in (("N", lever), ("N*mm", None if loading == "axial" else 1.0)):
        with suppress(InputError):
            if factor:
                return convert(1.0, unit, target) * factor / size
    return None


def complete(loading: Loading, conditions: dict[str, float]) -> None:
    """Work out the stress from a stated load, and the load to set from the stress."""
    stated = [name for name in ("stress", "load", "moment") if name in conditions]
    if len(stated) > 1:
        raise InputError(say("specimen.stated_twice", names=joined(stated, say("conjunction.and"))))
    if loading == "rotating-bending" and conditions["ratio"] != -1:
        raise InputError(say("specimen.always_reversed"))
    if conditions["ratio"] == 1:
        raise InputError(say("specimen.no_amplitude"))
    factors = {
        name: stress_per_load(loading, conditions, unit) for name, unit in (("load", "kN"), ("moment", "N*m"))
    }
    given = stated[0]
    if given != "stress":
        factor = factors[given]
        if not factor:
            needs_arm = loading != "axial" and given == "load"
            code = "specimen.no_stress_without_arm" if needs_arm else "specimen.no_stress"
            raise InputError(say(code, given=given, loading=loading))
        conditions["stress"] = conditions[given] * factor
    conditions |= {name: conditions["stress"] / factor for name, factor in factors.items() if factor}


def refuse_beyond(conditions: Mapping[str, float], most_kn: float | None, most_hz: float | None) -> None:
    if most_hz and conditions["frequency"] > most_hz:
        raise InputError(say("fatigue.too_fast", most_hz=most_hz, frequency=conditions["frequency"]))
    if not most_kn:
        return
    if "load" not in conditions:
        raise InputError(say("fatigue.load_unknown"))
    ratio = conditions["ratio"]
    peak = conditions["load"] * (1 + abs(mean_over_amplitude(ratio)))
    if peak > most_kn:
        raise InputError(say("fatigue.too_heavy", peak=peak, most_kn=most_kn))
