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
    """What the specimens in one confinement give.

    Attributes:
        name: The confinement: "free", "inner", "outer" or "closed".
        laws: Those of "Ec" and "Er" (MPa) and "residual" (mm/mm) that could be fitted. Each is called with q
            in MPa and t in °C, and the last also with `cycles`.
        points: By law, the points that it rests on, with the columns specimen, q, t and value among others.
        left_out: By law, the steps at the start of a branch that were out of line, and are not among its
            points.
        unloadings: The secant modulus EG of each unloading.
    """

    name: str
    laws: Mapping[str, PowerLaw]
    points: Mapping[str, pd.DataFrame]
    left_out: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    unloadings: Sequence[UnloadingModulus] = ()

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters of all its laws by name, such as Ec, Ec_q and Ec_t."""
        return {name: value for law in self.laws.values() for name, value in law.parameters().items()}

    def over_law(self, name: str, points: pd.DataFrame) -> pd.Series:
        """Return each of the `points`' modulus over that of the law `name`, "Ec" or "Er"."""
        return points["value"] / self.laws[name](q=points["q"], t=points["t"])


def fit_confined(name: str, rows: pd.DataFrame) -> Confined:
    """Fit the laws of the moduli and of the residual strain to the specimens in one confinement.

    A law that the records cannot support is left out.

    Args:
        name: The confinement.
        rows: The columns specimen, t (°C), stress (MPa) and strain (mm/mm): magnitudes, each record in time
            order.

    Raises:
        FitError: The records give neither Ec, Er nor an unloading modulus.
    """
    found: dict[str, list[dict[str, Any]]] = {"Ec": [], "Er": [], "residual": []}
    unloadings = []
    for specimen, record in rows.groupby("specimen", sort=False):
        branches = split(record["stress"].to_numpy(), record["strain"].to_numpy())
        t = float(record["t"].median())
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
        residuals = _fully_unloaded(pd.DataFrame(found["residual"]), laws.get("Er"))
        factors = {key: residuals[key].to_numpy(float) for key in ("q", "cycles", "t")}
        with suppress(FitError):
            strains = residuals["value"].to_numpy()
            laws["residual"] = fit_power_law("residual", "mm/mm", strains, factors, residuals["specimen"])
            points["residual"] = residuals
    return Confined(name, laws, points, left_out, unloadings)


def _steps(branches: list[Branch]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each step of stress as a row of a table, with the name of the law that it belongs to.

    Ec is taken beyond all earlier loads only: below them, the material retraces its recovery.
    """
    highest = 0.0
    for branch in branches:
        law = "Ec" if branch.is_loading else "Er"
        above = highest if branch.is_loading else 0.0
        top = float(branch.stress.max())
        for step in branch.steps(above):
            ends = {"low": float(step.lower.mean()), "high": float(step.upper.mean())}
            yield law, ends | {"value": step.modulus, "peak": top, "is_odd": step.is_odd, "step": step}
        highest = max(highest, top)


def _residual_strains(branches: list[Branch]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the strain left after each cycle to the highest load so far, with the count of cycles."""
    highest = 0.0
    cycles = 0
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
    """Take from the residual strains what the last of the load still held, by the law of Er."""
    power = 1 - recovery.exponent("q") if recovery else 0.0
    if recovery and power > 0.1:
        points["value"] -= points["low"] ** power / power / recovery(q=1.0, t=points["t"])
    return points[points["value"] > 0]


def _fit_tangent(name: str, steps: pd.DataFrame) -> tuple[PowerLaw, pd.DataFrame, pd.DataFrame]:
    """Fit a tangent modulus to secants. Return the law, the steps that it rests on, and the odd ones.

    A secant equals the tangent at a stress within its step that depends on the exponent.
    """
    is_usable = ~steps["is_odd"] & (steps["value"] < math.inf)
    exponent = 0.5
    for _ in range(_ROUNDS):
        steps["q"] = np.array([step.tangent_stress(exponent) for step in steps["step"]])
        usable = steps[is_usable]
        factors = {key: usable[key].to_numpy() for key in ("q", "t")}
        law = fit_power_law(name, "MPa", usable["value"].to_numpy(), factors, usable["specimen"])
        exponent = law.exponent("q")
    points = steps.drop(columns=["step", "is_odd"])
    return law, points[is_usable], points[steps["is_odd"]]
