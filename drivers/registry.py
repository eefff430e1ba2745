"""The names that `driver = ...` may take in a lab file, besides that of a profile file."""

from config.plugins import Registry
from drivers.core.driver import DriverType
from drivers.devices.alicat import ALICAT
from drivers.devices.ascii import ASCII
from drivers.devices.gsv2 import GSV2
from drivers.devices.gsv8 import GSV8
from drivers.devices.mt_sics import MT_SICS
from drivers.devices.propar import PROPAR
from drivers.devices.si30 import SI30
from drivers.modbus import shipped_profile
from drivers.modbus.relay import WB_MR6C

_SHIPPED: dict[str, DriverType] = {
    "alicat": ALICAT,
    "ascii": ASCII,
    "bronkhorst": PROPAR,
    "gsv-2": GSV2,
    "gsv-8": GSV8,
    "laumas-tlb4": shipped_profile("laumas-tlb4"),
    "mt-sics": MT_SICS,
    "mv110-8a": shipped_profile("mv110-8a"),
    "si30": SI30,
    "si30-modbus": shipped_profile("si30-modbus"),
    "wb-mcm8": shipped_profile("wb-mcm8"),
    "wb-mr6c": WB_MR6C,
}
DRIVERS = Registry("rigdaq.drivers", DriverType, _SHIPPED)
