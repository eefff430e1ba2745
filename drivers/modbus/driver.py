"""Polling the outputs that a profile describes."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pydantic import Field

from config.lab import Instrument, SerialSettings
from drivers.base import Driver, DriverType, InstrumentError
from drivers.block import Block, Quality
from drivers.clock import Clock
from drivers.modbus.link import ModbusLink, decode_registers
from drivers.modbus.profile import Output, Profile, load_profile
from drivers.port import Port

_READ_HOLDING = 3


class ModbusSettings(Instrument):
    address: int = Field(ge=1, le=255)


class DecimalsSettings(ModbusSettings):
    # As many as the instrument's display shows. There is no default: a guess is wrong tenfold.
    decimals: int = Field(ge=0, le=6)


class ModbusDriver(Driver):
    def __init__(
        self, profile: Profile, settings: ModbusSettings, port: Port, outputs: Sequence[str], clock: Clock
    ) -> None:
        super().__init__(port, outputs, clock)
        self._link = ModbusLink(port, settings.address)
        self._divisor = 10**settings.decimals if isinstance(settings, DecimalsSettings) else 1
        numbered = profile.numbered_outputs()
        self._wanted = {name: numbered[name] for name in outputs}
        self._requests: list[tuple[int, range, dict[str, Output]]] = []
        for span in profile.spans:
            held = {
                name: out for name, out in self._wanted.items() if span.holds(out.function, out.addresses)
            }
            if addresses := [address for output in held.values() for address in output.addresses]:
                self._requests.append((span.function, range(min(addresses), max(addresses) + 1), held))

    def start(self) -> None:
        for name, output in self._wanted.items():
            if output.debounce_address is not None:
                self._read_pulse_limit(name, output.debounce_address)

    def _read_pulse_limit(self, name: str, address: int) -> None:
        try:
            (debounce_ms,) = self._link.read(_READ_HOLDING, address, 1)
        except InstrumentError as error:
            if error.cause is not Quality.REFUSED:
                raise
            self._notices.append(f"The debounce time of {name} cannot be read. Check it by hand.")
            return
        # A pulse must stay on, and then off, for the debounce time.
        self.pulse_limits[name] = 500 / debounce_ms if debounce_ms else math.inf

    def read(self) -> Block:
        readings: dict[str, tuple[float, Quality]] = {}
        for function, addresses, outputs in self._requests:
            items = dict(
                zip(addresses, self._link.read(function, addresses.start, len(addresses)), strict=True)
            )
            readings |= {name: self._decode(output, items) for name, output in outputs.items()}
        return Block.single(self.clock.now(), {name: readings[name] for name in self.outputs})

    def _decode(self, output: Output, items: dict[int, int]) -> tuple[float, Quality]:
        status = 0 if output.status_address is None else items[output.status_address]
        for fault in output.faults:
            if fault.matches(status):
                return math.nan, Quality[fault.cause.upper()]
        registers = [items[address] for address in output.value_addresses]
        if output.type == "bit":
            return float(registers[0]), Quality.GOOD
        value = decode_registers(registers, output.type, output.low_word_first) * output.scale
        if output.has_decimals:
            value /= self._divisor
        if output.negative_bit is not None and status >> output.negative_bit & 1:
            value = -value
        return value, Quality.GOOD if math.isfinite(value) else Quality.SENSOR_FAULT


def profile_type(path: Path) -> DriverType:
    profile = load_profile(path)
    needs_decimals = any(output.has_decimals for output in profile.outputs.values())
    return DriverType(
        settings=DecimalsSettings if needs_decimals else ModbusSettings,
        outputs=lambda _table: list(profile.numbered_outputs()),
        protocol="modbus",
        serial=SerialSettings(profile.baud, profile.parity, profile.stop_bits),
        create=partial(ModbusDriver, profile),
    )


def shipped_profile(name: str) -> DriverType:
    return profile_type(Path(__file__).with_name("profiles") / f"{name}.toml")
