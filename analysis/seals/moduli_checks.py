"""Holding the laws of the moduli against the steps that they were fitted to."""

import math
from collections.abc import Iterator

import numpy as np

from analysis.results import FitError, warning
from analysis.seals.confined import Confined
from analysis.stats.laws import fit_power_law
from analysis.stats.levels import varies
from config.i18n import Message

# As ratios of moduli. A start that is off by less is left out all the same, but needs no warning.
# That of an unloading matters sooner, as it stays in EG.
_NOTABLE_START = {"Ec": 1.25, "Er": 1.05}
# The root mean square by which the steps may stray from their law.
_MISFIT = 1.2
# By how much Er at one stress may differ between the lowest and the highest peak.
_PEAK_EFFECT = 1.15


def odd_starts(entry: Confined) -> Iterator[Message]:
    """Yield a warning for each law whose left-out steps are far from it."""
    for name, steps in entry.left_out.items():
        far = steps[np.abs(np.log(entry.over_law(name, steps))) > math.log(_NOTABLE_START[name])]
        if len(far):
            yield warning(
                "moduli_odd_start" if name == "Ec" else "moduli_odd_turn",
                name=Message(f"confinement.{entry.name}"),
                low=float(far["low"].min()),
                high=float(far["high"].max()),
                specimens=", ".join(far["specimen"].unique()),
            )


def misfits(entry: Confined) -> Iterator[Message]:
    """Yield a warning for each of Ec and Er that does not describe its steps."""
    confinement = Message(f"confinement.{entry.name}")
    for name in ("Ec", "Er"):
        if name not in entry.laws:
            continue
        ratios = entry.over_law(name, entry.points[name])
        sizes = {"low": float(ratios.min()), "high": float(ratios.max())}
        if name == "Er" and _depends_on_peak(entry):
            yield warning("moduli_er_by_peak", name=confinement, **sizes)
        elif math.sqrt(np.mean(np.log(ratios) ** 2)) > math.log(_MISFIT):
            yield warning("moduli_misfit", name=confinement, law=name, **sizes)


def _depends_on_peak(entry: Confined) -> bool:
    """Whether Er at one stress differs, surely and notably, with the peak that the unloading began at."""
    points = entry.points["Er"]
    factors = {key: points[key].to_numpy() for key in ("q", "t", "peak")}
    if not varies(factors["peak"]):
        return False
    try:
        law = fit_power_law("Er", "MPa", points["value"].to_numpy(), factors, points["specimen"])
    except FitError:
        return False
    exponent = law.parameters()["Er_peak"]
    is_sure = (exponent.low or 0.0) * (exponent.high or 0.0) > 0
    effect = (factors["peak"].max() / factors["peak"].min()) ** abs(exponent.value)
    return is_sure and bool(effect > _PEAK_EFFECT)
