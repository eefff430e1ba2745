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
    """Return the report's parts: the laws and unloading moduli of each confinement, and the records."""
    tr = style.tr
    with_laws = [entry for entry in fit.confinements if entry.laws]
    figures = [_laws(entry, style) for entry in with_laws]
    figures += [_by_peak(entry, style) for entry in fit.confinements if _has_several_peaks(entry)]
    parameters = [
        replace(
            parameter_table(confined.parameters, "moduli_parameter", tr),
            caption=tr(f"confinement.{confined.name}"),
        )
        for confined in with_laws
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
    confinement = tr(f"confinement.{entry.name}")
    found = []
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
    """Return the tested temperatures in whole °C, coolest first."""
    found = next(iter(entry.points.values()))["t"].tolist()
    return [round(found[group[len(group) // 2]], 0) for group in by_temperature(found)]


def _stresses(entry: Confined) -> list[float]:
    """Return a low, a middle and the highest stress in MPa, at which the laws are tabulated."""
    highest = max(points["q"].max() for points in entry.points.values())
    return [float(f"{share * highest:.2g}") for share in (0.15, 0.5, 1)]


def tables(fit: ModuliFit, tr: Translator) -> list[Table]:
    """Tabulate the moduli by the laws, and the unloading moduli as they were measured."""
    found = [table for table in (_law_table(fit, tr), _unloading_table(fit, tr)) if table.rows]
    if len(fit.confinements) > 1:
        return found
    # With one confinement, its column says nothing.
    return [Table(table.header[1:], [row[1:] for row in table.rows], table.caption, (0,)) for table in found]


def _unloading_table(fit: ModuliFit, tr: Translator) -> Table:
    """Tabulate each peak of each specimen. Of several cycles to it, the first and the last are shown."""
    rows = []
    for entry in fit.confinements:
        series: list[list[UnloadingModulus]] = []
        for unloading in entry.unloadings:
            if series and _is_repeat(series[-1][0], unloading):
                series[-1].append(unloading)
            else:
                series.append([unloading])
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
    same_peak = not varies(np.array([first.peak, other.peak]))
    same_end = not varies(np.array([first.to, other.to]))
    return first.specimen == other.specimen and same_peak and same_end


def _by_peak(entry: Confined, style: Style) -> Figure:
    """Plot the unloading modulus against the peak that the unloading began at."""
    tr, plot = style.tr, Plot(style, height=2.6)
    axes = plot.axes[0]
    for series, group in enumerate(by_temperature([unloading.temperature for unloading in entry.unloadings])):
        unloadings = [entry.unloadings[index] for index in group]
        axes.plot(
            [unloading.peak for unloading in unloadings],
            [unloading.modulus for unloading in unloadings],
            MARKERS[series % len(MARKERS)],
            color=PALETTE[series % len(PALETTE)],
            label=tr("moduli.temperature", t=round(unloadings[0].temperature, 0)),
        )
    axes.update_datalim([(0, 0)])
    axes.margins(0.08)
    axes.set(xlabel=tr("moduli.peak"), ylabel=tr("moduli.EG"), xlim=(0, None), ylim=(0, None))
    plot.legend()
    return plot.figure(f"{tr(f'confinement.{entry.name}')}. {tr('moduli.by_peak_caption')}")


def _law_table(fit: ModuliFit, tr: Translator) -> Table:
    rows = []
    for entry in fit.confinements:
        laws = [entry.laws.get("Ec"), entry.laws.get("Er")]
        if not any(laws):
            continue
        for t in _temperatures(entry):
            for q in _stresses(entry):
                moduli = [tr.number(float(law(q=q, t=t)[0]) if law else None) for law in laws]
                rows.append([tr(f"confinement.{entry.name}"), tr.exact(t), tr.exact(q), *moduli])
    header = [tr("column.confinement"), "t, °C", tr("column.q"), tr("moduli.Ec"), tr("moduli.Er")]
    return Table(header, rows, tr("moduli.table_caption"), (0,))


def _laws(entry: Confined, style: Style) -> Figure:
    """Plot each law among its points, with a colour for each temperature."""
    tr, plot = style.tr, Plot(style, height=3.0, panels=len(entry.laws), share_y=False)
    temperatures = _temperatures(entry)
    for axes, (name, law) in zip(plot.axes, entry.laws.items(), strict=True):
        points = entry.points[name]
        scale = 100 if name == "residual" else 1
        q = np.array([points["q"].min() / 1.1, points["q"].max() * 1.1])
        nearest = np.abs(points["t"].to_numpy()[:, None] - temperatures).argmin(axis=1)
        for series, t in enumerate(temperatures):
            colour = PALETTE[series % len(PALETTE)]
            shown = points[nearest == series]
            axes.plot(
                shown["q"],
                scale * shown["value"],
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
    """Plot the stress against the strain, with a panel for each confinement."""
    tr, plot = style.tr, Plot(style, height=3.2, panels=len(fit.confinements))
    for axes, entry in zip(plot.axes, fit.confinements, strict=True):
        readings = fit.readings[fit.readings["confinement"] == entry.name]
        for series, (_, record) in enumerate(readings.groupby("specimen", sort=False)):
            shown = record.iloc[:: len(record) // _MOST_DRAWN + 1]
            axes.plot(100 * shown["strain"], shown["stress"], color=PALETTE[series % len(PALETTE)], lw=0.7)
        axes.set(title=tr(f"confinement.{entry.name}"), xlabel=tr("column.strain"), ylabel=tr("column.q"))
    return plot.figure(tr("moduli.records_caption"))
