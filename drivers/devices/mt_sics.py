"""Mettler Toledo balances and weigh modules, polled with MT-SICS."""

import math
import re
from collections.abc import Sequence
from typing import Literal

from config.lab.kinds import SerialSettings
from drivers.core.block import Block, Quality
from drivers.core.clock import Clock
from drivers.core.driver import Driver, DriverType, IdentifiedSettings
from drivers.core.errors import InstrumentError
from drivers.core.lines import NUMBER, ask
from drivers.core.port import Port

OUTPUTS = ["weight", "force", "stable"]

_WHO = "The MT-SICS balance"
_GRAVITY = 9.80665
_KILOGRAMS = {"mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}
_NO_VALUE = {"+": Quality.OVER_RANGE, "-": Quality.UNDER_RANGE, "I": Quality.NOT_READY}
_ERRORS = {"ES": "it does not know it", "ET": "it arrived garbled", "EL": "it cannot do that now"}


class MtSicsSettings(IdentifiedSettings):
    # The unit on its display. Anyone can change that with a key, so every line is checked against this.
    unit: Literal["mg", "g", "kg", "t", "lb"]


class MtSicsDriver(Driver):
    def __init__(self, settings: MtSicsSettings, port: Port, outputs: Sequence[str], clock: Clock) -> None:
        super().__init__(port, outputs, clock)
        self._unit = settings.unit

    def identify(self) -> str | None:
        try:
            return self._answer("I4", r'I4 +(?:A +"(.*)"|I)')[1]
        except InstrumentError as error:
            if error.cause is not Quality.REFUSED:
                raise
            return None

    def start(self) -> None:
        """`@` is not sent, as some models drop their tare with it. `SI` ends continuous output too."""

    def read(self) -> Block:
        # Not `S`, which waits for a stillness that a running machine never gives.
        answer = self._answer("SI", rf"S +(?:([SD]) +({NUMBER}) +(\S+)|([-+I]))")
        stability, value, unit, failure = answer.groups()
        if failure:
            return Block.gap(self.clock.now(), self.outputs, _NO_VALUE[failure])
        if unit != self._unit or not math.isfinite(weight := float(value)):
            raise InstrumentError(
                Quality.BAD_REPLY,
                f"{_WHO} shows {value} {unit}, but its `unit` is {self._unit}. Set it back on the balance.",
            )
        force = weight * _KILOGRAMS[unit] * _GRAVITY
        values = {"weight": weight, "force": force, "stable": float(stability == "S")}
        return Block.single(self.clock.now(), {name: (values[name], Quality.GOOD) for name in self.outputs})

    def zero(self, output: str) -> None:
        if self._answer("ZI", r"ZI +([-+SDI])")[1] not in "SD":
            raise InstrumentError(Quality.REFUSED, f"{_WHO} is busy or too far from zero. Unload it.")

    def _answer(self, command: str, pattern: str) -> re.Match[str]:
        """Other lines are passed over: the print key sends some that nobody asked for."""
        lines = ask(self.port, f"{command}\r\n", _WHO)
        while True:
            line = next(lines)
            if line in _ERRORS:
                raise InstrumentError(
                    Quality.REFUSED, f"{_WHO} refused {command}: {_ERRORS[line]}. Check its interface menu."
                )
            if match := re.fullmatch(pattern, line, re.ASCII):
                return match


MT_SICS = DriverType(
    settings=MtSicsSettings,
    outputs=lambda _table: OUTPUTS,
    protocol="mt-sics",
    serial=SerialSettings(9600),
    needs_own_bus=True,
    create=MtSicsDriver,
)
