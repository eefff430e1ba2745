"""The S-N report's pictures."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from analysis.fatigue.line import Line
from analysis.fatigue.loads import load_label, unit_name
from analysis.fatigue.sn import SnFit
from analysis.report.model import Figure, Style
from analysis.report.plot import ACCENT, INK, WARM, Plot
from config.arrays import Floats
from config.i18n import Translator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAST_THE_DATA = 4.0


def stress_axis(fit: SnFit, tr: Translator) -> str:
    """Return the label of the stress axis, with its unit."""
    return tr.render(load_label(fit.unit, fit.stress_is, "load.axis"))


def trace(fit: SnFit, survival: float, confidence: float | None = None) -> tuple[Floats, Floats]:
    """Return cycles and stresses along the curve for this survival and confidence, with any plateau."""
    failing = fit.stress[~fit.runout]
    if isinstance(fit.curve, Line) or not fit.curve.shows_limit:
        tested = fit.stress if confidence is None else failing
        stress = np.geomspace(
            max(tested.min(), failing.min() / 1.25), tested.max(), 12 if fit.model == "rfl" else 40
        )
        return fit.life(stress, survival, confidence), stress
    longest = fit.cycles.max() * _PAST_THE_DATA
    lowest = fit.strength(longest if fit.model == "knee" else fit.cycles.max(), survival, confidence)
    if lowest is None:
        lowest = failing.min()
        longest = 0.0
    if fit.model == "knee" and "k" not in fit.parameters:  # A limit, but no slope.
        return np.array([longest, fit.cycles.min()]), np.full(2, lowest)
    # Closer together towards the limit, where the curve bends.
    steps = np.linspace(1e-3, 1, 9 if confidence and fit.model == "rfl" else 30) ** 2
    stress = lowest * (max(fit.stress.max(), lowest) / lowest) ** steps
    cycles = fit.life(stress, survival, confidence)
    if fit.model == "knee" and cycles[0] < longest:
        return np.append(longest, cycles), np.append(lowest, stress)
    return cycles, stress


def points(plot: Plot, axes: "Axes", fit: SnFit, colour: str, labels: tuple[str | None, str | None]) -> None:
    """Draw the failures as dots and the run-outs as arrows. `labels` are their entries in the legend."""
    failed = ~fit.runout
    axes.plot(fit.cycles[failed], fit.stress[failed], "o", color=colour, label=labels[0])
    plot.bounds(axes, fit.cycles[fit.runout], fit.stress[fit.runout], "right", colour, labels[1])


def curve(fit: SnFit, style: Style) -> Figure:
    """Draw the specimens with the median curve, its interval, the scatter band and the design curve."""
    tr, plot = style.tr, Plot(style, height=4.3)
    axes = plot.axes[0]
    wanted = fit.wanted
    shares = {"survival": 100 * wanted.survival, "confidence": 100 * wanted.confidence}
    lower, upper = trace(fit, wanted.survival), trace(fit, 1 - wanted.survival)
    corner = [[max(lower[0][0], upper[0][0])], [lower[1][0]]] if fit.curve.shows_limit else [[], []]
    outline = (
        np.concatenate([one, other[::-1], extra])
        for one, other, extra in zip(lower, upper, corner, strict=True)
    )
    band = tr("sn.band", low=100 - shares["survival"], high=shares["survival"])
    axes.fill(*(np.minimum(side, 1e30) for side in outline), color=ACCENT, alpha=0.15, lw=0, label=band)
    median, stress = trace(fit, 0.5)
    design = trace(fit, wanted.survival, wanted.confidence)
    axes.plot(median, stress, color=ACCENT, label=tr("sn.median"))
    if isinstance(fit.curve, Line) and fit.model == "e739":
        width = 10 ** np.minimum(fit.curve.band(stress), 30)
        axes.plot(median / width, stress, ":", color=ACCENT, lw=1, label=tr("sn.median_band"))
        axes.plot(median * width, stress, ":", color=ACCENT, lw=1)
    elif fit.model != "rfl":
        axes.plot(*trace(fit, 0.5, 0.975), ":", color=ACCENT, lw=1, label=tr("sn.median_interval"))
        axes.plot(*trace(fit, 0.5, 0.025), ":", color=ACCENT, lw=1)
    axes.plot(
        *design,
        "--",
        color=WARM,
        lw=1.3,
        label=tr("sn.design", **shares),
    )
    points(plot, axes, fit, INK, (tr("outcome.failure"), tr("outcome.runout")))
    # Run-outs with one stress and one base hide each other.
    cell = np.array([0.1, 0.005])  # In ln N and ln S.
    places = np.round(np.log(np.column_stack([fit.cycles, fit.stress])[fit.runout]) / cell) * cell
    places, counts = np.unique(places, axis=0, return_counts=True)
    for place, count in zip(np.exp(places[counts > 1]), counts[counts > 1], strict=True):
        axes.annotate(f"×{count}", tuple(place), (17, 0), textcoords="offset points", va="center", fontsize=8)
    lowest = min(fit.stress.min(), lower[1].min(), max(design[1].min(), 0.8 * fit.stress.min()))
    plot.log_axis(axes.xaxis, tr("sn.cycles_axis"), fit.cycles.min() / 4, fit.cycles.max() * _PAST_THE_DATA)
    plot.log_axis(axes.yaxis, stress_axis(fit, tr), lowest / 1.06, fit.stress.max() * 1.04)
    plot.legend()
    return plot.figure(tr("sn.curve_caption", **shares))


def scales(fit: SnFit, style: Style) -> Figure:
    """Draw S against N, against lg N and against 1/N, and lg S against lg N."""
    tr, plot = style.tr, Plot(style, height=3.3, panels=4, share_y=False)
    cycles, stress = trace(fit, 0.5)
    failures = ~fit.runout
    label = f"S, {tr.unit(fit.unit)}"
    shortest, longest = fit.cycles.min(), fit.cycles.max()
    abscissas: dict[str, Callable[[Floats], Floats]] = {
        "S – N": lambda n: n / 1e6,
        "S – lg N": np.asarray,
        "lg S – lg N": np.asarray,
        "S – 1/N": lambda n: 1e6 / n,
    }
    for axes, (title, across) in zip(plot.axes, abscissas.items(), strict=True):
        axes.plot(across(cycles), stress, color=ACCENT)
        axes.plot(across(fit.cycles[failures]), fit.stress[failures], "o", color=INK, ms=3)
        axes.plot(across(fit.cycles[fit.runout]), fit.stress[fit.runout], "o", color=INK, mfc="none", ms=4)
        axes.set(title=title, ylabel=label)
    plot.axes[0].set(xlabel=tr("sn.millions_axis"), xlim=(0, 1.05 * longest / 1e6))
    for axes in plot.axes[1:3]:
        plot.log_axis(axes.xaxis, tr("sn.cycles_axis"), shortest / 2, longest * 2)
    plot.log_axis(plot.axes[2].yaxis, label, fit.stress.min() / 1.06, fit.stress.max() * 1.04)
    plot.axes[3].set(xlabel="10⁶/N", xlim=(0, 1.05e6 / shortest))
    long = failures & (fit.cycles >= np.median(fit.cycles[failures]))
    if np.ptp(fit.cycles[long]) == 0:
        return plot.figure(tr("sn.scales_caption"))
    slope, intercept = np.polyfit(1e6 / fit.cycles[long], fit.stress[long], 1)
    reach = np.array([0, 1e6 / fit.cycles[long].min()])
    plot.axes[3].plot(reach, intercept + slope * reach, "--", color=WARM, lw=1.2)
    guess = tr("sn.intercept_caption", limit=float(intercept), unit=unit_name(fit.unit))
    return plot.figure(f"{tr('sn.scales_caption')} {guess}")


def residuals(fit: SnFit, style: Style) -> Figure:
    """Draw the lives' normal scores against the stress, and on probability paper."""
    tr, plot = style.tr, Plot(style, height=2.9, panels=2, share_y=False)
    by_stress, paper = plot.axes
    scores = np.clip(fit.curve.normal_scores(fit.stress, fit.cycles), -8, 8)
    # A specimen under its own endurance limit is no part of the scatter of life.
    unbroken = fit.runout & (scores > -3) & (fit.model != "knee" or not fit.curve.shows_limit)
    plot.residual_guides(by_stress)
    by_stress.plot(fit.stress[~fit.runout], scores[~fit.runout], "o", color=INK)
    plot.bounds(by_stress, fit.stress[unbroken], scores[unbroken], "up", INK)
    by_stress.set_xlabel(stress_axis(fit, tr))

    counted = ~fit.runout | (unbroken & (fit.model != "e739"))
    order = np.lexsort((fit.runout[counted], scores[counted]))
    ordered, failed = scores[counted][order], ~fit.runout[counted][order]
    # Kaplan and Meier's estimate, at the middle of each step.
    surviving = np.cumprod(1 - failed / np.arange(len(order), 0, -1))
    share = 1 - (surviving + np.append(1, surviving[:-1])) / 2
    paper.axline((0, 0), slope=1, color=ACCENT, lw=1)
    paper.plot(ordered[failed], special.ndtri(share[failed]), "o", color=INK)
    ticks = np.array([1, 10, 30, 50, 70, 90, 99])
    paper.set_yticks(special.ndtri(ticks / 100), [str(tick) for tick in ticks])
    paper.set(xlabel=tr("report.residual_axis"), ylabel=tr("sn.failed_axis"))
    return plot.figure(tr("sn.residuals_caption"))
