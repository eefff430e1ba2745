"""Polling the outputs that a profile describes."""

import math
import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from config.i18n import say
from config.lab.kinds import SerialSettings
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Counter, CounterSettings, Driver, DriverType
from drivers.core.errors import InstrumentError
from drivers.core.port import Port
from drivers.modbus.codec import OutputCodec
from drivers.modbus.link import ModbusLink
from drivers.modbus.profile import Profile, Span, load_profile
from drivers.modbus.settings import ModbusSettings, settings_for

READ_HOLDING = 3
SHIPPED = Path(__file__).with_name("profiles")

_UPTIME_EVERY_S = 1.0
_UNREAD = math.nan, Quality.NOT_READY

# The function, the addresses to read, and the outputs among them.
_Request = tuple[int, range, dict[str, OutputCodec]]


def _requests(spans: Sequence[Span], wanted: Mapping[str, OutputCodec]) -> list[_Request]:
    """One request for the wanted outputs of each span, and one for each output that is in no span."""
    groups = []
    rest = dict(wanted)
    for span in spans:
        inside = [
            name for name, codec in rest.items() if span.holds(codec.output.function, codec.output.addresses)
        ]
        if inside:
            groups.append({name: rest.pop(name) for name in inside})
    groups += [{name: codec} for name, codec in rest.items()]
    requests: list[_Request] = []
    for group in groups:
        outputs = [codec.output for codec in group.values()]
        addresses = [address for output in outputs for address in output.addresses]
        requests.append((outputs[0].function, range(min(addresses), max(addresses) + 1), group))
    return requests


class ModbusDriver(Driver):
    """Reads and writes any instrument by its profile."""

    def __init__(
        self, profile: Profile, settings: ModbusSettings, port: Port, outputs: Sequence[str], clock: Clock
    ) -> None:
        super().__init__(port, outputs, clock)
        self._profile = profile
        self._settings = settings
        self._link = ModbusLink(port, settings.address, profile.write_function)
        self._numbered = profile.numbered_outputs()
        self._codecs = {
            name: OutputCodec(output, profile, settings) for name, output in self._numbered.items()
        }
        self._plan({name: name for name in outputs})
        self._counts: dict[str, float] = {}
        self._uptime_due = math.inf
        if isinstance(settings, CounterSettings):
            for name in outputs:
                if self._numbered[name].is_counter:
                    self.counters[name] = Counter(self._wraps_at(name, settings), settings.keeps_counts)
                    self.pulse_limits[name] = settings.max_hz or math.inf

    def _wraps_at(self, output: str, settings: CounterSettings) -> int:
        if settings.wraps_at is not None:
            return settings.wraps_at
        if self._profile.wraps_at is not None:
            return self._profile.wraps_at
        return 1 << (16 * self._codecs[output].width)

    def _plan(self, read_as: Mapping[str, str]) -> None:
        """Work out a poll's requests. `read_as` names the profile's output that supplies each of ours."""
        wanted = {name: self._codecs[source] for name, source in read_as.items()}
        self._requests = _requests(self._profile.spans, wanted)

    def identify(self) -> str | None:
        if signature := self._profile.signature:
            registers = self._optional(signature.function, signature.address, signature.count) or []
            text = b"".join(word.to_bytes(2, "big") for word in registers)
            model = text.replace(b"\0", b"").decode("latin-1")
            if model.strip() and not model.startswith(tuple(signature.models)):
                raise InstrumentError(
                    Quality.WRONG_INSTRUMENT,
                    say(
                        "modbus.other_model",
                        address=self._settings.address,
                        port=self.port.name,
                        found=repr(model),
                        expected=signature.models[0],
                    ),
                )
        if not self._profile.serial_number:
            return None
        serial = self._optional_value(OutputCodec(self._profile.serial_number, self._profile, self._settings))
        return None if serial is None else f"{serial:.0f}"

    def start(self) -> None:
        for name in self.outputs:
            address = self._numbered[name].debounce_address
            if address is None:
                continue
            debounce_ms = self._optional(READ_HOLDING, address)
            if debounce_ms is None:
                self.add_notice(say("modbus.no_debounce", output=name))
                continue
            # A pulse must stay on, and then off, for the debounce time.
            passes_hz = 500 / debounce_ms[0] if debounce_ms[0] else math.inf
            self.pulse_limits[name] = min(passes_hz, getattr(self._settings, "max_hz", None) or math.inf)
        self._uptime_due = 0.0 if self.counters and self._profile.uptime else math.inf

    def _optional(self, function: int, address: int, count: int = 1) -> list[int] | None:
        """Read registers that some firmware lacks; None if the instrument refuses."""
        try:
            return self._link.read(function, address, count)
        except InstrumentError as error:
            if error.cause is not Quality.REFUSED:
                raise
            return None

    def _optional_value(self, codec: OutputCodec) -> float | None:
        registers = self._optional(codec.output.function, codec.output.address, codec.width)
        return codec.value(registers) if registers else None

    def read(self) -> Block:
        # Its keys keep the order of the outputs.
        readings = dict.fromkeys(self.outputs, _UNREAD)
        for function, addresses, codecs in self._requests:
            registers = self._link.read(function, addresses.start, len(addresses))
            for name, codec in codecs.items():
                readings[name] = codec.reading(registers, addresses.start)
                if readings[name][1] is Quality.IMPLAUSIBLE:
                    self.add_notice(say("modbus.implausible", output=name))
        now = self.clock.now()
        if self.counters:
            self._read_uptime({name: readings[name][0] for name in self.counters})
        return Block.single(now, readings)

    def _read_uptime(self, counts: dict[str, float]) -> None:
        """Read the uptime once a second, and at once if a count has fallen.

        It is read after the counts, so that a restart is known by the time the first count since is used.
        """
        has_fallen = any(count < self._counts.get(name, count) for name, count in counts.items())
        has_uptime = self._uptime_due < math.inf
        self.uptime_s = None
        if has_uptime and (has_fallen or self._uptime_due < time.monotonic()):
            uptime_s = self._optional_value(self._codecs[self._profile.uptime or ""])
            if uptime_s is None:
                self.add_notice(say("modbus.no_uptime"))
                self._uptime_due = math.inf
            else:
                self.uptime_s = int(uptime_s)
                self._uptime_due = time.monotonic() + _UPTIME_EVERY_S
        self._counts = counts

    def write(self, output: str, value: float) -> None:
        target = self._numbered[output]
        if not target.is_setpoint:
            super().write(output, value)
        words = self._codecs[output].registers(value)
        if words is None:
            raise InstrumentError(Quality.REFUSED, say("modbus.out_of_range", value=value, output=output))
        self._set(target.function, target.address, words)

    def _set(self, function: int, address: int, words: list[int]) -> None:
        """Write and read back. The answer to a write equals the request, so it alone proves nothing."""
        self._link.write(function, address, words)
        if self._link.read(function, address, len(words)) != words:
            raise InstrumentError(
                Quality.REFUSED, say("modbus.not_kept", address=self._settings.address, register=address)
            )

    def zero(self, output: str) -> None:
        if (command := self._profile.zero) is None:
            super().zero(output)
        else:
            given = getattr(self._settings, "zero_command", None)
            self._link.write(READ_HOLDING, command.address, [command.value if given is None else given])


def profile_type(path: Path) -> DriverType:
    """The type of the instrument that a profile file describes. Raises InputError with its mistakes."""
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
    """The type of an instrument whose profile comes with rigdaq."""
    return profile_type(SHIPPED / f"{name}.toml")
