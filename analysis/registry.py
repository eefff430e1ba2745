"""The kinds that `rigdaq fit` knows."""

from typing import Any

from analysis.creep import CREEP
from analysis.fatigue import SN
from analysis.kind import FitKind
from analysis.leakage import LEAK

FITS: dict[str, FitKind[Any]] = {kind.name: kind for kind in (SN, LEAK, CREEP)}
