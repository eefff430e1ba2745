"""Qmin(L) and QSmin(L): the stress that reaches a tightness class on loading, and that keeps it on unloading.

They are read from each gasket's own points, joined by straight lines in lg L against lg q.
A gasket that is unloaded from several assembly stresses QA has a QSmin for each.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis.leakage.history import History, groups_of, highest_so_far, history_of, is_below, setting_numbers
from analysis.leakage.points import Points
from analysis.results import three_digits
from config.arrays import Floats
from config.physics.gas import PER_METRE, Gas

CLASSES = (1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5)  # mg/(s·m)


@dataclass(frozen=True)
class Crossing:
    """The contact stress `q`, in MPa, at which a gasket's curve crosses the limit of a class."""

    q: float
    # Whether the truth may be lower: the class held at the lowest stress, or the next reading was censored.
    at_most: bool


@dataclass(frozen=True)
class TightnessClass:
    """The stresses at which one gasket holds one class at one pressure.

    Attributes:
        specimen: The gasket's name, which may be empty.
        b: Its contact width in mm, if that is stated.
        p: The gauge pressure in MPa.
        leak_class: The class's limit L, in mg/(s·m).
        q_min: Qmin(L), which reaches the class on loading.
        qs_min: QSmin(L), which keeps it on unloading from `q_a`. None if no unloading shows the class.
        q_a: The assembly stress QA in MPa. None where `qs_min` is.
    """

    specimen: str
    b: float | None
    p: float
    leak_class: float
    q_min: Crossing
    qs_min: Crossing | None
    q_a: float | None


@dataclass(frozen=True)
class Unloading:
    """One gasket's unloading from the assembly stress `q_a` (MPa), at one pressure."""

    q_a: float
    # The points of the unloading itself.
    below: Points
    # One point for each stress, with that at `q_a` if it was measured at this pressure.
    curve: Points


@dataclass(frozen=True)
class Series:
    """The points of one gasket, of width `b` (mm), at one pressure `p` (MPa)."""

    specimen: str
    b: float | None
    p: float
    loading: Points
    # In the order of rising QA.
    unloadings: list[Unloading]


def series_of(points: Points) -> list[Series]:
    """Group the points, which must be in the order of the test, by gasket and pressure."""
    history = history_of(points)
    is_down = np.zeros(len(points), bool) if points.unloading is None else points.unloading
    q_a = _assembly_stresses(points, is_down, history)
    found = []
    for rows in groups_of(history.series):
        in_series = np.isin(np.arange(len(points)), rows)
        name = "" if points.specimen is None else str(points.specimen[rows[0]])
        if history.run.any():
            name = f"{name} #{history.run[rows[0]] + 1}".strip()
        width = None if points.b is None else three_digits(np.median(points.b[in_series]))
        unloadings = list(_unloadings(points.rows(in_series), is_down[in_series], q_a[in_series]))
        pressure = three_digits(np.median(points.p[in_series]))
        found.append(Series(name, width, pressure, points.rows(in_series & ~is_down), unloadings))
    return found


def _assembly_stresses(points: Points, is_down: NDArray[np.bool_], history: History) -> Floats:
    """For each row of unloading, the highest stress that its gasket had borne."""
    q = points.q
    borne = q if points.q_peak is None else np.fmax(q, points.q_peak)
    q_a = highest_so_far(borne, history.gasket)
    for rows in groups_of(history.gasket):
        # If no unloading follows a higher load, the rows are not in the order of the test.
        # All of it is then put down to the highest load, which errs on the safe side.
        if not (is_below(q[rows], q_a[rows]) & is_down[rows]).any():
            q_a[rows] = borne[rows].max()
    return q_a


def _unloadings(points: Points, is_down: NDArray[np.bool_], q_a: Floats) -> Iterator[Unloading]:
    peaks = q_a[is_down]
    settings = setting_numbers(peaks)
    for setting in np.unique(settings):
        peak = float(peaks[settings == setting].max())
        below = is_down & np.isin(q_a, peaks[settings == setting])
        at_peak = ~is_down & ~is_below(points.q, peak) & ~is_below(np.full(len(points), peak), points.q)
        yield Unloading(peak, points.rows(below), _leakiest(points.rows(below | at_peak)))


def _leakiest(points: Points) -> Points:
    """Of several points at one stress, keep the one that leaks most."""
    kept = np.zeros(len(points), bool)
    for rows in groups_of(setting_numbers(points.q)):
        kept[rows[points.leak[rows].argmax()]] = True
    return points.rows(kept)


def tightness_classes(points: Points, gas: Gas) -> list[TightnessClass]:
    """Find Qmin(L) and QSmin(L) for each gasket and pressure.

    Args:
        points: All the points in the order of the test, with those of unloading marked.
        gas: The gas, which turns the classes' limits from mg/(s·m) into m³/(s·m).

    Returns:
        For each class that was reached, an entry for each QA whose unloading keeps it, or one without a
        QSmin.
    """
    found = []
    limits = gas.convert(np.array(CLASSES), "mg/(s*m)", PER_METRE).tolist()
    for series in series_of(points):
        if not len(series.loading) or (len(series.loading) < 2 and not series.unloadings):
            continue
        for leak_class, limit in zip(CLASSES, limits, strict=True):
            q_min = _crossing(series.loading, limit)
            if q_min is None:
                continue
            reached = TightnessClass(series.specimen, series.b, series.p, leak_class, q_min, None, None)
            crossings = [(_crossing(one.curve, limit), one.q_a) for one in series.unloadings]
            kept = [replace(reached, qs_min=qs_min, q_a=q_a) for qs_min, q_a in crossings if qs_min]
            found += kept or [reached]
    return found


def _crossing(points: Points, limit: float) -> Crossing | None:
    """Return the lowest stress from which all higher points are within the limit, if there is one."""
    order = np.argsort(points.q, kind="stable")
    q, leak, side = points.q[order], points.leak[order], points.side[order]
    leaky = np.flatnonzero((leak > limit) | (side > 0))
    if not len(leaky):
        return Crossing(float(q[0]), True)
    last = int(leaky[-1])
    if last == len(q) - 1:
        return None
    pair = slice(last, last + 2)
    if side[last]:  # Its leak is not known, so only the next point's stress is sure.
        return Crossing(float(q[last + 1]), True)
    return Crossing(_between(q[pair], leak[pair], limit), bool(side[last + 1]))


def _between(q: Floats, leak: Floats, limit: float) -> float:
    """Interpolate the stress at the limit between two points, on logarithmic scales."""
    return float(np.exp(np.interp(np.log(limit), np.log(leak[::-1]), np.log(q[::-1]))))
