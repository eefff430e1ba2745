"""Instruments: transports, drivers and Modbus profiles. `drivers.emulators` speaks the same bytes.

A lab's own driver is a subclass of `Driver`, described by a `DriverType` that its package lists under the
entry point group `rigdaq.drivers`. It needs only the names here, and `config.i18n.say` for its messages.
"""

from config.lab.kinds import SerialSettings
from config.lab.schema import Instrument
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Counter, CounterSettings, Driver, DriverType, IdentifiedSettings
from drivers.core.errors import InstrumentError, PortError
from drivers.core.lines import UnexpectedLineError, ask, number
from drivers.core.port import Port, make_port
from drivers.core.stream import StreamDriver
from drivers.registry import DRIVERS

__all__ = [
    "DRIVERS",
    "Block",
    "Clock",
    "Counter",
    "CounterSettings",
    "Driver",
    "DriverType",
    "IdentifiedSettings",
    "Instrument",
    "InstrumentError",
    "Port",
    "PortError",
    "Quality",
    "SerialSettings",
    "StreamDriver",
    "UnexpectedLineError",
    "ask",
    "make_port",
    "number",
]
