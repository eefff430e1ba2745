"""The laws and the unloading moduli of the specimens in one confinement."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analysis.results import FitError, Parameter
from analysis.seals.branches import Branch, split
from analysis.stats.laws import PowerLaw, fit_power_law
from analysis.stats.levels import SAME_LEVEL

# An unloading must get this near to zero for its strain to count as residual.
_UNLOADED = 0.15
# The exponent and the stresses that the steps stand for depend on each other, and settle in a few rounds.
_ROUNDS = 3


@dataclass(frozen=True)
class UnloadingModulus:
    """The secant of one unloading, from `peak` down to the stress `to`. MPa and °C."""

    specimen: str
    temperature: float
    peak: float
    to: float
    modulus: float


@dataclass(frozen=True)
class Confined:
    """The laws of one confinement by name, and the points behind each."""

    name: str
    laws: Mapping[str, PowerLaw]
    points: Mapping[str, pd.DataFrame]
    # By law: the steps at the start of a branch that were out of line, and are not among its points.
    left_out: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    unloadings: Sequence[UnloadingModulus] = ()

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: value for law in self.laws.values() for name, value in law.parameters().items()}

    def over_law(self, name: str, points: pd.DataFrame) -> pd.Series:
        """Each step's modulus over that of the law Ec or Er."""
        return points["value"] / self.laws[name](q=points["q"], t=points["t"])


def fit_confined(name: str, rows: pd.DataFrame) -> Confined:
    """`rows` has the columns specimen, t, stress and strain: magnitudes, each record in time order."""
    found: dict[str, list[dict[str, Any]]] = {"Ec": [], "Er": [], "residual": []}
    unloadings = []
    for specimen, own in rows.groupby("specimen", sort=False):
        branches, t = split(own["stress"].to_numpy(), own["strain"].to_numpy()), float(own["t"].median())
        for law, point in (*_steps(branches), *_residual_strains(branches)):
            found[law].append(point | {"specimen": specimen, "t": t})
        for branch in branches:
            secant = None if branch.is_loading else branch.unloading_secant()
            if secant:
                unloadings.append(UnloadingModulus(str(specimen), t, float(branch.stress.max()), *secant))

    laws, points, left_out = {}, {}, {}
    for law in ("Ec", "Er"):
        if found[law]:
            with suppress(FitError):
                laws[law], points[law], left_out[law] = _fit_tangent(law, pd.DataFrame(found[law]))
    if not laws and not unloadings:
        raise FitError("moduli_no_branches")
    if found["residual"]:
        left = _fully_unloaded(pd.DataFrame(found["residual"]), laws.get("Er"))
        factors = {key: left[key].to_numpy(float) for key in ("q", "cycles", "t")}
        with suppress(FitError):
            strains = left["value"].to_numpy()
            laws["residual"] = fit_power_law("residual", "mm/mm", strains, factors, left["specimen"])
            points["residual"] = left
    return Confined(name, laws, points, left_out, unloadings)


def _steps(branches: list[Branch]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Ec is taken beyond all earlier loads only: below them, the material retraces its recovery."""
    highest = 0.0
    for branch in branches:
        law, above = ("Ec", highest) if branch.is_loading else ("Er", 0.0)
        top = float(branch.stress.max())
        for step in branch.steps(above):
            ends = {"low": float(step.lower.mean()), "high": float(step.upper.mean())}
            yield law, ends | {"value": step.modulus, "peak": top, "is_odd": step.is_odd, "step": step}
        highest = max(highest, top)


def _residual_strains(branches: list[Branch]) -> Iterator[tuple[str, dict[str, Any]]]:
    """After each cycle to the highest load so far, with the number of such cycles."""
    highest, cycles = 0.0, 0
    for branch in branches:
        top, bottom = float(branch.stress.max()), max(float(branch.stress[-1]), 0.0)
        if branch.is_loading:
            if top > SAME_LEVEL * highest:
                cycles = 1
            elif cycles and top * SAME_LEVEL > highest:
                cycles += 1
            else:
                cycles = 0
            highest = max(highest, top)
        elif cycles and bottom <= _UNLOADED * top:
            yield "residual", {"q": top, "cycles": cycles, "low": bottom, "value": float(branch.strain[-1])}


def _fully_unloaded(points: pd.DataFrame, recovery: PowerLaw | None) -> pd.DataFrame:
    """The residual strains less what the last of the load still held."""
    power = 1 - recovery.exponent("q") if recovery else 0.0
    if recovery and power > 0.1:
        points["value"] -= points["low"] ** power / power / recovery(q=1.0, t=points["t"])
    return points[points["value"] > 0]


def _fit_tangent(name: str, steps: pd.DataFrame) -> tuple[PowerLaw, pd.DataFrame, pd.DataFrame]:
    """The law, the steps that it rests on, and the odd ones.

    A secant equals the tangent at a stress within its step that depends on the exponent.
    """
    is_sound, exponent = ~steps["is_odd"] & (steps["value"] < math.inf), 0.5
    for _ in range(_ROUNDS):
        steps["q"] = np.array([step.tangent_stress(exponent) for step in steps["step"]])
        sound = steps[is_sound]
        factors = {key: sound[key].to_numpy() for key in "qt"}
        law = fit_power_law(name, "MPa", sound["value"].to_numpy(), factors, sound["specimen"])
        exponent = law.exponent("q")
    points = steps.drop(columns=["step", "is_odd"])
    return law, points[is_sound], points[steps["is_odd"]]
