"""A press that loads and unloads a gasket: its strain against its stress."""

import itertools

import numpy as np

from config.arrays import Floats
from config.lab.kinds import Label
from daq.journal import RigTest
from daq.rigs import stand
from daq.rigs.base import Record, Result, RigKind, thinned
from daq.rigs.stand import in_hours, usual_temperature

# Readings are averaged until the stress has moved by this share of its greatest.
_STEP = 0.002
_AT_REST = 0.004
_PARTS_OF_A_HOLD = 10


def _series(test: RigTest, record: Record, channel: str) -> tuple[Floats, Floats]:
    pieces = in_hours(test, record, channel)
    return thinned((values, hours) for hours, values in pieces()), thinned(pieces())


def averaged(stress: Floats, strain: Floats) -> list[dict[str, float]]:
    """The first reading, then a row for each stretch in which the stress (a magnitude) hardly moves.

    A row holds the medians. They lie on the curve even near zero, where it bends so that the means do not.
    """
    edges, values, step = [0, 1], stress.tolist(), _STEP * float(stress.max())
    for at in range(1, len(values)):
        if abs(values[at] - values[edges[-1]]) > step:
            edges.append(at)
    stretches = [np.arange(first, last) for first, last in itertools.pairwise([*edges, len(values)])]
    rows = []
    for stretch in filter(len, stretches):
        parts, after = [stretch], stretch[-1] + 1
        # The strain creeps while a peak is held, and the unloading starts from where it has got to.
        is_inside = stretch[0] > 0 and after < len(values)
        if is_inside and values[stretch[0]] > max(values[stretch[0] - 1], values[after]):
            parts = np.array_split(stretch, min(len(stretch), _PARTS_OF_A_HOLD))
        rows += [
            {"stress": float(np.median(stress[at])), "strain": float(np.median(strain[at]))} for at in parts
        ]
    return rows


def _result(test: RigTest, record: Record) -> Result:
    result = Result()
    (hours, load), (strain_hours, strain) = (_series(test, record, name) for name in ("load", "strain"))
    if len(load) < 2 or len(strain) < 2:
        return result
    stress, strain = np.abs(load) / test.conditions["area"], np.interp(hours, strain_hours, strain)
    # The record begins at the last reading before the load, so growth while heating is left out.
    first_rise = int((stress > 10 * _AT_REST * stress.max()).argmax())
    resting = np.flatnonzero(stress[:first_rise] <= np.median(stress[: max(first_rise // 2, 1)]))
    start = int(resting.max(initial=0))
    if stress[start] > _AT_REST * stress.max():
        result.warnings.append(("loading_not_seen", {}))
    usual_temperature(test, record, result, hours[start])
    stated = {
        "temperature": test.conditions["temperature"],
        "confinement": test.labels.get("confinement", "free"),
    }
    result.rows = [stated | row for row in averaged(stress[start:], strain[start:])]
    return result


MODULI = RigKind(
    roles=stand.ROLES,
    conditions={"temperature": stand.TEMPERATURE, "area": stand.AREA},
    labels={"confinement": Label("which edges are held", ("free", "inner", "outer", "closed"))},
    monitor=stand.StandMonitor,
    fit="moduli",
    result=_result,
)
