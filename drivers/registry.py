"""The names that `driver = ...` may take in a lab file."""

from drivers.alicat import ALICAT
from drivers.base import DriverType
from drivers.gsv8 import GSV8
from drivers.modbus import shipped_profile

DRIVERS: dict[str, DriverType] = {
    "alicat": ALICAT,
    "gsv-8": GSV8,
    "laumas-tlb4": shipped_profile("laumas-tlb4"),
    "mv110-8a": shipped_profile("mv110-8a"),
    "wb-mcm8": shipped_profile("wb-mcm8"),
}
