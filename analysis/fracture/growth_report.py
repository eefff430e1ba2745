"""The report of a crack growth fit."""

import numpy as np

from analysis.fracture.growth import CrackFit
from analysis.report.model import Findings, Style
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.report.tables import highlight, parameter_table

_MOST_DRAWN = 1500


def findings(fit: CrackFit, style: Style) -> Findings:
    tr, plot = style.tr, Plot(style, height=3.6, panels=2, share_y=False)
    (lengths, rates), drawn = plot.axes, fit.rates.sample(min(fit.n, _MOST_DRAWN), random_state=0)
    for _, own in fit.readings.groupby("specimen"):
        lengths.plot(own["cycles"] / 1000, own["a"], color=ACCENT, lw=0.6)
    lengths.set(xlabel=tr("crack.kilocycles"), ylabel=tr("crack.length"))
    k = np.geomspace(fit.rates["delta_k"].min(), fit.rates["delta_k"].max(), 2)
    rates.plot(drawn["delta_k"], drawn["rate"], ".", ms=2.5, color=INK, alpha=0.5)
    rates.plot(k, fit.parameters["C"].value * k ** fit.parameters["m"].value, color=WARM)
    plot.log_axis(rates.xaxis, tr("crack.delta_k"), k[0] / 1.1, k[1] * 1.1)
    plot.log_axis(rates.yaxis, tr("crack.rate"), drawn["rate"].min() / 1.5, drawn["rate"].max() * 1.5)
    shown = {name: fit.parameters[name] for name in "Cm"}
    shown |= {"between": fit.between_specimens.between} if fit.between_specimens else {}
    return Findings(
        symbols=tr("crack.symbols"),
        highlights=[highlight(tr(f"crack_parameter.{name}"), value, tr) for name, value in shown.items()],
        figures=[plot.figure(tr("crack.caption", drawn=len(drawn), rates=fit.n))],
        parameters=[parameter_table(dict(fit.parameters) | shown, "crack_parameter", tr)],
        method=f"{tr(f'crack.method_{fit.model}')} {tr('crack.method')}",
    )
