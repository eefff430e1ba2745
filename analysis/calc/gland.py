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
from config.i18n import say
from config.settings import Settings

_HIGHEST = 1000.0  # MPa


class Packing(Settings):
    """A packing's laws in its axial stress q, in MPa, as `rigdaq fit packing` gives them.

    The permeability is exp(−(K_a + K_b·q)), in m². `tested` is the least and the greatest tested q.
    """

    kf_a: Signed
    kf_b: Signed = 0.0
    kf_c: Signed = 0.0
    k_a: Signed
    k_b: Signed = 0.0
    K_a: Annotated[float | None, quantity()] = None
    K_b: Signed = 0.0
    tested: list[float] | None = Field(default=None, min_length=2, max_length=2)

    def within(self, q: float) -> float:
        """Return the tested stress nearest to `q`, since a polynomial must not be extrapolated."""
        return min(max(q, self.tested[0]), self.tested[1]) if self.tested else q

    def kf(self, q: float) -> float:
        """Return the product of the lateral pressure ratio and the coefficient of friction, at `q`."""
        return self.kf_a + self.kf_b * self.within(q) + self.kf_c * self.within(q) ** 2

    def k(self, q: float) -> float:
        """Return the lateral pressure ratio at `q`."""
        return self.k_a + self.k_b * self.within(q)


def _packing(fits: Fits, name: str) -> dict[str, object]:
    saved = fits.open(name, "packing", "kf_a")
    if "k_a" not in saved["parameters"]:
        raise InputError(say("calc_error.no_lateral_ratio", name=name))
    wanted = {key: entry for key, entry in saved["parameters"].items() if key in Packing.model_fields}
    found = fits.constants(
        name, wanted, [axis for axis in saved["error_axes"] if axis[0].keys() <= wanted.keys()]
    )
    return {**found, "tested": saved["tested"]["q"]}


class Case(Settings):
    """A case file of `calc gland`. `outer`, `inner` and `height` are the packing's, in mm.

    Without `gland_stress`, the stress that seals `margin` times the pressure is used.
    """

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
    """Return the least gland stress, in MPa, that presses the packing's bottom to the wall hard enough."""

    def reserve(q: float) -> float:
        return (
            case.packing.k(q) * q * math.exp(-2 * max(case.packing.kf(q), 0) * case.height / width)
            - case.margin * case.pressure
        )

    stresses = np.geomspace(1e-3 * case.pressure, _HIGHEST, 400).tolist()
    first = next((at for at, q in enumerate(stresses) if reserve(q) > 0), None)
    if first is None or first == 0:
        raise InputError(say("calc_error.packing_too_long"))
    return float(optimize.brentq(reserve, stresses[first - 1], stresses[first]))


def _work(case: Case, sheet: Worksheet) -> None:
    """Find the gland force, check that the packing seals and, with a viscosity, find its leak.

    Raises:
        InputError: The sizes or the packing's constants are impossible, or no gland stress seals it.
    """
    if case.inner >= case.outer:
        raise InputError(say("calc_error.diameters"))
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
    kf = sheet.step("kf", "kf = kf({q0})", packing.kf(q))
    k = sheet.step("lateral", "k = k({q0})", packing.k(q))
    if kf <= 0 or not 0 < k <= 1.2:
        raise InputError(say("calc_error.packing_impossible", q=q, kf=kf, k=k))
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
        if case.allowed_leak:
            sheet.checks["leak"] = Check(case.allowed_leak, leak, "ml/s")
    elif case.allowed_leak:
        raise InputError(say("calc_error.no_viscosity"))
    sheet.figures.append(partial(_figure, case, q, bottom, k, ratio))


def _figure(case: Case, top: float, bottom: float, k: float, ratio: float, style: Style) -> Figure:
    tr, plot = style.tr, Plot(style, height=3.0)
    axes = plot.axes[0]
    depth = np.linspace(0, case.height, 50)
    axial = np.geomspace(top, max(bottom, 1e-300), 50)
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
