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
from config.i18n import Message, Translator, say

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
    """The result of `fit_moduli`. `n` counts the specimens.

    Attributes:
        parameters: Those of the first confinement. Each of `Ec`, `Er` (MPa) and `residual` (mm/mm) is the
            value at 1 MPa, and at 20 °C if the temperature was varied. A name that ends in `_q` or `_cycles`
            is an exponent, and one in `_t` the change of the logarithm per °C.
        confinements: The laws and the unloading moduli of each confinement, in the order of the table.
        readings: The columns specimen, confinement, t (°C), stress (MPa) and strain. Stress and strain are
            magnitudes, and each record's strain starts from 0.
    """

    confinements: list[Confined]
    readings: pd.DataFrame

    def summary(self) -> list[Message]:
        """Return each law's formula, the range of the unloading moduli, and last the counts."""
        formulas, unloadings = [], []
        for entry in self.confinements:
            mode = say(f"confinement.{entry.name}")
            for name, law in entry.laws.items():
                formulas.append(
                    say("moduli.line", mode=mode, line=law.formula(SYMBOLS[name], {"cycles": "N"}))
                )
            if entry.unloadings:
                moduli = span([unloading.modulus for unloading in entry.unloadings])
                peaks = span([unloading.peak for unloading in entry.unloadings])
                unloadings.append(say("moduli.unloading_line", mode=mode, moduli=moduli, peaks=peaks))
        counts = say("moduli.counts", specimens=self.n, stress=float(self.readings["stress"].max()))
        return [*formulas, *unloadings, counts]

    def parameter_sets(self) -> dict[str, Mapping[str, Parameter]]:
        """Return the parameters under each confinement's name, which is a Message if it is a known one."""
        sets: dict[str, Mapping[str, Parameter]] = {}
        for entry in self.confinements:
            if entry.laws:
                title = say(f"confinement_title.{entry.name}") if entry.name in CONFINEMENTS else entry.name
                sets[title] = entry.parameters
        return sets

    def to_json(self, tr: Translator) -> dict[str, Any]:
        """Return what `rigdaq fit --json` prints, which `rigdaq calc` can read back."""

        def tested(entry: Confined) -> dict[str, list[float]]:
            if not entry.points:
                return {}
            points = pd.concat(entry.points.values())
            return {name: [float(points[name].min()), float(points[name].max())] for name in ("q", "t")}

        entries = [
            {
                "confinement": confined.name,
                "parameters": parameters_json(confined.parameters),
                "tested": tested(confined),
                "error_axes": [
                    axis
                    for law in confined.laws.values()
                    for axis in regression_axes(list(law.parameters()), law.fitted.regression, math.e)
                ],
            }
            for confined in self.confinements
        ]
        unloadings = [
            {"confinement": confined.name, **asdict(unloading)}
            for confined in self.confinements
            for unloading in confined.unloadings
        ]
        return super().to_json(tr) | {"confinements": entries, "unloading_moduli": unloadings}


def fit_moduli(
    stress: ArrayLike,
    strain: ArrayLike,
    specimen: ArrayLike | None = None,
    temperature: ArrayLike = 20.0,
    confinement: ArrayLike = "free",
) -> ModuliFit:
    """Fit a seal material's moduli and residual strain to records of loading and unloading.

    Ec is dq/dε on first loading, and Er on unloading. They and the residual strain are each fitted as a power
    of the stress q times an exponential of the temperature, for each confinement apart. The secant modulus EG
    of each unloading is read from the record.

    The readings are in time order, and each specimen's record begins unloaded.

    Args:
        stress: In MPa, with either sign.
        strain: In mm/mm, with either sign. It is counted from each specimen's first reading.
        specimen: The name of each reading's specimen. With None, all are of one.
        temperature: In °C. One number, or one for each reading.
        confinement: How the ring is held: "free", "inner", "outer" or "closed". One word, or one for each
            reading.

    Returns:
        The fit. Its warnings name the laws that the records could not support.

    Raises:
        FitError: A confinement has no usable loading or unloading, or the strain is so large that it must be
            in per cent.
        InputError: A value is not finite, or stress and strain differ in length.
    """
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
    warnings += _design_warnings(confinements)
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


def _design_warnings(confinements: list[Confined]) -> list[Message]:
    """Return warnings for the confinements that lack a law, and then for those with one temperature."""
    lacking, isothermal = [], []
    for entry in confinements:
        name = say(f"confinement.{entry.name}")
        missing = [symbol for law, symbol in SYMBOLS.items() if law not in entry.laws]
        if missing:
            lacking.append(warning("moduli_missing", name=name, laws=", ".join(missing)))
        first_law = next(iter(entry.laws.values()), None)
        if first_law and "t" in first_law.fixed:
            isothermal.append(warning("moduli_one_temperature", name=name, t=first_law.fixed["t"]))
    return [*lacking, *isothermal]


def fit_table(table: pd.DataFrame, model: str | None) -> ModuliFit:
    """Fit a table with the columns of `COLUMNS` by `fit_moduli`. The only model is "power"."""
    arrays.require_model("moduli", model, ("power",))
    confinement = choices(table, "confinement", CONFINEMENTS)
    return fit_moduli(
        table["stress"], table["strain"], table.get("specimen"), table.get("temperature", 20.0), confinement
    )
