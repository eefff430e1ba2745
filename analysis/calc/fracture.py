"""`calc fracture`: whether a cracked part holds, and for how many more cycles."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import integrate, optimize

from analysis.calc.case import beyond
from analysis.calc.fracture_case import Case as Case
from analysis.calc.fracture_case import Paris as Paris
from analysis.calc.run import Calculation
from analysis.calc.worksheet import Check, Worksheet
from analysis.fracture.geometry import K_UNIT, SHAPES, Body
from analysis.report.model import Figure, Style
from analysis.report.plot import ACCENT, INK, WARM, Plot
from analysis.results import Z_90, warning
from config import InputError, require_choice
from config.i18n import say

# Beyond this share of the crack, the plastic zone is not small.
_SMALL_ZONE = 0.2
_FAR = 1e7  # mm


def _sizes(case: Case) -> dict[str, float]:
    """Return the sizes and the load that the geometry takes. Any other would be ignored, so it is refused."""
    require_choice(say("what.geometry"), case.geometry, SHAPES)
    if case.geometry == "pipe":
        wanted = ["pressure", "radius", "thickness"]
    elif case.geometry == "ct":
        wanted = ["load", "width", "thickness"]
    elif case.geometry == "inclined":
        wanted = ["stress", "angle_deg"]
    elif SHAPES[case.geometry].reach:
        wanted = ["stress", "width"]
    else:
        wanted = ["stress"]
    names = ("stress", "pressure", "load", "width", "thickness", "radius", "angle_deg")
    given = {name: getattr(case, name) for name in names if getattr(case, name)}
    if given.keys() != set(wanted):
        keys = ", ".join(given) or say("calc_word.none")
        raise InputError(
            say("calc_error.geometry_keys", geometry=case.geometry, wanted=", ".join(wanted), given=keys)
        )
    return given


def _body_and_stress(case: Case, sheet: Worksheet) -> tuple[Body, float]:
    """Return the cracked body, and the nominal stress in MPa that its formula for K takes."""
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
        angle = size.get("angle_deg", 90)
        if angle < 90:
            sheet.warnings.append(warning("mode_two"))
        return Body(shape, times=math.sin(math.radians(angle)) ** 2), size["stress"]
    body = Body.of_width(case.geometry, size["width"])
    if case.crack >= body.longest:
        raise InputError(say("calc_error.crack_too_long", crack=case.crack, longest=body.longest))
    sheet.step("depth", "x = {l}/{W}" if shape.reach == 1 else "x = 2·{l}/{W}", case.crack / body.scale)
    if "load" in size:
        return body, sheet.step(
            "stress", "σ = {P}/({H}·{W})", size["load"] / size["thickness"] / size["width"], "MPa"
        )
    return body, size["stress"]


def _crack_at(body: Body, stress: float, intensity: float) -> float:
    """Return the crack, in mm, at which K is `intensity`; 0 if even the shortest covered one exceeds it."""
    shortest = max(body.shape.holds[0] * min(body.scale, _FAR), 1e-9)
    longest = min(body.longest * (1 - 1e-9), _FAR)

    def excess(log_crack: float) -> float:
        return float(body.intensity(stress, math.exp(log_crack))) - intensity

    if excess(math.log(shortest)) >= 0:
        return 0.0
    if excess(math.log(longest)) <= 0:
        return longest
    return float(math.exp(optimize.brentq(excess, math.log(shortest), math.log(longest))))


def paris_life(body: Body, stress_range: float, c: float, m: float, start: float, end: float) -> float:
    """Return the cycles in which a crack grows from `start` to `end`, by Paris' law.

    Args:
        body: The cracked body.
        stress_range: In MPa.
        c: Paris' C, in m/cycle with ΔK in MPa·√m.
        m: Paris' exponent.
        start: The crack now, in mm.
        end: The final crack, in mm. If it is not longer than `start`, the life is 0.
    """

    def cycles_per_log(log_crack: float) -> float:
        return float(
            math.exp(log_crack) / 1000 / (c * float(body.intensity(stress_range, math.exp(log_crack))) ** m)
        )

    return float(integrate.quad(cycles_per_log, math.log(start), math.log(end))[0]) if end > start else 0.0


def _work(case: Case, sheet: Worksheet) -> None:
    """Find K. With a toughness, check the strength; with Paris' law too, find the remaining life.

    Raises:
        InputError: The sizes do not suit the geometry, or a constant that a result needs is missing.
    """
    body, stress = _body_and_stress(case, sheet)
    sheet.step("shape_factor", f"f = {body.shape.formula}", float(body.factor(case.crack)))
    k = sheet.step("K", "K = {σ}·√(π·{l}/1000)·{f}", float(body.intensity(stress, case.crack)), K_UNIT)
    if not body.is_covered(case.crack):
        sheet.warnings.append(warning("factor_beyond"))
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
            raise InputError(say("calc_error.no_toughness"))
        return
    allowed = sheet.step("allowed_K", "[K] = {KIc}/{n}", case.toughness / case.safety, K_UNIT)
    sheet.checks["strength"] = Check(allowed, corrected, K_UNIT)
    sheet.step("breaking_stress", "σc = {σ}·{KIc}/{K}", stress * case.toughness / k, "MPa")
    sheet.step("allowed_stress", "[σ] = {σ}·{[K]}/{K}", stress * allowed / k, "MPa")
    sheet.step("allowed_crack", "[l]: K([l]) = {[K]}", _crack_at(body, stress, allowed), "mm")
    critical = sheet.step(
        "critical_crack", "lc: K(lc) = {KIc}", _crack_at(body, stress, case.toughness), "mm"
    )
    if not body.is_covered(critical):
        sheet.warnings.append(warning("factor_beyond"))
    if case.yield_strength and stress * case.toughness / k > case.yield_strength:
        sheet.warnings.append(warning("yields_first"))
    life = _life(case, case.paris, sheet, body, stress, critical) if case.paris else None
    sheet.figures.append(partial(_figure, body, stress, case.crack, critical, case.toughness, allowed, life))


def _energy(case: Case, sheet: Worksheet, k: float) -> None:
    """Add the energy release rate G and Griffith's stress, as far as the case has their constants."""
    if case.modulus is None:
        if case.surface_energy:
            raise InputError(say("calc_error.no_modulus"))
        return
    if case.plane == "strain":
        modulus = sheet.step(
            "plane_modulus", "E′ = {E}/(1 − {ν}²)", case.modulus / (1 - case.poisson**2), "MPa"
        )
    else:
        modulus = sheet.step("plane_modulus", "E′ = {E}", case.modulus, "MPa")
    sheet.step("G", "G = 10⁶·{K}²/{E′}", 1e6 * k**2 / modulus, "J/m2")
    if case.surface_energy:
        griffith = (
            math.sqrt(2 * modulus * case.surface_energy / (1000 * math.pi * case.crack)) / sheet.known["f"]
        )
        sheet.step("griffith_stress", "σG = √(2·{E′}·{γ}/(1000·π·{l}))/{f}", griffith, "MPa")


def _plastic_zone(case: Case, sheet: Worksheet, body: Body, stress: float, k: float) -> float:
    """Return K with Irwin's plastic zone added to the crack; infinite if the zone grows without end."""
    strength = case.yield_strength or math.inf
    zone = 0.0
    corrected = k
    for _ in range(500):
        before = zone
        zone = 1000 * (corrected / strength) ** 2 / (2 * math.pi)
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
            if zone > _SMALL_ZONE * min(case.crack, body.longest - case.crack):
                sheet.warnings.append(warning("zone_not_small"))
            return corrected
    sheet.warnings.append(warning("zone_not_small"))
    return math.inf


def _life(
    case: Case, paris: Paris, sheet: Worksheet, body: Body, stress: float, critical: float
) -> Callable[[float], float]:
    """Add the remaining life, and return the cycles to reach a crack as a function of its length in mm."""
    sheet.given({"R₊": max(case.ratio, 0), "C": paris.C, "m": paris.m, "s": paris.scatter})
    stress_range = sheet.step("stress_range", "Δσ = {σ}·(1 − {R₊})", stress * (1 - max(case.ratio, 0)), "MPa")
    cycles_to = partial(paris_life, body, stress_range, paris.C, paris.m, case.crack)
    life = sheet.step("remaining_life", "N = ∫ dl/({C}·ΔK^({m})), {l} … {lc}", cycles_to(critical), "cycles")
    if paris.scatter:
        life = sheet.step("life_90", "N90 = {N}/10^(1.28·{s})", life / 10 ** (Z_90 * paris.scatter), "cycles")
    if case.cycles:
        sheet.checks["life"] = Check(life, case.cycles, "cycles")
    ends = body.intensity(stress_range, np.array([case.crack, max(critical, case.crack)])).tolist()
    sheet.warnings += beyond("delta_k", ends, paris.tested)
    return cycles_to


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
    tr, plot = style.tr, Plot(style, height=3.0, panels=2 if life else 1, share_y=False)
    axes = plot.axes[0]
    shortest = min(crack, critical or crack) * 0.5
    longest = min(1.15 * max(crack, critical), 0.99 * body.longest)
    lengths = np.linspace(shortest, longest, 80)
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
