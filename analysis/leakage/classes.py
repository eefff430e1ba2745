"""Qmin(L) and QSmin(L): the stress that reaches a tightness class on loading, and that keeps it on unloading.

They are read from each gasket's own points, joined by straight lines in lg L against lg q.
"""

from dataclasses import dataclass

import numpy as np

from analysis.leakage.points import Points
from analysis.levels import levels, nearest_level
from config.arrays import Floats
from config.gas import PER_METRE, Gas

CLASSES = (1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5)  # mg/(s·m)


@dataclass(frozen=True)
class Crossing:
    q: float
    # Whether the truth may be lower: the class held at the lowest stress, or the next reading was censored.
    at_most: bool


@dataclass(frozen=True)
class TightnessClass:
    specimen: str
    b: float
    p: float
    leak_class: float
    q_min: Crossing
    # With the stress from which it was unloaded.
    qs_min: Crossing | None
    q_a: float | None


def tightness_classes(points: Points, gas: Gas) -> list[TightnessClass]:
    names = np.full(len(points), "") if points.specimen is None else points.specimen
    widths, pressures, found = levels(points.b), levels(points.p), []
    at_width, at_pressure = nearest_level(points.b), nearest_level(points.p)
    for name, width, pressure in dict.fromkeys(
        zip(names.tolist(), at_width.tolist(), at_pressure.tolist(), strict=True)
    ):
        own = points.rows((names == name) & (at_width == width) & (at_pressure == pressure))
        is_down = np.zeros(len(own), bool) if own.unloading is None else own.unloading
        if len(loading := own.rows(~is_down)) < 2:
            continue
        # Unloading begins at the last loading point.
        unloading = own.rows(is_down | (own.q == loading.q.max())) if is_down.any() else None
        for leak_class in CLASSES:
            limit = gas.convert(leak_class, "mg/(s*m)", PER_METRE)
            if q_min := _crossing(loading, limit):
                kept = unloading and _crossing(unloading, limit)
                found.append(
                    TightnessClass(
                        name,
                        widths[width],
                        pressures[pressure],
                        leak_class,
                        q_min,
                        kept or None,
                        float(loading.q.max()) if kept else None,
                    )
                )
    return found


def _crossing(points: Points, limit: float) -> Crossing | None:
    """The lowest stress from which all higher points are within the limit."""
    order = np.argsort(points.q, kind="stable")
    q, leak, side = points.q[order], points.leak[order], points.side[order]
    leaky = np.flatnonzero((leak > limit) | (side > 0))
    if not len(leaky):
        return Crossing(float(q[0]), True)
    if (last := int(leaky[-1])) == len(q) - 1:
        return None
    pair = slice(last, last + 2)
    if side[last]:  # Its leak is not known, so only the next point's stress is sure.
        return Crossing(float(q[last + 1]), True)
    return Crossing(_between(q[pair], leak[pair], limit), bool(side[last + 1]))


def _between(q: Floats, leak: Floats, limit: float) -> float:
    return float(np.exp(np.interp(np.log(limit), np.log(leak[::-1]), np.log(q[::-1]))))
