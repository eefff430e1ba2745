"""A press that loads and unloads a gasket: its strain against its stress."""

import itertools

import numpy as np

from analysis.stats.jumps import Jump
from config.arrays import Floats
from config.i18n import say
from config.lab.kinds import Label
from daq.journal import RigTest
from daq.rigs import stand
from daq.rigs.base import Record, Result, RigKind, thinned
from daq.rigs.checked import CheckedRecord
from daq.rigs.stand import in_hours, usual_temperature

# Readings are averaged until the stress has moved by this share of its greatest.
_STEP = 0.002
_AT_REST = 0.004
_PARTS_OF_A_HOLD = 10
# A slip is at least this share of the strain's range, while the load changes by less than that of its own.
_LEAST_SLIP, _SMOOTH_LOAD = 0.01, 0.5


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


def _first_slip(record: CheckedRecord, since_h: float, most_load: float, most_strain: float) -> Jump | None:
    """The first step of the strain with no change of the load around it."""
    for step in record.jumps("strain").steps:
        if step.start <= since_h or abs(step.size) < _LEAST_SLIP * most_strain:
            continue
        margin = 2 * (step.end - step.start)
        loads = np.abs(record.between("load", step.start - margin, step.end + margin))
        # Near zero a gasket is soft, so the strain is held against the load of the moment.
        load_share = float(np.ptp(loads)) / max(float(loads.max()), _AT_REST * most_load)
        is_at_rest = loads.max() < _AT_REST * most_load
        has_load_stepped = any(
            other.end >= step.start - margin and other.start <= step.end + margin
            for other in record.jumps("load").steps
        )
        if not has_load_stepped and (is_at_rest or load_share < _SMOOTH_LOAD):
            return step
    return None


def _result(test: RigTest, unchecked: Record) -> Result:
    result = Result()
    record = CheckedRecord(test, unchecked, result)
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
        result.doubts.append(say("doubt.loading_not_seen"))
    if slip := _first_slip(record, hours[start], float(np.abs(load).max()), float(np.ptp(strain))):
        # No rate tells a slip from a changed scale here, so nothing is mended.
        told = {"channel": "strain", "size": 100 * slip.size, "unit": "%"}
        result.doubts.append(say("doubt.gauge_step", hours=slip.end - hours[start], **told))
        result.treatment = say("treatment.used_until", hours=slip.start - hours[start])
        stress, strain = stress[hours <= slip.start], strain[hours <= slip.start]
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
