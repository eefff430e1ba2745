"""Instruments: transports, drivers and Modbus profiles. `drivers.emulators` speaks the same bytes."""

from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Driver, DriverType
from drivers.core.errors import InstrumentError, PortError
from drivers.core.port import Port, make_port
from drivers.registry import DRIVERS

__all__ = [
    "DRIVERS",
    "Block",
    "Clock",
    "Driver",
    "DriverType",
    "InstrumentError",
    "Port",
    "PortError",
    "Quality",
    "make_port",
]
