"""The moduli of compression Ec(q, t) and recovery Er(q, t), and the residual strain, by confinement."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.results import Fit, FitError, Parameter, parameters_json, span, warning
from analysis.seals.columns import STRAIN_HEADERS, STRESS_HEADERS
from analysis.seals.confined import Confined as Confined
from analysis.seals.confined import fit_confined
from analysis.seals.moduli_checks import misfits, odd_starts
from analysis.stats.laws import specimen_warnings
from analysis.stats.uncertainty import regression_axes
from analysis.tables import OWN_SPECIMEN, Column
from analysis.tables.groups import SERIES
from analysis.tables.words import choices
from config.i18n import Message, Translator

CONFINEMENTS = {
    "free": "свободная|свободное|свободный|без ограничения|frei|",
    "inner": "внутреннее|внутренняя|изнутри|innen",
    "outer": "наружное|наружная|снаружи|aussen",
    "closed": "закрытое|закрытая|замкнутое|замкнутый объем|geschlossen|gekammert",
}
COLUMNS = (
    OWN_SPECIMEN,
    Column(
        "confinement",
        "ограничение|стеснение|вид ограничения|kammerung|einbau",
        holds="text",
        required=False,
        is_condition=True,
    ),
    Column(
        "temperature",
        "t|temp|температура|температура испытания|temperatur|prüftemperatur",
        "°C",
        required=False,
        is_condition=True,
    ),
    Column("stress", STRESS_HEADERS, "MPa", known_by=("N",)),
    Column("strain", STRAIN_HEADERS, "mm/mm", known_by=("mm",)),
    SERIES,
)
SYMBOLS = {"Ec": "Ec", "Er": "Er", "residual": "ε_res"}

_IMPLAUSIBLE_STRAIN = 0.95


@dataclass(frozen=True, kw_only=True)
class ModuliFit(Fit):
    """`n` counts specimens. `parameters` are those of the first confinement."""

    confinements: list[Confined]
    readings: pd.DataFrame

    def summary(self) -> list[Message]:
        lines = [
            Message(
                "moduli.line",
                {
                    "mode": Message(f"confinement.{entry.name}"),
                    "line": law.formula(SYMBOLS[name], {"cycles": "N"}),
                },
            )
            for entry in self.confinements
            for name, law in entry.laws.items()
        ]
        for entry in self.confinements:
            if entry.unloadings:
                ranges = {
                    "moduli": span([one.modulus for one in entry.unloadings]),
                    "peaks": span([one.peak for one in entry.unloadings]),
                }
                mode = Message(f"confinement.{entry.name}")
                lines.append(Message("moduli.unloading_line", {"mode": mode, **ranges}))
        return [
            *lines,
            Message("moduli.counts", {"specimens": self.n, "stress": float(self.readings["stress"].max())}),
        ]

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        return {entry.name: entry.parameters for entry in self.confinements if entry.laws}

    def to_json(self, tr: Translator) -> dict[str, Any]:
        def tested(entry: Confined) -> dict[str, list[float]]:
            if not entry.points:
                return {}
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
        unloadings = [
            {"confinement": e.name, **asdict(one)} for e in self.confinements for one in e.unloadings
        ]
        return super().to_json(tr) | {"confinements": entries, "unloading_moduli": unloadings}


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
    confinements = [fit_confined(str(name), rows) for name, rows in table.groupby("confinement", sort=False)]
    leading = tuple(message for entry in confinements for message in misfits(entry))
    warnings = [*leading, *(message for entry in confinements for message in odd_starts(entry))]
    warnings += specimen_warnings(*(law.fitted for entry in confinements for law in entry.laws.values()))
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
        leading=leading,
        confinements=confinements,
        readings=table,
    )


def fit_table(table: pd.DataFrame, model: str | None) -> ModuliFit:
    arrays.require_model("moduli", model, ("power",))
    confinement = choices(table, "confinement", CONFINEMENTS)
    return fit_moduli(
        table["stress"], table["strain"], table.get("specimen"), table.get("temperature", 20.0), confinement
    )
