"""Tables in, typed results and reports out.

Each name is imported when first used: the service counts rainflow cycles, and should not wait for SciPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

import config  # noqa: F401  It serves the import paths of earlier releases.

if TYPE_CHECKING:
    from analysis.creep import CreepFit, fit_creep, fit_relaxation
    from analysis.damage.counting import RainflowCounter
    from analysis.damage.listing import rainflow
    from analysis.fatigue import SnFit, advise, compare_sn, fit_mean_stress, fit_sn, fit_staircase
    from analysis.fracture import fit_crack, fit_toughness
    from analysis.leakage import LeakFit, fit_leak
    from analysis.registry import FITS
    from analysis.results import Fit, FitError, Parameter
    from analysis.seals import fit_approach, fit_moduli, fit_packing

# The public names, by the module that defines them.
_NAMES_BY_MODULE = {
    "creep": ["CreepFit", "fit_creep", "fit_relaxation"],
    "seals": ["fit_approach", "fit_moduli", "fit_packing"],
    "damage.counting": ["RainflowCounter"],
    "damage.listing": ["rainflow"],
    "fatigue": ["SnFit", "advise", "compare_sn", "fit_mean_stress", "fit_sn", "fit_staircase"],
    "fracture": ["fit_crack", "fit_toughness"],
    "leakage": ["LeakFit", "fit_leak"],
    "registry": ["FITS"],
    "results": ["Fit", "FitError", "Parameter"],
}

__all__ = [
    "FITS",
    "CreepFit",
    "Fit",
    "FitError",
    "LeakFit",
    "Parameter",
    "RainflowCounter",
    "SnFit",
    "advise",
    "compare_sn",
    "fit_approach",
    "fit_crack",
    "fit_creep",
    "fit_leak",
    "fit_mean_stress",
    "fit_moduli",
    "fit_packing",
    "fit_relaxation",
    "fit_sn",
    "fit_staircase",
    "fit_toughness",
    "rainflow",
]


def __getattr__(name: str) -> Any:
    """Import a public name from its module on first use."""
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
