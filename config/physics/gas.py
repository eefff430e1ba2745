"""Leak rates as volume, mass or throughput, in all or per metre. The gas is taken as ideal."""

import math
import re
from dataclasses import dataclass
from typing import Self

from config.errors import InputError, require_choice
from config.i18n import say
from config.physics.units import Magnitude, convert, parse_quantity

# Molar mass in g/mol, and viscosity at 20 °C in µPa·s.
GASES = {
    "air": (28.965, 18.2),
    "nitrogen": (28.013, 17.6),
    "helium": (4.0026, 19.6),
    "argon": (39.948, 22.3),
    "hydrogen": (2.016, 8.8),
    "methane": (16.043, 11.0),
    "co2": (44.010, 14.7),
}
ZERO_CELSIUS = 273.15  # K
ATMOSPHERE_KPA = 101.325
VOLUME = "m3/s"
PER_METRE = "m3/(s*m)"
# The usual criterion of a tight joint, per metre.
TIGHT = 0.5e-8
# A unit of volume flow, of mass flow and of throughput: for the whole joint, and per metre of its perimeter.
_TOTAL_UNITS = (VOLUME, "mg/s", "Pa*m3/s")
_PER_METRE_UNITS = (PER_METRE, "mg/(s*m)", "Pa*m3/(s*m)")
LEAK_UNITS = (*_TOTAL_UNITS, *_PER_METRE_UNITS)

GAS_CONSTANT = 8.314462618  # J/(mol·K)


@dataclass(frozen=True)
class Gas:
    """A gas, with the temperature and the absolute pressure at which its volumes are meant."""

    name: str = "air"
    celsius: float = 20.0
    kilopascals: float = ATMOSPHERE_KPA

    @classmethod
    def stated(cls, name: str | None, reference: str | None) -> Self:
        """The gas that a user names (air by default), at a reference state such as "25 °C, 101.325 kPa".

        Raises:
            InputError: The gas is unknown, or the state is unreadable or implausible.
        """
        name = (name or "air").lower()
        require_choice(say("what.gas"), name, GASES)
        if not reference:
            return cls(name)
        # A comma after a digit is a decimal mark, not the separator.
        parts = re.split(r"(?<=[^\d\s])\s*[,;]\s*|\s*;\s*", reference.strip())
        if len(parts) != 2:
            raise InputError(say("units.not_a_state", text=reference))
        celsius = parse_quantity(parts[0], "°C")
        kilopascals = parse_quantity(parts[1].replace("101,325", "101.325"), "kPa")
        if not (-100 < celsius < 500 and 10 < kilopascals < 1000):
            raise InputError(say("units.implausible_state", text=reference))
        return cls(name, celsius, kilopascals)

    @property
    def moles_per_m3(self) -> float:
        """The molar density at the reference state."""
        return 1000 * self.kilopascals / (GAS_CONSTANT * (self.celsius + ZERO_CELSIUS))

    @property
    def viscosity(self) -> float:
        """The dynamic viscosity at 20 °C, in Pa·s."""
        return GASES[self.name][1] * 1e-6

    def convert(self, rate: Magnitude, unit: str, target: str, diameter_mm: float | None = None) -> Magnitude:
        """A leak rate in `unit`, expressed in `target`. Throughput is at the reference temperature.

        Args:
            rate: A number or an array.
            unit: Any unit of volume flow, mass flow or throughput, in all or per metre.
            target: Another such unit.
            diameter_mm: The joint's outer diameter, needed if only one of the units is per metre.

        Raises:
            InputError: A unit is not one of leak, or the diameter is needed and not given.
        """
        source, source_m3 = self._base_unit(unit)
        wanted, wanted_m3 = self._base_unit(target)
        factor = source_m3 / wanted_m3
        if (source in _PER_METRE_UNITS) != (wanted in _PER_METRE_UNITS):
            if not diameter_mm:
                raise InputError(say("units.needs_diameter", unit=unit, target=target))
            perimeter_m = math.pi * diameter_mm / 1000
            factor *= perimeter_m if source in _PER_METRE_UNITS else perimeter_m**-1
        return convert(convert(rate, unit, source) * factor, wanted, target)

    def parse(self, text: str, target: str, diameter_mm: float | None = None) -> float:
        """Read a leak rate such as "2e-3 mbar*l/s" in the target unit. A bare number is in it already."""
        value, unit = re.split(r"(?<=[\d.])(?![\d.,]|[eE][-+]?\d)\s*|$", text.strip(), maxsplit=1)
        return self.convert(parse_quantity(value, ""), unit or target, target, diameter_mm)

    def _base_unit(self, unit: str) -> tuple[str, float]:
        """The one of LEAK_UNITS that `unit` converts to, and the m³/s of this gas in one of that."""
        m3_per_mg = 1e-3 / (GASES[self.name][0] * self.moles_per_m3)
        m3_per_pa_m3 = 1e-3 / self.kilopascals
        for units in (_TOTAL_UNITS, _PER_METRE_UNITS):
            for base, cubic_metres in zip(units, (1.0, m3_per_mg, m3_per_pa_m3), strict=True):
                try:
                    convert(1.0, unit, base)
                except InputError:
                    continue
                return base, cubic_metres
        raise InputError(say("units.not_a_leak", unit=unit))
