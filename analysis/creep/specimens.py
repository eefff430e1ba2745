"""From a table of readings to one curve for each specimen."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.creep import record
from analysis.creep.specimen import SpecimenCurve, fit_specimen
from analysis.levels import SAME_LEVEL, held_value
from analysis.results import FitError, warning
from config.arrays import Floats
from config.i18n import Message

_POOR_CURVE = 0.05
# A ramp longer than this share of the record is a second load level.
_LONGEST_RAMP = 0.1


def fit_specimens(table: pd.DataFrame) -> tuple[list[SpecimenCurve], list[Message]]:
    """One spoiled record must not cost a campaign its fit: it is left out, with a warning."""
    if (table["specimen"] == "").any():
        raise FitError("creep_unnamed")
    curves, failures, located = [], [], []
    for name, rows in table.groupby("specimen", sort=False):
        temperature, stress, columns, is_located = _loaded_part(
            str(name), rows.sort_values("time", kind="stable")
        )
        located += [str(name)] * is_located
        try:
            curves.append(
                fit_specimen(
                    str(name), temperature, stress, *columns[:2], np.abs(columns[2]) > record.EXCURSION
                )
            )
        except FitError as error:
            failures.append(error)
    if not curves:
        raise failures[0] if failures else FitError("creep_no_specimens")
    found = [warning("specimen_left_out", reason=error.message) for error in failures]
    return curves, [
        *found,
        *([warning("loading_located", specimens=", ".join(located))] if located else []),
        *_warnings(curves),
    ]


def _loaded_part(name: str, rows: pd.DataFrame) -> tuple[float, float, tuple[Floats, Floats, Floats], bool]:
    """Temperature and stress; times, strains and departures in temperature; and whether it was re-timed."""
    time, strain, celsius = (rows[column].to_numpy() for column in ("time", "strain", "temperature"))
    load = np.abs(rows["stress"].to_numpy())
    stress = held_value(load)
    loading = record.loading_from_load(
        lambda: iter([(time, load)]), stress / SAME_LEVEL if np.ptp(load) < 0.15 * stress else stress
    )
    growth = strain - strain[0]
    growth *= np.sign(growth[np.abs(growth).argmax()])
    if loading.rest is None and growth.any():
        by_strain = record.loading_from_strain(lambda: iter([(time, growth)]), float(growth.max()))
        loading = by_strain if by_strain.rest is not None and by_strain.full > 0 else loading
    loaded = (time >= loading.full) & (time <= loading.end)
    temperature, (least, most) = float(np.median(celsius[loaded])), np.quantile(load[loaded], [0.05, 0.95])
    ramp = 0.0 if loading.rest is None else loading.full - loading.rest
    is_off = np.abs(celsius[loaded] - temperature) > record.EXCURSION
    if (
        stress == 0
        or most > least * SAME_LEVEL**2
        or is_off.mean() > 0.5
        or ramp > _LONGEST_RAMP * (loading.end - loading.full)
    ):
        raise FitError("creep_not_constant", specimen=name)
    # A table that was timed from the loading is taken at its word.
    if loading.rest is None or loading.full <= 0:
        kept = (time <= loading.end) & (time >= 0)
        return temperature, stress, (time[kept], strain[kept], celsius[kept] - temperature), False
    upsets = record.excursions(lambda: iter([(time, celsius)]), temperature)
    return temperature, stress, record.creep_curve(lambda: iter([(time, growth)]), loading, upsets), True


def _warnings(curves: list[SpecimenCurve]) -> Iterator[Message]:
    flagged = {
        "instantaneous_fitted": [curve.name for curve in curves if curve.instantaneous_fitted],
        "excursion_left_out": [curve.name for curve in curves if curve.excursions],
        "poor_curve": [curve.name for curve in curves if np.sqrt(np.mean(curve.residuals**2)) > _POOR_CURVE],
        "creep_accelerates": [curve.name for curve in curves if curve.n > 1.05],
    }
    yield from (warning(code, specimens=", ".join(names)) for code, names in flagged.items() if names)
    yield from (
        warning("tertiary_left_out", specimen=c.name, hours=c.tertiary_from)
        for c in curves
        if c.tertiary_from
    )
