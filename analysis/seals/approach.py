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
    """The result of `fit_approach`. `n` counts the points.

    Attributes:
        parameters: `a`, the approach in µm at Rz = 1 µm and 1 MPa; the exponents `a_q` and `a_rz`; and
            `scatter`, the standard deviation of ln a. With one roughness there is no `a_rz`, and `a` holds
            for that roughness.
        law: Called as `law(rz=..., q=...)`, it gives the median approach in µm.
        rz: Each point's roughness in µm.
        q: Each point's contact stress in MPa.
        approach: Each point's approach in µm.
    """

    law: PowerLaw
    rz: Floats
    q: Floats
    approach: Floats

    def summary(self) -> list[Message]:
        """Return the formula, and a sentence on the tested conditions."""
        counts = {"points": self.n, "rz": span(self.rz), "q": span(self.q)}
        return [self.law.formula("a", {"rz": "Rz"}), Message("approach.counts", counts)]


def fit_approach(
    rz: ArrayLike, q: ArrayLike, approach: ArrayLike, specimen: ArrayLike | None = None
) -> ApproachFit:
    """Fit the approach of two rough faces, a = c·Rz^x·q^y, by least squares on the logarithms.

    Each argument has one entry for each point.

    Args:
        rz: The roughness in µm. If it was not varied, it is left out of the law, with a warning.
        q: The contact stress in MPa.
        approach: How much nearer the faces have come under that stress, in µm.
        specimen: The specimen's name. With three or more, the intervals hold the scatter between them.

    Returns:
        The law, with its points.

    Raises:
        FitError: There are too few points, q was not varied, or Rz and q were only varied together.
        InputError: A value is not above zero, or the columns differ in length.
    """
    columns = {name: arrays.positive(name, x) for name, x in {"rz": rz, "q": q, "approach": approach}.items()}
    arrays.require_equal_lengths(**columns)
    law = fit_power_law(
        "a", "um", columns["approach"], {name: columns[name] for name in ("rz", "q")}, specimen
    )
    if "q" in law.fixed:
        raise FitError("approach_one_stress")
    warnings = []
    if "rz" in law.fixed:
        warnings.append(warning("not_varied", name="Rz", value=law.fixed["rz"], unit=Message("unit.um")))
    if specimen is not None:
        warnings += specimen_warnings(law.fitted)
    if (columns["approach"] > 2 * columns["rz"]).any():
        warnings.append(warning("approach_beyond_roughness"))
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
    """Fit a table with the columns of `COLUMNS` by `fit_approach`. The only model is "power"."""
    arrays.require_model("approach", model, ("power",))
    return fit_approach(table["rz"], table["q"], table["approach"], table.get("specimen"))
