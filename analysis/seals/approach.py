"""The approach of two rough faces under load: a = c·Rz^x·q^y."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis import arrays
from analysis.laws import PowerLaw, fit_power_law, specimen_warnings
from analysis.leakage.points import levels, nearest_level
from analysis.report.model import Findings, Style
from analysis.report.plot import MARKERS, PALETTE, Plot
from analysis.report.tables import highlight, parameter_table
from analysis.results import Fit, FitError, Floats, span, warning
from analysis.tables import SPECIMEN, Column
from config.i18n import Message

COLUMNS = (
    SPECIMEN,
    Column("rz", "roughness|шероховатость", "um", positive=True),
    Column("q", "stress|удельная нагрузка", "MPa", positive=True),
    Column("approach", "a|сближение", "um", positive=True),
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


def findings(fit: ApproachFit, style: Style) -> Findings:
    tr, plot = style.tr, Plot(style, height=3.8)
    axes, q = plot.axes[0], np.array([fit.q.min() / 1.05, fit.q.max() * 1.05])
    for series, rz in enumerate(levels(fit.rz)):
        own = nearest_level(fit.rz) == series
        axes.plot(
            fit.q[own],
            fit.approach[own],
            MARKERS[series],
            color=PALETTE[series],
            label=tr("approach.series", rz=rz),
        )
        axes.plot(q, fit.law(rz=rz, q=q), color=PALETTE[series], lw=1)
    plot.log_axis(axes.xaxis, tr("column.q"), q[0] / 1.05, q[1] * 1.05)
    plot.log_axis(axes.yaxis, tr("approach.axis"), fit.approach.min() / 1.2, fit.approach.max() * 1.2)
    plot.legend()
    return Findings(
        symbols=tr("approach.symbols"),
        highlights=[
            highlight(tr(f"approach_parameter.{name}"), p, tr)
            for name, p in fit.parameters.items()
            if "_" in name
        ],
        figures=[plot.figure(tr("approach.caption"))],
        parameters=[parameter_table(fit.parameters, "approach_parameter", tr)],
        method=tr("approach.method"),
    )
