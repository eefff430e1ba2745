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
ZERO_CELSIUS, ATMOSPHERE_KPA = 273.15, 101.325
VOLUME, PER_METRE = "m3/s", "m3/(s*m)"
# The usual criterion of a tight joint, per metre.
TIGHT = 0.5e-8
# One of each kind: in all, and then per metre of the outer perimeter.
LEAK_UNITS = (VOLUME, "mg/s", "Pa*m3/s", PER_METRE, "mg/(s*m)", "Pa*m3/(s*m)")

GAS_CONSTANT = 8.314462618  # J/(mol·K)


@dataclass(frozen=True)
class Gas:
    """With the temperature and the absolute pressure at which its volumes are meant."""

    name: str = "air"
    celsius: float = 20.0
    kilopascals: float = ATMOSPHERE_KPA

    @classmethod
    def stated(cls, name: str | None, reference: str | None) -> Self:
        """`reference` is as in "25 °C, 101.325 kPa"."""
        require_choice(say("what.gas"), name := (name or "air").lower(), GASES)
        if not reference:
            return cls(name)
        if len(parts := re.split(r"(?<=[^\d\s])\s*[,;]\s*|\s*;\s*", reference.strip())) != 2:
            raise InputError(
                f'"{reference}" is no temperature and pressure. Write it as in "20 °C, 101.325 kPa".'
            )
        gas = cls(
            name,
            parse_quantity(parts[0], "°C"),
            parse_quantity(parts[1].replace("101,325", "101.325"), "kPa"),
        )
        if not (-100 < gas.celsius < 500 and 10 < gas.kilopascals < 1000):
            raise InputError(f'"{reference}" is far from any reference state. Give the pressure as absolute.')
        return gas

    @property
    def moles_per_m3(self) -> float:
        return 1000 * self.kilopascals / (GAS_CONSTANT * (self.celsius + ZERO_CELSIUS))

    @property
    def viscosity(self) -> float:
        """Pa·s."""
        return GASES[self.name][1] * 1e-6

    def convert(self, rate: Magnitude, unit: str, target: str, diameter_mm: float | None = None) -> Magnitude:
        """Throughput is at the reference temperature. To or from "per metre" it needs the diameter."""
        (source, amount), (wanted, per_amount) = self._kind(unit), self._kind(target)
        factor = amount / per_amount
        if metres := (source >= 3) - (wanted >= 3):
            if not diameter_mm:
                raise InputError(f"From {unit} to {target} needs the outer diameter. Add --diameter.")
            factor *= (math.pi * diameter_mm / 1000) ** metres
        return convert(convert(rate, unit, LEAK_UNITS[source]) * factor, LEAK_UNITS[wanted], target)

    def parse(self, text: str, target: str, diameter_mm: float | None = None) -> float:
        """A bare number is in the target unit already."""
        value, unit = re.split(r"(?<=[\d.])(?![\d.,]|[eE][-+]?\d)\s*|$", text.strip(), maxsplit=1)
        return self.convert(parse_quantity(value, ""), unit or target, target, diameter_mm)

    def _kind(self, unit: str) -> tuple[int, float]:
        """Which of LEAK_UNITS it converts to, and the cubic metres in one of that."""
        cubic_metres = 1.0, 1e-3 / (GASES[self.name][0] * self.moles_per_m3), 1e-3 / self.kilopascals
        for index, known in enumerate(LEAK_UNITS):
            try:
                convert(1.0, unit, known)
            except InputError:
                continue
            return index, cubic_metres[index % 3]
        raise InputError(
            f'"{unit}" is no unit of leak. Use one such as ml/s, sccm, m3/(s*m), mg/(s*m) or mbar*l/s.'
        )
