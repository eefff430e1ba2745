"""Tables in, typed results and reports out."""

from analysis.creep import CreepFit, fit_creep
from analysis.fatigue import SnFit, fit_sn
from analysis.leakage import LeakFit, fit_leak
from analysis.registry import FITS
from analysis.results import Fit, FitError, Parameter

__all__ = [
    "FITS",
    "CreepFit",
    "Fit",
    "FitError",
    "LeakFit",
    "Parameter",
    "SnFit",
    "fit_creep",
    "fit_leak",
    "fit_sn",
]
