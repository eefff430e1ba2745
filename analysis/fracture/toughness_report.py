"""The report of a toughness test."""

import numpy as np

from analysis.fracture.toughness import SECANT, ToughnessFit, Validity
from analysis.report.model import Findings, Style, Table
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.report.tables import highlight, parameter_table
from config.i18n import Translator

_MOST_PANELS, _MOST_DRAWN = 9, 2000


def _limit(condition: Validity, tr: Translator) -> str:
    ends = {"≥": condition.least, "≤": condition.most}
    return ", ".join(f"{sign} {tr.number(end)}" for sign, end in ends.items() if end)


def _condition_row(condition: Validity, tr: Translator) -> list[str]:
    if condition.value is None:
        verdict = tr("toughness.not_given")
    elif condition.is_met:
        verdict = tr("calc.met")
    else:
        verdict = tr("calc.not_met")
    return [tr(f"toughness.{condition.name}"), tr.number(condition.value), _limit(condition, tr), verdict]


def tables(fit: ToughnessFit, tr: Translator) -> list[Table]:
    """Return a table of the conditions of validity for each specimen."""
    header = [tr(f"toughness.{name}") for name in ("condition", "value", "limit", "verdict")]
    return [
        Table(
            header,
            [_condition_row(condition, tr) for condition in test.conditions],
            tr("toughness.specimen", name=test.name, pq=test.pq, kq=test.kq),
            text_columns=(0, 3),
        )
        for test in fit.tests
    ]


def findings(fit: ToughnessFit, style: Style) -> Findings:
    """Return a toughness fit's part of a report. The records of the first nine specimens are drawn."""
    tr, tests = style.tr, fit.tests[:_MOST_PANELS]
    plot = Plot(style, height=3.4, panels=len(tests))
    for axes, test in zip(plot.axes, tests, strict=True):
        every = len(test.load) // _MOST_DRAWN + 1
        loads = np.array([0, 1.05 * test.load.max()])
        axes.plot(test.opening[::every], test.load[::every], color=INK, lw=1)
        axes.plot(loads / test.stiffness, loads, color=ACCENT, lw=0.8, label=tr("toughness.tangent"))
        axes.plot(
            loads / test.stiffness / SECANT, loads, "--", color=ACCENT, lw=0.8, label=tr("toughness.secant")
        )
        axes.axhline(test.pq, color=WARM, lw=0.8, label="PQ")
        axes.set(title=plot.literal(test.name), xlabel=tr("toughness.opening"), ylabel=tr("toughness.load"))
    plot.legend()
    return Findings(
        symbols=tr("toughness.symbols"),
        highlights=[
            highlight(f"{name}, {tr.unit(value.unit)}", value, tr) for name, value in fit.parameters.items()
        ],
        figures=[plot.figure(tr("toughness.caption"))],
        parameters=[parameter_table(fit.parameters, "toughness_parameter", tr), *tables(fit, tr)],
        method=tr("toughness.method"),
    )
