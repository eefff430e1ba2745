"""Instruments in software, behind real pseudo-terminals and sockets.

They share no code with the drivers, so that the two cannot share a mistake unnoticed.
"""

from drivers.emulators.alicat import Alicat
from drivers.emulators.gsv2 import Gsv2
from drivers.emulators.gsv8 import Gsv8
from drivers.emulators.lines import MtSics, Scpi
from drivers.emulators.modbus import ModbusRtu, ModbusTcp
from drivers.emulators.modbus_devices import LaumasTlb4, Mv110, WbMcm8
from drivers.emulators.propar import Propar
from drivers.emulators.relay import WbMr6c
from drivers.emulators.si30 import Si30, Si30Modbus
from drivers.emulators.wires import Peer, Wire, serial_wire, tcp_wire

__all__ = [
    "Alicat",
    "Gsv2",
    "Gsv8",
    "LaumasTlb4",
    "ModbusRtu",
    "ModbusTcp",
    "MtSics",
    "Mv110",
    "Peer",
    "Propar",
    "Scpi",
    "Si30",
    "Si30Modbus",
    "WbMcm8",
    "WbMr6c",
    "Wire",
    "serial_wire",
    "tcp_wire",
]
