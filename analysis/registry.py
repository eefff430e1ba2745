"""The kinds that `rigdaq fit` knows."""

from typing import Any

from analysis.creep import CREEP, RELAXATION
from analysis.damage.kind import DAMAGE
from analysis.fatigue import COMPARE, HAIGH, SN, STAIRCASE
from analysis.fracture import CRACK, TOUGHNESS
from analysis.kind import FitKind
from analysis.leakage import LEAK
from analysis.seals import APPROACH, MODULI, PACKING
from config.plugins import Registry

_OWN: dict[str, FitKind[Any]] = {
    kind.name: kind
    for kind in (
        SN,
        STAIRCASE,
        COMPARE,
        HAIGH,
        DAMAGE,
        LEAK,
        CREEP,
        RELAXATION,
        MODULI,
        APPROACH,
        PACKING,
        CRACK,
        TOUGHNESS,
    )
}
FITS: Registry[FitKind[Any]] = Registry("rigdaq.fits", FitKind, _OWN)
