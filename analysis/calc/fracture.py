"""`calc fracture`: whether a cracked part holds, and for how many more cycles."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

import numpy as np
from scipy import integrate, optimize

from analysis.calc.case import Fits, beyond, quantity, table_or_fit
from analysis.calc.run import Calculation
from analysis.calc.worksheet import Check, Worksheet
from analysis.fracture.geometry import K_UNIT, SHAPES, Body
from analysis.report.model import Figure, Style
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.results import Z_90, warning
from config import InputError, require_choice
from config.i18n import say
from config.settings import Settings

OptionalLength = Annotated[float | None, quantity("mm")]
OptionalStress = Annotated[float | None, quantity("MPa")]
# Beyond this share of the crack, the plastic zone is not small.
_SMALL_ZONE = 0.2
_FAR = 1e7  # mm


def _toughness(fits: Fits, name: str) -> float:
    found = fits.open(name, "toughness", "KQ")["parameters"]
    if found["KIc"]["value"] is None:
        fits.warnings.append(warning("kq_for_kic", name=name))
    return fits.one(name, found["KQ" if found["KIc"]["value"] is None else "KIc"], "a toughness")


class Paris(Settings):
    """In m/cycle, with ΔK in MPa·√m."""

    C: Annotated[float, quantity()]
    m: Annotated[float, quantity(most=30)]
    # Of lg C between specimens.
    scatter: Annotated[float, quantity(least=0)] = 0.0
    tested: list[float] | None = None


def _paris(fits: Fits, name: str) -> dict[str, object]:
    saved = fits.open(name, "crack", "C")
    found = fits.constants(name, {key: saved["parameters"][key] for key in "Cm"}, saved["error_axes"])
    scatter = saved["between_specimens"]["between"]["value"] if saved["between_specimens"] else 0.0
    return {**found, "scatter": scatter, "tested": saved["tested"]["delta_k"]}


class Case(Settings):
    geometry: str
    crack: Annotated[float, quantity("mm")]
    width: OptionalLength = None
    thickness: OptionalLength = None
    radius: OptionalLength = None
    angle_deg: Annotated[float | None, quantity(most=90)] = None
    stress: OptionalStress = None
    pressure: OptionalStress = None
    load: Annotated[float | None, quantity("N")] = None
    toughness: Annotated[float | None, quantity(K_UNIT, fit=_toughness)] = None
    safety: Annotated[float, quantity(least=1)] = 1.0
    yield_strength: OptionalStress = None
    modulus: OptionalStress = None
    poisson: Annotated[float, quantity(least=0, most=0.5)] = 0.3
    plane: Literal["stress", "strain"] = "stress"
    surface_energy: Annotated[float | None, quantity("J/m2")] = None
    paris: Annotated[Paris | None, table_or_fit(_paris)] = None
    ratio: Annotated[float, quantity(least=-math.inf, most=0.999)] = 0.0
    cycles: Annotated[float | None, quantity()] = None


def _sizes(case: Case) -> dict[str, float]:
    """Those that its geometry takes. Any other would be ignored, and so is refused."""
    require_choice(say("what.geometry"), case.geometry, SHAPES)
    special_ones = {
        "pipe": ("pressure", "radius", "thickness"),
        "ct": ("load", "width", "thickness"),
        "inclined": ("stress", "angle_deg"),
    }
    wanted = special_ones.get(
        case.geometry, ("stress", "width") if SHAPES[case.geometry].reach else ("stress",)
    )
    given = {
        name: x
        for name in ("stress", "pressure", "load", "width", "thickness", "radius", "angle_deg")
        if (x := getattr(case, name))
    }
    if given.keys() != set(wanted):
        raise InputError(
            f'The geometry "{case.geometry}" takes {", ".join(wanted)}, '
            f"and you gave {', '.join(given) or 'none'}."
        )
    return given


def _body_and_stress(case: Case, sheet: Worksheet) -> tuple[Body, float]:
    size, shape = _sizes(case), SHAPES[case.geometry]
    symbols = {
        "σ": "stress",
        "p": "pressure",
        "P": "load",
        "W": "width",
        "H": "thickness",
        "R": "radius",
        "β": "angle_deg",
    }
    sheet.given({symbol: size.get(name) for symbol, name in symbols.items()} | {"l": case.crack})
    if case.geometry == "pipe":
        stress = sheet.step(
            "stress", "σ = {p}·{R}/{H}", size["pressure"] * size["radius"] / size["thickness"], "MPa"
        )
        return Body(shape, math.sqrt(size["radius"] * size["thickness"])), stress
    if not shape.reach:
        sheet.warnings += [warning("mode_two")] * (size.get("angle_deg", 90) < 90)
        return Body(shape, times=math.sin(math.radians(size.get("angle_deg", 90))) ** 2), size["stress"]
    if case.crack >= (body := Body.of_width(case.geometry, size["width"])).longest:
        raise InputError(
            f"A crack of {case.crack:g} mm parts this body, which allows under {body.longest:g} mm. "
            f"Check both sizes."
        )
    sheet.step("depth", "x = {l}/{W}" if shape.reach == 1 else "x = 2·{l}/{W}", case.crack / body.scale)
    if "load" in size:
        return body, sheet.step(
            "stress", "σ = {P}/({H}·{W})", size["load"] / size["thickness"] / size["width"], "MPa"
        )
    return body, size["stress"]


def _crack_at(body: Body, stress: float, intensity: float) -> float:
    """0 if any crack that the formula covers is too long."""
    shortest, longest = (
        max(body.shape.holds[0] * min(body.scale, _FAR), 1e-9),
        min(body.longest * (1 - 1e-9), _FAR),
    )

    def excess(log_crack: float) -> float:
        return float(body.intensity(stress, math.exp(log_crack))) - intensity

    if excess(math.log(shortest)) >= 0:
        return 0.0
    return (
        longest
        if excess(math.log(longest)) <= 0
        else float(math.exp(optimize.brentq(excess, math.log(shortest), math.log(longest))))
    )


def paris_life(body: Body, stress_range: float, c: float, m: float, start: float, end: float) -> float:
    def cycles_per_log(log_crack: float) -> float:
        return float(
            math.exp(log_crack) / 1000 / (c * float(body.intensity(stress_range, math.exp(log_crack))) ** m)
        )

    return float(integrate.quad(cycles_per_log, math.log(start), math.log(end))[0]) if end > start else 0.0


def _work(case: Case, sheet: Worksheet) -> None:
    body, stress = _body_and_stress(case, sheet)
    sheet.step("shape_factor", f"f = {body.shape.formula}", float(body.factor(case.crack)))
    k = sheet.step("K", "K = {σ}·√(π·{l}/1000)·{f}", float(body.intensity(stress, case.crack)), K_UNIT)
    sheet.warnings += [] if body.is_covered(case.crack) else [warning("factor_beyond")]
    sheet.given(
        {
            "E": case.modulus,
            "ν": case.poisson,
            "σT": case.yield_strength,
            "γ": case.surface_energy,
            "KIc": case.toughness,
            "n": case.safety,
        }
    )
    _energy(case, sheet, k)
    corrected = _plastic_zone(case, sheet, body, stress, k) if case.yield_strength else k
    if case.toughness is None:
        if case.paris:
            raise InputError("The life ends at the critical crack, which needs `toughness`. Add it.")
        return
    allowed = sheet.step("allowed_K", "[K] = {KIc}/{n}", case.toughness / case.safety, K_UNIT)
    sheet.checks["strength"] = Check(allowed, corrected, K_UNIT)
    sheet.step("breaking_stress", "σc = {σ}·{KIc}/{K}", stress * case.toughness / k, "MPa")
    sheet.step("allowed_stress", "[σ] = {σ}·{[K]}/{K}", stress * allowed / k, "MPa")
    sheet.step("allowed_crack", "[l]: K([l]) = {[K]}", _crack_at(body, stress, allowed), "mm")
    critical = sheet.step(
        "critical_crack", "lc: K(lc) = {KIc}", _crack_at(body, stress, case.toughness), "mm"
    )
    sheet.warnings += [] if body.is_covered(critical) else [warning("factor_beyond")]
    sheet.warnings += [warning("yields_first")] * (
        stress * case.toughness / k > (case.yield_strength or math.inf)
    )
    life = _life(case, case.paris, sheet, body, stress, critical) if case.paris else None
    sheet.figures.append(partial(_figure, body, stress, case.crack, critical, case.toughness, allowed, life))


def _energy(case: Case, sheet: Worksheet, k: float) -> None:
    if case.modulus is None:
        if case.surface_energy:
            raise InputError("Griffith's stress needs `modulus`. Add it.")
        return
    is_strain = case.plane == "strain"
    modulus = sheet.step(
        "plane_modulus",
        "E′ = {E}/(1 − {ν}²)" if is_strain else "E′ = {E}",
        case.modulus / (1 - is_strain * case.poisson**2),
        "MPa",
    )
    sheet.step("G", "G = 10⁶·{K}²/{E′}", 1e6 * k**2 / modulus, "J/m2")
    if case.surface_energy:
        griffith = (
            math.sqrt(2 * modulus * case.surface_energy / (1000 * math.pi * case.crack)) / sheet.known["f"]
        )
        sheet.step("griffith_stress", "σG = √(2·{E′}·{γ}/(1000·π·{l}))/{f}", griffith, "MPa")


def _plastic_zone(case: Case, sheet: Worksheet, body: Body, stress: float, k: float) -> float:
    """K with the zone added to the crack; infinite if the zone grows without end."""
    strength, zone, corrected = case.yield_strength or math.inf, 0.0, k
    for _ in range(500):
        before, zone = zone, 1000 * (corrected / strength) ** 2 / (2 * math.pi)
        if case.crack + zone >= min(body.longest, _FAR):
            break
        corrected = float(body.intensity(stress, case.crack + zone))
        if math.isclose(zone, before, rel_tol=1e-10):
            sheet.step("corrected_K", "K′ = K({l} + r)", corrected, K_UNIT)
            sheet.step("plastic_zone", "r = 1000·({K′}/{σT})²/(2π)", zone, "mm")
            if case.modulus:
                sheet.step(
                    "opening",
                    "δ = 4000·{K}²/(π·{E}·{σT})",
                    4000 * k**2 / (math.pi * case.modulus * strength),
                    "mm",
                )
            sheet.warnings += [warning("zone_not_small")] * (
                zone > _SMALL_ZONE * min(case.crack, body.longest - case.crack)
            )
            return corrected
    sheet.warnings.append(warning("zone_not_small"))
    return math.inf


def _life(
    case: Case, paris: Paris, sheet: Worksheet, body: Body, stress: float, critical: float
) -> Callable[[float], float]:
    sheet.given({"R₊": max(case.ratio, 0), "C": paris.C, "m": paris.m, "s": paris.scatter})
    swing = sheet.step("stress_range", "Δσ = {σ}·(1 − {R₊})", stress * (1 - max(case.ratio, 0)), "MPa")
    until = partial(paris_life, body, swing, paris.C, paris.m, case.crack)
    life = sheet.step("remaining_life", "N = ∫ dl/({C}·ΔK^({m})), {l} … {lc}", until(critical), "cycles")
    if paris.scatter:
        life = sheet.step("life_90", "N90 = {N}/10^(1.28·{s})", life / 10 ** (Z_90 * paris.scatter), "cycles")
    sheet.checks |= {"life": Check(life, case.cycles, "cycles")} if case.cycles else {}
    ends = body.intensity(swing, np.array([case.crack, max(critical, case.crack)])).tolist()
    sheet.warnings += beyond("delta_k", ends, paris.tested)
    return until


def _figure(
    body: Body,
    stress: float,
    crack: float,
    critical: float,
    toughness: float,
    allowed: float,
    life: Callable[[float], float] | None,
    style: Style,
) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.0, panels=1 + bool(life), share_y=False)
    lengths, axes = (
        np.linspace(
            min(crack, critical or crack) * 0.5, min(1.15 * max(crack, critical), 0.99 * body.longest), 80
        ),
        plot.axes[0],
    )
    axes.plot(lengths, body.intensity(stress, lengths), color=ACCENT)
    axes.axhline(toughness, color=WARM, label="KIc")
    axes.axhline(allowed, color=WARM, ls="--", label="[K]")
    axes.plot(crack, body.intensity(stress, crack), "o", color=INK, label=tr("calc.working_point"))
    axes.set(
        xlabel=tr("crack.length"),
        ylabel=f"K, {tr.unit(K_UNIT)}",
        ylim=(0, 1.3 * max(toughness, float(body.intensity(stress, crack)))),
    )
    if life:
        grown = np.geomspace(crack, max(critical, crack), 40)
        plot.axes[1].plot([life(length) / 1000 for length in grown], grown, color=ACCENT)
        plot.axes[1].set(xlabel=tr("crack.kilocycles"), ylabel=tr("crack.length"))
    plot.legend()
    return plot.figure(tr("calc.caption_fracture"))


FRACTURE = Calculation("fracture", Case, _work, ("K", "allowed_stress", "allowed_crack", "remaining_life"))
