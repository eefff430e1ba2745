"""A bolted joint's force diagram, and its relaxation."""

import math

import numpy as np

from analysis.calc.flange import Flange
from analysis.report.model import Figure, Style
from analysis.report.plot import ACCENT, INK, PALETTE, WARM, Plot


def joint_figure(
    flange: Flange, assembled: float, sealing: float, service_time: float | None, style: Style
) -> Figure:
    """Draw the forces against the bolts' stretch and, if the gasket creeps, its stress against time.

    `assembled` is the gasket's stress at assembly and `sealing` the one that it needs, both in MPa.
    `service_time` is in hours.
    """
    tr, plot = style.tr, Plot(style, height=3.2, panels=2 if flange.creep else 1, share_y=False)
    forces = plot.axes[0]
    cold = flange.assembly_temperature
    per_mpa = flange.area / 1000  # The gasket's force, in kN.
    start = flange.service_stress(assembled)
    stretch = flange.bolt_compliance * assembled * flange.area
    bolts = start * per_mpa + flange.thrust / 1000
    top = 1.05 * max(bolts, assembled * per_mpa)
    forces.plot([0, 1000 * top * flange.bolt_compliance], [0, top], color=INK, label=tr("calc.bolts"))
    q = np.linspace(0, assembled, 60)
    for name, line in (("Ec", ":"), ("Er", "-")):
        strains = np.array([flange.moduli.strain(name, stress, cold) for stress in q])  # type: ignore[arg-type]
        forces.plot(
            stretch + flange.thickness * (strains[-1] - strains),
            q * per_mpa,
            line,
            color=ACCENT,
            label=tr(f"calc.gasket_{name}"),
        )
    forces.plot(
        [1000 * bolts * flange.bolt_compliance] * 2,
        [start * per_mpa, bolts],
        "o-",
        color=PALETTE[1],
        label=tr("calc.in_service"),
    )
    forces.axhline(sealing * per_mpa, color=WARM, ls="--", label="[q]")
    forces.set(xlabel=tr("calc.travel"), ylabel=tr("calc.force"), ylim=(0, None))
    if flange.creep:
        leak = flange.hours_between(start, sealing)
        end = min(10 * max(service_time or 1.0, leak if leak < math.inf else 1.0), 1e9)
        hours = np.geomspace(end * 1e-7, end, 60)
        relaxing = plot.axes[1]
        relaxing.plot(hours, [flange.stress_after(start, time) for time in hours], color=ACCENT)
        relaxing.axhline(sealing, color=WARM, ls="--")
        relaxing.set(ylabel=tr("column.q"), ylim=(0, None))
        plot.log_axis(relaxing.xaxis, tr("column.time"), hours[0], end)
    plot.legend()
    return plot.figure(tr("calc.caption_joint"))
