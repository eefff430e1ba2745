"""The S-N report's tables, and its order."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from analysis.fatigue import conditions, history, plots
from analysis.fatigue.cautious import CautiousLine
from analysis.fatigue.knee import Knee
from analysis.fatigue.loads import QUANTITIES, load_label, load_name, unit_name
from analysis.fatigue.outcomes import outcome_columns, runouts
from analysis.fatigue.rfl import RandomLimit
from analysis.fatigue.sn import SnFit
from analysis.report.model import Findings, Highlight, Style, Table
from analysis.report.tables import (
    highlight,
    parameter_table,
    specimen_names,
    with_interval,
)
from config.i18n import Translator


def findings(fit: SnFit, style: Style) -> Findings:
    """Return an S-N fit's part of a report: highlights, figures, tables and method."""
    tr = style.tr
    return Findings(
        symbols=symbols(fit, tr),
        highlights=_highlights(fit, tr),
        figures=[plots.curve(fit, style)],
        parameters=[
            parameter_table(fit.parameters, "sn_parameter", tr, unit=unit_name(fit.unit)),
            *tables(fit, tr),
        ],
        residuals=plots.residuals(fit, style),
        more_figures=[plots.scales(fit, style)],
        method=_method(fit, tr),
    )


def _method(fit: SnFit, tr: Translator) -> str:
    sentences = [tr(f"sn.method_{fit.model}")]
    if isinstance(fit.curve, RandomLimit) and fit.curve.rival:
        sentences.append(tr("sn.method_rival"))
    if isinstance(fit.curve.line if isinstance(fit.curve, Knee) else fit.curve, CautiousLine):
        sentences.append(tr("sn.method_bend"))
    if isinstance(fit.curve, CautiousLine):
        sentences.append(tr("sn.method_plateau"))
    return " ".join(sentences)


def symbols(fit: SnFit, tr: Translator) -> str:
    """Return the sentences that say what S and N are, and at which cycle the tests ran."""
    load = tr.render(load_name(fit.unit, fit.stress_is)).lower()
    key = "sn.symbols_unstated" if fit.stress_is == "unstated" else "sn.symbols"
    sentence = tr(key, load=load, unit=unit_name(fit.unit))
    return " ".join([sentence, *notes(fit.unit, fit.ratio, fit.mean_stress, tr)])


def notes(unit: str, ratio: float | None, mean: float | None, tr: Translator) -> list[str]:
    """Return sentences on the R or the mean stress, and on the load if it is a force or a moment."""
    sentences = []
    if ratio is not None:
        sentences.append(tr("sn.ratio", ratio=ratio))
    elif mean is not None:
        sentences.append(tr("sn.mean", mean=mean, unit=unit_name(unit)))
    if unit != "MPa":
        sentences.append(tr(f"load.{QUANTITIES[unit]}_note"))
    return sentences


def _highlights(fit: SnFit, tr: Translator) -> list[Highlight]:
    shown = {"slope": "slope", "scatter": "scatter", "k": "slope_k", "tn": "spread", "beta1": "slope_beta"}
    found = [
        highlight(tr(f"sn.{shown[name]}"), value, tr)
        for name, value in fit.parameters.items()
        if name in shown
    ]
    unit = unit_name(fit.unit)
    if fit.endurance_limit:
        label = tr("sn.limit" if fit.curve.shows_limit else "sn.strength", unit=unit)
        return [highlight(label, fit.endurance_limit, tr), *found]
    return [Highlight(tr("sn.limit", unit=unit), "—", tr("sn.limit_not_shown")), *found]


def tables(fit: SnFit, tr: Translator) -> list[Table]:
    """Return the tables of lives, of strengths and of compared models, leaving out an empty one."""
    shares = {"survival": 100 * fit.wanted.survival, "confidence": 100 * fit.wanted.confidence}
    columns = [tr("sn.median"), tr("sn.survival", **shares), tr("sn.design", **shares)]
    failures = fit.stress[~fit.runout]

    def cycles(life: float) -> str:
        return tr("sn.no_failure") if life == math.inf else tr.number(life)

    def mark(is_inside: object) -> str:
        """A star marks an extrapolation."""
        return "" if is_inside else " *"

    lives = [
        [
            tr.exact(row.stress) + mark(0.995 * failures.min() <= row.stress <= 1.005 * failures.max()),
            *map(cycles, (row.median, row.at_survival, row.design)),
        ]
        for row in fit.lives
    ]
    strengths = [
        [
            tr.exact(row.cycles)
            + mark(
                fit.stress.min() <= row.median.value <= fit.stress.max() and row.cycles <= fit.cycles.max()
            ),
            with_interval(row.median, tr, 4),
            *(tr.number(stress, 4) for stress in (row.at_survival, row.design)),
        ]
        for row in fit.strengths
    ]
    life_caption = tr("sn.life_caption")
    if any(row.median == math.inf for row in fit.lives):
        life_caption += " " + tr("sn.no_failure_caption")
    found = [
        Table([tr.render(load_label(fit.unit, fit.stress_is)), *columns], lives, life_caption),
        Table(
            [tr("column.cycles"), *columns], strengths, tr("sn.strength_caption", unit=unit_name(fit.unit))
        ),
        _compared_table(fit, tr),
    ]
    return [table for table in found if table.rows]


def _compared_table(fit: SnFit, tr: Translator) -> Table:
    """Return the models that were compared. It has no rows unless there was a choice."""
    rows = []
    for curve in fit.compared:
        verdict = "no_gain"
        if curve.model == fit.model:
            verdict = "chosen"
        elif fit.curve.shows_limit and not curve.shows_limit:
            verdict = "no_plateau"
        elif curve.log_likelihood < fit.curve.log_likelihood:
            verdict = "worse"
        likelihood = tr.exact(round(curve.log_likelihood, 1))
        rows.append([curve.name, str(curve.parameter_count), likelihood, tr(f"sn.verdict_{verdict}")])
    header = [*(tr(f"column.{name}") for name in ("model", "parameters", "log_likelihood")), tr("sn.verdict")]
    return Table(header, rows if len(rows) > 1 else [], tr("sn.compared_caption"), (0, 3))


def specimen_table(table: pd.DataFrame, style: Style, as_typed: bool = False) -> Table:
    """Return the report's list of specimens. With `as_typed`, outcomes keep the table's own marks."""
    tr = style.tr
    outcomes = table[outcome_columns(table)[0]].tolist() if as_typed else _outcomes(table, tr)
    for at, reason in enumerate(table.get("excluded", ())):
        if reason:
            outcomes[at] = f"{outcomes[at]}\n{tr('report.excluded', reason=reason)}".strip()
    columns = {}
    if "campaign" in table:
        columns["campaign"] = list(table["campaign"])
    columns["specimen"] = specimen_names(table)
    if "ratio" in table and table["ratio"].nunique() > 1:
        columns["ratio"] = _numbers(table["ratio"], tr)
    columns["stress"] = _numbers(table["stress"], tr)
    if "cycles" in table:
        columns["cycles"] = _numbers(table["cycles"], tr)
    if any(outcomes):
        columns["outcome"] = outcomes
    headers = {"ratio": "R", "stress": tr.render(load_label(conditions.stress_unit(table)))}
    return Table(
        header=[headers.get(name) or tr(f"column.{name}") for name in columns],
        rows=[list(row) for row in zip(*columns.values(), strict=True)],
        text_columns=tuple(
            at for at, name in enumerate(columns) if name not in ("ratio", "stress", "cycles")
        ),
    )


def _numbers(values: Iterable[float], tr: Translator) -> list[str]:
    return ["—" if math.isnan(value) else tr.exact(value) for value in values]


def _outcomes(table: pd.DataFrame, tr: Translator) -> list[str]:
    """Return each row's outcome in words. It is empty where only the option --base would tell it."""
    runout, base = runouts(table), conditions.stated_base(table, None)
    stopped = np.zeros(len(table), bool)
    for rows in history.campaigns_of(table):
        stopped[rows] = history.interrupted(table[rows], runout[rows], base)
    kinds = np.select(
        [stopped, runout, ~history.lacks_outcomes(table)], ["interrupted", "runout", "failure"], ""
    )
    outcomes = [tr(f"outcome.{kind}") if kind else "" for kind in kinds]
    for at in np.flatnonzero(history.retests(table, runout, base)[0]):
        outcomes[at] += f"\n{tr('sn.retest')}"
    return outcomes
