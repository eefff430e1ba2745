"""From a table of readings to one test, and one curve, for each specimen.

One spoiled record must not cost a campaign its results: it is left out, with a warning.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.creep.loaded import LoadedRecord, loaded_record
from analysis.creep.loading_strain import TracedStart, loading_strains, trace_back
from analysis.creep.log_time import LogTimeMeans
from analysis.creep.measured import CreepTest, LoadingSource
from analysis.creep.power_of_time import SHORTEST_START
from analysis.creep.rates import LeastRate, least_rate
from analysis.creep.specimen import SpecimenCurve, fit_specimen, stretches
from analysis.results import FitError, span, warning
from config.i18n import Message

# A curve is poor if the root mean square of its residuals is over this share of its final creep strain.
_POOR_CURVE = 0.05
# With an exponent of time above this, the creep speeds up from its start.
_ACCELERATING = 1.05
# A row at time 0 is a zero if it is within so many times the noise, or this share of the next reading.
_ZERO_NOISE, _ZERO_SHARE = 3.0, 0.02
# With fewer readings, the curve's own bends pass for noise.
_ENOUGH_FOR_NOISE = 30
# MPa. No material is stiffer, so a smaller strain at time 0 is not the strain of loading.
_STIFFEST = 1e6
# A strain above the first is likelier a per cent. In tertiary creep, metals do reach the second.
_GREATEST_STRAIN, _GREATEST_AT_RUPTURE = 0.5, 1.5
# The warning about tertiary creep counts the specimens if there are more than this to name.
_MOST_NAMED = 6


def read_tests(table: pd.DataFrame) -> tuple[list[CreepTest], list[Message]]:
    """Turn a table of readings into one test for each specimen.

    Args:
        table: The columns specimen, temperature (°C), stress (MPa), time (h) and total strain (mm/mm).

    Returns:
        The usable tests, and the warnings about the records.

    Raises:
        FitError: A row names no specimen, or no record is usable.
    """
    if (table["specimen"] == "").any():
        raise FitError("creep_unnamed")
    records, failures = [], []
    for name, rows in table.groupby("specimen", sort=False):
        try:
            records.append(loaded_record(str(name), rows.sort_values("time", kind="stable")))
        except FitError as error:
            failures.append(error)
    if not records:
        raise failures[0] if failures else FitError("creep_no_specimens")

    rates = [_least_rate(record) for record in records]
    starts = [_traced_start(record, least) for record, least in zip(records, rates, strict=True)]
    tests = [_test(*parts) for parts in zip(records, rates, loading_strains(starts), strict=True)]
    left_out = [warning("specimen_left_out", reason=error.message) for error in failures]
    return tests, [*_unit_warnings(tests), *left_out, *_record_warnings(records, tests)]


def _states_its_start(record: LoadedRecord) -> bool:
    """Whether the last row at time 0 was read under the load."""
    if not len(record.at_zero):
        return False
    start = float(record.at_zero[-1])
    nil = _ZERO_SHARE * abs(record.strain[0])
    if len(record.time) >= _ENOUGH_FOR_NOISE:
        nil = max(nil, _ZERO_NOISE * record.noise)
    return record.is_retimed or abs(start) > nil


def _least_rate(record: LoadedRecord) -> LeastRate | None:
    at_temperature = ~record.is_off
    time, strain, stretch = (
        record.time[at_temperature],
        record.strain[at_temperature],
        stretches(record.is_off)[at_temperature],
    )
    if len(record.at_zero):
        time, strain = np.append(0, time), np.append(record.at_zero[-1], strain)
        stretch = np.append(0, stretch)
    return least_rate(time, strain, record.noise, stretch)


def _traced_start(record: LoadedRecord, least: LeastRate | None) -> TracedStart | None:
    """Trace the curve back to time 0, unless the record states its strain of loading."""
    if _states_its_start(record):
        return None
    early = stretches(record.is_off) == 0
    if least and least.stage == "tertiary":
        early &= record.time <= least.time
        if early.sum() < SHORTEST_START:
            return None
    means = LogTimeMeans()
    means.add(record.time[early], record.strain[early] - record.at_zero[-1:].sum())
    return trace_back(*means.means(), record.noise)


def _test(record: LoadedRecord, least: LeastRate | None, traced: float) -> CreepTest:
    """Part a record's strain into loading and creep. `traced` is the loading found by tracing, or 0."""
    start = float(record.at_zero[-1]) if len(record.at_zero) else 0.0
    source: LoadingSource = "unknown"
    loading_strain = None
    if traced:
        source, loading_strain = "fitted", traced
    elif not len(record.at_zero):
        # With no row at time 0 the readings are total strains, of which the loading is too little to find.
        source, loading_strain = "fitted", 0.0
    elif record.is_retimed:
        source, loading_strain = "fitted", start
    elif _states_its_start(record) and start > record.stress / _STIFFEST:
        source, loading_strain = "read", start
    return CreepTest(
        name=record.name,
        temperature=record.temperature,
        stress=record.stress,
        time=record.time,
        creep=record.strain - start - traced,
        is_off=record.is_off,
        noise=record.noise,
        loading_strain=loading_strain,
        loading_source=source,
        least=least,
    )


def _unit_warnings(tests: list[CreepTest]) -> list[Message]:
    """Return a warning if a strain is so large that it is likely in per cent."""
    for test in sorted(tests, key=lambda test: -test.creep[-1] - (test.loading_strain or 0.0)):
        strain = float(test.creep[-1]) + (test.loading_strain or 0.0)
        is_tertiary = test.least is not None and test.least.stage == "tertiary"
        if strain > (_GREATEST_AT_RUPTURE if is_tertiary else _GREATEST_STRAIN):
            return [warning("strain_too_large", strain=strain)]
    return []


def _record_warnings(records: list[LoadedRecord], tests: list[CreepTest]) -> list[Message]:
    retimed = [record.name for record in records if record.is_retimed]
    fitted = [test.name for test in tests if test.loading_source == "fitted"]
    return warnings_with_names(
        loading_located=retimed,
        record_cut_short=[record.name for record in records if record.is_cut_short],
        strays_left_out=[f"{record.name} ({record.strays})" for record in records if record.strays],
        instantaneous_fitted=[name for name in fitted if name not in retimed],
        instantaneous_unknown=[test.name for test in tests if test.loading_source == "unknown"],
        excursion_left_out=[test.name for test in tests if test.is_off.any()],
    )


def warnings_with_names(**specimens_by_code: list[str]) -> list[Message]:
    """Return a warning for each keyword, which is its code, whose list of specimens is not empty."""
    return [warning(code, specimens=", ".join(names)) for code, names in specimens_by_code.items() if names]


def fit_curves(tests: Sequence[CreepTest]) -> tuple[list[SpecimenCurve], list[FitError]]:
    """Fit a power of time to each test. Return the curves, and the errors of the tests that have none."""
    curves, failures = [], []
    for test in tests:
        time, creep, is_off = np.append(0, test.time), np.append(0, test.creep), np.append(False, test.is_off)
        try:
            curve = fit_specimen(test.name, test.temperature, test.stress, time, creep, is_off, test.least)
        except FitError as error:
            failures.append(error)
            continue
        curves.append(replace(curve, instantaneous_fitted=test.loading_source == "fitted", noise=test.noise))
    return curves, failures


def curve_warnings(curves: list[SpecimenCurve], failures: list[FitError]) -> list[Message]:
    """Return the warnings about what `fit_curves` found: missing, poor and shortened curves."""
    found = [warning("specimen_without_law", reason=error.message) for error in failures]
    found += warnings_with_names(
        poor_curve=[curve.name for curve in curves if _is_poor(curve)],
        creep_accelerates=[curve.name for curve in curves if curve.n > _ACCELERATING],
    )
    cuts = {curve.name: curve.tertiary_from for curve in curves if curve.tertiary_from}
    if cuts:
        names: str | Message = ", ".join(cuts)
        if len(cuts) > _MOST_NAMED:
            names = Message("creep.see_table", {"count": len(cuts)})
        found.append(warning("tertiary_left_out", specimens=names, hours=span(list(cuts.values()))))
    return found


def _is_poor(curve: SpecimenCurve) -> bool:
    """Whether a record strays from its power of time by more than its noise explains."""
    limit = max(_POOR_CURVE, 2 * curve.noise / curve.fitted[-1])
    return bool(np.sqrt(np.mean(curve.residuals**2)) > limit)


def fit_specimens(table: pd.DataFrame) -> tuple[list[SpecimenCurve], list[Message]]:
    """Fit a power of time to each specimen of a table, which has the columns that `read_tests` takes.

    Returns:
        The curves, and all the warnings about the records and the curves.

    Raises:
        FitError: A row names no specimen, or no specimen gives a curve.
    """
    tests, warnings = read_tests(table)
    curves, failures = fit_curves(tests)
    if not curves:
        raise failures[0]
    return curves, [*warnings, *curve_warnings(curves, failures)]
