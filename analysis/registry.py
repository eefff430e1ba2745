"""The kinds that `rigdaq fit` knows: ours, and those that installed packages add under `rigdaq.fits`."""

from typing import Any

from analysis.creep import CREEP, RELAXATION
from analysis.damage.kind import DAMAGE
from analysis.fatigue import COMPARE, HAIGH, SN, STAIRCASE
from analysis.fracture import CRACK, TOUGHNESS
from analysis.kind import FitKind
from analysis.leakage import LEAK
from analysis.seals import APPROACH, MODULI, PACKING
from config import require_choice
from config.i18n import say
from config.plugins import Registry

_BUILT_IN: dict[str, FitKind[Any]] = {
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
FITS: Registry[FitKind[Any]] = Registry("rigdaq.fits", FitKind, _BUILT_IN)
# The kind that `rigdaq import` and `rigdaq advise` take when none is named.
DEFAULT_FIT = SN.name


def fit_kind(name: str) -> FitKind[Any]:
    """The kind of fit with this name. Raises InputError if there is none."""
    require_choice(say("what.kind_of_fit"), name, FITS)
    return FITS[name]
