"""A simulated rig behind a Modbus controller, and its part of a lab file."""

import math
import struct
import time
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from drivers.emulators.modbus import ModbusDevice

PROFILE = "plc.toml"
_READINGS, _SETPOINTS = 8, 4
_READ_FROM_START = bytes([3, 0, 0])


def approach(value: float, target: float, seconds: float, time_constant: float) -> float:
    """Where a value that lags behind its target, with this time constant, is after so many seconds."""
    return target + (value - target) * math.exp(-seconds / time_constant)


class ControlledRig(ModbusDevice):
    """A rig whose readings and set-points are 32-bit floats in a controller's holding registers.

    Attributes:
        KIND: Its kind of rig in the lab file.
        TRUTH: The invented parameters of its material, under the names that the fit gives them.
        UNITS: The unit of each channel.
        CONTROLS: The greatest and the safe value of each channel that can be set.
        SETTINGS: Further keys of its table in the lab file.
        CONDITIONS: The sizes of its specimens, as the conditions of a test.
        time_scale: The seconds of the specimen's time that pass in one of the clock.
        wanted: The present set-points, by channel.
    """

    KIND: ClassVar[str]
    TRUTH: ClassVar[dict[str, float]]
    UNITS: ClassVar[dict[str, str]]
    CONTROLS: ClassVar[dict[str, tuple[float, float]]]
    SETTINGS: ClassVar[dict[str, float]] = {}
    CONDITIONS: ClassVar[dict[str, float]] = {}
    time_scale: float

    write_functions = (16,)

    def __init__(self, seed: np.random.SeedSequence) -> None:
        self._specimens, self._noise = map(np.random.default_rng, seed.spawn(2))
        self.wanted = {name: safe for name, (_, safe) in self.CONTROLS.items()}
        self._high_word = 0
        self._stepped_at = time.monotonic()
        self._readings: Mapping[str, float] = {}
        self.mount()

    @abstractmethod
    def mount(self) -> None:
        """Put in a new specimen."""

    @abstractmethod
    def step(self, seconds: float) -> Mapping[str, float]:
        """Let so much of the specimen's time pass, and read every channel."""

    def answer(self, pdu: bytes) -> bytes:
        if pdu[:3] == _READ_FROM_START:
            before = self._stepped_at
            self._stepped_at = time.monotonic()
            self._readings = self.step((self._stepped_at - before) * self.time_scale)
        return super().answer(pdu)

    def tables(self) -> Mapping[int, Mapping[int, int]]:
        values = [0.0] * (_READINGS + _SETPOINTS)
        values[: len(self.UNITS)] = (self._readings.get(name, 0.0) for name in self.UNITS)
        values[_READINGS : _READINGS + len(self.wanted)] = self.wanted.values()
        return {3: dict(enumerate(struct.unpack(">24H", struct.pack(">12f", *values))))}

    def store(self, read_function: int, address: int, value: int) -> None:
        if address % 2:
            name = list(self.wanted)[address // 2 - _READINGS]
            (self.wanted[name],) = struct.unpack(">f", struct.pack(">HH", self._high_word, value))
        self._high_word = value

    def tables_for(self, name: str, port: str, controlled: bool = True) -> str:
        """Its bus, instrument and rig as TOML. Without `controlled` it is set by hand, through `wanted`."""
        lines = [
            f'[buses.{name}]\nport = "{port}"\ntimeout_s = 2.0\n',
            f'[instruments.{name}]\ndriver = "{PROFILE}"\nbus = "{name}"\naddress = 1\nrate_hz = 40\n',
            f'[rigs.{name}]\nkind = "{self.KIND}"\ntime_scale = {self.time_scale}',
            *(f"{key} = {value}" for key, value in self.SETTINGS.items()),
        ]
        for number, (channel, unit) in enumerate(self.UNITS.items(), 1):
            lines.append(f'channels.{channel} = {{ source = "{name}.in{number}", unit = "{unit}" }}')
        controls = self.CONTROLS if controlled else {}
        for number, (channel, (most, safe)) in enumerate(controls.items(), 1):
            lines.append(
                f'controls.{channel} = {{ output = "{name}.set{number}", max = {most}, safe = {safe} }}'
            )
        return "\n" + "\n".join(lines) + "\n"
