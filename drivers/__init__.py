"""Instruments: transports, drivers and Modbus profiles. `drivers.emulators` speaks the same bytes."""

from drivers.base import Driver, DriverType, InstrumentError, PortError
from drivers.block import Block, Quality
from drivers.clock import Clock
from drivers.port import Port, make_port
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
