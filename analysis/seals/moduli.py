"""The moduli of compression Ec(q, t) and recovery Er(q, t), and the residual strain, by confinement."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.laws import PowerLaw, fit_power_law, specimen_warnings
from analysis.levels import SAME_LEVEL
from analysis.results import Fit, FitError, Parameter, parameters_json, warning
from analysis.seals.branches import Branch, split
from analysis.tables import OWN_SPECIMEN, Column
from analysis.tables.words import choices
from analysis.uncertainty import regression_axes
from config.arrays import Floats
from config.i18n import Message, Translator

CONFINEMENTS = {
    "free": "свободная|свободное|",
    "inner": "внутреннее|внутренняя",
    "outer": "наружное|наружная",
    "closed": "закрытое|закрытая|замкнутое",
}
COLUMNS = (
    OWN_SPECIMEN,
    Column("confinement", "ограничение|стеснение", holds="text", required=False),
    Column("temperature", "t|temp|температура", "°C", required=False),
    Column("stress", "q|σ|sigma|напряжение|удельная нагрузка", "MPa", known_by=("N",)),
    Column("strain", "ε|eps|деформация|dehnung", "mm/mm", known_by=("mm",)),
)
SYMBOLS = {"Ec": "Ec", "Er": "Er", "residual": "ε_res"}

# An unloading must get this near to zero for its strain to count as residual.
_UNLOADED = 0.15
_IMPLAUSIBLE_STRAIN = 0.95


@dataclass(frozen=True)
class Confined:
    """The laws of one confinement by name, and the points behind each."""

    name: str
    laws: Mapping[str, PowerLaw]
    points: Mapping[str, pd.DataFrame]

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: value for law in self.laws.values() for name, value in law.parameters().items()}


@dataclass(frozen=True, kw_only=True)
class ModuliFit(Fit):
    """`n` counts specimens. `parameters` are those of the first confinement."""

    confinements: list[Confined]
    readings: pd.DataFrame

    def summary(self) -> list[Message]:
        lines = [
            Message(
                "creep.in_mode",
                {
                    "mode": Message(f"confinement.{entry.name}"),
                    "line": law.formula(SYMBOLS[name], {"cycles": "N"}),
                },
            )
            for entry in self.confinements
            for name, law in entry.laws.items()
        ]
        return [
            *lines,
            Message("moduli.counts", {"specimens": self.n, "stress": float(self.readings["stress"].max())}),
        ]

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        return {entry.name: entry.parameters for entry in self.confinements}

    def to_json(self, tr: Translator) -> dict[str, Any]:
        def tested(entry: Confined) -> dict[str, list[float]]:
            points = pd.concat(entry.points.values())
            return {name: [float(points[name].min()), float(points[name].max())] for name in "qt"}

        entries = [
            {
                "confinement": e.name,
                "parameters": parameters_json(e.parameters),
                "tested": tested(e),
                "error_axes": [
                    axis
                    for law in e.laws.values()
                    for axis in regression_axes(list(law.parameters()), law.fitted.regression, math.e)
                ],
            }
            for e in self.confinements
        ]
        return super().to_json(tr) | {"confinements": entries}


def fit_moduli(
    stress: ArrayLike,
    strain: ArrayLike,
    specimen: ArrayLike | None = None,
    temperature: ArrayLike = 20.0,
    confinement: ArrayLike = "free",
) -> ModuliFit:
    """Readings in time order, in MPa and mm/mm with either sign. Each specimen's record begins unloaded."""
    stress, strain = arrays.finite("stress", stress), arrays.finite("strain", strain)
    arrays.require_equal_lengths(stress=stress, strain=strain)
    names = "1" if specimen is None else np.asarray(specimen, str)
    table = pd.DataFrame({"stress": stress, "strain": strain}).assign(
        specimen=names,
        t=np.broadcast_to(arrays.finite("temperature", temperature), len(stress)),
        confinement=np.broadcast_to(confinement, len(stress)),
    )
    if not len(table):
        raise FitError("moduli_no_branches")
    by_specimen = table.groupby(["confinement", "specimen"])
    table["strain"] -= by_specimen["strain"].transform("first")
    for column in ("stress", "strain"):
        table[column] *= np.sign(table.groupby(["confinement", "specimen"])[column].transform("mean"))
    if table["strain"].max() > _IMPLAUSIBLE_STRAIN:
        raise FitError("moduli_strain_unit", strain=float(table["strain"].max()))
    confinements = [_fit_confined(str(name), rows) for name, rows in table.groupby("confinement", sort=False)]
    warnings = specimen_warnings(*(law.fitted for entry in confinements for law in entry.laws.values()))
    warnings += [
        warning(
            "moduli_missing",
            name=Message(f"confinement.{e.name}"),
            laws=", ".join(SYMBOLS[name] for name in SYMBOLS if name not in e.laws),
        )
        for e in confinements
        if len(e.laws) < 3
    ]
    warnings += [
        warning("moduli_one_temperature", name=Message(f"confinement.{e.name}"), t=law.fixed["t"])
        for e in confinements
        for law in list(e.laws.values())[:1]
        if "t" in law.fixed
    ]
    return ModuliFit(
        model="power",
        n=by_specimen.ngroups,
        n_censored=0,
        parameters=confinements[0].parameters,
        warnings=tuple(warnings),
        confinements=confinements,
        readings=table,
    )


def _fit_confined(name: str, rows: pd.DataFrame) -> Confined:
    found: dict[str, list[dict[str, Any]]] = {"Ec": [], "Er": [], "residual": []}
    for specimen, own in rows.groupby("specimen", sort=False):
        for law, point in _points(split(own["stress"].to_numpy(), own["strain"].to_numpy())):
            found[law].append(point | {"specimen": specimen, "t": float(own["t"].median())})
    points, laws = {law: pd.DataFrame(own) for law, own in found.items() if own}, {}
    for law in points.keys() & {"Ec", "Er"}:
        with suppress(FitError):
            laws[law] = _fit_tangent(law, points[law])
    if not laws:
        raise FitError("moduli_no_branches")
    if (left := points.get("residual")) is not None:
        if (er := laws.get("Er")) and (
            power := 1 - er.exponent("q")
        ) > 0.1:  # What the last load still holds.
            left["value"] -= left["low"] ** power / power / er(q=1.0, t=left["t"])
        left = points["residual"] = left[left["value"] > 0]
        with suppress(FitError):
            laws["residual"] = fit_power_law(
                "residual",
                "mm/mm",
                left["value"].to_numpy(),
                {key: left[key].to_numpy(float) for key in ("q", "cycles", "t")},
                left["specimen"],
            )
    return Confined(
        name, {law: laws[law] for law in SYMBOLS if law in laws}, {law: points[law] for law in laws}
    )


def _points(branches: list[Branch]) -> list[tuple[str, dict[str, float]]]:
    """Ec is taken beyond all earlier loads only: below them, the material retraces its recovery."""
    found: list[tuple[str, dict[str, float]]] = []
    highest, cycles = 0.0, 0
    for branch in branches:
        top, bottom = float(branch.stress.max()), max(float(branch.stress[-1]), 0.0)
        steps = zip(
            *(column.tolist() for column in branch.moduli(highest if branch.is_loading else 0.0)), strict=True
        )
        found += [
            ("Ec" if branch.is_loading else "Er", {"low": low, "high": high, "value": e})
            for low, high, e in steps
        ]
        if branch.is_loading:
            cycles = (
                1
                if top > SAME_LEVEL * highest
                else cycles + 1
                if top * SAME_LEVEL > highest and cycles
                else 0
            )
            highest = max(highest, top)
        elif cycles and bottom <= _UNLOADED * top:
            found.append(
                ("residual", {"q": top, "cycles": cycles, "low": bottom, "value": float(branch.strain[-1])})
            )
    return found


def _fit_tangent(name: str, points: pd.DataFrame) -> PowerLaw:
    """A secant equals the tangent at a stress within its step that depends on the exponent."""
    low, high, exponent = points["low"].to_numpy(), points["high"].to_numpy(), 0.5
    for _ in range(3):
        points["q"] = _tangent_point(low, high, exponent)
        law = fit_power_law(
            name,
            "MPa",
            points["value"].to_numpy(),
            {key: points[key].to_numpy() for key in "qt"},
            points["specimen"],
        )
        exponent = law.exponent("q")
    return law


def _tangent_point(low: Floats, high: Floats, exponent: float) -> Floats:
    stress = np.linspace(low, high, 33)
    power = -exponent if abs(exponent) > 1e-3 else 1e-3
    return np.asarray((np.trapezoid(stress**power, axis=0) / 32) ** (1 / power))


def fit_table(table: pd.DataFrame, model: str | None) -> ModuliFit:
    arrays.require_model("moduli", model, ("power",))
    confinement = choices(table, "confinement", CONFINEMENTS)
    return fit_moduli(
        table["stress"], table["strain"], table.get("specimen"), table.get("temperature", 20.0), confinement
    )
