"""The table of an S-N campaign, and what its columns mean for a fit or for advice."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from analysis.fatigue.advice import Advice, advise
from analysis.fatigue.columns import COLUMNS as COLUMNS
from analysis.fatigue.diagnostics import Material
from analysis.fatigue.outcomes import outcome_columns, runouts
from analysis.fatigue.sn import SnFit, Wanted, fit_sn, specimens_of
from analysis.options import number, numbers, share
from analysis.report.tables import specimen_names
from analysis.results import FitError, warning
from analysis.tables.columns import normal_text
from config import InputError, require_choice

STRESS_MEASURES = ("amplitude", "maximum", "range", "unstated")


def fit_table(
    table: pd.DataFrame,
    model: str | None,
    stress_is: str | None = None,
    base: str | None = None,
    **options: str,
) -> SnFit:
    if "stress_is" in table:
        table = table.assign(stress_is=table["stress_is"].map(normal_text))
    stress_is = stress_is or str(_only_value(table, "stress_is") or "unstated")
    require_choice("measure of stress", stress_is, STRESS_MEASURES)
    ratio = _only_value(table, "ratio")
    wanted = Wanted(
        share("survival", options.get("survival")) or Wanted.survival,
        share("confidence", options.get("confidence")) or Wanted.confidence,
        numbers("stresses", options.get("stresses"), "MPa"),
        numbers("cycles", options.get("cycles")),
    )
    result = fit_sn(
        table["stress"],
        table["cycles"],
        runouts(table),
        model,
        base=number("base", base) or _stated_base(table),
        names=specimen_names(table),
        stress_is=stress_is,
        ratio=None if ratio is None else float(ratio),
        material=_material(table, options),
        wanted=wanted,
    )
    if result.n_censored or outcome_columns(table):
        return result
    return replace(
        result, warnings=(warning("no_outcomes", longest=float(result.cycles.max())), *result.warnings)
    )


def _stated(table: pd.DataFrame | None, column: str) -> float | None:
    """The latest value of a column of test conditions."""
    if table is None or column not in table:
        return None
    return next((float(value) for value in table[column].dropna().tolist()[::-1]), None)


def _stated_base(table: pd.DataFrame) -> float | None:
    """Tests that were run to different bases leave it to their run-outs."""
    return _stated(table, "base") if "base" in table and table["base"].nunique() == 1 else None


def _material(table: pd.DataFrame, options: Mapping[str, str]) -> Material | None:
    strength = number("tensile_strength", options.get("tensile_strength"), "MPa") or _stated(
        table, "tensile_strength"
    )
    kind, loading = options.get("material", "steel"), options.get("loading")
    require_choice("material", kind, ("steel", "non-ferrous"))
    require_choice("loading", loading or "axial", ("axial", "bending", "torsion"))
    stated = str(table["loading"].iloc[0]) if "loading" in table and len(table) else ""
    return Material(strength, kind, loading or stated.rpartition("-")[2]) if strength else None


def advise_table(
    table: pd.DataFrame | None,
    goal: str = "curve",
    strategy: str = "best",
    frequency: str | None = None,
    base: str | None = None,
    tensile_strength: str | None = None,
    precision: str | None = None,
    step: str | None = None,
    changeover: str | None = None,
) -> Advice:
    """What is not given comes from the table's columns."""
    table = pd.DataFrame({"stress": [], "cycles": []}) if table is None else table
    if not (hertz := number("frequency", frequency, "Hz") or _stated(table, "frequency")) and len(table):
        raise FitError("advice_frequency")
    found = specimens_of(table["stress"], table["cycles"], runouts(table))
    return advise(
        found.stress,
        found.cycles,
        found.runout,
        frequency=hertz or 1.0,
        base=number("base", base)
        or _stated(table, "base")
        or found.base
        or max(1e7, 2 * found.cycles.max(initial=0)),
        goal=goal,
        strategy=strategy,
        tensile_strength=number("tensile_strength", tensile_strength, "MPa")
        or _stated(table, "tensile_strength"),
        precision=share("precision", precision),
        step=number("step", step, "MPa"),
        changeover_h=number("changeover", changeover, "h") or 1.0,
    )


def _only_value(table: pd.DataFrame, column: str) -> str | float | None:
    values: list[str | float] = (
        [v for v in table[column].dropna().unique().tolist() if v != ""] if column in table else []
    )
    if len(values) > 1:
        raise InputError(f'column "{column}" holds {values[0]} and {values[1]}. Fit each on its own.')
    return values[0] if values else None
