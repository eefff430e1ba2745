"""`calc joint`: the preload that keeps a flange tight, and its time to leak."""

import math
from functools import partial

import numpy as np
from scipy import optimize

from analysis.calc.case import beyond
from analysis.calc.flange import Flange
from analysis.calc.gasket import Moduli
from analysis.calc.joint_case import Bolts as Bolts
from analysis.calc.joint_case import Case as Case
from analysis.calc.joint_case import Gasket as Gasket
from analysis.calc.joint_case import Ring as Ring
from analysis.calc.joint_figure import joint_figure
from analysis.calc.run import Calculation
from analysis.calc.worksheet import Check, Worksheet
from analysis.results import warning
from config import InputError
from config.i18n import say

_WIDTHS = 400


def _growth(case: Case, sheet: Worksheet) -> float:
    """Return how much more the clamped parts expand in service than the bolts, in mm."""
    gasket, bolts = case.gasket, case.bolts
    warming = case.temperature - case.assembly_temperature
    if not warming:
        return 0.0
    if gasket.expansion is None or bolts.expansion is None:
        raise InputError(say("calc_error.no_expansion"))
    flanges = bolts.expansion if bolts.flange_expansion is None else bolts.flange_expansion
    sheet.given({"Δt": warming, "αg": gasket.expansion, "αb": bolts.expansion, "αf": flanges})
    growth = warming * (
        gasket.expansion * gasket.thickness
        + flanges * (bolts.length - gasket.thickness)
        - bolts.expansion * bolts.length
    )
    return sheet.step("growth", "Δ = {Δt}·({αg}·{h} + {αf}·({l} − {h}) − {αb}·{l})", growth, "mm")


def _flange(case: Case, sheet: Worksheet) -> Flange:
    """Check the case, note its numbers on the sheet, and return the joint's mechanical model."""
    gasket, bolts = case.gasket, case.bolts
    if gasket.width >= gasket.diameter or gasket.thickness >= bolts.length or bolts.count % bolts.groups:
        raise InputError(say("calc_error.joint_sizes"))
    if gasket.moduli:
        moduli = gasket.moduli
    elif gasket.modulus:
        moduli = Moduli.model_construct(Ec=gasket.modulus, Er=gasket.modulus)
    else:
        raise InputError(say("calc_error.no_moduli"))
    if case.cycles > 1 and None in (moduli.residual, moduli.residual_cycles):
        raise InputError(say("calc_error.no_residual"))
    sheet.given(
        {
            "p": case.pressure,
            "D": gasket.diameter,
            "b": gasket.width,
            "h": gasket.thickness,
            "n": case.margin,
            "σ": gasket.allowed_stress,
        }
    )
    sheet.given({"l": bolts.length, "Eb": bolts.modulus, "f": bolts.area, "z": bolts.count})
    area = sheet.step("gasket_area", "F = π·{D}·{b}", math.pi * gasket.diameter * gasket.width, "mm2")
    sign = -1 if case.self_sealing else 1
    thrust = sheet.step(
        "thrust",
        "P = −π·{D}²·{p}/4" if case.self_sealing else "P = π·{D}²·{p}/4",
        sign * math.pi * gasket.diameter**2 * case.pressure / 4,
        "N",
    )
    compliance = sheet.step(
        "bolt_compliance",
        "λb = {l}/({Eb}·{f}·{z})",
        bolts.length / (bolts.modulus * bolts.area * bolts.count),
        "mm/N",
    )
    return Flange(
        bolt_compliance=compliance,
        area=area,
        thickness=gasket.thickness,
        moduli=moduli,
        assembly_temperature=case.assembly_temperature,
        temperature=case.temperature,
        thrust=thrust,
        growth=_growth(case, sheet),
        cycles=case.cycles,
        creep=gasket.creep,
    )


def _by_constant_modulus(case: Case, flange: Flange, sheet: Worksheet, sealing: float) -> None:
    """Add the handbook's preload, by one modulus: the given one, or else the secant at [q]."""
    secant = sealing / flange.moduli.strain("Ec", sealing, case.assembly_temperature)
    modulus = sheet.step(
        "constant_modulus",
        "E" if case.gasket.modulus else "E = {[q]}/ε([q])",
        case.gasket.modulus or secant,
        "MPa",
    )
    gasket = sheet.step(
        "gasket_compliance", "λg = {h}/({E}·{F})", flange.thickness / (modulus * flange.area), "mm/N"
    )
    total = flange.bolt_compliance + gasket
    alpha = sheet.step("load_share", "α = {λb}/({λb} + {λg})", flange.bolt_compliance / total)
    thermal = sheet.step(
        "thermal_force", "ΔQt = {Δ}/({λb} + {λg})" if flange.growth else "ΔQt", flange.growth / total, "N"
    )
    needed = case.margin * sealing * flange.area + max(alpha * flange.thrust - min(thermal, 0), 0)
    sheet.step("preload_constant", "Q0′ = {n}·{[q]}·{F} + max({α}·{P} − min({ΔQt}, 0), 0)", needed, "N")


def _best_width(case: Case, flange: Flange, sheet: Worksheet) -> None:
    """Add the narrowest gasket that stays tight when it is assembled at its allowed stress.

    α, the share of the thrust that unloads the gasket, is taken as no less than at the case's own width.
    """
    gasket, cold = case.gasket, case.assembly_temperature

    def share(width: float) -> float:
        kept = min(
            case.margin * gasket.sealing_stress(case.pressure, width), gasket.allowed_stress * (1 - 1e-9)
        )
        recovery = flange.moduli.strain("Er", gasket.allowed_stress, cold) - flange.moduli.strain(
            "Er", kept, cold
        )
        compliance = (
            gasket.thickness * recovery / (gasket.allowed_stress - kept) / (math.pi * gasket.diameter * width)
        )
        return flange.bolt_compliance / (flange.bolt_compliance + compliance)

    def reserve(width: float) -> float:
        lost = 0.0
        if not case.self_sealing:
            lost = max(share(width), share(gasket.width)) * gasket.diameter * case.pressure / (4 * width)
        return float(gasket.allowed_stress - case.margin * gasket.sealing_stress(case.pressure, width) - lost)

    widths = np.geomspace(gasket.diameter * 1e-4, gasket.diameter / 2, _WIDTHS).tolist()
    first = next((at for at, width in enumerate(widths) if reserve(width) > 0), None)
    if first is None:
        raise InputError(say("calc_error.no_width_seals", allowed=gasket.allowed_stress))
    if first == 0:
        sheet.warnings.append(warning("any_width"))
        return
    width = float(optimize.brentq(reserve, widths[first - 1], widths[first]))
    sheet.given(
        {"α*": max(share(width), share(gasket.width)), "[q]*": gasket.sealing_stress(case.pressure, width)}
    )
    sheet.step("best_width", "b* = {α*}·{D}·{p}/(4·({σ} − {n}·{[q]*}))", width, "mm")
    sheet.warnings += beyond("best_width", [width], gasket.sealing_stress.tested.get("b"))


def _with_ring(case: Case, ring: Ring, flange: Flange, sheet: Worksheet, kept: float) -> None:
    """Add the preload with a support ring, where the gasket must keep the stress `kept`."""
    strain = flange.moduli.strain("Ec", kept, case.assembly_temperature)
    sheet.given({"br": ring.width, "Ering": ring.modulus, "ε": strain})
    ring_compliance = sheet.step(
        "ring_compliance",
        "λr = {h}/({Ering}·π·{D}·{br})",
        flange.thickness / (ring.modulus * math.pi * case.gasket.diameter * ring.width),
        "mm/N",
    )
    joint_compliance = sheet.step(
        "joint_compliance",
        "λ = {λg}·{λr}/({λg} + {λr})",
        1 / (1 / sheet.known["λg"] + 1 / ring_compliance),
        "mm/N",
    )
    needed = kept * flange.area + max(flange.thrust, 0) * flange.bolt_compliance / (
        flange.bolt_compliance + joint_compliance
    )
    sheet.step("preload_ring", "Q0″ = {n}·{[q]}·{F} + max({P}, 0)·{λb}/({λb} + {λ})", needed, "N")
    sheet.step("ring_oversize", "Δh = {h}·{ε}", flange.thickness * strain, "mm")


def _needed_preload(case: Case, flange: Flange, sheet: Worksheet, kept: float) -> float:
    """Return the preload, in N, that keeps the stress `kept` at assembly, while cold, and in service."""
    cold = flange.while_cold()
    stress = max(kept, cold.assembly_stress_for(kept), flange.assembly_stress_for(kept))
    if math.isinf(stress):
        raise InputError(say("calc_error.no_preload_seals"))
    needed = sheet.step(
        "preload",
        "Q0: {λb}·(({n}·{[q]} − q0)·{F} + {P}) = {h}·(ε(q0) − ε({n}·{[q]})) + Δ",
        stress * flange.area,
        "N",
    )
    if case.service_time and flange.creep:
        sheet.given({"τ": case.service_time})
        lasting = max(stress, flange.assembly_stress_for(kept, case.service_time)) * flange.area
        sheet.step("preload_lasting", "Q0τ: q({τ}) = {n}·{[q]}", lasting, "N")
        # Where creep asks for more than the gasket can bear, the most that it can is tried.
        return max(needed, min(lasting, case.gasket.allowed_stress * flange.area))
    return needed


def _in_service(case: Case, flange: Flange, sheet: Worksheet, preload: float, sealing: float) -> None:
    """Add the stresses and the time to leak at this preload, with their checks."""
    gasket, bolts = case.gasket, case.bolts
    sheet.step("preload_used", "Q", preload, "N")
    assembled = sheet.step("assembly_stress", "q0 = {Q}/{F}", preload / flange.area, "MPa")
    if flange.moduli.strain("Ec", assembled, case.assembly_temperature) >= 1:
        raise InputError(say("calc_error.preload_crushes"))
    if case.cycles > 1:
        sheet.given({"N": case.cycles, "y": flange.moduli.residual_cycles})
        sheet.step(
            "thinning",
            "Δhc = {h}·ε_res({q0})·({N}^({y}) − 1)",
            flange.thickness * flange.thinning(assembled),
            "mm",
        )
    start = sheet.step(
        "service_stress",
        "q1: {λb}·((q1 − {q0})·{F} + {P}) = {h}·(ε({q0}) − ε(q1)) + Δ",
        flange.service_stress(assembled),
        "MPa",
    )
    cold = flange.while_cold().service_stress(assembled)
    sheet.checks["tight"] = Check(min(assembled, cold, start), sealing, "MPa")
    sheet.checks["gasket"] = Check(gasket.allowed_stress, max(assembled, start), "MPa")
    greatest = max(preload, max(start, cold) * flange.area + flange.thrust) / (bolts.area * bolts.count)
    sheet.step("bolt_stress", "σb = max(Q, q·F + P)/({f}·{z})", greatest, "MPa")
    if bolts.allowed_stress:
        sheet.checks["bolts"] = Check(bolts.allowed_stress, greatest, "MPa")
    if flange.creep:
        a, m = flange.creep.at(case.temperature)
        sheet.given({"A": a, "m": m, "nτ": flange.creep.n})
        formula = "τ* = (∫ ({λb}·{F}/{h} + 1/Er)·dq/({A}·q^({m})), {[q]} … {q1})^(1/{nτ})"
        hours = sheet.step("time_to_leak", formula, flange.hours_between(start, sealing), "h")
        if case.service_time:
            sheet.checks["time"] = Check(hours, case.service_time, "h")
        sheet.warnings += beyond("creep_stress", [start, sealing], flange.creep.tested.get("q"))
        sheet.warnings += beyond("creep_temperature", [case.temperature], flange.creep.tested.get("t"), 3)
        sheet.warnings += beyond("creep_time", [hours], flange.creep.tested.get("time"))
    elif case.service_time:
        raise InputError(say("calc_error.no_creep"))
    sheet.warnings += beyond("moduli_stress", [assembled], flange.moduli.tested.get("q"))
    sheet.figures.append(partial(joint_figure, flange, assembled, sealing, case.service_time))


def _work(case: Case, sheet: Worksheet) -> None:
    """Find the sealing stress, the best width and the preload, and check the joint in service.

    Raises:
        InputError: The sizes are impossible, a law that the case needs is missing, or nothing seals it.
    """
    gasket = case.gasket
    flange = _flange(case, sheet)
    sealing = sheet.step(
        "sealing_stress", "[q] = [q]({p}, {b})", gasket.sealing_stress(case.pressure, gasket.width), "MPa"
    )
    sheet.warnings += beyond("pressure", [case.pressure], gasket.sealing_stress.tested.get("p"))
    sheet.warnings += beyond("width", [gasket.width], gasket.sealing_stress.tested.get("b"))
    sheet.warnings += beyond(
        "moduli_temperature", [case.assembly_temperature, case.temperature], flange.moduli.tested.get("t"), 3
    )
    _best_width(case, flange, sheet)
    _by_constant_modulus(case, flange, sheet, sealing)
    needed = _needed_preload(case, flange, sheet, case.margin * sealing)
    preload = case.preload or sheet.adopted("preload", needed)
    _in_service(case, flange, sheet, preload, sealing)
    if case.ring:
        _with_ring(case, case.ring, flange, sheet, case.margin * sealing)
    if case.bolts.groups > 1:
        _one_pass(case, flange, sheet, preload)


def _one_pass(case: Case, flange: Flange, sheet: Worksheet, preload: float) -> None:
    """Add the force on a bolt of each group that leaves all bolts equal after one pass."""
    for group, force in enumerate(flange.one_pass_loads(preload, case.bolts.groups), 1):
        tight = group * case.bolts.count // case.bolts.groups
        formula = "Qi: {z}·Qi = {Q} + {h}·(ε({q0}) − ε(" + str(tight) + "·Qi/{F}))/{λb}"
        sheet.step(f"one_pass_{group}", formula, force * case.bolts.groups / case.bolts.count, "N")


JOINT = Calculation("joint", Case, _work, ("preload_used", "time_to_leak", "sealing_stress", "best_width"))
