"""The table of an S-N campaign, and what its columns mean for a fit or for advice."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.fatigue import conditions, history
from analysis.fatigue.advice import Advice, advise
from analysis.fatigue.columns import COLUMNS as COLUMNS
from analysis.fatigue.conditions import STRESS_MEASURES as STRESS_MEASURES
from analysis.fatigue.diagnostics import Material
from analysis.fatigue.sn import SnFit, Wanted, fit_sn, specimens_of
from analysis.options import number, numbers, share
from analysis.report.tables import specimen_names
from analysis.results import FitError, span, warning
from config import require_choice
from config.i18n import Message, say

_USUAL_BASE = 1e7


def fit_table(
    table: pd.DataFrame,
    model: str | None,
    stress_is: str | None = None,
    base: str | float | None = None,
    **options: Any,
) -> SnFit:
    """Fit a table of `COLUMNS` as `fit_sn` does, leaving out the later tests of retested run-outs.

    Stresses among the options are in the table's own unit.

    Raises:
        InputError: An option or an outcome cannot be read.
        FitError: The rows differ in unit or measure of stress, or give no curve.
    """
    unit, base_cycles = conditions.stress_unit(table), conditions.stated_base(table, base)
    runout = history.unbroken(table, base_cycles)
    fresh, warnings = history.first_tests(table, runout, base_cycles)
    used = table.assign(specimen=specimen_names(table))[fresh]
    ratio, mean = conditions.ratio_and_mean(used)
    wanted = Wanted(
        share("survival", options.get("survival")) or Wanted.survival,
        share("confidence", options.get("confidence")) or Wanted.confidence,
        numbers("stresses", options.get("stresses"), unit),
        numbers("cycles", options.get("cycles")),
    )
    result = fit_sn(
        used["stress"],
        used["cycles"],
        runout[fresh],
        model,
        base=base_cycles,
        names=specimen_names(used),
        stress_is=conditions.stress_measure(table, stress_is),
        ratio=ratio,
        material=_material(table, options),
        wanted=wanted,
        unit=unit,
        mean_stress=mean,
    )
    ratios = conditions.values_of(used, "ratio")
    if ratios and ratio is None and mean is None:
        warnings.append(warning("ratios_pooled", ratios=span(ratios)))
    leading: list[Message] = []
    if not result.n_censored and base_cycles is None and history.lacks_outcomes(table).all():
        longest = float(result.cycles.max())
        warnings.insert(0, warning("no_outcomes", longest=longest))
        # Specimens do not break on the very same cycle: these were stopped.
        if (result.cycles == longest).sum() > 1:
            leading.append(warnings[0])
    return replace(result, warnings=(*warnings, *result.warnings), leading=(*leading, *result.leading))


def stated_strength(table: pd.DataFrame, option: str | None) -> float | None:
    """The tensile strength in the table's unit. Its column is in MPa, which says nothing of a force."""
    unit = conditions.stress_unit(table)
    in_column = conditions.latest(table, "tensile_strength") if unit == "MPa" else None
    return number("tensile_strength", option, unit) or in_column


def _material(table: pd.DataFrame, options: Mapping[str, str]) -> Material | None:
    strength = stated_strength(table, options.get("tensile_strength"))
    kind, loading = options.get("material", "steel"), options.get("loading")
    require_choice(say("what.material"), kind, ("steel", "non-ferrous"))
    require_choice(say("what.loading"), loading or "axial", ("axial", "bending", "torsion"))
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
    """Advise on the next specimen from a campaign's table, or from None before the first test.

    The other arguments are the command line's, as text, and mean what those of `advise` do. A frequency,
    base or tensile strength that is not given comes from the table's columns.

    Raises:
        InputError: An option or a mark of an outcome cannot be read.
        FitError: There are results but no frequency, or `advise` finds no stress.
    """
    table = pd.DataFrame({"stress": [], "cycles": []}) if table is None else table
    hertz = number("frequency", frequency, "Hz") or conditions.latest(table, "frequency")
    if not hertz and len(table):
        raise FitError("advice_frequency")
    unit, base_cycles = conditions.stress_unit(table), conditions.stated_base(table, base)
    runout = history.unbroken(table, base_cycles)
    fresh, _ = history.first_tests(table, runout, base_cycles)
    found = specimens_of(table["stress"], table["cycles"], runout).rows(fresh)
    usual_base = max(_USUAL_BASE, 2 * found.cycles.max(initial=0))
    return advise(
        found.stress,
        found.cycles,
        found.runout,
        frequency=hertz or 1.0,
        base=base_cycles or conditions.latest(table, "base") or found.base or usual_base,
        goal=goal,
        strategy=strategy,
        tensile_strength=stated_strength(table, tensile_strength),
        precision=share("precision", precision),
        step=number("step", step, unit),
        changeover_h=number("changeover", changeover, "h") or 1.0,
        unit=unit,
    )
