"""Haigh's and Smith's diagrams, and the report on mean stress."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from analysis.damage.miner import mean_over_amplitude
from analysis.fatigue.compare_report import overlay
from analysis.fatigue.loads import unit_name
from analysis.fatigue.mean_stress import MeanStressFit
from analysis.fatigue.report import notes
from analysis.report.model import Findings, Style, Table
from analysis.report.plot import INK, PALETTE, Plot
from analysis.report.tables import highlight, parameter_table, with_interval
from config.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY = "#7b8794"


class Diagrams(Plot):
    """Haigh's and Smith's diagrams side by side. What is drawn as mean and amplitude appears in both."""

    def __init__(self, style: Style, unit: str = "MPa") -> None:
        super().__init__(style, height=3.9, panels=2, share_y=False)
        self.haigh: Axes = self.axes[0]
        self.smith: Axes = self.axes[1]
        tr = style.tr
        name = unit_name(unit)
        mean_axis = tr("haigh.mean_axis", unit=name)
        self.haigh.set(
            title=tr("haigh.haigh"), xlabel=mean_axis, ylabel=tr("haigh.amplitude_axis", unit=name)
        )
        self.smith.set(title=tr("haigh.smith"), xlabel=mean_axis, ylabel=tr("haigh.extremes_axis", unit=name))
        self.smith.axline((0, 0), slope=1, color=_GREY, lw=0.6)

    def draw(
        self,
        mean: Floats | Sequence[float],
        amplitude: Floats | Sequence[float],
        form: str,
        colour: str,
        label: str,
        width: float = 1.2,
    ) -> None:
        """Draw cycles in both diagrams. `form` is a Matplotlib format, such as "--" or "o"."""
        self.haigh.plot(mean, amplitude, form, color=colour, lw=width, label=label)
        for sign in (1, -1):
            self.smith.plot(
                mean, np.asarray(mean) + sign * np.asarray(amplitude), form, color=colour, lw=width
            )

    def draw_yield(self, yield_strength: float, most_amplitude: float) -> None:
        """Draw the line at which a cycle's peak yields, up to the amplitude `most_amplitude`."""
        amplitude = np.array([min(most_amplitude, yield_strength), 0])
        self.draw(yield_strength - amplitude, amplitude, ":", INK, self._style.tr("haigh.yield"))


def findings(fit: MeanStressFit, style: Style) -> Findings:
    """Return the mean-stress part of a report: ψ, both diagrams, and each correction's predictions."""
    tr, plot = style.tr, Diagrams(style, fit.unit)
    unit = unit_name(fit.unit)
    means, amplitudes = np.array([(point.mean, point.amplitude.value) for point in fit.points]).T
    ratios = 1 - np.geomspace(1 - min(fit.points[0].ratio, -1), 1e-3, 80)
    reach = fit.tensile_strength or 1.3 * max((means + amplitudes).max(), fit.yield_strength or 0)
    for colour, name in zip(PALETTE, fit.corrections, strict=False):
        amplitude = np.array([min(fit.limit_amplitude(ratio, name), 1e9) for ratio in ratios])
        mean = amplitude * np.array([mean_over_amplitude(ratio) for ratio in ratios])
        # The other corrections end at a strength by themselves; these two are cut off by their peak.
        extent = mean + amplitude if name in ("psi", "walker") else mean
        shown = extent <= reach
        plot.draw(
            mean[shown],
            amplitude[shown],
            "-" if name == "psi" else "--",
            colour,
            tr(f"haigh.{name}"),
            1.8 if name == "psi" else 1,
        )
    if fit.yield_strength:
        plot.draw_yield(fit.yield_strength, 1.15 * amplitudes.max())
    for point in fit.points:
        if point.amplitude.low and point.amplitude.high:
            ends = np.array([point.amplitude.low, point.amplitude.high])
            plot.haigh.plot(ends * point.mean / point.amplitude.value, ends, color=INK, lw=1)
    plot.draw(means, amplitudes, "o", INK, tr("haigh.measured"))
    plot.haigh.set_ylim(0, 1.3 * amplitudes.max())
    plot.legend()
    return Findings(
        symbols=" ".join([tr("haigh.symbols", unit=unit), *notes(fit.unit, None, None, tr)]),
        highlights=[
            highlight(tr(f"haigh.{name}_label", unit=unit), fit.parameters[name], tr)
            for name in ("psi", "sigma_minus_1", "sigma_0")
        ],
        figures=[plot.figure(tr("haigh.caption"))],
        parameters=[parameter_table(fit.parameters, "haigh_parameter", tr), _predictions(fit, style)],
        more_figures=[overlay(fit.fits, style)],
        method=f"{tr('haigh.method')} {tr(f'sn.method_{fit.model}')}",
    )


def _predictions(fit: MeanStressFit, style: Style) -> Table:
    """Return a table of what each correction predicts at each tested R, and its error in per cent."""
    tr = style.tr
    rows = []
    for point in fit.points:
        predicted = [fit.limit_amplitude(point.ratio, name) for name in fit.corrections]
        errors = [
            tr.exact(round(100 * (x / point.amplitude.value - 1), 1) + 0.0) if x < math.inf else "—"
            for x in predicted
        ]
        cells = [f"{tr.number(x)}\n{error} %" for x, error in zip(predicted, errors, strict=True)]
        rows.append(
            [
                tr.exact(round(point.ratio, 3)),
                with_interval(point.amplitude, tr),
                *cells,
            ]
        )
    header = ["R", tr("haigh.measured"), *(tr(f"haigh.{name}") for name in fit.corrections)]
    return Table(header, rows, tr("haigh.table_caption", unit=unit_name(fit.unit)))
