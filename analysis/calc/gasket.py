"""A gasket's laws, typed into a case or taken from saved fits. MPa, mm, °C and hours."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np

from analysis.calc.case import Fits, Signed, amount, is_fit, quantity
from analysis.creep.pooled import ARRHENIUS, ISOTHERMAL, POWER, TemperatureLaw
from analysis.results import warning
from analysis.stats.laws import ROOM_CELSIUS
from config import InputError, require_choice
from config.i18n import say
from config.settings import Settings

Tested = dict[str, list[float]]
Exponent = Annotated[float, quantity(least=-3, most=0.95)]


@dataclass(frozen=True)
class Sealing:
    """[q] = coefficient · p^p · b^b."""

    coefficient: float
    p: float = 0.0
    b: float = 0.0
    tested: Tested = field(default_factory=dict)

    def __call__(self, pressure: float, width: float) -> float:
        return float(self.coefficient * pressure**self.p * width**self.b)


def sealing_of(value: object, fits: Fits) -> Sealing:
    """The law is moved by the widest relative interval among the tested points."""
    if not is_fit(value):
        return Sealing(amount(value, "MPa"))
    saved = fits.open(name := str(value), "leak", "sealing_law")
    if not (law := saved["sealing_law"]):
        raise InputError(f"{name} gives no sealing stress. Test up to stresses at which the gasket is tight.")
    ends = [(q["low"], q["high"], q["value"]) for q in (entry["q"] for entry in saved["sealing_stress"])]
    is_bounded = all(low and high for low, high, _ in ends)
    shares = (
        {"low": min(low / q for low, _, q in ends), "high": max(high / q for _, high, q in ends)}
        if is_bounded
        else dict.fromkeys(("low", "high"))
    )
    fits.warnings += [warning("sealing_law_rough", name=name, error=100 * law["error"])] * (
        law["error"] > 0.05
    )
    return Sealing(
        law["coefficient"] * fits.one(name, {"value": 1.0, **shares}, "[q]"),
        law.get("p", 0.0),
        law.get("b", 0.0),
        saved["tested"],
    )


class Moduli(Settings):
    """Each is c · q^(c_q) · exp(c_t · (t − 20)), as `rigdaq fit moduli` gives them."""

    Ec: Annotated[float, quantity("MPa")]
    Er: Annotated[float, quantity("MPa")]
    Ec_q: Exponent = 0.0
    Er_q: Exponent = 0.0
    Ec_t: Signed = 0.0
    Er_t: Signed = 0.0
    residual: Annotated[float | None, quantity()] = None
    residual_q: Signed = 0.0
    residual_t: Signed = 0.0
    residual_cycles: Annotated[float | None, quantity(least=-math.inf)] = None
    tested: Tested = {}  # noqa: RUF012

    def at(self, name: str, q: float, t: float) -> float:
        return float(
            getattr(self, name)
            * q ** getattr(self, f"{name}_q")
            * math.exp(getattr(self, f"{name}_t") * (t - ROOM_CELSIUS))
        )

    def strain(self, name: Literal["Ec", "Er"], q: float, t: float) -> float:
        """The integral of dq/E from no load."""
        return q / self.at(name, q, t) / (1 - getattr(self, f"{name}_q")) if q > 0 else 0.0


def moduli_of(value: object, fits: Fits) -> object:
    """A fit is named alone, or with a confinement as { fit = "...", confinement = "..." }."""
    chosen: Any = {"fit": value} if is_fit(value) else value
    if not isinstance(chosen, dict) or "fit" not in chosen:
        return value
    for key in chosen:
        require_choice(say("what.key"), key, ("fit", "confinement"))
    saved = fits.open(name := str(chosen["fit"]), "moduli", "confinements")
    entries = {entry["confinement"]: entry for entry in saved["confinements"]}
    if "confinement" not in chosen and len(entries) > 1:
        raise InputError(
            f'{name} holds {", ".join(entries)}. Write {{ fit = "{name}", confinement = "..." }}.'
        )
    require_choice(
        say("what.confinement"), confinement := chosen.get("confinement", next(iter(entries))), entries
    )
    found = fits.constants(name, entries[confinement]["parameters"], entries[confinement]["error_axes"])
    return (
        found
        | {key: f"{found[key]!r} MPa" for key in found.keys() & {"Ec", "Er"}}
        | {"tested": entries[confinement]["tested"]}
    )


@dataclass(frozen=True)
class Creep:
    """The creep strain at a constant stress is A·q^m·τ^n."""

    law: TemperatureLaw
    coefficients: tuple[float, ...]
    n: float
    tested: Tested = field(default_factory=dict)

    def at(self, t: float) -> tuple[float, float]:
        """A and m."""
        if self.law is POWER and t <= 0:
            raise InputError(
                "The creep fit is a power of °C, which fails at 0 and below. Fit it with --law arrhenius."
            )
        coefficients = np.array(self.coefficients)
        return math.exp(self.law.log_a(coefficients, t)), float(self.law.m(coefficients, t))


def creep_of(value: Any, fits: Fits) -> Creep:
    if not is_fit(value):
        if not isinstance(value, dict) or value.keys() != {"A", "m", "n"}:
            raise InputError(
                "must name a fit's JSON file, or be { A = ..., m = ..., n = ... } in MPa and hours."
            )
        a, m, n = (amount(value[key], "") for key in "Amn")
        return Creep(ISOTHERMAL, (math.log(a), m), n)
    saved = fits.open(value, "creep", "temperatures")
    if saved["model"] == "norton":
        raise InputError(
            f"{value} holds Norton's law, which leaves out the primary creep that relaxes a joint. "
            "Fit the tests again with --model kachanov."
        )
    if not saved["law"]:
        if any(entry["parameters"]["m"]["value"] is not None for entry in saved["temperatures"]):
            raise InputError(
                f"{value} has no temperature law. Type the values at the joint's temperature, "
                "as { A = ..., m = ..., n = ... }."
            )
        if not saved["temperatures"]:
            raise InputError(
                f"{value} has no creep law, as no record follows a power of time. See its warnings."
            )
        raise InputError(f"{value} has no m, as only one stress was tested. Test a second.")
    fits.warnings += [warning("creep_in_tension", name=value)] * (saved["mode"] == "tension")
    law = next(law for law in (ISOTHERMAL, POWER, ARRHENIUS) if law.name == saved["law"])
    found = fits.constants(
        value, {name: saved["parameters"][name] for name in (*law.units, "n")}, saved["error_axes"]
    )
    first, *rest, n = found.values()
    return Creep(law, (math.log(first), *rest), n, saved["tested"])
