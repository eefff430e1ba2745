"""Polling the outputs that a profile describes."""

import math
import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from config.lab import SerialSettings
from drivers.base import Counter, CounterSettings, Driver, DriverType, InstrumentError
from drivers.block import Block, Quality
from drivers.clock import Clock
from drivers.modbus.link import ModbusLink, decode_registers, encode_registers
from drivers.modbus.profile import Output, Profile, Span, load_profile
from drivers.modbus.settings import ModbusSettings, settings_for
from drivers.port import Port

READ_HOLDING = 3
SHIPPED = Path(__file__).with_name("profiles")

_UPTIME_EVERY_S = 1.0

Readings = dict[str, tuple[float, Quality]]
_Request = tuple[int, range, dict[str, Output]]


def _requests(spans: Sequence[Span], wanted: Mapping[str, Output]) -> list[_Request]:
    groups, rest = [], dict(wanted)
    for span in spans:
        groups.append(
            {name: rest.pop(name) for name, out in [*rest.items()] if span.holds(out.function, out.addresses)}
        )
    requests: list[_Request] = []
    for group in filter(None, groups + [{name: output} for name, output in rest.items()]):
        addresses = [address for output in group.values() for address in output.addresses]
        requests.append(
            (next(iter(group.values())).function, range(min(addresses), max(addresses) + 1), group)
        )
    return requests


class ModbusDriver(Driver):
    def __init__(
        self, profile: Profile, settings: ModbusSettings, port: Port, outputs: Sequence[str], clock: Clock
    ) -> None:
        super().__init__(port, outputs, clock)
        self._profile, self._settings = profile, settings
        self._link = ModbusLink(port, settings.address, profile.write_function)
        self._divisor = 10 ** getattr(settings, "decimals", 0)
        self._numbered = profile.numbered_outputs()
        self._plan({name: name for name in outputs})
        self._stamps: dict[str, tuple[int, float]] = {}
        self._counts: dict[str, float] = {}
        self._uptime_due = math.inf
        if isinstance(settings, CounterSettings):
            for name in (name for name in outputs if self._numbered[name].is_counter):
                whole_range = 2 ** (16 * len(self._numbered[name].value_addresses))
                wraps_at = next(
                    at for at in (settings.wraps_at, profile.wraps_at, whole_range) if at is not None
                )
                self.counters[name] = Counter(wraps_at, settings.keeps_counts)
                self.pulse_limits[name] = settings.max_hz or math.inf

    def _plan(self, read_as: Mapping[str, str]) -> None:
        """For each of our outputs, the profile's output that supplies it."""
        wanted = {name: self._numbered[source] for name, source in read_as.items()}
        self._requests = _requests(self._profile.spans, wanted)

    def identify(self) -> str | None:
        if signature := self._profile.signature:
            registers = self._optional(signature.function, signature.address, signature.count) or []
            model = (
                b"".join(word.to_bytes(2, "big") for word in registers).replace(b"\0", b"").decode("latin-1")
            )
            if model.strip() and not model.startswith(tuple(signature.models)):
                raise InstrumentError(
                    Quality.WRONG_INSTRUMENT,
                    f"Address {self._settings.address} on {self.port.name} is a {model!r}, not a "
                    f"{signature.models[0]}. Check the port, the address and the driver.",
                )
        serial = self._profile.serial_number
        words = serial and self._optional(serial.function, serial.address, len(serial.value_addresses))
        return f"{self._number(serial, words):.0f}" if serial and words else None

    def start(self) -> None:
        for name in self.outputs:
            if (address := self._numbered[name].debounce_address) is None:
                continue
            if (debounce_ms := self._optional(READ_HOLDING, address)) is None:
                self._notices.append(f"The debounce time of {name} cannot be read. Check it by hand.")
                continue
            # A pulse must stay on, and then off, for the debounce time.
            passes_hz = 500 / debounce_ms[0] if debounce_ms[0] else math.inf
            self.pulse_limits[name] = min(passes_hz, getattr(self._settings, "max_hz", None) or math.inf)
        self._uptime_due = 0.0 if self.counters and self._profile.uptime else math.inf

    def _optional(self, function: int, address: int, count: int = 1) -> list[int] | None:
        """Registers that some firmware lacks."""
        try:
            return self._link.read(function, address, count)
        except InstrumentError as error:
            if error.cause is not Quality.REFUSED:
                raise
            return None

    def read(self) -> Block:
        readings = self._poll()
        now = self.clock.now()
        self._read_uptime({name: readings[name][0] for name in self.counters})
        return Block.single(now, {name: readings[name] for name in self.outputs})

    def _read_uptime(self, counts: dict[str, float]) -> None:
        """After the counts, so that a restart is known by the time the first count since is used."""
        has_fallen = any(count < self._counts.get(name, count) for name, count in counts.items())
        self.uptime_s = None
        if self._uptime_due < (math.inf if has_fallen else time.monotonic()):
            output = self._numbered[self._profile.uptime or ""]
            registers = self._optional(output.function, output.address, len(output.value_addresses))
            if registers is None:
                self._notices.append("Its uptime cannot be read, so a power cut may go unnoticed.")
            else:
                self.uptime_s = int(self._number(output, registers))
            self._uptime_due = time.monotonic() + _UPTIME_EVERY_S if registers else math.inf
        self._counts = counts

    def _poll(self) -> Readings:
        readings: Readings = {}
        for function, addresses, outputs in self._requests:
            items = dict(
                zip(addresses, self._link.read(function, addresses.start, len(addresses)), strict=True)
            )
            readings |= {name: self._decode(name, output, items) for name, output in outputs.items()}
        return readings

    def _decode(self, name: str, output: Output, items: dict[int, int]) -> tuple[float, Quality]:
        status = 0 if output.status_address is None else items[output.status_address]
        for fault in output.faults:
            if fault.matches(status):
                return math.nan, Quality[fault.cause.upper()]
        if output.stamp_address is not None and self._is_stale(name, items[output.stamp_address]):
            return math.nan, Quality.NOT_READY
        value = self._number(output, [items[address] for address in output.value_addresses])
        if output.negative_bit is not None and status >> output.negative_bit & 1:
            value = -value
        if not math.isfinite(value):
            return value, Quality.SENSOR_FAULT
        if output.plausible and not output.plausible[0] <= value <= output.plausible[1]:
            self._notices.append(
                f"{name} is outside its plausible range. Check the byte order and the sensor."
            )
            return value, Quality.IMPLAUSIBLE
        return value, Quality.GOOD

    def _is_stale(self, name: str, stamp: int) -> bool:
        if name not in self._stamps or self._stamps[name][0] != stamp:
            self._stamps[name] = (stamp, time.monotonic())
        return time.monotonic() - self._stamps[name][1] > (
            getattr(self._settings, "stale_s", None) or math.inf
        )

    def _byte_order(self, output: Output) -> str:
        if output.byte_order or output.low_word_first:
            return output.byte_order or "CDAB"
        return getattr(self._settings, "byte_order", self._profile.byte_order)

    def _number(self, output: Output, registers: list[int]) -> float:
        if output.type == "bit":
            return float(registers[0] >> (output.bit or 0) & 1) * output.scale + output.offset
        value = decode_registers(registers, output.type, self._byte_order(output)) * output.scale
        return (value / self._divisor if output.has_decimals else value) + output.offset

    def write(self, output: str, value: float) -> None:
        if not (target := self._numbered[output]).is_setpoint:
            super().write(output, value)
        raw = (value - target.offset) * (self._divisor if target.has_decimals else 1) / target.scale
        words = (
            [int(raw != 0)]
            if target.type == "bit"
            else encode_registers(raw, target.type, self._byte_order(target))
        )
        if words is None or (target.plausible and not target.plausible[0] <= value <= target.plausible[1]):
            raise InstrumentError(
                Quality.REFUSED, f"{value:g} is beyond the range of {output}. Choose another."
            )
        self._set(target.function, target.address, words)

    def _set(self, function: int, address: int, words: list[int]) -> None:
        """The answer to a write equals the request, so only reading back proves it."""
        self._link.write(function, address, words)
        if self._link.read(function, address, len(words)) != words:
            raise InstrumentError(
                Quality.REFUSED,
                f"Address {self._settings.address} did not keep what was written at {address}. "
                "Check the value's range, and that the instrument is not locked.",
            )

    def zero(self, output: str) -> None:
        if (command := self._profile.zero) is None:
            super().zero(output)
        else:
            given = getattr(self._settings, "zero_command", None)
            self._link.write(READ_HOLDING, command.address, [command.value if given is None else given])


def profile_type(path: Path) -> DriverType:
    profile = load_profile(path)
    outputs = profile.numbered_outputs()
    return DriverType(
        settings=settings_for(profile),
        outputs=lambda _table: list(outputs),
        protocol="modbus",
        serial=SerialSettings(profile.baud, profile.parity, profile.stop_bits),
        create=partial(ModbusDriver, profile),
        addresses=range(1, 248),
        setpoints=tuple(name for name, output in outputs.items() if output.is_setpoint),
    )


def shipped_profile(name: str) -> DriverType:
    return profile_type(SHIPPED / f"{name}.toml")
