"""The keys of a case file for `calc fracture`."""

import math
from typing import Annotated, Literal

from analysis.calc.case import Fits, quantity, table_or_fit
from analysis.fracture.geometry import K_UNIT
from analysis.results import warning
from config.i18n import say
from config.settings import Settings

OptionalLength = Annotated[float | None, quantity("mm")]
OptionalStress = Annotated[float | None, quantity("MPa")]


def _toughness(fits: Fits, name: str) -> float:
    found = fits.open(name, "toughness", "KQ")["parameters"]
    toughness = found["KIc"]
    if toughness["value"] is None:
        fits.warnings.append(warning("kq_for_kic", name=name))
        toughness = found["KQ"]
    return fits.one(name, toughness, say("calc_word.toughness"))


class Paris(Settings):
    """Paris' law da/dN = C·ΔK^m, in m/cycle with ΔK in MPa·√m. `tested` is the range of ΔK behind it."""

    C: Annotated[float, quantity()]
    m: Annotated[float, quantity(most=30)]
    # The standard deviation of lg C between specimens.
    scatter: Annotated[float, quantity(least=0)] = 0.0
    tested: list[float] | None = None


def _paris(fits: Fits, name: str) -> dict[str, object]:
    saved = fits.open(name, "crack", "C")
    found = fits.constants(name, {key: saved["parameters"][key] for key in "Cm"}, saved["error_axes"])
    scatter = saved["between_specimens"]["between"]["value"] if saved["between_specimens"] else 0.0
    return {**found, "scatter": scatter, "tested": saved["tested"]["delta_k"]}


class Case(Settings):
    """A case file of `calc fracture`. Lengths are in mm, stresses in MPa and the toughness in MPa·√m.

    `geometry` is one of `SHAPES`, and settles which sizes and loads are needed. The load is the greatest
    of a cycle with the stress ratio `ratio`. `safety` divides the toughness; `cycles` is the required life.
    """

    geometry: str
    crack: Annotated[float, quantity("mm")]
    width: OptionalLength = None
    thickness: OptionalLength = None
    radius: OptionalLength = None
    angle_deg: Annotated[float | None, quantity(most=90)] = None
    stress: OptionalStress = None
    pressure: OptionalStress = None
    load: Annotated[float | None, quantity("N")] = None
    toughness: Annotated[float | None, quantity(K_UNIT, fit=_toughness)] = None
    safety: Annotated[float, quantity(least=1)] = 1.0
    yield_strength: OptionalStress = None
    modulus: OptionalStress = None
    poisson: Annotated[float, quantity(least=0, most=0.5)] = 0.3
    plane: Literal["stress", "strain"] = "stress"
    surface_energy: Annotated[float | None, quantity("J/m2")] = None
    paris: Annotated[Paris | None, table_or_fit(_paris)] = None
    ratio: Annotated[float, quantity(least=-math.inf, most=0.999)] = 0.0
    cycles: Annotated[float | None, quantity()] = None
