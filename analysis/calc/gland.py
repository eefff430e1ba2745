"""`calc gland`: the loads along a packing, the gland force that it needs, and its leakage."""

import math
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import optimize

from analysis.calc.case import Fits, Length, Signed, beyond, quantity, table_or_fit
from analysis.calc.run import Calculation
from analysis.calc.worksheet import Check, Worksheet
from analysis.report.model import Figure, Style
from analysis.report.plot import ACCENT, INK, PALETTE, WARM, Plot
from analysis.seals.gland import inner_over_outer
from config import InputError
from config.settings import Settings

_HIGHEST = 1000.0  # MPa


class Packing(Settings):
    """As `rigdaq fit packing` gives them, for q in MPa and K in m²."""

    kf_a: Signed
    kf_b: Signed = 0.0
    kf_c: Signed = 0.0
    k_a: Signed
    k_b: Signed = 0.0
    K_a: Annotated[float | None, quantity()] = None
    K_b: Signed = 0.0
    tested: list[float] | None = Field(default=None, min_length=2, max_length=2)

    def within(self, q: float) -> float:
        """A polynomial is not carried past the tested stresses."""
        return min(max(q, self.tested[0]), self.tested[1]) if self.tested else q

    def kf(self, q: float) -> float:
        return self.kf_a + self.kf_b * self.within(q) + self.kf_c * self.within(q) ** 2

    def k(self, q: float) -> float:
        return self.k_a + self.k_b * self.within(q)


def _packing(fits: Fits, name: str) -> dict[str, object]:
    saved = fits.open(name, "packing", "kf_a")
    if "k_a" not in saved["parameters"]:
        raise InputError(f"{name} has no lateral pressure ratio k. Fit a table with q_wall or k.")
    wanted = {key: entry for key, entry in saved["parameters"].items() if key in Packing.model_fields}
    found = fits.constants(
        name, wanted, [axis for axis in saved["error_axes"] if axis[0].keys() <= wanted.keys()]
    )
    return {**found, "tested": saved["tested"]["q"]}


class Case(Settings):
    outer: Length
    inner: Length
    height: Length
    pressure: Annotated[float, quantity("MPa")]
    packing: Annotated[Packing, table_or_fit(_packing)]
    margin: Annotated[float, quantity(least=1)] = 1.0
    gland_stress: Annotated[float | None, quantity("MPa")] = None
    viscosity: Annotated[float | None, quantity("Pa*s")] = None
    allowed_leak: Annotated[float | None, quantity("ml/s")] = None


def _needed_stress(case: Case, width: float) -> float:
    def reserve(q: float) -> float:
        return (
            case.packing.k(q) * q * math.exp(-2 * max(case.packing.kf(q), 0) * case.height / width)
            - case.margin * case.pressure
        )

    stresses = np.geomspace(1e-3 * case.pressure, _HIGHEST, 400).tolist()
    if not (first := next((at for at, q in enumerate(stresses) if reserve(q) > 0), 0)):
        raise InputError(
            "No gland stress reaches the bottom of this packing. Make it shorter or wider, and check k."
        )
    return float(optimize.brentq(reserve, stresses[first - 1], stresses[first]))


def _work(case: Case, sheet: Worksheet) -> None:
    if case.inner >= case.outer:
        raise InputError("The inner diameter is not less than the outer one. Check both.")
    packing = case.packing
    sheet.given({"D": case.outer, "d": case.inner, "h": case.height, "p": case.pressure, "n": case.margin})
    width = sheet.step("packing_width", "b = ({D} − {d})/2", (case.outer - case.inner) / 2, "mm")
    area = sheet.step(
        "packing_area", "F = π·({D}² − {d}²)/4", math.pi * (case.outer**2 - case.inner**2) / 4, "mm2"
    )
    needed = sheet.step(
        "needed_stress", "q*: k·q*·exp(−2·kf·{h}/{b}) = {n}·{p}", _needed_stress(case, width), "MPa"
    )
    sheet.step("gland_force", "Q = {q*}·{F}", needed * area, "N")
    q = sheet.step("gland_stress", "q0", case.gland_stress or sheet.adopted("stress", needed), "MPa")
    kf, k = (
        sheet.step("kf", "kf = kf({q0})", packing.kf(q)),
        sheet.step("lateral", "k = k({q0})", packing.k(q)),
    )
    if kf <= 0 or not 0 < k <= 1.2:
        raise InputError(
            f"At {q:.3g} MPa the packing has kf = {kf:.3g} and k = {k:.3g}, which none can have. "
            f"Check its constants."
        )
    bottom = sheet.step(
        "bottom_stress", "qh = {q0}·exp(−2·{kf}·{h}/{b})", q * math.exp(-2 * kf * case.height / width), "MPa"
    )
    wall = sheet.step("wall_stress", "qR = {k}·{qh}", k * bottom, "MPa")
    ratio = sheet.step(
        "wall_ratio",
        "qr/qR = 2·{D}²/({D}² + {d}² + {k}/(1 + {k})·({D}² − {d}²))",
        float(inner_over_outer(case.outer, case.inner, k)),
    )
    sheet.checks["sealed"] = Check(wall, case.pressure, "MPa")
    sheet.warnings += beyond("packing_stress", [q, needed], packing.tested)
    if packing.K_a and case.viscosity:
        sheet.given(
            {"a": packing.K_a, "a₁": packing.K_b, "μ": case.viscosity, "q": min(q, packing.within(q))}
        )
        permeability = sheet.step(
            "permeability",
            "K = exp(−({a} + {a₁}·{q}))",
            math.exp(-packing.K_a - packing.K_b * sheet.known["q"]),
            "m2",
        )
        leak = sheet.step(
            "leak",
            "W = 10⁹·{K}·{F}·{p}/({μ}·{h})",
            1e9 * permeability * area * case.pressure / (case.viscosity * case.height),
            "ml/s",
        )
        sheet.checks |= {"leak": Check(case.allowed_leak, leak, "ml/s")} if case.allowed_leak else {}
    elif case.allowed_leak:
        raise InputError("The leak needs `viscosity`, and the packing's K_a. Add them.")
    sheet.figures.append(partial(_figure, case, q, bottom, k, ratio))


def _figure(case: Case, top: float, bottom: float, k: float, ratio: float, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.0)
    axes, depth, axial = (
        plot.axes[0],
        np.linspace(0, case.height, 50),
        np.geomspace(top, max(bottom, 1e-300), 50),
    )
    for name, share, colour in (
        ("axial", 1, INK),
        ("inner_wall", k * ratio, PALETTE[2]),
        ("outer_wall", k, ACCENT),
    ):
        axes.plot(depth, share * axial, color=colour, label=tr(f"calc.{name}"))
    axes.axhline(case.pressure, color=WARM, ls="--", label="p")
    axes.set(xlabel=tr("calc.depth"), ylabel=tr.unit("MPa"), ylim=(0, None))
    plot.legend()
    return plot.figure(tr("calc.caption_gland"))


GLAND = Calculation("gland", Case, _work, ("gland_force", "needed_stress", "leak"))
