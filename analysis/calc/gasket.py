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

# The least and the greatest value that a law was tested at, by the quantity's symbol.
Tested = dict[str, list[float]]
Exponent = Annotated[float, quantity(least=-3, most=0.95)]


@dataclass(frozen=True)
class Sealing:
    """The sealing stress [q] = coefficient · pressure^p · width^b. Call it with a pressure and a width."""

    coefficient: float
    p: float = 0.0
    b: float = 0.0
    tested: Tested = field(default_factory=dict)

    def __call__(self, pressure: float, width: float) -> float:
        return float(self.coefficient * pressure**self.p * width**self.b)


def sealing_of(value: object, fits: Fits) -> Sealing:
    """Read the key `sealing_stress`: a stress, or the name of a saved leak fit.

    The law's uncertainty is taken as the widest relative interval among the tested points.

    Raises:
        InputError: The value is neither, or the fit never reached a tight gasket.
    """
    if not is_fit(value):
        return Sealing(amount(value, "MPa"))
    name = str(value)
    saved = fits.open(name, "leak", "sealing_law")
    law = saved["sealing_law"]
    if not law:
        raise InputError(say("calc_error.no_sealing_stress", name=name))
    ends = [(q["low"], q["high"], q["value"]) for q in (entry["q"] for entry in saved["sealing_stress"])]
    shares = {"low": None, "high": None}
    if all(low and high for low, high, _ in ends):
        shares["low"] = min(low / q for low, _, q in ends)
        shares["high"] = max(high / q for _, high, q in ends)
    if law["error"] > 0.05:
        fits.warnings.append(warning("sealing_law_rough", name=name, error=100 * law["error"]))
    return Sealing(
        law["coefficient"] * fits.one(name, {"value": 1.0, **shares}, "[q]"),
        law.get("p", 0.0),
        law.get("b", 0.0),
        saved["tested"],
    )


class Moduli(Settings):
    """A gasket's modulus on first loading (Ec) and on unloading (Er), and its residual strain.

    Each of the three is c · q^(c_q) · exp(c_t · (t − 20)), as `rigdaq fit moduli` gives them. The residual
    strain grows as the number of cycles to the power `residual_cycles`.
    """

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
        """Return "Ec" or "Er" in MPa, or the "residual" strain, at the stress `q` and the temperature `t`."""
        return float(
            getattr(self, name)
            * q ** getattr(self, f"{name}_q")
            * math.exp(getattr(self, f"{name}_t") * (t - ROOM_CELSIUS))
        )

    def strain(self, name: Literal["Ec", "Er"], q: float, t: float) -> float:
        """Return the strain at the stress `q` along that modulus: the integral of dq/E from no load."""
        return q / self.at(name, q, t) / (1 - getattr(self, f"{name}_q")) if q > 0 else 0.0


def moduli_of(value: object, fits: Fits) -> object:
    """Read the key `moduli`, and return the table that `Moduli` is made from.

    The value is that table, the name of a saved fit, or { fit = "...", confinement = "..." }.

    Raises:
        InputError: The fit holds several confinements, and the case names none of them.
    """
    chosen: Any = {"fit": value} if is_fit(value) else value
    if not isinstance(chosen, dict) or "fit" not in chosen:
        return value
    for key in chosen:
        require_choice(say("what.key"), key, ("fit", "confinement"))
    name = str(chosen["fit"])
    saved = fits.open(name, "moduli", "confinements")
    entries = {entry["confinement"]: entry for entry in saved["confinements"]}
    if "confinement" not in chosen and len(entries) > 1:
        raise InputError(say("calc_error.which_confinement", name=name, confinements=", ".join(entries)))
    confinement = chosen.get("confinement", next(iter(entries)))
    require_choice(say("what.confinement"), confinement, entries)
    entry = entries[confinement]
    found = fits.constants(name, entry["parameters"], entry["error_axes"])
    with_units = {key: f"{found[key]!r} MPa" for key in found.keys() & {"Ec", "Er"}}
    return {**found, **with_units, "tested": entry["tested"]}


@dataclass(frozen=True)
class Creep:
    """The creep strain A·q^m·τ^n at a constant stress. `law` gives A and m from `coefficients`."""

    law: TemperatureLaw
    coefficients: tuple[float, ...]
    n: float
    tested: Tested = field(default_factory=dict)

    def at(self, t: float) -> tuple[float, float]:
        """Return A and m at the temperature `t`.

        Raises:
            InputError: The law is a power of °C, and `t` is not above 0.
        """
        if self.law is POWER and t <= 0:
            raise InputError(say("calc_error.creep_below_zero"))
        coefficients = np.array(self.coefficients)
        return math.exp(self.law.log_a(coefficients, t)), float(self.law.m(coefficients, t))


def creep_of(value: Any, fits: Fits) -> Creep:
    """Read the key `creep`: a table of A, m and n, or the name of a saved creep fit.

    Raises:
        InputError: The value is neither, or the fit has no law in stress, time and temperature.
    """
    if not is_fit(value):
        if not isinstance(value, dict) or value.keys() != {"A", "m", "n"}:
            raise InputError(say("calc_error.creep_form"))
        a, m, n = (amount(value[key], "") for key in "Amn")
        return Creep(ISOTHERMAL, (math.log(a), m), n)
    saved = fits.open(value, "creep", "temperatures")
    if saved["model"] == "norton":
        raise InputError(say("calc_error.creep_norton", name=value))
    if not saved["law"]:
        if any(entry["parameters"]["m"]["value"] is not None for entry in saved["temperatures"]):
            raise InputError(say("calc_error.creep_no_temperature_law", name=value))
        if not saved["temperatures"]:
            raise InputError(say("calc_error.creep_no_law", name=value))
        raise InputError(say("calc_error.creep_one_stress", name=value))
    if saved["mode"] == "tension":
        fits.warnings.append(warning("creep_in_tension", name=value))
    law = next(law for law in (ISOTHERMAL, POWER, ARRHENIUS) if law.name == saved["law"])
    found = fits.constants(
        value, {name: saved["parameters"][name] for name in (*law.units, "n")}, saved["error_axes"]
    )
    first, *rest, n = found.values()
    return Creep(law, (math.log(first), *rest), n, saved["tested"])
