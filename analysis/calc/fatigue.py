"""`calc fatigue`: a part's safety factors against fatigue and yield."""

import math
from functools import partial
from typing import Annotated, Literal

import numpy as np

from analysis.calc import notches
from analysis.calc.case import Fits, FromFit, limit_at, parameter_of, quantity
from analysis.calc.run import Calculation
from analysis.calc.worksheet import Check, Worksheet
from analysis.report.model import Figure, Style
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.results import warning
from config import InputError
from config.i18n import say
from config.settings import Settings

Amplitude = Annotated[float, quantity("MPa", least=0)]
Mean = Annotated[float, quantity("MPa", least=-math.inf)]
Plain = Annotated[float | None, quantity()]


def _measured(factor: str) -> FromFit:
    """Return a reader of this factor from a saved comparison of two campaigns."""

    def read(fits: Fits, name: str) -> float:
        saved = fits.open(name, "compare", "factor")
        if saved["factor"] != factor:
            raise InputError(say("calc_error.other_factor", name=name, factor=factor))
        return fits.one(name, saved["parameters"]["ratio"], say("calc_word.ratio"))

    return read


class Case(Settings):
    """A case file of `calc fatigue`. Stresses are nominal and in MPa; lengths are in mm.

    The notch is given in one of four ways: by name (`notch`), as the theoretical `concentration`, as the
    effective `notch_factor`, or within the whole `reduction` K. `required` is the least safety factor.
    """

    endurance_limit: Annotated[float, quantity("MPa", fit=limit_at(-1))]
    tensile_strength: Annotated[float, quantity("MPa")]
    yield_strength: Annotated[float, quantity("MPa")]
    shear_limit: Annotated[float | None, quantity("MPa", fit=limit_at(-1))] = None
    shear_yield: Annotated[float | None, quantity("MPa")] = None
    psi: Annotated[float | None, quantity(least=0, most=1, fit=parameter_of("haigh", "psi"))] = None
    diagram: Literal["steel", "straight"] = "steel"
    amplitude: Amplitude = 0.0
    mean: Mean = 0.0
    shear_amplitude: Amplitude = 0.0
    shear_mean: Mean = 0.0
    diameter: Annotated[float | None, quantity("mm")] = None
    notch: str | None = None
    radius: Annotated[float | None, quantity("mm")] = None
    concentration: Annotated[float | None, quantity(least=1)] = None
    sensitivity: Annotated[float, quantity(least=0, most=1)] = 1.0
    notch_factor: Annotated[float | None, quantity(least=1, fit=_measured("notch"))] = None
    size_factor: Annotated[float | None, quantity(most=1, fit=_measured("size"))] = None
    finish_factor: Annotated[float, quantity(most=1, fit=_measured("finish"))] = 1.0
    hardening_factor: Annotated[float, quantity(fit=_measured("hardening"))] = 1.0
    combined: Literal["sum", "product"] = "sum"
    reduction: Plain = None
    shear_reduction: Plain = None
    required: Annotated[float, quantity(least=1)] = 1.5


def _reduction(case: Case, sheet: Worksheet) -> float:
    """Return K, by which notch, size and surface lower the part's endurance limit from the specimens'."""
    ways = case.model_fields_set & {"notch", "concentration", "notch_factor", "reduction"}
    parts: set[str] = set()
    if case.reduction:
        parts = case.model_fields_set & {"size_factor", "finish_factor", "hardening_factor"}
    if len(ways) > 1 or parts:
        keys, *others = sorted(ways | parts)
        for key in others:
            keys = say("calc_word.and", first=keys, second=key)
        raise InputError(say("calc_error.said_twice", keys=keys))
    if case.reduction:
        return sheet.step("reduction", "K", case.reduction)
    sheet.given(
        {"q": case.sensitivity, "KF": case.finish_factor, "Kv": case.hardening_factor, "d": case.diameter}
    )
    theoretical = case.concentration
    if not theoretical and case.notch:
        theoretical = notches.concentration(case.notch, case.radius, case.diameter)
    if theoretical:
        sheet.step("concentration", "ασ", theoretical)
        notch = sheet.step(
            "notch_factor", "Kσ = 1 + {q}·({ασ} − 1)", 1 + case.sensitivity * (theoretical - 1)
        )
    else:
        notch = sheet.step("notch_factor", "Kσ", case.notch_factor or 1.0)
    if not (case.size_factor or case.diameter):
        raise InputError(say("calc_error.no_size"))
    size = sheet.step("size_factor", "Kd", case.size_factor or notches.size_factor(case.diameter or 0.0))
    if case.combined == "product":
        return sheet.step(
            "reduction",
            "K = {Kσ}/({Kd}·{KF}·{Kv})",
            notch / (size * case.finish_factor * case.hardening_factor),
        )
    total = (notch / size + 1 / case.finish_factor - 1) / case.hardening_factor
    return sheet.step("reduction", "K = ({Kσ}/{Kd} + 1/{KF} − 1)/{Kv}", total)


def _psi(case: Case, sheet: Worksheet) -> float:
    """Return ψσ, the sensitivity to mean stress: as given, or estimated from the tensile strength."""
    if case.psi is not None:
        return sheet.step("psi", "ψσ", max(case.psi, 0.0))
    if case.diagram == "straight":
        return sheet.step("psi", "ψσ = {σ-1}/{σB}", case.endurance_limit / case.tensile_strength)
    return sheet.step("psi", "ψσ = 0.02 + 0.0002·{σB}", 0.02 + 2e-4 * case.tensile_strength)


def _safety_factor(strength: float, stress: float) -> float:
    return strength / stress if stress else math.inf


def _combined_safety(sheet: Worksheet, name: str, symbol: str, factors: dict[str, float]) -> float:
    """Combine the safety factors for normal and shear stress, by Gough and Pollard's ellipse."""
    if len(factors) == 1:
        return sheet.step(name, f"{symbol} = {{{next(iter(factors))}}}", sum(factors.values()))
    first, second = (f"{{{factor}}}" for factor in factors)
    return sheet.step(
        name,
        f"{symbol} = {first}·{second}/√({first}² + {second}²)",
        _safety_factor(1, math.hypot(*(1 / n for n in factors.values()))),
    )


def _work(case: Case, sheet: Worksheet) -> None:
    """Find the safety factors against fatigue and against yield, and check both against `required`.

    Raises:
        InputError: The strengths contradict each other, nothing alternates, or K is not settled.
    """
    if case.endurance_limit >= case.tensile_strength or case.yield_strength > case.tensile_strength:
        raise InputError(say("calc_error.above_tensile"))
    if not (case.amplitude or case.shear_amplitude):
        raise InputError(say("calc_error.no_amplitude"))
    # A compressive mean gets no credit.
    sheet.given(
        {
            "σ-1": case.endurance_limit,
            "σB": case.tensile_strength,
            "σT": case.yield_strength,
            "σa": case.amplitude,
            "σm₊": max(case.mean, 0),
            "|σm|": abs(case.mean),
        }
    )
    k = _reduction(case, sheet)
    psi = _psi(case, sheet)
    fatigue, yielding = {}, {}
    if case.amplitude or case.mean:
        found = _safety_factor(case.endurance_limit, k * case.amplitude + psi * max(case.mean, 0))
        fatigue["nσ"] = sheet.step("safety_normal", "nσ = {σ-1}/({K}·{σa} + {ψσ}·{σm₊})", found)
        yielding["nTσ"] = sheet.step(
            "yield_normal",
            "nTσ = {σT}/({K}·{σa} + {|σm|})",
            case.yield_strength / (k * case.amplitude + abs(case.mean)),
        )
        sheet.figures.append(
            partial(
                _diagrams, "σ", case.endurance_limit, case.yield_strength, psi, case.mean, k * case.amplitude
            )
        )
    if case.shear_amplitude or case.shear_mean:
        fatigue["nτ"], yielding["nTτ"] = _shear(case, sheet, k, psi)
    sheet.checks["fatigue"] = Check(_combined_safety(sheet, "safety", "n", fatigue), case.required)
    sheet.checks["yield"] = Check(_combined_safety(sheet, "safety_yield", "nT", yielding), case.required)


def _shear(case: Case, sheet: Worksheet, k: float, psi: float) -> tuple[float, float]:
    """Return the safety factors of the shear stress, against fatigue and against yield."""
    amplitude, mean = case.shear_amplitude, abs(case.shear_mean)
    sheet.given({"τa": amplitude, "τm": mean})
    limit = sheet.step(
        "shear_limit",
        "τ-1" if case.shear_limit else "τ-1 = 0.6·{σ-1}",
        case.shear_limit or 0.6 * case.endurance_limit,
        "MPa",
    )
    strength = sheet.step(
        "shear_yield",
        "τT" if case.shear_yield else "τT = {σT}/√3",
        case.shear_yield or case.yield_strength / math.sqrt(3),
        "MPa",
    )
    if not case.shear_limit:
        sheet.warnings.append(warning("shear_limit_assumed"))
    k = sheet.step("shear_reduction", "Kτ" if case.shear_reduction else "Kτ = {K}", case.shear_reduction or k)
    sheet.figures.append(partial(_diagrams, "τ", limit, strength, psi / 2, mean, k * amplitude))
    return (
        sheet.step(
            "safety_shear",
            "nτ = {τ-1}/({Kτ}·{τa} + {ψσ}/2·{τm})",
            _safety_factor(limit, k * amplitude + psi / 2 * mean),
        ),
        sheet.step("yield_shear", "nTτ = {τT}/({Kτ}·{τa} + {τm})", strength / (k * amplitude + mean)),
    )


def _diagrams(
    symbol: str, limit: float, strength: float, psi: float, mean: float, amplitude: float, style: Style
) -> Figure:
    """Draw Haigh's and Smith's diagrams with the working point. `strength` is the yield strength."""
    tr, plot = style.tr, Plot(style, height=3.3, panels=2, share_y=False)
    means = np.linspace(-strength if mean < 0 else 0, strength, 400)
    allowed = np.maximum(np.minimum(limit - psi * np.maximum(means, 0), strength - np.abs(means)), 0)
    haigh, smith = plot.axes
    unit = tr.unit("MPa")
    haigh.fill_between(means, allowed, color=ACCENT, alpha=0.12, lw=0)
    haigh.plot(means, allowed, color=ACCENT, label=tr("calc.limit_line"))
    haigh.plot([0, mean], [0, amplitude], ":", color=INK)
    haigh.plot(mean, amplitude, "o", color=WARM, label=tr("calc.working_point"))
    haigh.set(
        title=tr("calc.haigh"), xlabel=f"{symbol}m, {unit}", ylabel=f"K·{symbol}a, {unit}", ylim=(0, None)
    )
    smith.fill_between(means, means - allowed, means + allowed, color=ACCENT, alpha=0.12, lw=0)
    smith.plot(means, np.column_stack([means + allowed, means - allowed]), color=ACCENT)
    smith.plot(means, means, ":", color=INK)
    smith.plot([mean, mean], [mean - amplitude, mean + amplitude], "o-", color=WARM)
    smith.set(title=tr("calc.smith"), xlabel=f"{symbol}m, {unit}", ylabel=f"{symbol}m ± K·{symbol}a, {unit}")
    plot.legend()
    return plot.figure(tr("calc.caption_fatigue"))


FATIGUE = Calculation("fatigue", Case, _work, ("safety", "safety_yield", "reduction"))
