"""The approach of two rough faces under load: a = c·Rz^x·q^y."""

from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.results import Fit, FitError, span, warning
from analysis.seals.columns import STRESS_HEADERS
from analysis.stats.laws import PowerLaw, fit_power_law, specimen_warnings
from analysis.tables import SPECIMEN, Column
from analysis.tables.groups import SERIES
from config.arrays import Floats
from config.i18n import Message

COLUMNS = (
    SPECIMEN,
    Column(
        "rz",
        "roughness|шероховатость|высота неровностей|rauheit|rautiefe|rauhtiefe",
        "um",
        positive=True,
        is_condition=True,
    ),
    Column("q", STRESS_HEADERS, "MPa", positive=True, is_condition=True, is_factor=True),
    Column(
        "approach",
        "a|сближение|сближение поверхностей|контактное сближение|annäherung",
        "um",
        positive=True,
        repeats_by="gasket",
    ),
    SERIES,
)


@dataclass(frozen=True, kw_only=True)
class ApproachFit(Fit):
    law: PowerLaw
    rz: Floats
    q: Floats
    approach: Floats

    def summary(self) -> list[Message]:
        counts = {"points": self.n, "rz": span(self.rz), "q": span(self.q)}
        return [self.law.formula("a", {"rz": "Rz"}), Message("approach.counts", counts)]


def fit_approach(
    rz: ArrayLike, q: ArrayLike, approach: ArrayLike, specimen: ArrayLike | None = None
) -> ApproachFit:
    """Rz and the approach in µm, q in MPa."""
    columns = {name: arrays.positive(name, x) for name, x in {"rz": rz, "q": q, "approach": approach}.items()}
    arrays.require_equal_lengths(**columns)
    law = fit_power_law(
        "a", "um", columns["approach"], {name: columns[name] for name in ("rz", "q")}, specimen
    )
    if "q" in law.fixed:
        raise FitError("approach_one_stress")
    warnings = (
        [warning("not_varied", name="Rz", value=law.fixed["rz"], unit=Message("unit.um"))]
        if law.fixed
        else []
    )
    warnings += specimen_warnings(law.fitted) if specimen is not None else []
    warnings += (
        [warning("approach_beyond_roughness")] if (columns["approach"] > 2 * columns["rz"]).any() else []
    )
    parameters = law.parameters() | {"scatter": law.fitted.scatter_parameter("")}
    return ApproachFit(
        model="power",
        n=len(columns["q"]),
        n_censored=0,
        parameters=parameters,
        warnings=tuple(warnings),
        law=law,
        rz=columns["rz"],
        q=columns["q"],
        approach=columns["approach"],
    )


def fit_table(table: pd.DataFrame, model: str | None) -> ApproachFit:
    arrays.require_model("approach", model, ("power",))
    return fit_approach(table["rz"], table["q"], table["approach"], table.get("specimen"))
