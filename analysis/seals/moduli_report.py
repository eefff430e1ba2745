"""The moduli report's plots and tables."""

from dataclasses import replace

import numpy as np

from analysis.levels import by_temperature
from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import MARKERS, PALETTE, Plot
from analysis.report.tables import parameter_table
from analysis.results import three_digits
from analysis.seals.moduli import Confined, ModuliFit
from config.i18n import Translator

_MOST_DRAWN = 1500


def findings(fit: ModuliFit, style: Style) -> Findings:
    tr, first = style.tr, fit.confinements[0]
    q, t = _stresses(first)[-1], _temperatures(first)[0]
    note = tr("moduli.at", q=q, t=t, name=tr(f"confinement.{first.name}"))
    return Findings(
        symbols=tr("moduli.symbols"),
        highlights=[
            Highlight(
                tr(f"moduli.{name}"),
                tr.number(float(law(q=q, t=t, cycles=1)[0]) * (100 if name == "residual" else 1)),
                note,
            )
            for name, law in first.laws.items()
        ],
        figures=[_laws(entry, style) for entry in fit.confinements],
        parameters=[
            *(
                replace(
                    parameter_table(e.parameters, "moduli_parameter", tr), caption=tr(f"confinement.{e.name}")
                )
                for e in fit.confinements
            ),
            *tables(fit, tr),
        ],
        more_figures=[_records(fit, style)],
        method=tr("moduli.method"),
    )


def _temperatures(entry: Confined) -> list[float]:
    found = next(iter(entry.points.values()))["t"].tolist()
    return [round(found[group[len(group) // 2]], 0) for group in by_temperature(found)]


def _stresses(entry: Confined) -> list[float]:
    return [
        float(f"{q:.2g}")
        for q in max(points["q"].max() for points in entry.points.values()) * np.array([0.15, 0.5, 1])
    ]


def tables(fit: ModuliFit, tr: Translator) -> list[Table]:
    rows = [
        [
            tr(f"confinement.{e.name}"),
            tr.exact(t),
            tr.exact(q),
            *(
                tr.number(float(e.laws[name](q=q, t=t)[0]) if name in e.laws else None)
                for name in ("Ec", "Er")
            ),
        ]
        for e in fit.confinements
        for t in _temperatures(e)
        for q in _stresses(e)
    ]
    header = [tr("column.confinement"), "t, °C", tr("column.q"), tr("moduli.Ec"), tr("moduli.Er")]
    return [Table(header, rows, tr("moduli.table_caption"), (0,))]


def _laws(entry: Confined, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.0, panels=len(entry.laws), share_y=False)
    temperatures = _temperatures(entry)
    for axes, (name, law) in zip(plot.axes, entry.laws.items(), strict=True):
        points, scale = entry.points[name], 100 if name == "residual" else 1
        q, nearest = (
            np.array([points["q"].min() / 1.1, points["q"].max() * 1.1]),
            np.abs(points["t"].to_numpy()[:, None] - temperatures).argmin(axis=1),
        )
        for series, t in enumerate(temperatures):
            colour, own = PALETTE[series % len(PALETTE)], points[nearest == series]
            axes.plot(
                own["q"],
                scale * own["value"],
                MARKERS[series % len(MARKERS)],
                color=colour,
                ms=2.5,
                label=tr("creep.panel", temperature=three_digits(t)),
            )
            axes.plot(q, scale * law(q=q, t=t, cycles=1), color=colour, lw=1)
        plot.log_axis(axes.xaxis, tr("column.q"), q[0] / 1.1, q[1] * 1.1)
        plot.log_axis(
            axes.yaxis,
            tr(f"moduli.{name}"),
            scale * points["value"].min() / 1.3,
            scale * points["value"].max() * 1.3,
        )
    plot.legend()
    return plot.figure(f"{tr(f'confinement.{entry.name}')}. {tr('moduli.laws_caption')}")


def _records(fit: ModuliFit, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.2, panels=len(fit.confinements))
    for axes, entry in zip(plot.axes, fit.confinements, strict=True):
        for series, (_, own) in enumerate(
            fit.readings[fit.readings["confinement"] == entry.name].groupby("specimen", sort=False)
        ):
            shown = own.iloc[:: len(own) // _MOST_DRAWN + 1]
            axes.plot(100 * shown["strain"], shown["stress"], color=PALETTE[series % len(PALETTE)], lw=0.7)
        axes.set(title=tr(f"confinement.{entry.name}"), xlabel=tr("column.strain"), ylabel=tr("column.q"))
    return plot.figure(tr("moduli.records_caption"))
