"""A WB-MR6C relay module, with its watchdog and with inputs that work the relays."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from drivers.emulators.modbus import ModbusDevice
from drivers.emulators.modbus_devices import wiren_board_identity


def _factory_settings() -> dict[int, int]:
    per_relay = [*range(9, 15), *range(930, 936), *range(938, 944)]
    return {6: 0, 8: 10, 16: 2, 110: 96} | dict.fromkeys(per_relay, 0)


@dataclass
class WbMr6c(ModbusDevice):
    settings: dict[int, int] = field(default_factory=_factory_settings)
    inputs: list[bool] = field(default_factory=lambda: [False] * 8)
    # Before firmware 1.24 there is no actual state, and register 8 alone arms the watchdog.
    is_old: bool = False
    # Relays, from 0, whose contacts stay closed.
    stuck: set[int] = field(default_factory=set)
    serial_number: int = 4_265_001
    # Called with a relay's index and its new command.
    on_command: Callable[[int, bool], None] | None = None
    _commands: list[bool] = field(default_factory=lambda: [False] * 6, init=False)
    _polled_at: float = field(default_factory=time.monotonic, init=False)

    write_functions = (5, 6, 16)

    @property
    def relays(self) -> list[bool]:
        """Whether each contact is closed now. Asking lets an overdue watchdog act."""
        if 0 < self.settings[8] < time.monotonic() - self._polled_at:
            for index in range(6):
                if self.is_old or self.settings[938 + index]:
                    self._commands[index] = bool(self.settings[930 + index])
        return [is_on or index in self.stuck for index, is_on in enumerate(self._commands)]

    def press(self, index: int) -> None:
        """Press a button on an input, which toggles its relay unless the input's mode forbids it."""
        if self.settings[9 + index] == 0:
            self._commands[index] = not self._commands[index]

    def answer(self, pdu: bytes) -> bytes:
        _ = self.relays  # The watchdog may have fired since the last poll.
        self._polled_at = time.monotonic()
        return super().answer(pdu)

    def tables(self) -> Mapping[int, Mapping[int, int]]:
        inputs = {address: int(state) for address, state in enumerate(self.inputs) if address != 6}
        settings = {at: value for at, value in self.settings.items() if at < 930 or not self.is_old}
        identity = wiren_board_identity(b"WBMR6C", self.serial_number)
        return {
            1: dict(enumerate(map(int, self._commands))),
            2: inputs | ({} if self.is_old else dict(enumerate(map(int, self.relays), 96))),
            3: settings | identity,
            4: identity,
        }

    def store(self, read_function: int, address: int, value: int) -> None:
        if read_function == 3:
            self.settings[address] = value
            return
        self._commands[address] = bool(value)
        if self.on_command:
            self.on_command(address, bool(value))
