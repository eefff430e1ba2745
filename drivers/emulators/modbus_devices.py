"""Register maps of the Modbus instruments. Set their attributes, or have `sense` set them at each request."""

import math
import struct
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from drivers.emulators.modbus import ModbusDevice


def _u32_registers(start: int, values: Sequence[int]) -> dict[int, int]:
    words = [word for value in values for word in divmod(value % 2**32, 2**16)]
    return dict(enumerate(words, start))


def wiren_board_identity(signature: bytes, serial_number: int) -> dict[int, int]:
    """The registers in which every Wiren Board module holds its model and serial number."""
    return dict(enumerate(signature, 200)) | _u32_registers(270, [serial_number])


@dataclass
class _Sensing(ModbusDevice):
    sense: Callable[[], None] | None = field(default=None, kw_only=True)

    def answer(self, pdu: bytes) -> bytes:
        if self.sense:
            self.sense()
        return super().answer(pdu)


@dataclass
class WbMcm8(_Sensing):
    """A Wiren Board WB-MCM8: eight inputs that count pulses."""

    inputs: list[bool] = field(default_factory=lambda: [False] * 8)
    counts: list[int] = field(default_factory=lambda: [0] * 8)
    frequencies: list[float] = field(default_factory=lambda: [0.0] * 8)
    debounce_ms: list[int] = field(default_factory=lambda: [50] * 8)
    powered_at: float = field(default_factory=time.monotonic)
    serial_number: int = 4_265_000

    write_functions = (6, 16)

    def power_cut(self) -> None:
        self.counts, self.powered_at = [0] * 8, time.monotonic()

    def store(self, read_function: int, address: int, value: int) -> None:
        if address == 100:
            self.counts = [0] * 8
        elif 20 <= address < 28:
            self.debounce_ms[address - 20] = value

    def tables(self) -> Mapping[int, Mapping[int, int]]:
        identity = wiren_board_identity(b"WBMCM8", self.serial_number)
        return {
            2: dict(enumerate(map(int, self.inputs))),
            3: dict(enumerate([0] * 8, 9))
            | dict(enumerate(self.debounce_ms, 20))
            | {100: 0, 110: 96}
            | identity,
            4: _u32_registers(40, [round(hertz * 65_536) for hertz in self.frequencies])
            | _u32_registers(60, self.counts)
            | _u32_registers(104, [int(time.monotonic() - self.powered_at)])
            | identity,
        }


@dataclass
class LaumasTlb4(_Sensing):
    """A Laumas TLB4 weight transmitter. It sends magnitudes, with their signs in its status register."""

    gross: float = 0.0
    tare: float = 0.0
    peak: float = 0.0
    decimals: int = 1
    fault_bits: int = 0
    commands: list[int] = field(default_factory=list)

    most_registers = 32
    write_functions = (16,)

    def store(self, read_function: int, address: int, value: int) -> None:
        if address == 5:
            self.commands.append(value)
            self.gross = 0.0 if value == 8 else self.gross

    def tables(self) -> Mapping[int, Mapping[int, int]]:
        weights = [
            round(weight * 10**self.decimals) for weight in (self.gross, self.gross - self.tare, self.peak)
        ]
        stable = 1 << 11
        status = (
            self.fault_bits | stable | sum(1 << bit for bit, weight in enumerate(weights, 7) if weight < 0)
        )
        return {
            3: dict.fromkeys(range(14), 0)
            | {3: 2207, 6: status}
            | _u32_registers(7, [abs(w) for w in weights])
        }


@dataclass
class Mv110(_Sensing):
    """An ОВЕН МВ110-8А input module. A status other than 0 leaves the value in place, as on the real one."""

    values: list[float] = field(default_factory=lambda: [0.0] * 8)
    statuses: list[int] = field(default_factory=lambda: [0] * 8)
    measured_at: int = 0

    def tables(self) -> Mapping[int, Mapping[int, int]]:
        registers: list[int] = []
        for value, status in zip(self.values, self.statuses, strict=True):
            as_integer = round(value * 10) & 0xFFFF if math.isfinite(value) else 0
            as_float = struct.unpack(">HH", struct.pack(">f", value))
            registers += [1, as_integer, status, self.measured_at, *as_float]
        return {3: dict(enumerate(registers))}
