"""The S-N report's tables, and its order."""

import math

import pandas as pd

from analysis.fatigue import plots
from analysis.fatigue.outcomes import runouts
from analysis.fatigue.sn import SnFit
from analysis.report.model import Findings, Highlight, Style, Table
from analysis.report.tables import (
    compared_table,
    highlight,
    parameter_table,
    specimen_names,
    with_interval,
)
from config.i18n import Translator


def findings(fit: SnFit, style: Style) -> Findings:
    tr = style.tr
    return Findings(
        symbols=symbols(fit, tr),
        highlights=_highlights(fit, tr),
        figures=[plots.curve(fit, style)],
        parameters=[parameter_table(fit.parameters, "sn_parameter", tr), *tables(fit, tr)],
        residuals=plots.residuals(fit, style),
        more_figures=[plots.scales(fit, style)],
        method=tr(f"sn.method_{fit.model}"),
    )


def symbols(fit: SnFit, tr: Translator) -> str:
    measure = tr(f"sn.stress_is_{fit.stress_is}")
    return measure if fit.ratio is None else f"{measure} {tr('sn.ratio', ratio=fit.ratio)}"


def _highlights(fit: SnFit, tr: Translator) -> list[Highlight]:
    shown = {"slope": "slope", "scatter": "scatter", "k": "slope_k", "tn": "spread", "beta1": "slope_beta"}
    found = [
        highlight(tr(f"sn.{shown[name]}"), value, tr)
        for name, value in fit.parameters.items()
        if name in shown
    ]
    if fit.endurance_limit:
        return [highlight(tr("sn.limit"), fit.endurance_limit, tr), *found]
    return [Highlight(tr("sn.limit"), "—", tr("sn.limit_not_shown")), *found]


def tables(fit: SnFit, tr: Translator) -> list[Table]:
    shares = {"survival": 100 * fit.wanted.survival, "confidence": 100 * fit.wanted.confidence}
    columns = [tr("sn.median"), tr("sn.survival", **shares), tr("sn.design", **shares)]
    failures = fit.stress[~fit.runout]

    def cycles(life: float) -> str:
        return tr("sn.no_failure") if life == math.inf else tr.number(life)

    def mark(is_inside: object) -> str:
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
    found = [
        Table([tr("column.stress"), *columns], lives, tr("sn.life_caption")),
        Table([tr("column.cycles"), *columns], strengths, tr("sn.strength_caption")),
        compared_table(fit.compared, tr),
    ]
    return [table for table in found if table.rows]


def specimen_table(table: pd.DataFrame, style: Style) -> Table:
    tr = style.tr
    stated = table["outcome"] if "outcome" in table else [""] * len(table)
    outcomes = [
        tr(f"outcome.{'interrupted' if word == 'interrupted' else 'runout' if runout else 'failure'}")
        + (f"\n{tr('report.excluded', reason=reason)}" if reason else "")
        for word, runout, reason in zip(
            stated, runouts(table), table.get("excluded", [""] * len(table)), strict=True
        )
    ]
    columns = {
        "campaign": list(table["campaign"]) if "campaign" in table else None,
        "specimen": specimen_names(table),
        "stress": [tr.exact(stress) for stress in table["stress"]],
        "cycles": [tr.exact(life) for life in table["cycles"]] if "cycles" in table else None,
        "outcome": outcomes,
    }
    shown = {name: cells for name, cells in columns.items() if cells is not None}
    return Table(
        header=[tr(f"column.{name}") for name in shown],
        rows=[list(row) for row in zip(*shown.values(), strict=True)],
        text_columns=tuple(at for at, name in enumerate(shown) if name not in ("stress", "cycles")),
    )
