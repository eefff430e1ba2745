"""The kinds that `rigdaq fit` knows."""

from typing import Any

from analysis.creep import CREEP
from analysis.damage.kind import DAMAGE
from analysis.fatigue import COMPARE, HAIGH, SN, STAIRCASE
from analysis.kind import FitKind
from analysis.leakage import LEAK

FITS: dict[str, FitKind[Any]] = {
    kind.name: kind for kind in (SN, STAIRCASE, COMPARE, HAIGH, DAMAGE, LEAK, CREEP)
}
