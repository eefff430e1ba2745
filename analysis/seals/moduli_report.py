"""The moduli report's plots and tables."""

from dataclasses import replace

import numpy as np

from analysis.report.model import Figure, Findings, Highlight, Style, Table
from analysis.report.plot import MARKERS, PALETTE, Plot
from analysis.report.tables import parameter_table
from analysis.results import three_digits
from analysis.seals.confined import Confined, UnloadingModulus
from analysis.seals.moduli import ModuliFit
from analysis.stats.levels import by_temperature, varies
from config.i18n import Translator

_MOST_DRAWN = 1500


def findings(fit: ModuliFit, style: Style) -> Findings:
    tr = style.tr
    with_laws = [entry for entry in fit.confinements if entry.laws]
    figures = [_laws(entry, style) for entry in with_laws]
    figures += [_by_peak(entry, style) for entry in fit.confinements if _has_several_peaks(entry)]
    parameters = [
        replace(parameter_table(e.parameters, "moduli_parameter", tr), caption=tr(f"confinement.{e.name}"))
        for e in with_laws
    ]
    return Findings(
        symbols=tr("moduli.symbols"),
        highlights=_highlights(fit.confinements[0], tr),
        figures=figures,
        parameters=[*parameters, *tables(fit, tr)],
        more_figures=[_records(fit, style)],
        method=tr("moduli.method"),
    )


def _highlights(entry: Confined, tr: Translator) -> list[Highlight]:
    confinement, found = tr(f"confinement.{entry.name}"), []
    for name, law in entry.laws.items():
        q, t = _stresses(entry)[-1], _temperatures(entry)[0]
        value = float(law(q=q, t=t, cycles=1)[0]) * (100 if name == "residual" else 1)
        found.append(
            Highlight(tr(f"moduli.{name}"), tr.number(value), tr("moduli.at", q=q, t=t, name=confinement))
        )
    if entry.unloadings:
        first = [one for one in entry.unloadings if one.specimen == entry.unloadings[0].specimen]
        last = max(first, key=lambda one: three_digits(one.peak))
        note = tr(
            "moduli.from_peak", q=three_digits(last.peak), t=round(last.temperature, 0), name=confinement
        )
        found.append(Highlight(tr("moduli.EG"), tr.number(last.modulus), note))
    return found


def _has_several_peaks(entry: Confined) -> bool:
    return varies(np.array([one.peak for one in entry.unloadings]))


def _temperatures(entry: Confined) -> list[float]:
    found = next(iter(entry.points.values()))["t"].tolist()
    return [round(found[group[len(group) // 2]], 0) for group in by_temperature(found)]


def _stresses(entry: Confined) -> list[float]:
    return [
        float(f"{q:.2g}")
        for q in max(points["q"].max() for points in entry.points.values()) * np.array([0.15, 0.5, 1])
    ]


def tables(fit: ModuliFit, tr: Translator) -> list[Table]:
    found = [table for table in (_law_table(fit, tr), _unloading_table(fit, tr)) if table.rows]
    if len(fit.confinements) > 1:
        return found
    # With one confinement, its column says nothing.
    return [Table(table.header[1:], [row[1:] for row in table.rows], table.caption, (0,)) for table in found]


def _unloading_table(fit: ModuliFit, tr: Translator) -> Table:
    """A row for each peak of each specimen. Of several cycles to it, the first and the last are shown."""
    rows = []
    for entry in fit.confinements:
        series: list[list[UnloadingModulus]] = []
        for one in entry.unloadings:
            if series and _is_repeat(series[-1][0], one):
                series[-1].append(one)
            else:
                series.append([one])
        for cycles in series:
            first, last = cycles[0], cycles[-1]
            modulus = tr.number(first.modulus, 4)
            if len(cycles) > 1:
                modulus += "\n" + tr("moduli.last_cycle", count=len(cycles), modulus=last.modulus)
            conditions = [
                tr(f"confinement.{entry.name}"),
                first.specimen,
                tr.exact(round(first.temperature, 0)),
            ]
            rows.append([*conditions, tr.number(first.peak), tr.number(first.to), modulus])
    header = [tr("column.confinement"), tr("column.specimen"), "t, °C"]
    header += [tr("moduli.peak"), tr("moduli.unloaded_to"), tr("moduli.EG")]
    return Table(header, rows, tr("moduli.unloading_caption"), (0, 1))


def _is_repeat(first: UnloadingModulus, other: UnloadingModulus) -> bool:
    same_peak, same_end = (
        not varies(np.array(pair)) for pair in ((first.peak, other.peak), (first.to, other.to))
    )
    return first.specimen == other.specimen and same_peak and same_end


def _by_peak(entry: Confined, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=2.6)
    axes = plot.axes[0]
    for series, group in enumerate(by_temperature([one.temperature for one in entry.unloadings])):
        own = [entry.unloadings[at] for at in group]
        axes.plot(
            [one.peak for one in own],
            [one.modulus for one in own],
            MARKERS[series % len(MARKERS)],
            color=PALETTE[series % len(PALETTE)],
            label=tr("moduli.temperature", t=round(own[0].temperature, 0)),
        )
    axes.update_datalim([(0, 0)])
    axes.margins(0.08)
    axes.set(xlabel=tr("moduli.peak"), ylabel=tr("moduli.EG"), xlim=(0, None), ylim=(0, None))
    plot.legend()
    return plot.figure(f"{tr(f'confinement.{entry.name}')}. {tr('moduli.by_peak_caption')}")


def _law_table(fit: ModuliFit, tr: Translator) -> Table:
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
        if e.laws.keys() & {"Ec", "Er"}
        for t in _temperatures(e)
        for q in _stresses(e)
    ]
    header = [tr("column.confinement"), "t, °C", tr("column.q"), tr("moduli.Ec"), tr("moduli.Er")]
    return Table(header, rows, tr("moduli.table_caption"), (0,))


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
                label=tr("moduli.temperature", t=three_digits(t)),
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
