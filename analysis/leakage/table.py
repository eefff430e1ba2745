"""The table of a leak campaign: a row for each steady point."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.leakage.columns import COLUMNS as COLUMNS
from analysis.leakage.columns import GAS_COLUMNS as GAS_COLUMNS
from analysis.leakage.fit import fit_leak
from analysis.leakage.result import LeakFit
from analysis.options import number, saved_fit
from analysis.results import FitError, span, warning
from analysis.tables.words import is_unloading
from config import InputError, require_choice
from config.arrays import Floats
from config.i18n import Message, joined, say, text_of
from config.physics.gas import ATMOSPHERE_KPA, LEAK_UNITS, PER_METRE, TIGHT, Gas


def gases_of(table: pd.DataFrame, gas: str | None, reference: str | None) -> list[Gas]:
    """Return each row's gas, with the state that its volumes refer to.

    Args:
        table: It may have the columns `gas` and `reference`.
        gas: The name of a gas, which overrules its column.
        reference: A reference state, which overrules its column.

    Raises:
        InputError: A gas or a state is unknown, or the rows have different gases. One fit takes one gas.
    """
    stated = list(zip(_per_row(table, "gas", gas), _per_row(table, "reference", reference), strict=True))
    known = {pair: Gas.stated(*pair) for pair in set(stated)}
    names = sorted({found.name for found in known.values()})
    if len(names) > 1:
        words = [say(f"gas.{name}") for name in names]
        raise InputError(say("leak.several_gases", gases=joined(words, say("leak.and"))))
    return [known[pair] for pair in stated]


def _per_row(table: pd.DataFrame, column: str, given: str | None) -> list[str | None]:
    """Return the given text for every row, or else the column's texts, or else None for every row."""
    if given or column not in table:
        return [given] * len(table)
    return list(table[column])


def _complete(table: pd.DataFrame, column: str, given: float | None) -> Floats | None:
    """Return the given value for every row, or else the column if it has no gaps, or else None."""
    if given:
        return np.full(len(table), given)
    if column in table and len(table) and table[column].notna().all():
        return table[column].to_numpy(float)
    return None


def per_metre(table: pd.DataFrame, gases: list[Gas], diameter: Floats | None) -> list[float]:
    """Return each row's leak in m³/(s·m), at that row's reference state.

    Args:
        table: The column `leak`, and `leak_unit` if that is not m³/(s·m) throughout.
        gases: Each row's gas.
        diameter: Each row's outer diameter in mm, which a leak of the whole gasket needs.

    Raises:
        InputError: A leak needs a diameter, and there is none.
    """
    units = table["leak_unit"].replace("", PER_METRE) if "leak_unit" in table else [PER_METRE] * len(table)
    sizes = [None] * len(table) if diameter is None else diameter.tolist()
    return [
        value if unit == PER_METRE else gas.convert(value, unit, PER_METRE, size)
        for value, unit, gas, size in zip(table["leak"], units, gases, sizes, strict=True)
    ]


def is_force(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Mark the rows whose q is a press force in N."""
    return np.asarray(table["q_unit"] == "N") if "q_unit" in table else np.zeros(len(table), bool)


def _widths(table: pd.DataFrame) -> Floats | None:
    """Return the widths in mm, or None if no row states one. Raises FitError if only some do."""
    if "b" not in table or table["b"].isna().all():
        return None
    if table["b"].isna().any():
        raise FitError("leak_some_widths")
    return table["b"].to_numpy(float)


def _stresses(table: pd.DataFrame, diameter: Floats | None) -> Floats:
    """Return q in MPa. A press force in N is spread over the ring of contact, π·(D − b)·b."""
    q = table["q"].to_numpy(float)
    forces = is_force(table)
    b = _widths(table)
    if not forces.any():
        return q
    if diameter is None:
        raise FitError("leak_force_needs_diameter")
    if b is None:
        raise FitError("leak_force_needs_width")
    if (b > diameter / 2).any():
        raise FitError("leak_no_ring")
    return np.where(forces, q / (np.pi * (diameter - b) * b), q)


def _unmarked(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Mark the rows of each campaign that states no direction. Beside stated ones, a blank is loading."""
    if "direction" not in table:
        return np.ones(len(table), bool)
    is_blank = table["direction"] == ""
    sources = table["campaign"].to_numpy() if "campaign" in table else np.zeros(len(table))
    return is_blank.groupby(sources).transform("all").to_numpy(bool)


def in_usual_unit(table: pd.DataFrame) -> pd.DataFrame:
    """Return a leak table with q in MPa and the leak in m³/(s·m), and without its columns of units.

    A press force or a leak of the whole gasket needs the column `diameter`, and a force the column `b` too.

    Raises:
        InputError: Such a column is missing or impossible, or the rows have different gases.
    """
    diameter = _complete(table, "diameter", None)
    q = _stresses(table, diameter)
    leak = per_metre(table, gases_of(table, None, None), diameter)
    return table.assign(q=q, leak=leak).drop(columns=["q_unit", "leak_unit"], errors="ignore")


def fit_table(
    table: pd.DataFrame, model: str | None, criterion: str | None = None, **options: Any
) -> LeakFit:
    """Fit a leak table as `rigdaq fit leak` does. `fit_leak` describes the result and the errors.

    The table has the columns of `COLUMNS`. Press forces become stresses, absolute pressures become gauge
    pressures, and all leaks become m³/(s·m) at the first row's reference state.
    """
    gases = gases_of(table, options.get("gas"), options.get("reference"))
    gas = gases[0] if gases else Gas()
    diameter = _complete(table, "diameter", number("diameter", options.get("diameter"), "mm"))
    q = _stresses(table, diameter)
    leak = np.multiply(
        per_metre(table, gases, diameter), [row_gas.moles_per_m3 / gas.moles_per_m3 for row_gas in gases]
    )
    pressure_is = options.get("pressure_is", "gauge")
    require_choice(say("what.kind_of_pressure"), pressure_is, ("gauge", "absolute"))
    p = table["p"] - ATMOSPHERE_KPA / 1000 if pressure_is == "absolute" else table["p"]
    if (p <= 0).any():
        raise FitError("leak_under_ambient")
    side = np.asarray(table.get("leak_bound", np.zeros(len(table))))
    fit = fit_leak(
        q,
        p,
        _widths(table),
        leak,
        under_floor=side < 0,
        over_range=side > 0,
        specimen=table.get("specimen"),
        criterion=TIGHT
        if criterion is None
        else _criterion(criterion, gas, None if diameter is None or not gases else diameter[0]),
        model=model,
        batch=table.get("campaign"),
        unloading=is_unloading(table),
        unmarked=_unmarked(table),
        q_peak=table.get("q_peak"),
        rz=_complete(table, "rz", number("rz", options.get("rz"), "um")),
        diameter=diameter,
        gas=gas,
        approach=_approach(saved_fit(Path(options["approach"])), options["approach"])
        if "approach" in options
        else None,
    )
    if diameter is not None and is_force(table).any():
        fit = replace(fit, notes=(Message("leak.from_force", {"diameter": span(diameter)}), *fit.notes))
    if "temperature" in table and table["temperature"].notna().any():
        fit = replace(fit, temperature=(float(table["temperature"].min()), float(table["temperature"].max())))
    units_that_need_the_gas = set(table.get("leak_unit", ())) - {"", PER_METRE, LEAK_UNITS[0]}
    if units_that_need_the_gas and "gas" not in options and "gas" not in table:
        fit = replace(fit, warnings=(warning("gas_assumed"), *fit.warnings))
    return fit


def _criterion(text: str, gas: Gas, diameter: float | None) -> float:
    try:
        return gas.parse(text, PER_METRE, diameter)
    except InputError as error:
        raise InputError(text_of(error).at("--criterion")) from error


def _approach(saved: dict[str, Any], name: str) -> dict[str, float]:
    values = {key: entry["value"] for key, entry in saved["parameters"].items()}
    if "a" not in values or "a_q" not in values:
        raise InputError(say("leak.no_approach_fit").at(name))
    return {"c": values["a"], "q": values["a_q"], "rz": values.get("a_rz", 0.0)}
