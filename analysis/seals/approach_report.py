"""The report on the approach of rough faces."""

import numpy as np

from analysis.report.model import Findings, Style
from analysis.report.plot import MARKERS, PALETTE, Plot
from analysis.report.tables import highlight, parameter_table
from analysis.seals.approach import ApproachFit
from analysis.stats.levels import levels, nearest_level


def findings(fit: ApproachFit, style: Style) -> Findings:
    """Return the report's parts: the points with the law at each roughness, and the parameters."""
    tr, plot = style.tr, Plot(style, height=3.8)
    axes = plot.axes[0]
    q = np.array([fit.q.min() / 1.05, fit.q.max() * 1.05])
    for series, rz in enumerate(levels(fit.rz)):
        at_level = nearest_level(fit.rz) == series
        axes.plot(
            fit.q[at_level],
            fit.approach[at_level],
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
            highlight(tr(f"approach_parameter.{name}"), parameter, tr)
            for name, parameter in fit.parameters.items()
            if name in ("a_rz", "a_q")
        ],
        figures=[plot.figure(tr("approach.caption"))],
        parameters=[parameter_table(fit.parameters, "approach_parameter", tr)],
        method=tr("approach.method"),
    )
