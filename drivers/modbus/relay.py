"""Wiren Board WB-MR6C as a stop relay: energised, it permits a machine to run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from config.i18n import say
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import IdentifiedSettings
from drivers.core.errors import InstrumentError
from drivers.core.port import Port
from drivers.modbus.driver import READ_HOLDING, SHIPPED, ModbusDriver, shipped_profile
from drivers.modbus.profile import load_profile
from drivers.modbus.settings import ModbusSettings

RELAYS = tuple(f"relay{number}" for number in range(1, 7))

# The functions that read the relays' commands and their actual states, and the address of the first state.
_COILS, _STATES = 1, 2
_FIRST_STATE = 96
# Holding registers. Each of the last three is the first of a row, with one for each input or relay.
_AFTER_POWER_UP = 6
_WATCHDOG_S = 8
_INPUT_MODES = 9
_SAFE_STATES = 930
_OBEYS_WATCHDOG = 938
# The mode of an input that works no relay.
_NO_CONTROL = 3
_POLLS_IN_WATCHDOG = 3


class RelaySettings(ModbusSettings, IdentifiedSettings):
    rate_hz: float = Field(default=5.0, gt=0, le=1000)
    # After so long without a poll, the module opens the stop relays itself; 0 if it must not.
    watchdog_s: int = Field(default=10, ge=0, le=65_534)

    @model_validator(mode="after")
    def _is_polled_in_time(self) -> Self:
        if 0 < self.watchdog_s * self.rate_hz < _POLLS_IN_WATCHDOG:
            raise ValueError(say("modbus.relay_polled_rarely"))
        return self


class RelayDriver(ModbusDriver):
    """Works the relays, and opens those in `held_open` again whenever it finds them closed.

    The service fills `guarded` before reading. Any thread may change `held_open`.
    """

    is_vital = True

    def __init__(self, settings: RelaySettings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(load_profile(SHIPPED / "wb-mr6c.toml"), settings, port, outputs, clock)
        self._watchdog_s = settings.watchdog_s
        # The stop relays. Empty for `rigdaq check`, which must not arm a watchdog and then leave.
        self.guarded: set[str] = set()
        self.held_open: set[str] = set()
        self._seen_open: set[str] = set()

    def ping(self) -> None:
        self._link.read(_COILS, 0, 1)

    def start(self) -> None:
        self._seen_open = set()
        self._open_held()
        is_old = self._optional(_STATES, _FIRST_STATE) is None
        if is_old:
            self.add_notice(say("modbus.relay_is_old"))
        self._plan({name: name.replace("relay", "command") if is_old else name for name in self.outputs})
        if self.guarded:
            self._make_safe()

    def _make_safe(self) -> None:
        """Set the module up so that its stop relays are open after a power cut or a silence."""
        self._ensure(_AFTER_POWER_UP, 0)
        # By default an input works its relay, and could restart the machine.
        inputs = {name for name in self.outputs if name.startswith("input") and name != "input0"}
        for name in self.guarded | inputs:
            self._ensure(_INPUT_MODES + int(name[-1]) - 1, _NO_CONTROL)
        is_per_relay = self._optional(READ_HOLDING, _OBEYS_WATCHDOG) is not None
        if self._watchdog_s or not is_per_relay:
            self._ensure(_WATCHDOG_S, self._watchdog_s)
        if not is_per_relay:
            return
        for name in self.guarded:
            index = RELAYS.index(name)
            self._ensure(_SAFE_STATES + index, 0)
            self._ensure(_OBEYS_WATCHDOG + index, int(self._watchdog_s > 0))

    def _ensure(self, address: int, value: int) -> None:
        if self._link.read(READ_HOLDING, address, 1) != [value]:  # Its flash memory wears.
            self._set(READ_HOLDING, address, [value])

    def read(self) -> Block:
        self._open_held()
        block = super().read()
        self._seen_open = {
            name for name, state in zip(block.names, block.values[0], strict=True) if not state
        }
        return block

    def _open_held(self) -> None:
        for name in self.held_open - self._seen_open:
            self._link.write(_COILS, RELAYS.index(name), [0])

    def write(self, output: str, value: float) -> None:
        if output not in RELAYS or (value and output in self.held_open):
            raise InstrumentError(Quality.REFUSED, say("modbus.relay_refused", output=output))
        self._seen_open.discard(output)
        self._set(_COILS, RELAYS.index(output), [int(bool(value))])


WB_MR6C = replace(shipped_profile("wb-mr6c"), settings=RelaySettings, create=RelayDriver, stop_relays=RELAYS)
