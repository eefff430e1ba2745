"""Instruments in software, behind real pseudo-terminals and sockets.

They share no code with the drivers, so that the two cannot share a mistake unnoticed.
"""

from drivers.emulators.alicat import Alicat
from drivers.emulators.gsv8 import Gsv8
from drivers.emulators.modbus import ModbusRtu, ModbusTcp
from drivers.emulators.modbus_devices import LaumasTlb4, Mv110, WbMcm8
from drivers.emulators.wires import Peer, Wire, serial_wire, tcp_wire

__all__ = [
    "Alicat",
    "Gsv8",
    "LaumasTlb4",
    "ModbusRtu",
    "ModbusTcp",
    "Mv110",
    "Peer",
    "WbMcm8",
    "Wire",
    "serial_wire",
    "tcp_wire",
]
