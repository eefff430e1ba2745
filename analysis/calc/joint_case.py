"""The keys of a case file for `calc joint`."""

from typing import Annotated, Any

from pydantic import Field

from analysis.calc.case import Length, Stress, quantity, read_by
from analysis.calc.gasket import Moduli, creep_of, moduli_of, sealing_of
from config.settings import Settings

Celsius = Annotated[float, quantity("°C", least=-273.15)]
# Per kelvin.
Expansion = Annotated[float | None, quantity(least=0, most=0.01)]


class Gasket(Settings):
    """The table [gasket]. `diameter` is the mean one; lengths are in mm and stresses in MPa.

    Once read, `sealing_stress` is a `gasket.Sealing`, and `creep` is a `gasket.Creep` or None.
    """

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
    """The table [bolts]. `area` is one bolt's, in mm², and `length` is the clamped length, in mm.

    The bolts are tightened in `groups` equal groups. Without `flange_expansion`, the flanges expand as
    the bolts do.
    """

    count: int = Field(gt=0)
    area: Annotated[float, quantity("mm2")]
    length: Length
    modulus: Stress
    allowed_stress: Annotated[float | None, quantity("MPa")] = None
    expansion: Expansion = None
    flange_expansion: Expansion = None
    groups: int = Field(default=1, gt=0, le=100)


class Ring(Settings):
    """The table [ring]: a support ring beside the gasket, with its width in mm and its modulus in MPa."""

    width: Length
    modulus: Stress


class Case(Settings):
    """A case file of `calc joint`, in N, MPa, °C and hours.

    `self_sealing` means that the pressure presses on the gasket. `margin` multiplies the sealing stress.
    Without `preload`, the one that is needed is used. `cycles` counts the loadings.
    """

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
