"""`calc joint`: the preload that keeps a flange tight, and its time to leak."""

import math
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import optimize

from analysis.calc.case import Length, Stress, beyond, quantity, read_by
from analysis.calc.flange import Flange
from analysis.calc.gasket import Moduli, creep_of, moduli_of, sealing_of
from analysis.calc.joint_figure import joint_figure
from analysis.calc.run import Calculation
from analysis.calc.worksheet import Check, Worksheet
from analysis.results import warning
from config import InputError
from config.settings import Settings

Celsius = Annotated[float, quantity("°C", least=-273.15)]
# Per kelvin.
Expansion = Annotated[float | None, quantity(least=0, most=0.01)]
_WIDTHS = 400


class Gasket(Settings):
    diameter: Length
    width: Length
    thickness: Length
    allowed_stress: Stress
    sealing_stress: Annotated[Any, read_by(sealing_of)]
    modulus: Annotated[float | None, quantity("MPa")] = None
    moduli: Annotated[Moduli | None, read_by(moduli_of)] = None
    creep: Annotated[Any, read_by(creep_of)] = None
    expansion: Expansion = None


class Bolts(Settings):
    count: int = Field(gt=0)
    area: Annotated[float, quantity("mm2")]
    length: Length
    modulus: Stress
    allowed_stress: Annotated[float | None, quantity("MPa")] = None
    expansion: Expansion = None
    flange_expansion: Expansion = None
    groups: int = Field(default=1, gt=0, le=100)


class Ring(Settings):
    width: Length
    modulus: Stress


class Case(Settings):
    pressure: Stress
    temperature: Celsius = 20.0
    assembly_temperature: Celsius = 20.0
    self_sealing: bool = False
    margin: Annotated[float, quantity(least=1)] = 1.3
    preload: Annotated[float | None, quantity("N")] = None
    service_time: Annotated[float | None, quantity("h")] = None
    cycles: Annotated[float, quantity(least=1)] = 1.0
    gasket: Gasket
    bolts: Bolts
    ring: Ring | None = None


def _growth(case: Case, sheet: Worksheet) -> float:
    gasket, bolts, warming = case.gasket, case.bolts, case.temperature - case.assembly_temperature
    if not warming:
        return 0.0
    if gasket.expansion is None or bolts.expansion is None:
        raise InputError(
            "The temperature changes, so [gasket] and [bolts] each need `expansion`, per kelvin."
        )
    flanges = bolts.expansion if bolts.flange_expansion is None else bolts.flange_expansion
    sheet.given({"Δt": warming, "αg": gasket.expansion, "αb": bolts.expansion, "αf": flanges})
    growth = warming * (
        gasket.expansion * gasket.thickness
        + flanges * (bolts.length - gasket.thickness)
        - bolts.expansion * bolts.length
    )
    return sheet.step("growth", "Δ = {Δt}·({αg}·{h} + {αf}·({l} − {h}) − {αb}·{l})", growth, "mm")


def _flange(case: Case, sheet: Worksheet) -> Flange:
    gasket, bolts = case.gasket, case.bolts
    if gasket.width >= gasket.diameter or gasket.thickness >= bolts.length or bolts.count % bolts.groups:
        raise InputError(
            "The gasket must be narrower than its diameter and thinner than the bolts' length, "
            "and `groups` must divide `count`."
        )
    if not (moduli := gasket.moduli or (gasket.modulus and _constant(gasket.modulus))):
        raise InputError("[gasket] needs `moduli`, or one constant `modulus`. Add either.")
    assert isinstance(moduli, Moduli)
    if case.cycles > 1 and None in (moduli.residual, moduli.residual_cycles):
        raise InputError(
            "Load cycles need moduli with `residual` and `residual_cycles`. Test repeated cycles."
        )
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
        f"P = {'−' * case.self_sealing}π·{{D}}²·{{p}}/4",
        sign * math.pi * gasket.diameter**2 * case.pressure / 4,
        "N",
    )
    compliance = sheet.step(
        "bolt_compliance",
        "λb = {l}/({Eb}·{f}·{z})",
        bolts.length / (bolts.modulus * bolts.area * bolts.count),
        "mm/N",
    )
    temperatures = case.assembly_temperature, case.temperature
    return Flange(
        compliance,
        area,
        gasket.thickness,
        moduli,
        *temperatures,
        thrust,
        _growth(case, sheet),
        case.cycles,
        gasket.creep,
    )


def _constant(modulus: float) -> Moduli:
    return Moduli.model_construct(Ec=modulus, Er=modulus)


def _by_constant_modulus(case: Case, flange: Flange, sheet: Worksheet, sealing: float) -> None:
    """The handbook's way, with the secant modulus at [q] unless one is given."""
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
    """The narrowest that stays tight when assembled at the allowed stress, at no less than this α."""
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
        lost = (
            0.0
            if case.self_sealing
            else max(share(width), share(gasket.width)) * gasket.diameter * case.pressure / (4 * width)
        )
        return float(gasket.allowed_stress - case.margin * gasket.sealing_stress(case.pressure, width) - lost)

    widths = np.geomspace(gasket.diameter * 1e-4, gasket.diameter / 2, _WIDTHS).tolist()
    if (first := next((at for at, width in enumerate(widths) if reserve(width) > 0), None)) is None:
        raise InputError(
            f"No width can seal: the gasket may be pressed to {gasket.allowed_stress:g} MPa, which does not "
            "cover margin·[q] and what the pressure takes away. Choose a stronger gasket, or a support ring."
        )
    if not first:
        sheet.warnings.append(warning("any_width"))
        return
    width = float(optimize.brentq(reserve, widths[first - 1], widths[first]))
    sheet.given(
        {"α*": max(share(width), share(gasket.width)), "[q]*": gasket.sealing_stress(case.pressure, width)}
    )
    sheet.step("best_width", "b* = {α*}·{D}·{p}/(4·({σ} − {n}·{[q]*}))", width, "mm")
    sheet.warnings += beyond("best_width", [width], gasket.sealing_stress.tested.get("b"))


def _with_ring(case: Case, ring: Ring, flange: Flange, sheet: Worksheet, kept: float) -> None:
    sheet.given(
        {
            "br": ring.width,
            "Ering": ring.modulus,
            "ε": (strain := flange.moduli.strain("Ec", kept, case.assembly_temperature)),
        }
    )
    own = sheet.step(
        "ring_compliance",
        "λr = {h}/({Ering}·π·{D}·{br})",
        flange.thickness / (ring.modulus * math.pi * case.gasket.diameter * ring.width),
        "mm/N",
    )
    both = sheet.step(
        "joint_compliance", "λ = {λg}·{λr}/({λg} + {λr})", 1 / (1 / sheet.known["λg"] + 1 / own), "mm/N"
    )
    needed = kept * flange.area + max(flange.thrust, 0) * flange.bolt_compliance / (
        flange.bolt_compliance + both
    )
    sheet.step("preload_ring", "Q0″ = {n}·{[q]}·{F} + max({P}, 0)·{λb}/({λb} + {λ})", needed, "N")
    sheet.step("ring_oversize", "Δh = {h}·{ε}", flange.thickness * strain, "mm")


def _needed_preload(case: Case, flange: Flange, sheet: Worksheet, kept: float) -> float:
    """It must seal at assembly, under pressure while still cold, and then in service."""
    cold = flange.while_cold()
    stress = max(kept, cold.assembly_stress_for(kept), flange.assembly_stress_for(kept))
    if math.isinf(stress):
        raise InputError(
            "No preload keeps this joint tight: the gasket would be crushed first. "
            "Choose a stiffer or wider one."
        )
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
    gasket, bolts = case.gasket, case.bolts
    sheet.step("preload_used", "Q", preload, "N")
    assembled = sheet.step("assembly_stress", "q0 = {Q}/{F}", preload / flange.area, "MPa")
    if flange.moduli.strain("Ec", assembled, case.assembly_temperature) >= 1:
        raise InputError("This preload would press the gasket to nothing. Check it, and the moduli.")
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
    sheet.checks |= {"bolts": Check(bolts.allowed_stress, greatest, "MPa")} if bolts.allowed_stress else {}
    if flange.creep:
        a, m = flange.creep.at(case.temperature)
        sheet.given({"A": a, "m": m, "nτ": flange.creep.n})
        formula = "τ* = (∫ ({λb}·{F}/{h} + 1/Er)·dq/({A}·q^({m})), {[q]} … {q1})^(1/{nτ})"
        hours = sheet.step("time_to_leak", formula, flange.hours_between(start, sealing), "h")
        sheet.checks |= {"time": Check(hours, case.service_time, "h")} if case.service_time else {}
        sheet.warnings += beyond("creep_stress", [start, sealing], flange.creep.tested.get("q"))
        sheet.warnings += beyond("creep_temperature", [case.temperature], flange.creep.tested.get("t"), 3)
        sheet.warnings += beyond("creep_time", [hours], flange.creep.tested.get("time"))
    elif case.service_time:
        raise InputError("A service_time needs the gasket's `creep`. Add it.")
    sheet.warnings += beyond("moduli_stress", [assembled], flange.moduli.tested.get("q"))
    sheet.figures.append(partial(joint_figure, flange, assembled, sealing, case.service_time))


def _work(case: Case, sheet: Worksheet) -> None:
    flange, gasket = _flange(case, sheet), case.gasket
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
    for group, force in enumerate(
        flange.one_pass_loads(preload, case.bolts.groups) if case.bolts.groups > 1 else (), 1
    ):
        tight = group * case.bolts.count // case.bolts.groups
        formula = "Qi: {z}·Qi = {Q} + {h}·(ε({q0}) − ε(" + str(tight) + "·Qi/{F}))/{λb}"
        sheet.step(f"one_pass_{group}", formula, force * case.bolts.groups / case.bolts.count, "N")


JOINT = Calculation("joint", Case, _work, ("preload_used", "time_to_leak", "sealing_stress", "best_width"))
